//! Writes ordered bytes as made-up TCP segments.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use anyhow::Result;
use etherparse::{PacketBuilder, TcpHeader};

use super::Writer;
use crate::input::net::LinkType;
use crate::stream::{Ending, FlowId, Gap, Notice, Opening, Origin, Side, Stamp, StreamSink, Timestamp};

/// Fits an IP packet of either version.
const MAX_SEGMENT_LENGTH: usize = 65_000;
/// Stands for a gap of unknown length. It outlasts any frame, so that none is completed with the bytes that follow.
const MAX_JUMP: u64 = 64 << 20;
const HOP_LIMIT: u8 = 64;

const MADE_UP_SERVER: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::new(192, 0, 2, 1)), 11210);
const FIRST_CLIENT_PORT: u32 = 40_000;
const CLIENT_PORTS: u32 = 20_000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Syn,
    SynAck,
    Ack,
    Fin,
    Reset,
}

struct Connection {
    ends: [SocketAddr; 2],
    /// The sequence number that each side sends next.
    next: [u32; 2],
}

pub struct SegmentWriter {
    writer: Writer,
    connections: Vec<Option<Connection>>,
    opened: u32,
    /// The last time that was known, which bytes without a time are given.
    time: Timestamp,
    packet: Vec<u8>,
    outcome: Result<()>,
}

impl SegmentWriter {
    pub fn new(mut writer: Writer) -> Self {
        writer.interface(LinkType::RAW);
        Self { writer, connections: Vec::new(), opened: 0, time: Timestamp(0), packet: Vec::new(), outcome: Ok(()) }
    }

    /// Writes what is left, and returns the first error that any write met.
    pub fn finish(mut self) -> Result<()> {
        self.outcome.and_then(|()| self.writer.flush())
    }

    fn send(&mut self, flow: FlowId, side: Side, kind: Kind, payload: &[u8], at: Stamp) {
        self.time = at.time.unwrap_or(self.time);
        let Some(Some(connection)) = self.connections.get_mut(flow.index()) else { return };
        if self.outcome.is_ok() {
            self.outcome = connection
                .build(side, kind, payload, &mut self.packet)
                .and_then(|()| self.writer.packet(LinkType::RAW, self.time, &self.packet, self.packet.len() as u32));
        }
    }
}

impl Connection {
    fn build(&mut self, side: Side, kind: Kind, payload: &[u8], packet: &mut Vec<u8>) -> Result<()> {
        let (from, to) = (self.ends[side.index()], self.ends[side.other().index()]);
        let mut tcp = TcpHeader::new(from.port(), to.port(), self.next[side.index()], u16::MAX);
        tcp.syn = matches!(kind, Kind::Syn | Kind::SynAck);
        (tcp.fin, tcp.rst, tcp.psh) = (kind == Kind::Fin, kind == Kind::Reset, !payload.is_empty());
        if kind != Kind::Syn {
            (tcp.ack, tcp.acknowledgment_number) = (true, self.next[side.other().index()]);
        }
        self.advance(side, payload.len() as u32 + u32::from(tcp.syn || tcp.fin));
        let ip = match (from.ip().to_canonical(), to.ip().to_canonical()) {
            (IpAddr::V4(from), IpAddr::V4(to)) => PacketBuilder::ipv4(from.octets(), to.octets(), HOP_LIMIT),
            (from, to) => PacketBuilder::ipv6(as_ipv6(from).octets(), as_ipv6(to).octets(), HOP_LIMIT),
        };
        packet.clear();
        Ok(ip.tcp_header(tcp).write(packet, payload)?)
    }

    fn advance(&mut self, side: Side, count: u32) {
        self.next[side.index()] = self.next[side.index()].wrapping_add(count);
    }
}

fn as_ipv6(address: IpAddr) -> Ipv6Addr {
    match address {
        IpAddr::V4(address) => address.to_ipv6_mapped(),
        IpAddr::V6(address) => address,
    }
}

/// Documentation addresses that differ from one connection to the next.
fn made_up_ends(connection: u32) -> [SocketAddr; 2] {
    let host = 10 + (connection / CLIENT_PORTS % 240) as u8;
    let port = (FIRST_CLIENT_PORT + connection % CLIENT_PORTS) as u16;
    [SocketAddr::from(([192, 0, 2, host], port)), MADE_UP_SERVER]
}

impl StreamSink for SegmentWriter {
    fn open(&mut self, flow: FlowId, opening: Opening, at: Stamp) {
        if self.connections.len() <= flow.index() {
            self.connections.resize_with(flow.index() + 1, || None);
        }
        let ends = opening.ends.unwrap_or_else(|| made_up_ends(self.opened));
        self.opened = self.opened.wrapping_add(1);
        // Far from the last connection's, so that one on the same ports is not taken for a retransmission.
        let first = self.opened.wrapping_mul(0x9e37_79b9);
        self.connections[flow.index()] = Some(Connection { ends, next: [first, !first] });
        if opening.origin == Origin::Handshake {
            self.send(flow, Side::First, Kind::Syn, &[], at);
            self.send(flow, Side::Second, Kind::SynAck, &[], at);
            self.send(flow, Side::First, Kind::Ack, &[], at);
        }
    }

    fn data(&mut self, flow: FlowId, side: Side, bytes: &[u8], at: Stamp) {
        for segment in bytes.chunks(MAX_SEGMENT_LENGTH) {
            self.send(flow, side, Kind::Ack, segment, at);
        }
    }

    fn gap(&mut self, flow: FlowId, side: Side, gap: Gap, at: Stamp) {
        let Some(Some(connection)) = self.connections.get_mut(flow.index()) else { return };
        connection.advance(side, gap.bytes.unwrap_or(MAX_JUMP).min(MAX_JUMP) as u32);
        // These show the gap even if no more bytes follow it.
        self.send(flow, side, Kind::Ack, &[], at);
        self.send(flow, side.other(), Kind::Ack, &[], at);
    }

    fn close(&mut self, flow: FlowId, ending: Ending, at: Stamp) {
        match ending {
            Ending::Closed => {
                self.send(flow, Side::First, Kind::Fin, &[], at);
                self.send(flow, Side::Second, Kind::Fin, &[], at);
                self.send(flow, Side::First, Kind::Ack, &[], at);
            }
            Ending::Reset => self.send(flow, Side::First, Kind::Reset, &[], at),
            Ending::InputEnded | Ending::Evicted => {}
        }
        if let Some(connection) = self.connections.get_mut(flow.index()) {
            *connection = None;
        }
    }

    fn notice(&mut self, _: Notice<'_>, _: Stamp) {}

    fn idle(&mut self) {
        if self.outcome.is_ok() {
            self.outcome = self.writer.flush();
        }
    }

    fn is_done(&self) -> bool {
        self.outcome.is_err()
    }
}
