//! Segments of one direction that cannot be delivered yet, in the order of their bytes.

use std::collections::BTreeMap;
use std::num::NonZeroU64;

use super::segment::Position;
use crate::input::net::layers::Span;
use crate::stream::{Stamp, Viewpoint};

/// What the tree and the allocator spend on a segment, roughly.
const OVERHEAD: usize = 192;

/// A segment's place in its stream, and in the capture.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub start: Position,
    /// How much of the peer's stream the sender had, or zero.
    pub ack: Position,
    pub fin: bool,
    pub at: Stamp,
    pub viewpoint: Viewpoint,
}

impl Place {
    /// A FIN takes a number of its own.
    pub fn end(&self, payload: Span<'_>) -> Position {
        self.start + payload.wire_len() as u64 + u64::from(self.fin)
    }
}

pub struct Buffered {
    pub place: Place,
    bytes: Box<[u8]>,
    missing: usize,
}

impl Buffered {
    pub fn payload(&self) -> Span<'_> {
        Span { bytes: &self.bytes, missing: self.missing }
    }

    pub fn end(&self) -> Position {
        self.place.end(self.payload())
    }
}

#[derive(Default)]
pub struct Buffer {
    /// By start and arrival. They may overlap.
    segments: BTreeMap<(Position, Option<NonZeroU64>), Buffered>,
    memory_bytes: usize,
}

impl Buffer {
    pub fn is_empty(&self) -> bool {
        self.segments.is_empty()
    }

    /// Returns false, and keeps nothing, for a segment whose bytes are here already.
    pub fn insert(&mut self, place: Place, payload: Span<'_>) -> bool {
        let before = self.segments.range(..=(place.start, Some(NonZeroU64::MAX))).next_back();
        if before.is_some_and(|(_, known)| known.end() >= place.end(payload) && known.missing <= payload.missing) {
            return false;
        }
        let segment = Buffered { place, bytes: payload.bytes.into(), missing: payload.missing };
        self.memory_bytes += OVERHEAD + segment.bytes.len();
        let replaced = self.segments.insert((place.start, place.at.packet), segment);
        self.count_out(replaced);
        true
    }

    pub fn front(&self) -> Option<&Buffered> {
        self.segments.first_key_value().map(|(_, segment)| segment)
    }

    pub fn pop_front(&mut self) -> Option<Buffered> {
        let first = self.segments.pop_first().map(|(_, segment)| segment);
        self.count_out(first)
    }

    pub fn pop_front_if(&mut self, is_due: impl FnOnce(&Buffered) -> bool) -> Option<Buffered> {
        if self.front().is_some_and(is_due) { self.pop_front() } else { None }
    }

    /// Takes out the first segment that starts exactly there.
    pub fn remove(&mut self, start: Position) -> Option<Buffered> {
        let (&key, _) = self.segments.range((start, None)..=(start, Some(NonZeroU64::MAX))).next()?;
        let removed = self.segments.remove(&key);
        self.count_out(removed)
    }

    /// Where the furthest segment starts, or zero.
    pub fn last_start(&self) -> Position {
        self.segments.last_key_value().map_or(0, |(&(start, _), _)| start)
    }

    pub fn memory_bytes(&self) -> usize {
        self.memory_bytes
    }

    fn count_out(&mut self, segment: Option<Buffered>) -> Option<Buffered> {
        self.memory_bytes -= OVERHEAD + segment.as_ref()?.bytes.len();
        if self.segments.is_empty() {
            // An emptied tree keeps its root node.
            self.segments = BTreeMap::new();
        }
        segment
    }
}
