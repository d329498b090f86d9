//! One direction of a connection: how far it has been delivered, and the segments that wait.

use super::buffer::Buffer;
use super::segment::{Position, Seq};

/// TCP's largest window. Numbers further ahead belong to another connection.
const MAX_AHEAD: i64 = 1 << 30;
/// Nothing is sent again from further back than this.
pub const MAX_BEHIND: i64 = 64 << 20;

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
    pub held: Buffer,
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

    /// Whether a number lies among the bytes that have been delivered, however far back.
    pub fn has_passed_number(&self, seq: Seq) -> bool {
        let behind = u64::from((self.next as u32).wrapping_sub(seq.0));
        self.is_started() && behind <= self.next - self.first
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
        let end = self.held.front().map_or(self.lost_before, |held| held.place.start.min(self.lost_before));
        (end > self.next && !self.may_lack_only_fin(end)).then_some(end)
    }

    fn may_lack_only_fin(&self, end: Position) -> bool {
        end == self.next + 1 && self.held.is_empty()
    }
}
