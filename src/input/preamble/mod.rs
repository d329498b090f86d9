//! Reads past what proxies and load balancers put before a connection's own bytes.
//!
//! That is a PROXY protocol header, a SOCKS5 opening or an HTTP CONNECT, or several of them in a row. A connection's
//! first segments go in, and what is left of them comes out, for TLS or for the framer. Each opening gives one notice,
//! which names the real client or the real server.
//!
//! Each direction has a state that says which message it expects, and a client's message also sets the state of the
//! server. The first bytes that are not the expected message end the preamble of their direction. At most
//! [`MAX_MESSAGE_LENGTH`] bytes of a direction are held. Logins are passed over and never quoted.

mod http_connect;
mod proxy_header;
mod socks;
#[cfg(test)]
mod tests;

use std::mem;
use std::net::SocketAddr;

use crate::stream::{FlowId, Notice, Opening, Origin, Side, Stamp, StreamSink};

/// Enough for the longest message that must be seen whole, which is a SOCKS5 login.
const MAX_MESSAGE_LENGTH: usize = 520;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Expected {
    /// The preamble of this direction is over, or has not begun.
    #[default]
    Nothing,
    AnyOpening,
    SocksRequest,
    SocksMethod,
    SocksReply,
    HttpStatus,
    /// The lines after the first of an HTTP message.
    HttpHeaders {
        is_line_empty: bool,
        is_from_client: bool,
    },
    /// The page with which an HTTP proxy refuses. The client may then try again.
    HttpRefusal,
}

/// Why some bytes give no message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum NoMessage {
    TooShort,
    OtherBytes,
}

#[derive(Debug, Default)]
struct Message {
    /// May be more than the bytes that were looked at.
    length: usize,
    /// What its sender sends next.
    next: Expected,
    /// What the other end answers, where this message changes that.
    answer: Option<Expected>,
    /// A notice's code, and what it says of the connection.
    news: Option<(&'static str, String)>,
}

type Parsed = Result<Message, NoMessage>;

#[derive(Debug, Default)]
struct Direction {
    expected: Expected,
    /// The start of a message, and where its last byte was found.
    held: (Vec<u8>, Stamp),
    /// What is left of a message that needs no more looking at.
    to_skip: usize,
}

#[derive(Debug)]
pub struct Preamble {
    directions: [Direction; 2],
    client: Option<SocketAddr>,
    is_midstream: bool,
}

impl Preamble {
    /// `None` unless the first bytes of a connection, which `side` sent, may start a preamble.
    pub fn starting(opening: Opening, side: Side, bytes: &[u8]) -> Option<Preamble> {
        let is_midstream = opening.origin == Origin::Midstream;
        if parse(Expected::AnyOpening, bytes, is_midstream).is_err_and(|why| why == NoMessage::OtherBytes) {
            return None;
        }
        let mut directions: [Direction; 2] = Default::default();
        directions[side.index()].expected = Expected::AnyOpening;
        Some(Preamble { directions, client: opening.ends.map(|ends| ends[side.index()]), is_midstream })
    }

    pub fn is_over(&self) -> bool {
        self.directions.iter().all(|direction| direction.expected == Expected::Nothing && direction.to_skip == 0)
    }

    /// Returns the bytes after the preamble. If there are any, those of [`Self::release`] come before them.
    pub fn read<'a>(
        &mut self,
        flow: FlowId,
        side: Side,
        mut bytes: &'a [u8],
        at: Stamp,
        sink: &mut impl StreamSink,
    ) -> &'a [u8] {
        loop {
            let direction = &mut self.directions[side.index()];
            let skipped = direction.to_skip.min(bytes.len());
            direction.to_skip -= skipped;
            bytes = &bytes[skipped..];
            if bytes.is_empty() || direction.expected == Expected::Nothing {
                return bytes;
            }
            let held = &mut direction.held.0;
            let earlier = held.len();
            held.extend(bytes.iter().take(MAX_MESSAGE_LENGTH - earlier));
            match parse(direction.expected, held, self.is_midstream) {
                Ok(message) => {
                    held.clear();
                    direction.to_skip = message.length.saturating_sub(earlier);
                    self.follow(side, message, flow, at, sink);
                }
                Err(NoMessage::TooShort) if held.len() < MAX_MESSAGE_LENGTH => {
                    direction.held.1 = at;
                    return &[];
                }
                Err(_) => {
                    held.truncate(earlier);
                    direction.expected = Expected::Nothing;
                }
            }
        }
    }

    /// Ends the preamble of one direction, and returns the bytes that were held in case they were part of it.
    pub fn release(&mut self, side: Side) -> Option<(Vec<u8>, Stamp)> {
        Some(mem::take(&mut self.directions[side.index()]).held).filter(|(bytes, _)| !bytes.is_empty())
    }

    fn follow(&mut self, side: Side, message: Message, flow: FlowId, at: Stamp, sink: &mut impl StreamSink) {
        self.directions[side.index()].expected = message.next;
        if let Some(answer) = message.answer {
            self.directions[side.other().index()].expected = answer;
        }
        if let Some((code, news)) = message.news {
            let from = self.client.map(|client| format!(" from {client}")).unwrap_or_default();
            let message = &format!("the connection{from} {news}");
            sink.notice(Notice { flow: Some(flow), code, message, is_damage: false }, at);
        }
    }
}

fn parse(expected: Expected, bytes: &[u8], is_midstream: bool) -> Parsed {
    match expected {
        Expected::Nothing => Err(NoMessage::OtherBytes),
        Expected::AnyOpening => match bytes.first() {
            Some(b'P') => proxy_header::version_1(bytes),
            Some(b'\r') => proxy_header::version_2(bytes),
            Some(b'C') => http_connect::request(bytes),
            _ => socks::greeting(bytes, is_midstream),
        },
        Expected::SocksRequest => socks::request(bytes),
        Expected::SocksMethod => socks::method(bytes),
        Expected::SocksReply => socks::reply(bytes),
        Expected::HttpStatus => http_connect::status(bytes),
        Expected::HttpHeaders { is_line_empty, is_from_client } => {
            Ok(http_connect::headers(bytes, is_line_empty, is_from_client))
        }
        Expected::HttpRefusal => Ok(Message { length: bytes.len(), next: expected, ..Message::default() }),
    }
}

/// The bytes after `prefix`.
fn after<'a>(prefix: &[u8], bytes: &'a [u8]) -> Result<&'a [u8], NoMessage> {
    let why = if prefix.starts_with(bytes) { NoMessage::TooShort } else { NoMessage::OtherBytes };
    bytes.strip_prefix(prefix).ok_or(why)
}

/// The first line, which must be printable, and its length with its line end.
fn first_line(bytes: &[u8]) -> Result<(&str, usize), NoMessage> {
    let length = bytes.iter().position(|byte| !matches!(byte, b' '..=b'~')).ok_or(NoMessage::TooShort)?;
    let line_end: &[u8] = if bytes[length] == b'\n' { b"\n" } else { b"\r\n" };
    after(line_end, &bytes[length..])?;
    let line = str::from_utf8(&bytes[..length]).map_err(|_| NoMessage::OtherBytes)?;
    Ok((line, length + line_end.len()))
}
