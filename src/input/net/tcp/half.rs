//! One direction of a connection: how far it has been delivered, and the segments that wait.

use std::collections::BTreeMap;
use std::num::NonZeroU64;

use super::segment::{Position, Seq};
use crate::input::net::layers::Span;
use crate::stream::Stamp;

/// TCP's largest window. Numbers further ahead belong to another connection.
const MAX_AHEAD: i64 = 1 << 30;
/// Nothing is sent again from further back than this.
pub const MAX_BEHIND: i64 = 64 << 20;
/// What the tree and the allocator spend on a held segment, roughly.
const OVERHEAD: usize = 192;

/// A segment's place in its stream.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub start: Position,
    /// How much of the peer's stream the sender had, or zero.
    pub ack: Position,
    pub fin: bool,
    pub at: Stamp,
}

pub struct BufferedSegment {
    pub place: Place,
    bytes: Box<[u8]>,
    missing: usize,
}

impl BufferedSegment {
    pub fn payload(&self) -> Span<'_> {
        Span { bytes: &self.bytes, missing: self.missing }
    }

    fn end(&self) -> Position {
        end_of(&self.place, self.payload())
    }
}

/// A FIN takes a number of its own.
pub fn end_of(place: &Place, payload: Span<'_>) -> Position {
    place.start + payload.wire_len() as u64 + u64::from(place.fin)
}

#[derive(Default)]
pub struct Half {
    /// Of the stream's first byte; zero until that is known.
    first: Position,
    /// Everything before it has been delivered, as bytes or as a gap.
    pub next: Position,
    /// Where the last segment delivered ended. Less than `next` after a gap.
    pub delivered: Position,
    /// The furthest that the peer has acknowledged.
    pub acked: Position,
    /// Bytes before it are not waited for.
    pub lost_before: Position,
    /// Whether the capture has any packet of this direction.
    pub is_captured: bool,
    /// Bytes came long after the peer had acknowledged them, as when the directions were captured by two clocks.
    pub lags_its_acks: bool,
    pub has_finished: bool,
    /// By start and arrival. They may overlap.
    held: BTreeMap<(Position, Option<NonZeroU64>), BufferedSegment>,
    held_bytes: usize,
}

impl Half {
    pub fn is_started(&self) -> bool {
        self.first != 0
    }

    pub fn start_at(&mut self, seq: Seq) {
        if !self.is_started() {
            // One lap in, so that earlier numbers have positions too.
            self.first = (1 << 32) + u64::from(seq.0);
            (self.next, self.delivered) = (self.first, self.first);
        }
    }

    pub fn starts_at(&self, seq: Seq) -> bool {
        self.is_started() && self.first as u32 == seq.0
    }

    /// `None` if the number is no part of this stream, or the stream has not started.
    #[inline]
    pub fn position(&self, seq: Seq) -> Option<Position> {
        let distance = seq.after(Seq(self.next as u32));
        (self.is_started() && (-MAX_BEHIND..MAX_AHEAD).contains(&distance))
            .then(|| self.next.saturating_add_signed(distance))
    }

    pub fn has_passed(&self, start: Position, len: usize) -> bool {
        start >= self.first && start + len as u64 <= self.next
    }

    /// Whether bytes that the peer acknowledges can be expected in the capture at about the same time.
    pub fn keeps_up_with_acks(&self) -> bool {
        self.is_captured && !self.lags_its_acks && !self.has_finished
    }

    /// Whether a segment of the peer that acknowledges up to `ack` has to wait for this direction.
    #[inline]
    pub fn owes(&self, ack: Position) -> bool {
        ack > self.next && self.keeps_up_with_acks() && !(ack <= self.lost_before && self.may_lack_only_fin(ack))
    }

    /// Where the hole at `next` ends, as far as it has been given up.
    pub fn lost_until(&self) -> Option<Position> {
        let end = self.front().map_or(self.lost_before, |held| held.place.start.min(self.lost_before));
        (end > self.next && !self.may_lack_only_fin(end)).then_some(end)
    }

    fn may_lack_only_fin(&self, end: Position) -> bool {
        end == self.next + 1 && self.held.is_empty()
    }

    /// Returns false, and keeps nothing, for a copy of a segment that is held already.
    pub fn hold(&mut self, place: Place, payload: Span<'_>) -> bool {
        let before = self.held.range(..=(place.start, Some(NonZeroU64::MAX))).next_back();
        if before.is_some_and(|(_, held)| held.end() >= end_of(&place, payload) && held.missing <= payload.missing) {
            return false;
        }
        let held = BufferedSegment { place, bytes: payload.bytes.into(), missing: payload.missing };
        self.held_bytes += OVERHEAD + held.bytes.len();
        if let Some(replaced) = self.held.insert((place.start, place.at.packet), held) {
            self.held_bytes -= OVERHEAD + replaced.bytes.len();
        }
        true
    }

    pub fn front(&self) -> Option<&BufferedSegment> {
        self.held.first_key_value().map(|(_, held)| held)
    }

    pub fn pop_front(&mut self) -> Option<BufferedSegment> {
        let (_, held) = self.held.pop_first()?;
        self.held_bytes -= OVERHEAD + held.bytes.len();
        if self.held.is_empty() {
            // An emptied tree keeps its root node.
            self.held = BTreeMap::new();
        }
        Some(held)
    }

    /// Where the furthest held segment starts, or zero.
    pub fn last_start(&self) -> Position {
        self.held.last_key_value().map_or(0, |(&(start, _), _)| start)
    }

    pub fn held_bytes(&self) -> usize {
        self.held_bytes
    }
}
