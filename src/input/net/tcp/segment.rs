//! A TCP segment, and the numbers that place it.

use std::net::{Ipv6Addr, SocketAddr};

use crate::input::net::layers::{Hosts, Span};

/// A sequence number as it is on the wire. It wraps, so it has no order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Seq(pub u32);

impl Seq {
    /// Negative if this comes before `other`.
    pub fn after(self, other: Seq) -> i64 {
        self.0.wrapping_sub(other.0).cast_signed().into()
    }
}

/// A sequence number that does not wrap.
pub type Position = u64;

/// One direction of a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Route {
    pub hosts: Hosts,
    /// The source's and the destination's.
    pub ports: [u16; 2],
}

impl Route {
    pub fn reversed(self) -> Route {
        let hosts = Hosts { source: self.hosts.destination, destination: self.hosts.source };
        Route { hosts, ports: [self.ports[1], self.ports[0]] }
    }

    pub fn ends(self) -> [SocketAddr; 2] {
        let address = |host, port| SocketAddr::new(Ipv6Addr::from_bits(host).to_canonical(), port);
        [address(self.hosts.source, self.ports[0]), address(self.hosts.destination, self.ports[1])]
    }
}

/// All of a segment but its bytes.
#[derive(Clone, Copy, Debug)]
pub struct Control {
    pub route: Route,
    pub seq: Seq,
    pub ack: Option<Seq>,
    pub syn: bool,
    pub fin: bool,
    pub rst: bool,
    pub window: u16,
}

impl Control {
    /// The number of the first byte, which comes after the SYN's own.
    pub fn data_seq(&self) -> Seq {
        Seq(self.seq.0.wrapping_add(self.syn.into()))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Segment<'a> {
    pub control: Control,
    pub payload: Span<'a>,
}

impl Segment<'_> {
    /// Whether it shows where a stream's bytes are. A lone zero does not: some keep-alives carry one.
    pub fn has_data(&self) -> bool {
        self.payload.wire_len() > 0 && !(self.payload.bytes == [0] && self.payload.missing == 0)
    }
}
