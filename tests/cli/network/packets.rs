//! A made capture as a list of packets, to be moved, dropped and readdressed.

use etherparse::{PacketBuilder, PacketHeaders, TcpHeader};
use std::net::{Ipv4Addr, SocketAddrV4};

use crate::support::capture::{Capture, SERVER};

const FILE_HEADER: usize = 24;
const RECORD_HEADER: usize = 16;

#[derive(Clone)]
pub struct Packet {
    pub micros: i64,
    pub is_from_client: bool,
    pub client: SocketAddrV4,
    pub server: SocketAddrV4,
    pub is_ipv6: bool,
    pub tcp: TcpHeader,
    pub payload: Vec<u8>,
    /// How many bytes of the payload the capture keeps.
    pub kept: usize,
}

#[derive(Clone)]
pub struct Packets(pub Vec<Packet>);

impl Packets {
    pub fn of(capture: &Capture) -> Packets {
        let (mut rest, mut packets) = (&capture.bytes[FILE_HEADER..], Vec::new());
        while let Some((record, after)) = rest.split_at_checked(RECORD_HEADER) {
            let number = |at: usize| u32::from_le_bytes(record[at..at + 4].try_into().unwrap());
            let (data, after) = after.split_at(number(8) as usize);
            let headers = PacketHeaders::from_ethernet_slice(data).unwrap();
            let (net, tcp) = (headers.net.unwrap(), headers.transport.unwrap().tcp().unwrap());
            let (ip, _) = net.ipv4_ref().unwrap();
            let source = SocketAddrV4::new(ip.source.into(), tcp.source_port);
            let destination = SocketAddrV4::new(ip.destination.into(), tcp.destination_port);
            let is_from_client = destination.port() == SERVER.port();
            let (client, server) = if is_from_client { (source, destination) } else { (destination, source) };
            let micros = i64::from(number(0)) * 1_000_000 + i64::from(number(4));
            let payload = headers.payload.slice().to_vec();
            packets.push(Packet {
                micros,
                is_from_client,
                client,
                server,
                is_ipv6: false,
                tcp,
                payload,
                kept: usize::MAX,
            });
            rest = after;
        }
        Packets(packets)
    }

    pub fn changed(&self, change: impl FnMut(&mut Packet)) -> Packets {
        let mut packets = self.0.clone();
        packets.iter_mut().for_each(change);
        Packets(packets)
    }

    pub fn without(&self, is_dropped: impl Fn(usize, &Packet) -> bool) -> Packets {
        let kept = self.0.iter().enumerate().filter(|(index, packet)| !is_dropped(*index, packet));
        Packets(kept.map(|(_, packet)| packet.clone()).collect())
    }

    /// Moves both directions' sequence numbers, as another draw of the initial ones would.
    pub fn renumbered(&self, client_by: u32, server_by: u32) -> Packets {
        self.changed(|packet| {
            let (own, other) = if packet.is_from_client { (client_by, server_by) } else { (server_by, client_by) };
            packet.tcp.sequence_number = packet.tcp.sequence_number.wrapping_add(own);
            packet.tcp.acknowledgment_number = packet.tcp.acknowledgment_number.wrapping_add(other);
        })
    }

    /// As captured `transit` microseconds nearer to the server, by a clock that is `offset` ahead.
    pub fn further_on(&self, transit: i64, offset: i64) -> Packets {
        self.changed(|packet| packet.micros += offset + if packet.is_from_client { transit } else { -transit })
    }

    /// In the order of their times.
    pub fn merged(&self, other: &Packets) -> Packets {
        let mut packets = [&self.0[..], &other.0].concat();
        packets.sort_by_key(|packet| packet.micros);
        Packets(packets)
    }

    pub fn to_pcap(&self) -> Vec<u8> {
        let mut file = Capture::default().bytes;
        for packet in &self.0 {
            let (from, to) =
                if packet.is_from_client { (packet.client, packet.server) } else { (packet.server, packet.client) };
            let tcp = TcpHeader { source_port: from.port(), destination_port: to.port(), ..packet.tcp.clone() };
            let link = PacketBuilder::ethernet2([2; 6], [4; 6]);
            let ipv6 = |host: &Ipv4Addr| (0x2001_0db8 << 96 | u128::from(host.to_bits())).to_be_bytes();
            let ip = match packet.is_ipv6 {
                true => link.ipv6(ipv6(from.ip()), ipv6(to.ip()), 64),
                false => link.ipv4(from.ip().octets(), to.ip().octets(), 64),
            };
            let mut data = Vec::new();
            ip.tcp_header(tcp).write(&mut data, &packet.payload).unwrap();
            let kept = data.len() - packet.payload.len().saturating_sub(packet.kept);
            let record = [packet.micros / 1_000_000, packet.micros % 1_000_000, kept as i64, data.len() as i64];
            file.extend(record.map(|number| (number as u32).to_le_bytes()).as_flattened());
            file.extend(&data[..kept]);
        }
        file
    }
}
