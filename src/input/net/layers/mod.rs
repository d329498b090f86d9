//! Peels a packet's headers, one layer at a time, down to a TCP segment.

mod ip;
mod link;
mod transport;
mod tunnel;

use std::net::Ipv6Addr;

use etherparse::{EtherType, IpNumber};

use super::LinkType;
use super::tcp::Segment;

/// The rest of a packet: the bytes that were captured, and how many more followed on the wire.
#[derive(Clone, Copy, Debug)]
pub struct Span<'a> {
    pub bytes: &'a [u8],
    pub missing: usize,
}

impl<'a> Span<'a> {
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

/// The next layer, or the end of the walk.
type Next<'a> = Result<Layer, End<'a>>;

/// `hosts` matters only where `layer` is inside IP. Every step but a change of name consumes bytes, so this ends.
#[inline]
pub fn peel(mut layer: Layer, mut hosts: Hosts, mut span: Span<'_>) -> End<'_> {
    loop {
        let next = match layer {
            Layer::Link(link_type) => link::link(link_type, &mut span),
            Layer::Ether(EtherType::IPV4 | EtherType::IPV6) | Layer::Ip => ip::header(&mut hosts, &mut span),
            Layer::Ether(ether_type) => link::ether(ether_type, &mut span),
            Layer::Ppp => link::ppp(&mut span),
            Layer::InIp(IpNumber::TCP) => return transport::tcp(hosts, span),
            Layer::InIp(IpNumber::UDP) => transport::udp(&mut span),
            Layer::InIp(IpNumber::GRE) => tunnel::gre(&mut span),
            Layer::InIp(protocol) => ip::extension(protocol, hosts, &mut span),
        };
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
