//! Writes the redacted packets.
//!
//! A packet is written when it is read, in its place in the file, with new [`headers`] and a payload of zeros. It is
//! marked as undecided, which makes it a block that readers pass over. Later, perhaps much later, the reassembler and
//! the framer find the frames that it is part of. The redacted frames are then written over the zeros, by sequence
//! number, in every segment that has them ([`direction`]), and the first frame lifts the marks of its connection
//! ([`connections`]).
//!
//! So no byte of an original payload is ever handed to this module's file, and whatever goes wrong leaves zeros.

mod checksum;
mod chunk_writer;
mod connections;
mod direction;
mod fragments;
mod headers;
mod spool;
mod streams;

use std::fs::File;
use std::io;
use std::net::Ipv6Addr;

use self::connections::Connections;
use self::direction::Payload;
use self::fragments::{Datagrams, Piece};
use self::spool::Spool;
use self::streams::Streams;
use super::stand_ins::StandIns;
use crate::input::net::layers::{self, End, Fragment, Hosts, Layer, Peeled, Span};
use crate::input::net::{Packet, Reassembler, Segment};

/// Often enough for the limits to hold, and seldom enough to cost little.
const PACKETS_BETWEEN_SWEEPS: u64 = 1 << 16;
/// No real packet has nearly so many headers.
const MAX_LAYERS: usize = 64;

pub struct PacketWriter {
    spool: Spool,
    connections: Connections,
    streams: Streams,
    datagrams: Datagrams,
    /// The headers of the packet in hand.
    layers: Vec<Peeled>,
}

/// What the spool holds in the end.
pub struct Spooled {
    pub packets: u64,
    pub kept_packets: u64,
    /// Segments that were left as zeros at a limit.
    pub given_up: u64,
}

impl PacketWriter {
    pub fn new(file: File) -> PacketWriter {
        let (connections, streams, datagrams, layers) = Default::default();
        PacketWriter { spool: Spool::new(file), connections, streams, datagrams, layers }
    }

    /// Comes before the reassembler gets the packet.
    pub fn packet(&mut self, packet: &Packet, reassembler: &Reassembler, stand_ins: &mut StandIns) {
        let end = layers::peel_and_list(Layer::Link(packet.link), Hosts::default(), Span::of(packet), &mut self.layers);
        if !matches!(end, End::Tcp(_) | End::Fragment(_)) || self.layers.len() > MAX_LAYERS {
            return;
        }
        let write_headers =
            |out: &mut [u8]| headers::rewrite(&self.layers, Hosts::default(), packet.data, out, stand_ins);
        let written = self.spool.add(packet, write_headers);
        match end {
            End::Tcp(segment) => {
                let whole = Piece { in_datagram: 0..packet.data.len(), offset: written.data, block: written.block };
                self.segment(&segment, &[whole], packet, reassembler);
            }
            End::Fragment(fragment) => {
                let in_datagram = fragment.offset..fragment.offset + fragment.payload.bytes.len();
                let headers_length = self.layers.last().map_or(0, |last| last.range.end) as u64;
                let piece = Piece { in_datagram, offset: written.data + headers_length, block: written.block };
                self.fragment(&fragment, piece, packet, reassembler, stand_ins);
            }
            _ => {}
        }
        if self.spool.packets.is_multiple_of(PACKETS_BETWEEN_SWEEPS) || self.connections.is_full() {
            self.connections.forget_old(reassembler, &mut self.spool);
        }
    }

    /// Comes after the last frame.
    pub fn end_of_packets(&mut self, reassembler: &Reassembler) {
        self.connections.finish(reassembler, &mut self.spool);
    }

    pub fn has_failed(&self) -> bool {
        self.spool.has_failed()
    }

    /// `dropped` is how many packets the kernel dropped during the capture.
    pub fn finish(self, dropped: u64) -> io::Result<Spooled> {
        let (packets, kept_packets) = (self.spool.packets, self.spool.kept_packets);
        self.spool.finish(dropped)?;
        Ok(Spooled { packets, kept_packets, given_up: self.connections.given_up + self.streams.unplaced_frames })
    }

    /// The headers inside a fragment can be read, and written, only when its datagram is whole.
    #[cold]
    fn fragment(
        &mut self,
        fragment: &Fragment,
        piece: Piece,
        packet: &Packet,
        reassembler: &Reassembler,
        stand_ins: &mut StandIns,
    ) {
        let Some((datagram, pieces)) = self.datagrams.add(fragment, piece, packet.time) else { return };
        let (span, hosts) = (datagram.span(), fragment.datagram.hosts);
        let end = layers::peel_and_list(Layer::InIp(fragment.datagram.protocol), hosts, span, &mut self.layers);
        let (End::Tcp(segment), ..=MAX_LAYERS) = (end, self.layers.len()) else { return };
        let mut stand_in = |host| match stand_ins.ip(Ipv6Addr::from_bits(host).to_canonical()) {
            std::net::IpAddr::V4(address) => address.to_ipv6_mapped().to_bits(),
            std::net::IpAddr::V6(address) => address.to_bits(),
        };
        let hosts = Hosts { source: stand_in(hosts.source), destination: stand_in(hosts.destination) };
        let mut rewritten = vec![0; span.bytes.len()];
        headers::rewrite(&self.layers, hosts, span.bytes, &mut rewritten, stand_ins);
        for (range, offset) in pieces.iter().filter_map(|piece| piece.overlap(0..rewritten.len())) {
            self.spool.edit(offset, range.len(), |place| place.copy_from_slice(&rewritten[range]));
        }
        self.segment(&segment, &pieces, packet, reassembler);
    }

    /// Takes a segment whose headers have been written, in one packet or in several fragments.
    fn segment(&mut self, segment: &Segment, pieces: &[Piece], packet: &Packet, reassembler: &Reassembler) {
        let Some(tcp) = self.layers.last().map(|last| last.range.clone()) else { return };
        let id = self.connections.of_segment(&segment.control);
        self.connections.join_if_copy(id, reassembler, &mut self.spool);
        for piece in pieces {
            self.connections.add_block(id, piece.block, &mut self.spool);
        }
        let (seq, length) = (segment.control.data_seq().0, segment.payload.bytes.len());
        let field = tcp.start + headers::TCP_CHECKSUM..tcp.start + headers::TCP_CHECKSUM + 2;
        let checksum = pieces.iter().filter_map(|piece| piece.overlap(field.clone())).find(|(part, _)| *part == field);
        let Some((_, checksum)) = checksum.filter(|_| length > 0) else { return };
        for (range, offset) in pieces.iter().filter_map(|piece| piece.overlap(tcp.end..tcp.end + length)) {
            let inside = range.start - tcp.end;
            let (seq, length) = (seq.wrapping_add(inside as u32), range.len() as u32);
            let payload = Payload { seq, length, offset, checksum, is_odd: inside % 2 == 1 };
            self.connections.add_payload(id, payload, &mut self.spool);
        }
        self.streams.see_segment(packet.number, id, seq.wrapping_add(length as u32));
    }
}
