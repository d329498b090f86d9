//! TCP and UDP headers.

use etherparse::{TcpHeader, TcpHeaderSlice, UdpHeaderSlice};

use super::{End, Hosts, Span, Step, tunnel};
use crate::input::net::tcp::{Control, Route, Segment, Seq};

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
    };
    // What a reset carries is a diagnostic, and no part of the stream.
    End::Tcp(Segment { control, payload: if control.rst { Span { bytes: &[], missing: 0 } } else { payload } })
}

pub fn udp<'a>(span: &mut Span<'a>) -> Step<'a> {
    let header = UdpHeaderSlice::from_slice(span.bytes).map_err(|_| End::Unreadable)?;
    span.skip(header.slice().len())?;
    let ports = [header.source_port(), header.destination_port()];
    let (len, next) = tunnel::in_udp(header.destination_port(), span.bytes).ok_or(End::Udp { ports })?;
    span.skip(len)?;
    Ok(next)
}
