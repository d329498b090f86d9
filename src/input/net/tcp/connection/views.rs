//! Which of a connection's copies a segment belongs to, and which copy is read.

use super::Connection;
use crate::input::net::layers::Span;
use crate::input::net::tcp::buffer::Place;
use crate::input::net::tcp::copies::{Lane, MergedHandshake, View};
use crate::input::net::tcp::{Segment, UnackedBudget};
use crate::stream::{Side, Stamp, Viewpoint};

/// Stands for the server's capture inside a merged file.
const MERGED_LANE: Lane = Lane(u8::MAX);

impl Connection {
    /// To be called once for each segment, before [`Self::take`].
    pub fn view_of(&mut self, side: Side, segment: &Segment<'_>, at: Stamp, lanes_overlap: bool) -> View {
        let view = segment.control.view;
        if view.lane != self.primary.lane && !lanes_overlap {
            // The files are parts of one capture, such as one for each direction.
            if segment.has_data() && self.spares.is_none() {
                (self.primary.lane, self.first_lane) = (view.lane, view.lane);
            }
            return View { lane: self.primary.lane, ..view };
        }
        if view == self.primary {
            self.merged_handshake.see(&segment.control, at.time);
        }
        if self.merged_handshake != MergedHandshake::Confirmed || side == Side::First {
            return view;
        }
        let (half, spares) = (&self.halves[side.index()], self.spares.get_or_insert_default());
        let seen_until = half.next.max(spares.ends()[side.index()]);
        let is_first_copy = half.position(segment.control.seq).is_some_and(|start| start >= seen_until);
        if is_first_copy && segment.has_data() { View { lane: MERGED_LANE, ..view } } else { view }
    }

    pub fn is_primary(&self, view: View) -> bool {
        view == self.primary
    }

    /// Views of one lane have one clock, and are only microseconds apart.
    pub(super) fn viewpoint(&self, view: View) -> Viewpoint {
        Viewpoint(view.lane.0 ^ self.first_lane.0)
    }

    pub(super) fn count_view(&mut self, view: View) {
        if !self.is_primary(view) {
            self.spares.get_or_insert_default().see_copy(view);
        } else if let Some(spares) = &mut self.spares {
            spares.see_primary();
        }
    }

    /// Returns false for a segment that should be delivered in the usual way. One that the snapshot length cut waits
    /// among the spares, since another view may have all of it.
    pub(super) fn keep_as_spare(&mut self, side: Side, place: Place, payload: Span<'_>, is_primary: bool) -> bool {
        let primary = self.viewpoint(self.primary);
        let Some(spares) = self.spares.as_mut().filter(|_| !is_primary || payload.missing > 0) else { return false };
        if place.end(payload) > self.halves[side.index()].next {
            spares.add(side, place, payload, primary);
        }
        true
    }

    /// When the primary capture has ended, another takes its place, so that its segments need not wait.
    pub(super) fn replace_silent_primary(&mut self, budget: &mut UnackedBudget) {
        let Some(spares) = &mut self.spares else { return };
        let Some(successor) = spares.successor() else { return };
        spares.fill_holes(&mut self.halves, true);
        log::debug!("{} goes on from another copy: the first has no more packets", self.lifecycle.route);
        spares.see_primary();
        self.primary = successor;
        self.stalls.clear(budget);
    }
}
