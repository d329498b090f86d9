//! HTTP's CONNECT, with which a client asks a web proxy for a tunnel.

use super::{Expected, Message, NoMessage, Parsed, after, first_line};

pub fn request(bytes: &[u8]) -> Parsed {
    after(b"CONNECT ", bytes)?;
    let (line, length) = first_line(bytes)?;
    let [_, target, "HTTP/1.0" | "HTTP/1.1"] = line.split(' ').collect::<Vec<_>>()[..] else {
        return Err(NoMessage::OtherBytes);
    };
    // A careless client may put a login before the host.
    let server = target.rsplit('@').next().unwrap_or_default();
    Ok(Message {
        length,
        next: Expected::HttpHeaders { is_line_empty: true, is_from_client: true },
        answer: Some(Expected::HttpStatus),
        news: Some(("http-proxy", format!("goes through an HTTP proxy (CONNECT): the real server is {server}"))),
    })
}

pub fn status(bytes: &[u8]) -> Parsed {
    after(b"HTTP/1.", bytes)?;
    let (line, length) = first_line(bytes)?;
    if line.split(' ').nth(1).is_some_and(|code| code.starts_with('2')) {
        let next = Expected::HttpHeaders { is_line_empty: true, is_from_client: false };
        return Ok(Message { length, next, ..Message::default() });
    }
    let news = Some(("proxy-refused", format!("was refused by its HTTP proxy: {line}")));
    Ok(Message { length, next: Expected::HttpRefusal, answer: None, news })
}

/// Passes over header lines, up to the empty line that ends them. They may be of any length, so none is held.
pub fn headers(bytes: &[u8], mut is_line_empty: bool, is_from_client: bool) -> Message {
    for (index, &byte) in bytes.iter().enumerate() {
        match byte {
            b'\n' if is_line_empty => {
                let next = if is_from_client { Expected::AnyOpening } else { Expected::Nothing };
                return Message { length: index + 1, next, ..Message::default() };
            }
            b'\n' => is_line_empty = true,
            b'\r' => {}
            _ => is_line_empty = false,
        }
    }
    Message { length: bytes.len(), next: Expected::HttpHeaders { is_line_empty, is_from_client }, ..Message::default() }
}
