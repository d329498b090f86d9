//! The bytes of one direction that are no frame yet, with their holes and the ends of their segments.

use std::collections::VecDeque;
use std::ops::Range;

use crate::stream::{GapCause, Stamp};

/// A buffer that has grown past this is freed when it empties.
const KEPT_CAPACITY: usize = 64 << 10;

#[derive(Clone, Debug)]
pub struct Hole {
    pub range: Range<u64>,
    pub cause: GapCause,
    pub at: Stamp,
    /// The total length of the holes before it.
    lost_before: u64,
}

/// Offsets count every byte and hole that was ever pushed.
#[derive(Debug, Default)]
pub struct Backlog {
    bytes: Vec<u8>,
    /// How many bytes have been taken off the front of `bytes`.
    dropped: u64,
    holes: VecDeque<Hole>,
    lost: u64,
    /// Where one segment ends and the next starts, with the stamp of the one that ends.
    boundaries: VecDeque<(u64, Stamp)>,
    start: u64,
    end: u64,
}

impl Backlog {
    pub fn start(&self) -> u64 {
        self.start
    }

    pub fn end(&self) -> u64 {
        self.end
    }

    pub fn is_empty(&self) -> bool {
        self.start == self.end
    }

    /// The memory that it holds.
    pub fn memory_bytes(&self) -> usize {
        self.bytes.capacity()
            + self.holes.capacity() * size_of::<Hole>()
            + self.boundaries.capacity() * size_of::<(u64, Stamp)>()
    }

    /// Says of an empty backlog that its next bytes start a segment.
    pub fn mark_boundary(&mut self, at: Stamp) {
        if self.boundaries.capacity() == 0 {
            // Most directions come here only for their first frame, which has a start and an end.
            self.boundaries.reserve_exact(2);
        }
        self.boundaries.push_back((self.end, at));
    }

    pub fn push(&mut self, bytes: &[u8], at: Stamp) {
        self.bytes.extend_from_slice(bytes);
        self.end += bytes.len() as u64;
        self.mark_boundary(at);
    }

    /// Like `push`, inside a frame that is known to be one, where boundaries do not matter.
    pub fn extend(&mut self, bytes: &[u8], at: Stamp) {
        let earlier = self.boundaries.pop_back().map(|(_, earlier)| earlier);
        self.push(bytes, earlier.filter(|earlier| earlier.packet > at.packet).unwrap_or(at));
    }

    pub fn push_hole(&mut self, length: u32, cause: GapCause, at: Stamp) {
        let range = self.end..self.end + u64::from(length);
        self.end = range.end;
        self.holes.push_back(Hole { range, cause, at, lost_before: self.lost });
        self.lost += u64::from(length);
        self.mark_boundary(at);
    }

    /// The hole that `offset` is in, or else the first one after it.
    pub fn next_hole(&self, offset: u64) -> Option<&Hole> {
        self.holes.get(self.holes.partition_point(|hole| hole.range.end <= offset))
    }

    /// The bytes from `offset` to the next hole.
    pub fn run(&self, offset: u64) -> &[u8] {
        let (stop, lost) = self.next_hole(offset).map_or((self.end, self.lost), |h| (h.range.start, h.lost_before));
        if offset >= stop {
            return &[];
        }
        let index = |offset: u64| offset.saturating_sub(lost + self.dropped) as usize;
        self.bytes.get(index(offset)..index(stop)).unwrap_or_default()
    }

    pub fn is_boundary(&self, offset: u64) -> bool {
        self.boundaries.binary_search_by_key(&offset, |boundary| boundary.0).is_ok()
    }

    /// Whether these are the bytes of one segment, and all of them.
    pub fn is_segment(&self, range: Range<u64>) -> bool {
        let after_start = self.boundaries.partition_point(|boundary| boundary.0 <= range.start);
        let next = self.boundaries.get(after_start).map(|boundary| boundary.0);
        self.is_boundary(range.start) && next == Some(range.end)
    }

    /// Of the segment that holds the byte before `offset`.
    pub fn stamp(&self, offset: u64) -> Stamp {
        let index = self.boundaries.partition_point(|boundary| boundary.0 < offset);
        self.boundaries.get(index).or(self.boundaries.back()).map(|boundary| boundary.1).unwrap_or_default()
    }

    /// Forgets everything before `offset`.
    pub fn advance(&mut self, offset: u64) {
        self.start = offset.min(self.end);
        if self.is_empty() {
            return self.clear();
        }
        while self.holes.pop_front_if(|hole| hole.range.end <= self.start).is_some() {}
        while self.boundaries.pop_front_if(|boundary| boundary.0 < self.start).is_some() {}
        let first_kept = match self.holes.front() {
            Some(hole) => hole.range.start.min(self.start) - hole.lost_before,
            None => self.start - self.lost,
        };
        let unused = (first_kept - self.dropped) as usize;
        if unused > self.bytes.len() / 2 {
            self.bytes.drain(..unused);
            self.dropped = first_kept;
        }
    }

    fn clear(&mut self) {
        self.dropped = self.end - self.lost;
        self.bytes.clear();
        self.holes.clear();
        self.boundaries.clear();
        if self.memory_bytes() > KEPT_CAPACITY {
            self.free();
        }
    }

    /// Gives back the memory that it does not need.
    pub fn free(&mut self) {
        self.bytes.shrink_to_fit();
        self.holes.shrink_to_fit();
        self.boundaries.shrink_to_fit();
    }
}
