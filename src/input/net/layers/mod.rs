//! Peels a packet's headers, one layer at a time, down to a TCP segment.
//!
//! A [`Span`] of bytes goes in, with the [`Layer`] that it starts with. The function for that layer takes its header off
//! the span and names the next layer, so tags and tunnels nest to any depth with no code for each combination. The walk
//! stops with an [`End`]: a segment, an IP fragment, or the reason why there is neither. A span knows how many bytes the
//! snapshot length cut off, and each IP header corrects that, so padding never becomes payload. Nothing is copied.

#![allow(
    clippy::result_large_err,
    reason = "the walk ends with a segment, and a box would cost each packet an allocation"
)]

mod ip;
mod link;
mod transport;
mod tunnel;

use std::net::Ipv6Addr;
use std::ops::Range;

use etherparse::{EtherType, IpNumber};

use super::tcp::Segment;
use super::{LinkType, Packet};

/// No offload makes a packet this long, so a record that claims more is wrong about its length.
const MAX_WIRE_LENGTH: u32 = 16 << 20;

/// The rest of a packet: the bytes that were captured, and how many more followed on the wire.
#[derive(Clone, Copy, Debug)]
pub struct Span<'a> {
    pub bytes: &'a [u8],
    pub missing: usize,
}

impl<'a> Span<'a> {
    #[inline]
    pub fn of(packet: &Packet<'a>) -> Span<'a> {
        let wire_length = if packet.wire_length > MAX_WIRE_LENGTH { 0 } else { packet.wire_length as usize };
        Span { bytes: packet.data, missing: wire_length.saturating_sub(packet.data.len()) }
    }

    pub fn wire_len(self) -> usize {
        self.bytes.len() + self.missing
    }

    fn header<const N: usize>(self) -> Result<&'a [u8; N], End<'a>> {
        self.bytes.first_chunk().ok_or(End::Unreadable)
    }

    fn skip(&mut self, len: usize) -> Result<(), End<'a>> {
        self.bytes = self.bytes.get(len..).ok_or(End::Unreadable)?;
        Ok(())
    }

    /// Drops padding past `len`, or notes what is lacking up to it.
    fn set_wire_len(&mut self, len: usize) {
        self.bytes = &self.bytes[..len.min(self.bytes.len())];
        self.missing = len - self.bytes.len();
    }
}

/// A packet's source and destination. IPv4 addresses are mapped into IPv6.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Hosts {
    pub source: u128,
    pub destination: u128,
}

impl Hosts {
    fn new(source: Ipv6Addr, destination: Ipv6Addr) -> Hosts {
        Hosts { source: source.to_bits(), destination: destination.to_bits() }
    }
}

/// What the next bytes are.
#[derive(Clone, Copy, Debug)]
pub enum Layer {
    Link(LinkType),
    Ether(EtherType),
    /// Of either version.
    Ip,
    Ppp,
    InIp(IpNumber),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DatagramId {
    pub hosts: Hosts,
    pub protocol: IpNumber,
    pub identification: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Fragment<'a> {
    pub datagram: DatagramId,
    pub offset: usize,
    pub is_last: bool,
    pub payload: Span<'a>,
}

/// Where peeling stops.
#[derive(Debug)]
pub enum End<'a> {
    Tcp(Segment<'a>),
    /// Too little of a TCP header to place the segment, or a header that contradicts itself.
    UnreadableTcp,
    Udp {
        is_memcached: bool,
    },
    Fragment(Fragment<'a>),
    UnreadLink(LinkType),
    Other,
    /// A header that is cut short or contradicts itself.
    Unreadable,
}

/// A header that was peeled off.
#[derive(Clone, Debug)]
pub struct Peeled {
    pub layer: Layer,
    /// Where it is in the bytes that were given.
    pub range: Range<usize>,
    /// Of the header with all that it carries.
    pub wire_length: usize,
}

/// The next layer, or the end of the walk.
type Next<'a> = Result<Layer, End<'a>>;

/// `hosts` matters only where `layer` is inside IP.
#[inline]
pub fn peel(layer: Layer, hosts: Hosts, span: Span<'_>) -> End<'_> {
    walk(layer, hosts, span, |_, _, _| {})
}

/// Like [`peel`], and puts the headers that it passes in `list`.
#[inline]
pub fn peel_and_list<'a>(layer: Layer, hosts: Hosts, span: Span<'a>, list: &mut Vec<Peeled>) -> End<'a> {
    list.clear();
    walk(layer, hosts, span, |layer, before, length| {
        let start = list.last().map_or(0, |last| last.range.end);
        list.push(Peeled { layer, range: start..start + length, wire_length: before.wire_len() });
    })
}

/// Tells `see` of each layer, the span that starts with it, and the length of its header. Every turn but a change of
/// name consumes bytes, so this ends.
#[inline]
fn walk<'a>(
    mut layer: Layer,
    mut hosts: Hosts,
    mut span: Span<'a>,
    mut see: impl FnMut(Layer, Span, usize),
) -> End<'a> {
    loop {
        let before = span;
        let next = match layer {
            Layer::Link(link_type) => link::link(link_type, &mut span),
            Layer::Ether(EtherType::IPV4 | EtherType::IPV6) | Layer::Ip => ip::header(&mut hosts, &mut span),
            Layer::Ether(ether_type) => link::ether(ether_type, &mut span),
            Layer::Ppp => link::ppp(&mut span),
            Layer::InIp(IpNumber::TCP) => {
                see(layer, span, tcp_header_length(span.bytes));
                return transport::tcp(hosts, span);
            }
            Layer::InIp(IpNumber::UDP) => transport::udp(&mut span),
            Layer::InIp(IpNumber::GRE) => tunnel::gre(&mut span),
            Layer::InIp(protocol) => ip::extension(protocol, hosts, &mut span),
        };
        // A span may also lose padding at its end, so only its start tells the length of the header.
        see(layer, before, span.bytes.as_ptr().addr() - before.bytes.as_ptr().addr());
        match next {
            Ok(inner) => layer = inner,
            Err(end) => return end,
        }
    }
}

const ETHERNET: Layer = Layer::Link(LinkType::ETHERNET);

fn ether_type(high: u8, low: u8) -> Layer {
    Layer::Ether(EtherType(u16::from_be_bytes([high, low])))
}

/// As much of the header as was captured.
fn tcp_header_length(bytes: &[u8]) -> usize {
    const DATA_OFFSET: usize = 12;
    bytes.get(DATA_OFFSET).map_or(0, |words| 4 * usize::from(words >> 4)).min(bytes.len())
}
