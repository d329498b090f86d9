//! Connections that speak something else.

use crate::protocol::Magic;

/// What a connection without frames seems to carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Foreign {
    TextProtocol,
    Http,
    Unknown,
}

const TEXT_WORDS: &str = "get gets gat gats set add replace append prepend cas delete incr decr touch stats version \
    flush_all verbosity quit mg ms md ma mn VALUE STORED NOT_STORED NOT_FOUND DELETED END STAT VERSION";
const HTTP_WORDS: &str = "GET POST PUT HEAD DELETE PATCH OPTIONS PRI HTTP/1.0 HTTP/1.1";

impl Foreign {
    pub fn of(first_bytes: &[u8]) -> Foreign {
        let word = first_bytes.split(u8::is_ascii_whitespace).next().unwrap_or_default();
        let is_among = |words: &str| words.split(' ').any(|known| known.as_bytes() == word);
        match () {
            () if is_among(TEXT_WORDS) => Foreign::TextProtocol,
            () if is_among(HTTP_WORDS) => Foreign::Http,
            () => Foreign::Unknown,
        }
    }
}

/// Whether a connection whose client begins with `first_bytes` can be passed over. A load balancer may put a PROXY
/// header first, and whatever reaches the server's own port is worth a search.
pub fn rules_out_frames(first_bytes: &[u8], server_port: Option<u16>) -> bool {
    const PROXY_HEADERS: [&[u8]; 2] = [b"PROXY ", b"\r\n\r\n\0\r\nQUIT\n"];
    let may_be_ours = first_bytes.first().is_some_and(|&byte| Magic::from_byte(byte).is_some())
        || PROXY_HEADERS.iter().any(|header| first_bytes.starts_with(header))
        || Foreign::of(first_bytes) == Foreign::Unknown && server_port.is_some_and(is_usual_port);
    !may_be_ours
}

/// The ports of Couchbase's data service, of its development clusters, and of memcached.
pub fn is_usual_port(port: u16) -> bool {
    matches!(port, 11206..=11211 | 11996..=12020)
}
