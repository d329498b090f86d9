//! The opening of SOCKS5 (RFC 1928), with or without a login (RFC 1929).

use std::net::{IpAddr, SocketAddr};

use super::{Expected, Message, NoMessage, Parsed, after};
use crate::safe_text::escaped;

const VERSION: u8 = 5;
const LOGIN_VERSION: u8 = 1;
const MAX_METHODS: u8 = 10;

/// The client lists the ways in which it can log in. That is so few bytes that, in a connection that was under way,
/// they must be a whole segment.
pub fn greeting(bytes: &[u8], is_midstream: bool) -> Parsed {
    let (&count, rest) = after(&[VERSION], bytes)?.split_first().ok_or(NoMessage::TooShort)?;
    if !(1..=MAX_METHODS).contains(&count) || is_midstream && rest.len() != usize::from(count) {
        return Err(NoMessage::OtherBytes);
    }
    let methods = rest.get(..usize::from(count)).ok_or(NoMessage::TooShort)?;
    if methods.iter().any(|method| (MAX_METHODS..0x80).contains(method)) {
        return Err(NoMessage::OtherBytes);
    }
    let answer = Some(Expected::SocksMethod);
    Ok(Message { length: 2 + methods.len(), next: Expected::SocksRequest, answer, news: None })
}

/// The proxy chooses a way to log in.
pub fn method(bytes: &[u8]) -> Parsed {
    after(&[VERSION], bytes)?;
    Ok(Message { length: 2, next: Expected::SocksReply, ..Message::default() })
}

/// The client's login, or its request to connect.
pub fn request(bytes: &[u8]) -> Parsed {
    if let Ok(login) = after(&[LOGIN_VERSION], bytes) {
        let length_at = |offset: usize| login.get(offset).copied().map(usize::from).ok_or(NoMessage::TooShort);
        let user = length_at(0)?;
        let password = length_at(1 + user)?;
        return Ok(Message { length: 3 + user + password, next: Expected::SocksRequest, ..Message::default() });
    }
    let (server, length) = address(bytes)?;
    let news = Some(("socks-proxy", format!("goes through a SOCKS5 proxy: the real server is {server}")));
    Ok(Message { length, next: Expected::AnyOpening, answer: None, news })
}

/// The proxy's answer to the login, or to the request.
pub fn reply(bytes: &[u8]) -> Parsed {
    let refusal = |what: String| Some(("proxy-refused", format!("was refused by its SOCKS5 proxy: {what}")));
    match *bytes {
        [LOGIN_VERSION, status, ..] => {
            let news = refusal("the login failed".into()).filter(|_| status != 0);
            Ok(Message { length: 2, next: Expected::SocksReply, answer: None, news })
        }
        [VERSION, status, ..] => {
            let news = refusal(format!("{} (code {status})", reason(status))).filter(|_| status != 0);
            Ok(Message { length: address(bytes)?.1, news, ..Message::default() })
        }
        [LOGIN_VERSION | VERSION] => Err(NoMessage::TooShort),
        _ => Err(NoMessage::OtherBytes),
    }
}

fn reason(status: u8) -> &'static str {
    match status {
        2 => "its rules forbid the connection",
        3 | 4 => "the server cannot be reached",
        5 => "the server refused the connection",
        _ => "it failed",
    }
}

/// The host and port that end a request or a reply, and the length of that whole message.
fn address(bytes: &[u8]) -> Result<(String, usize), NoMessage> {
    const IPV4: u8 = 1;
    const NAME: u8 = 3;
    const IPV6: u8 = 4;
    let [_, _, kind, rest @ ..] = after(&[VERSION], bytes)? else { return Err(NoMessage::TooShort) };
    let host_length = match *kind {
        IPV4 => 4,
        IPV6 => 16,
        NAME => 1 + usize::from(*rest.first().ok_or(NoMessage::TooShort)?),
        _ => return Err(NoMessage::OtherBytes),
    };
    let (host, rest) = rest.split_at_checked(host_length).ok_or(NoMessage::TooShort)?;
    let port = u16::from_be_bytes(*rest.first_chunk().ok_or(NoMessage::TooShort)?);
    let ip = <[u8; 4]>::try_from(host).map(IpAddr::from).or_else(|_| <[u8; 16]>::try_from(host).map(IpAddr::from));
    let text = match ip {
        Ok(ip) if *kind != NAME => SocketAddr::new(ip, port).to_string(),
        _ => format!("{}:{port}", escaped(&host[1..])),
    };
    Ok((text, 4 + host_length + 2))
}
