//! TCP and UDP headers.

use etherparse::{TcpHeader, TcpHeaderSlice, UdpHeaderSlice};

use super::{End, Hosts, Next, Span, tunnel};
use crate::input::net::tcp::{Control, Options, Route, Segment, Seq, View};

const MEMCACHED_PORT: u16 = 11211;
/// A TCP header up to its flags, which is all that places a segment.
const ESSENTIAL_LEN: usize = 14;

#[inline]
pub fn tcp(hosts: Hosts, span: Span<'_>) -> End<'_> {
    match TcpHeaderSlice::from_slice(span.bytes) {
        Ok(header) => segment(hosts, &header, Span { bytes: &span.bytes[header.slice().len()..], ..span }),
        Err(_) => cut_tcp(hosts, span).unwrap_or(End::UnreadableTcp),
    }
}

#[cold]
fn cut_tcp(hosts: Hosts, span: Span<'_>) -> Option<End<'static>> {
    // Not zeros, which would read as a closed window.
    let mut whole = [0xff; TcpHeader::MAX_LEN];
    whole[..ESSENTIAL_LEN].copy_from_slice(span.bytes.get(..ESSENTIAL_LEN)?);
    let header = TcpHeaderSlice::from_slice(&whole).ok()?;
    let missing = span.wire_len().checked_sub(header.slice().len())?;
    Some(segment(hosts, &header, Span { bytes: &[], missing }))
}

#[inline]
fn segment<'a>(hosts: Hosts, header: &TcpHeaderSlice<'_>, payload: Span<'a>) -> End<'a> {
    let control = Control {
        route: Route { hosts, ports: [header.source_port(), header.destination_port()] },
        seq: Seq(header.sequence_number()),
        ack: header.ack().then(|| Seq(header.acknowledgment_number())),
        syn: header.syn(),
        fin: header.fin(),
        rst: header.rst(),
        window: header.window_size(),
        options: Options::of(header),
        view: View::default(),
    };
    // What a reset carries is a diagnostic, and no part of the stream.
    End::Tcp(Segment { control, payload: if control.rst { Span { bytes: &[], missing: 0 } } else { payload } })
}

pub fn udp<'a>(span: &mut Span<'a>) -> Next<'a> {
    let header = UdpHeaderSlice::from_slice(span.bytes).map_err(|_| End::Unreadable)?;
    span.skip(header.slice().len())?;
    let Some((len, next)) = tunnel::in_udp(header.destination_port(), span.bytes) else {
        let has_its_port = [header.source_port(), header.destination_port()].contains(&MEMCACHED_PORT);
        return Err(End::Udp { is_memcached: has_its_port && looks_like_memcached(span.bytes) });
    };
    span.skip(len)?;
    Ok(next)
}

/// memcached starts each datagram with four numbers of 16 bits: a request ID, the datagram's place in its message, how
/// many datagrams the message has, and zero. The message starts with a frame or with a word of the text protocol.
fn looks_like_memcached(payload: &[u8]) -> bool {
    let [_, _, place_high, place_low, count_high, count_low, 0, 0, message @ ..] = payload else { return false };
    let (place, count) = (u16::from_be_bytes([*place_high, *place_low]), u16::from_be_bytes([*count_high, *count_low]));
    let starts_message = match message {
        [0x80 | 0x81, ..] => true,
        [first, second, ..] => first.is_ascii_alphanumeric() && second.is_ascii(),
        _ => false,
    };
    place < count && (place > 0 || starts_message)
}
