//! The segments of a connection's other views, which fill the holes of its primary view.
//!
//! A spare is used only when a wait is given up, in place of a gap. That matters when the network lost a segment: the
//! sender's capture has it early, but the receiver's must show it as late as it came.

use super::View;
use crate::input::net::layers::Span;
use crate::input::net::tcp::buffer::{Buffer, Place};
use crate::input::net::tcp::half::Half;
use crate::input::net::tcp::segment::Position;
use crate::stream::{Side, Viewpoint};

/// After this many segments of other views and none of the primary, the primary capture has ended.
const MAX_WITHOUT_PRIMARY: u32 = 64;

#[derive(Default)]
pub struct Spares {
    buffers: [Buffer; 2],
    /// The furthest that each side's spares have reached.
    ends: [Position; 2],
    /// The view of the latest copy, and how many copies have come since the last primary segment.
    latest: (View, u32),
    /// The viewpoint of the bytes that each side delivered last.
    pub delivered: [Viewpoint; 2],
}

impl Spares {
    pub fn memory_bytes(&self) -> usize {
        self.buffers.iter().map(Buffer::memory_bytes).sum()
    }

    pub fn ends(&self) -> [Position; 2] {
        self.ends
    }

    pub fn see_copy(&mut self, view: View) {
        self.latest = (view, self.latest.1.saturating_add(1));
    }

    pub fn see_primary(&mut self) {
        self.latest.1 = 0;
    }

    /// The view that should become the primary one, since that has fallen silent.
    pub fn successor(&self) -> Option<View> {
        let (view, copies) = self.latest;
        (copies >= MAX_WITHOUT_PRIMARY).then_some(view)
    }

    /// Takes a copy, or a primary segment that the snapshot length cut. Of two that start at one place, it keeps the
    /// bytes of the fuller and the time of the primary.
    pub fn add(&mut self, side: Side, place: Place, payload: Span<'_>, primary: Viewpoint) {
        let buffer = &mut self.buffers[side.index()];
        self.ends[side.index()] = self.ends[side.index()].max(place.end(payload));
        let Some(known) = buffer.remove(place.start) else {
            buffer.insert(place, payload);
            return;
        };
        let timed = if place.viewpoint == primary && known.place.viewpoint != primary { place } else { known.place };
        let is_fuller = payload.bytes.len() > known.payload().bytes.len();
        let (mut place, payload) = if is_fuller { (place, payload) } else { (known.place, known.payload()) };
        (place.at.time, place.viewpoint) = (timed.at.time, timed.viewpoint);
        buffer.insert(place, payload);
    }

    /// Moves the spares for bytes that are given up into the halves, or all of them.
    pub fn fill_holes(&mut self, halves: &mut [Half; 2], takes_all: bool) {
        for (buffer, half) in self.buffers.iter_mut().zip(halves) {
            while let Some(spare) = buffer.pop_front_if(|spare| takes_all || spare.place.start < half.lost_before) {
                if spare.end() > half.next {
                    half.held.insert(spare.place, spare.payload());
                }
            }
        }
    }

    pub fn drop_delivered(&mut self, halves: &[Half; 2]) {
        for (buffer, half) in self.buffers.iter_mut().zip(halves) {
            while buffer.pop_front_if(|spare| spare.end() <= half.next).is_some() {}
        }
    }
}
