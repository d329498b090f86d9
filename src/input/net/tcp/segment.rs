//! A TCP segment, and the numbers that place it.

use std::fmt;
use std::net::{Ipv6Addr, SocketAddr};

use super::{Options, View};
use crate::input::net::layers::{Hosts, Span};

/// A sequence number as it is on the wire. It wraps, so it has no order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Seq(pub u32);

impl Seq {
    /// Negative if this comes before `other`.
    #[inline]
    pub fn after(self, other: Seq) -> i64 {
        self.0.wrapping_sub(other.0).cast_signed().into()
    }
}

/// A sequence number that does not wrap.
pub type Position = u64;

/// A host and a port.
pub type Endpoint = (u128, u16);

/// One direction of a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Route {
    pub hosts: Hosts,
    /// The source's and the destination's.
    pub ports: [u16; 2],
}

impl Route {
    #[inline]
    pub fn reversed(self) -> Route {
        let hosts = Hosts { source: self.hosts.destination, destination: self.hosts.source };
        Route { hosts, ports: [self.ports[1], self.ports[0]] }
    }

    pub fn source(self) -> Endpoint {
        (self.hosts.source, self.ports[0])
    }

    /// A guess, since a client's port is nearly always the higher one.
    pub fn is_from_client(self) -> bool {
        self.ports[0] > self.ports[1]
    }

    pub fn client(self) -> Endpoint {
        if self.is_from_client() { self.source() } else { self.reversed().source() }
    }

    pub fn has_loopback(self) -> bool {
        self.ends().iter().any(|end| end.ip().is_loopback())
    }

    pub fn ends(self) -> [SocketAddr; 2] {
        let address = |host, port| SocketAddr::new(Ipv6Addr::from_bits(host).to_canonical(), port);
        [address(self.hosts.source, self.ports[0]), address(self.hosts.destination, self.ports[1])]
    }
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let [source, destination] = self.ends();
        write!(f, "{source} > {destination}")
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
    pub options: Options,
    pub view: View,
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
    /// The number after its last. A SYN and a FIN each take one.
    #[inline]
    pub fn end(&self) -> Seq {
        let length = self.payload.wire_len() as u32 + u32::from(self.control.syn) + u32::from(self.control.fin);
        Seq(self.control.seq.0.wrapping_add(length))
    }

    /// Whether it shows where a stream's bytes are. A lone zero does not: some keep-alives carry one.
    #[inline]
    pub fn has_data(&self) -> bool {
        self.payload.wire_len() > 0 && !(self.payload.bytes == [0] && self.payload.missing == 0)
    }
}
