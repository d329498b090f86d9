//! The PROXY protocol, with which a load balancer tells a server who the client is.

use std::net::{IpAddr, SocketAddr};

use super::{Expected, Message, NoMessage, Parsed, after, first_line};

const SIGNATURE: &[u8] = b"\r\n\r\n\0\r\nQUIT\n";
/// In version 2: the signature, the command, the address family and the length of the rest.
const FIXED_LENGTH: usize = 16;

/// A line such as `PROXY TCP4 203.0.113.7 192.0.2.1 57367 11210`.
pub fn version_1(bytes: &[u8]) -> Parsed {
    after(b"PROXY ", bytes)?;
    let (line, length) = first_line(bytes)?;
    let client = match line.split(' ').collect::<Vec<_>>()[1..] {
        ["TCP4" | "TCP6", host, _, port, _] => host.parse::<IpAddr>().ok().zip(port.parse().ok()).map(SocketAddr::from),
        ["UNKNOWN", ..] => None,
        _ => return Err(NoMessage::OtherBytes),
    };
    Ok(header(1, length, client))
}

pub fn version_2(bytes: &[u8]) -> Parsed {
    const RELAYED: u8 = 0x21;
    const IPV4: u8 = 1;
    const IPV6: u8 = 2;
    let [command, family, high, low, rest @ ..] = after(SIGNATURE, bytes)? else { return Err(NoMessage::TooShort) };
    let length = usize::from(u16::from_be_bytes([*high, *low]));
    let client = match (*command, family >> 4) {
        (RELAYED, IPV4) if length >= 12 => Some(source::<4>(rest)?),
        (RELAYED, IPV6) if length >= 36 => Some(source::<16>(rest)?),
        _ => None,
    };
    Ok(header(2, FIXED_LENGTH + length, client))
}

/// Two addresses of `N` bytes come first, and then two ports. The source is the first of each.
fn source<const N: usize>(addresses: &[u8]) -> Result<SocketAddr, NoMessage>
where
    IpAddr: From<[u8; N]>,
{
    let host = addresses.first_chunk::<N>().ok_or(NoMessage::TooShort)?;
    let port = addresses.get(2 * N..).and_then(<[u8]>::first_chunk).ok_or(NoMessage::TooShort)?;
    Ok(SocketAddr::new(IpAddr::from(*host), u16::from_be_bytes(*port)))
}

fn header(version: u8, length: usize, client: Option<SocketAddr>) -> Message {
    let whose = match client {
        Some(client) => format!("the real client is {client}"),
        None => "it names no client, as in a health check".into(),
    };
    let news = format!("starts with a PROXY protocol header (version {version}): {whose}");
    Message { length, next: Expected::AnyOpening, answer: None, news: Some(("proxy-header", news)) }
}
