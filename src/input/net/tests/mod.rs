mod layers;
mod limits;
mod model;
mod streams;

use std::num::NonZeroU64;
use std::time::Duration;

use etherparse::{IpNumber, Ipv4Header, TcpHeader};

use super::recorder::{Recorded, Recorder};
use super::{LinkType, Packet, Reassembler};
use crate::stream::{Side, Timestamp};

const CLIENT: Side = Side::First;
const SERVER: Side = Side::Second;

/// Makes one connection's packets, as raw IPv4. A test chooses which of them are captured, and in what order.
#[derive(Clone)]
struct Peers {
    hosts: [[u8; 4]; 2],
    ports: [u16; 2],
    next: [u32; 2],
}

impl Peers {
    fn new(client: u32) -> Peers {
        let [_, a, b, c] = client.to_be_bytes();
        Peers { hosts: [[10, a, b, c], [192, 0, 2, 1]], ports: [40_001, 11_210], next: [1000, 5000] }
    }

    fn segment(&mut self, side: Side, bytes: &[u8], set_flags: impl FnOnce(&mut TcpHeader)) -> Vec<u8> {
        let (from, to) = (side.index(), side.other().index());
        let mut tcp = TcpHeader::new(self.ports[from], self.ports[to], self.next[from], 1000);
        (tcp.ack, tcp.acknowledgment_number) = (true, self.next[to]);
        set_flags(&mut tcp);
        self.next[from] = self.next[from].wrapping_add(bytes.len() as u32 + u32::from(tcp.syn) + u32::from(tcp.fin));
        ipv4([self.hosts[from], self.hosts[to]], IpNumber::TCP, &[&tcp.to_bytes()[..], bytes].concat())
    }

    fn say(&mut self, side: Side, bytes: impl AsRef<[u8]>) -> Vec<u8> {
        self.segment(side, bytes.as_ref(), |_| {})
    }

    fn syn(&mut self, bytes: &str) -> Vec<u8> {
        self.segment(CLIENT, bytes.as_bytes(), |tcp| (tcp.syn, tcp.ack) = (true, false))
    }

    fn handshake(&mut self) -> [Vec<u8>; 3] {
        [self.syn(""), self.segment(SERVER, b"", |tcp| tcp.syn = true), self.say(CLIENT, "")]
    }

    fn farewell(&mut self) -> [Vec<u8>; 3] {
        let [client, server] = Side::BOTH.map(|side| self.segment(side, b"", |tcp| tcp.fin = true));
        [client, server, self.say(CLIENT, "")]
    }
}

fn ipv4([source, destination]: [[u8; 4]; 2], protocol: IpNumber, payload: &[u8]) -> Vec<u8> {
    let header = Ipv4Header::new(payload.len() as u16, 64, protocol, source, destination).unwrap();
    [&header.to_bytes()[..], payload].concat()
}

#[derive(Default)]
struct Tap {
    reassembler: Reassembler,
    sink: Recorder,
    packets: u64,
    nanoseconds: i64,
}

impl Tap {
    /// A tap that has seen the handshake of the peers.
    fn connected() -> (Tap, Peers) {
        let (mut tap, mut peers) = (Tap::default(), Peers::new(1));
        tap.see_all(peers.handshake());
        (tap, peers)
    }

    fn see_cut(&mut self, link: LinkType, packet: &[u8], snaplen: usize) {
        self.packets += 1;
        self.nanoseconds += 20_000;
        let (number, time) = (NonZeroU64::new(self.packets).unwrap(), Some(Timestamp(self.nanoseconds)));
        let (data, wire_length) = (&packet[..snaplen.min(packet.len())], packet.len() as u32);
        self.reassembler.packet(&Packet { number, time, link, data, wire_length }, &mut self.sink);
    }

    fn see(&mut self, packet: impl AsRef<[u8]>) {
        self.see_cut(LinkType::RAW, packet.as_ref(), usize::MAX);
    }

    fn see_all(&mut self, packets: impl IntoIterator<Item = impl AsRef<[u8]>>) {
        packets.into_iter().for_each(|packet| self.see(packet));
    }

    fn idle(&mut self, waited: Duration) {
        self.nanoseconds += waited.as_nanos() as i64;
        self.reassembler.idle(waited, &mut self.sink);
    }

    /// Of what has been delivered so far, with a bar between connections.
    fn transcript(&self) -> String {
        self.sink.connections.iter().map(Recorded::transcript).collect::<Vec<_>>().join(" | ")
    }

    fn finish(&mut self) -> String {
        self.reassembler.finish(&mut self.sink);
        self.sink.assert_all_closed();
        self.transcript()
    }
}
