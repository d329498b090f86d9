//! Names what stands in the place of frames: another protocol, or a server's answer in text.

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

const MIN_TEXT_LENGTH: usize = 8;
const MAX_QUOTED_LENGTH: usize = 100;

pub const ANOTHER_SERVICE: &str = "another service seems to listen there; check the host and the port";

impl Foreign {
    pub fn of(first_bytes: &[u8]) -> Foreign {
        let word = first_bytes.split(u8::is_ascii_whitespace).next().unwrap_or_default();
        let is_among = |words: &str| words.split(' ').any(|known| known.as_bytes() == word);
        if is_among(TEXT_WORDS) {
            Foreign::TextProtocol
        } else if is_among(HTTP_WORDS) {
            Foreign::Http
        } else {
            Foreign::Unknown
        }
    }
}

/// Whether a connection that begins with `first_bytes` can be passed over. Whatever reaches the server's own port is
/// worth a search.
pub fn rules_out_frames(first_bytes: &[u8], server_port: Option<u16>) -> bool {
    const MIN_ZEROS: usize = 12;
    // `redact` leaves zeros in the place of a proxy's opening.
    let zeros = first_bytes.iter().take_while(|&&byte| byte == 0).count();
    let start = if zeros >= MIN_ZEROS || zeros == first_bytes.len() { &first_bytes[zeros..] } else { first_bytes };
    let starts_with_magic = start.first().is_none_or(|&byte| Magic::from_byte(byte).is_some());
    let is_unknown_on_our_port = Foreign::of(first_bytes) == Foreign::Unknown && server_port.is_some_and(is_usual_port);
    !starts_with_magic && !is_unknown_on_our_port
}

pub fn is_tls_record(bytes: &[u8]) -> bool {
    matches!(bytes, [20..=23, 3, 0..=4, _, _, ..])
}

/// Whether `bytes` start with enough printable characters to be no accident.
pub fn is_text(bytes: &[u8]) -> bool {
    let start = &bytes[..bytes.len().min(MIN_TEXT_LENGTH)];
    start.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace())
}

/// The start of the first line of text. After a frame, text is more often the rest of a miscounted value, so there
/// only a line that ends as in text protocols counts.
pub fn first_line(bytes: &[u8], is_start_of_stream: bool) -> Option<&str> {
    let length = bytes.iter().position(|byte| !matches!(byte, b' '..=b'~')).unwrap_or(bytes.len());
    let is_line = length > 1 && (is_start_of_stream || bytes[length..].starts_with(b"\r\n"));
    str::from_utf8(&bytes[..length.min(MAX_QUOTED_LENGTH)]).ok().filter(|_| is_line)
}

/// What a server means that sends this line. `None` if the line does not show that a server sent it.
pub fn meaning_of_answer(line: &str) -> Option<&'static str> {
    let starts = |words: &[&str]| words.iter().any(|word| line.starts_with(word));
    if starts(&["HTTP/"]) {
        Some("this port speaks HTTP; the data service is on port 11210 in Couchbase")
    } else if line.contains("Too many open connections") {
        Some("memcached has reached its limit on connections")
    } else if starts(&["ERROR", "CLIENT_ERROR", "SERVER_ERROR"]) {
        Some("it speaks memcached's text protocol here; check that the binary protocol is enabled")
    } else if starts(&["-ERR", "-NOAUTH", "-DENIED", "SSH-", "220 ", "<html", "<!DOCTYPE"]) {
        Some(ANOTHER_SERVICE)
    } else {
        None
    }
}

/// The ports of Couchbase's data service, of its development clusters, and of memcached.
pub fn is_usual_port(port: u16) -> bool {
    matches!(port, 11206..=11211 | 11996..=12020)
}
