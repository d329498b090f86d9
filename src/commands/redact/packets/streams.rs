//! Ties the reassembler's streams to the written segments, so that a frame's place in a stream gives its sequence number.
//!
//! The bytes that the reassembler delivers are the end of a segment, and come with the number of its packet. That gives
//! the direction, and the sequence number after the last byte. The framer says how far before that a frame starts.

use std::collections::VecDeque;
use std::num::NonZeroU64;

use super::PacketWriter;
use super::connections::DirectionId;
use crate::frame::StreamPlace;
use crate::stream::{FlowId, Gap, Side, Stamp};

/// For bytes that the reassembler held for longer than this, the place follows from the bytes before them.
const MAX_RECENT_SEGMENTS: usize = 1 << 18;
/// Of version 2 of the PROXY protocol, with no address. Two bytes follow, which count the padding.
const EMPTY_PROXY_HEADER: &[u8] = b"\r\n\r\n\0\r\nQUIT\n\x20\0";

/// The end of some bytes.
#[derive(Clone, Copy)]
struct End {
    direction: DirectionId,
    seq: u32,
}

#[derive(Clone, Copy, Default)]
struct Stream {
    /// Of what each side has delivered.
    ends: [Option<End>; 2],
    has_begun: bool,
    has_frames: bool,
}

#[derive(Default)]
pub struct Streams {
    by_flow: Vec<Stream>,
    recent: VecDeque<(NonZeroU64, End)>,
    /// Frames whose segments could not be found, and stay zeros.
    pub unplaced_frames: u64,
}

impl Streams {
    pub fn see_segment(&mut self, packet: NonZeroU64, direction: DirectionId, end: u32) {
        if self.recent.len() == MAX_RECENT_SEGMENTS {
            self.recent.pop_front();
        }
        self.recent.push_back((packet, End { direction, seq: end }));
    }

    fn end_of_packet(&self, packet: NonZeroU64) -> Option<End> {
        let latest = self.recent.back().filter(|(number, _)| *number == packet);
        let earlier = || self.recent.get(self.recent.binary_search_by_key(&packet, |(number, _)| *number).ok()?);
        latest.or_else(earlier).map(|(_, end)| *end)
    }

    fn of(&mut self, flow: FlowId) -> &mut Stream {
        if self.by_flow.len() <= flow.index() {
            self.by_flow.resize(flow.index() + 1, Stream::default());
        }
        &mut self.by_flow[flow.index()]
    }
}

impl PacketWriter {
    /// Comes before the framer gets the bytes.
    pub fn see_data(&mut self, flow: FlowId, side: Side, length: usize, at: Stamp) {
        let found = at.packet.and_then(|packet| self.streams.end_of_packet(packet));
        let stream = self.streams.of(flow);
        let earlier = stream.ends[side.index()].filter(|end| self.connections.is_known(end.direction));
        let Some(found) = found else {
            stream.ends[side.index()] = earlier.map(|end| End { seq: end.seq.wrapping_add(length as u32), ..end });
            return;
        };
        let direction = earlier.map_or(found.direction, |earlier| earlier.direction);
        stream.ends[side.index()] = Some(End { direction, ..found });
        if earlier.is_some() && direction == found.direction {
            return;
        }
        // The stream begins here, or goes on in another copy of its connection.
        self.connections.note_delivery(found.direction);
        self.connections.join(found.direction, direction, &mut self.spool);
        if stream.has_frames {
            self.connections.keep(found.direction, &mut self.spool);
        }
        if !std::mem::replace(&mut stream.has_begun, true) {
            self.replace_proxy_header(direction, found.seq.wrapping_sub(length as u32));
        }
    }

    pub fn see_gap(&mut self, flow: FlowId, side: Side, gap: Gap) {
        let stream = self.streams.of(flow);
        stream.has_begun = true;
        if let (Some(end), Some(bytes)) = (&mut stream.ends[side.index()], gap.bytes.and_then(|it| it.try_into().ok()))
        {
            end.seq = end.seq.wrapping_add(bytes);
        }
    }

    /// Comes after the connection's last frame.
    pub fn see_close(&mut self, flow: FlowId) {
        for end in std::mem::take(self.streams.of(flow)).ends.into_iter().flatten() {
            self.connections.note_close(end.direction);
        }
    }

    pub fn see_server_port(&mut self, port: u16) {
        self.connections.note_server_port(port);
    }

    pub fn write_frame(&mut self, place: StreamPlace, redacted: &[u8]) {
        let stream = self.streams.of(place.flow);
        if !std::mem::replace(&mut stream.has_frames, true) {
            for end in stream.ends.into_iter().flatten() {
                self.connections.keep(end.direction, &mut self.spool);
            }
        }
        let end = stream.ends[place.side.index()];
        match end.and_then(|end| Some((self.connections.direction_mut(end.direction)?, end.seq))) {
            Some((direction, seq)) => {
                direction.fill(seq.wrapping_sub(place.from_end as u32), redacted, &mut self.spool)
            }
            None => self.streams.unplaced_frames += 1,
        }
    }

    /// If bytes came before the first that were delivered, and had no answer, they were a PROXY header. An empty one
    /// takes their place, since zeros would be reported as damage.
    fn replace_proxy_header(&mut self, id: DirectionId, first_delivered: u32) {
        let Some(start) = self.connections.start_if_first_to_speak(id) else { return };
        let padding = first_delivered.wrapping_sub(start).checked_sub(EMPTY_PROXY_HEADER.len() as u32 + 2);
        if let Some(Ok(padding)) = padding.map(u16::try_from)
            && let Some(direction) = self.connections.direction_mut(id)
        {
            direction.fill(start, &[EMPTY_PROXY_HEADER, &padding.to_be_bytes()].concat(), &mut self.spool);
        }
    }
}
