//! The written segments of one direction of a connection, and how redacted bytes get into every copy of them.

use std::collections::VecDeque;
use std::ops::Range;

use super::checksum::Sum;
use super::spool::{Offset, Spool};

/// Bytes from further back than this belong to a new connection on the same ports.
const MAX_STEP_BACK: u64 = 64 << 20;

/// A sequence number that does not wrap.
type Position = u64;

/// A stretch of TCP payload in the spool, which starts as zeros.
#[derive(Clone, Copy, Debug)]
pub struct Payload {
    pub seq: u32,
    pub length: u32,
    pub offset: Offset,
    /// Where the checksum of its segment is.
    pub checksum: Offset,
    /// Whether it starts at an odd offset in its segment.
    pub is_odd: bool,
}

#[derive(Clone, Copy, Debug)]
struct Slot {
    start: Position,
    payload: Payload,
}

impl Slot {
    fn end(&self) -> Position {
        self.start + u64::from(self.payload.length)
    }

    /// The part of `length` bytes from `start` that is in this slot, and how far into the slot it is.
    fn overlap(&self, start: Position, length: usize) -> Option<(Range<usize>, u64)> {
        let (from, to) = (start.max(self.start), self.end().min(start + length as u64));
        (from < to).then(|| ((from - start) as usize..(to - start) as usize, from - self.start))
    }

    /// No byte may be written twice, since the checksum is only added to.
    #[inline]
    fn write(&self, start: Position, bytes: &[u8], spool: &mut Spool) {
        let Some((range, inside)) = self.overlap(start, bytes.len()) else { return };
        let (bytes, is_odd) = (&bytes[range], self.payload.is_odd != (inside % 2 == 1));
        spool.edit(self.payload.offset + inside, bytes.len(), |place| place.copy_from_slice(bytes));
        spool.edit(self.payload.checksum, 2, |field| {
            field.copy_from_slice(&Sum::from_checksum([field[0], field[1]]).add_at(is_odd, bytes).checksum());
        });
    }

    fn read(&self, start: Position, bytes: &mut [u8], spool: &mut Spool) {
        let Some((range, inside)) = self.overlap(start, bytes.len()) else { return };
        spool.edit(self.payload.offset + inside, range.len(), |place| {
            // Two slots with one byte agree on it, unless one still has its zero.
            bytes[range].iter_mut().zip(place).for_each(|(byte, written)| *byte |= *written);
        });
    }
}

#[derive(Debug, Default)]
pub struct Direction {
    /// Of the last segment, or zero.
    latest: Position,
    /// Every byte before this has been written, or will stay zero.
    filled_to: Position,
    /// Those that reach beyond `filled_to`, by their start.
    waiting: VecDeque<Slot>,
    /// Where the bytes before `filled_to` can be read, for a segment that repeats them. These do not overlap.
    history: VecDeque<Slot>,
}

impl Direction {
    /// Takes the payload of a new segment, and writes what is known of it already.
    pub fn add(&mut self, payload: Payload, spool: &mut Spool) {
        let slot = Slot { start: self.position(payload.seq), payload };
        if slot.start + MAX_STEP_BACK < self.filled_to {
            *self = Direction::default();
        }
        self.latest = slot.start;
        if slot.start < self.filled_to {
            self.repeat(&slot, spool);
        }
        if slot.end() <= self.filled_to {
            return;
        }
        if self.waiting.back().is_none_or(|last| last.start <= slot.start) {
            self.waiting.push_back(slot);
        } else {
            self.waiting.insert(self.waiting.partition_point(|other| other.start <= slot.start), slot);
        }
    }

    /// Writes redacted bytes into every segment that has them. What is passed over before them stays zero.
    pub fn fill(&mut self, seq: u32, bytes: &[u8], spool: &mut Spool) {
        let start = self.position(seq);
        let written = self.filled_to.saturating_sub(start);
        let Some(bytes) = bytes.get(written as usize..) else { return };
        let (start, end) = (start + written, start + written + bytes.len() as u64);
        for slot in self.waiting.iter().take_while(|slot| slot.start < end) {
            slot.write(start, bytes, spool);
        }
        self.filled_to = end;
        while let Some(slot) = self.waiting.pop_front_if(|slot| slot.end() <= end) {
            self.remember(slot);
        }
    }

    /// Hands the segments that wait over to the direction of which this is a copy.
    pub fn take_waiting(&mut self) -> impl Iterator<Item = Payload> + use<> {
        std::mem::take(&mut self.waiting).into_iter().map(|slot| slot.payload)
    }

    pub fn waiting_segments(&self) -> usize {
        self.waiting.len()
    }

    /// A segment that repeats what was written before `offset` will get zeros.
    pub fn forget_history(&mut self, offset: Offset) {
        while self.history.pop_front_if(|slot| slot.payload.offset < offset).is_some() {}
        self.history.shrink_to(2 * self.history.len());
    }

    /// Leaves zeros in the segments that wait since before `offset`, and counts them.
    pub fn give_up(&mut self, offset: Offset) -> usize {
        let count = self.waiting.len();
        self.waiting.retain(|slot| slot.payload.offset >= offset);
        self.waiting.shrink_to_fit();
        count - self.waiting.len()
    }

    fn position(&self, seq: u32) -> Position {
        // Far enough from zero for any number of steps back.
        const FIRST: Position = 1 << 62;
        let near = if self.latest == 0 { FIRST + u64::from(seq) } else { self.latest };
        near.wrapping_add_signed(seq.wrapping_sub(near as u32).cast_signed().into())
    }

    fn remember(&mut self, mut slot: Slot) {
        let known = self.history.back().map_or(0, |last| last.end().saturating_sub(slot.start));
        if known < slot.payload.length.into() {
            slot.start += known;
            slot.payload.offset += known;
            slot.payload.length -= known as u32;
            self.history.push_back(slot);
        }
    }

    #[cold]
    fn repeat(&self, slot: &Slot, spool: &mut Spool) {
        let end = slot.end().min(self.filled_to);
        let mut bytes = vec![0; (end - slot.start) as usize];
        let history = self.history.range(self.history.partition_point(|earlier| earlier.end() <= slot.start)..);
        let is_before_end = |earlier: &&Slot| earlier.start < end;
        for earlier in history.take_while(is_before_end).chain(self.waiting.iter().take_while(is_before_end)) {
            earlier.read(slot.start, &mut bytes, spool);
        }
        slot.write(slot.start, &bytes, spool);
    }
}
