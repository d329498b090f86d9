//! TCP segments to ordered bytes and gaps.
//!
//! The usual segment is the next of its direction. [`Tcp::segment`] finds its connection in the `table`, and its bytes
//! go to the sink without being copied. Any other segment takes these steps:
//!
//! 1. `copies` recognises one that belongs to a connection with other addresses, and gives it that connection's route.
//! 2. If its stream has no known start, it waits in the `lookahead` in case an earlier segment follows.
//! 3. Its `connection` holds it in one of its two `half`s until the bytes before it, and the peer's bytes that it
//!    acknowledges, have been delivered. `wait` says how long that may take before the missing bytes become a gap.
//!
//! Beside this, `stalls` watches every connection for the times when its bytes were held up.
//!
//! Each byte is delivered once, as data or as part of a gap. A connection that holds any segment has a deadline, and
//! the table counts what it holds, so memory stays bounded.

mod buffer;
mod connection;
mod copies;
mod half;
mod lifecycle;
mod lookahead;
mod options;
mod recognition;
mod segment;
mod stalls;
pub(super) mod table;
pub(super) mod wait;

use connection::Connection;
use copies::Routes;
pub use copies::{Fingerprint, Lane, Numbers, Source, View};
pub use lifecycle::Context;
use lookahead::{Lookahead, Queued, Start};
pub use options::Options;
pub use segment::{Control, Endpoint, Route, Segment, Seq};
pub use stalls::UnackedBudget;
use table::{Slot, Table};

use crate::stream::{Ending, Origin, Side, Stamp, StreamSink};

#[derive(Default)]
pub struct Tcp {
    table: Table,
    lookahead: Lookahead,
    routes: Routes,
    pub source: Source,
    /// What the notice about copies adds about the files' clocks.
    clock_remark: String,
    has_told_of_copies: bool,
}

impl Tcp {
    #[inline]
    pub fn segment(&mut self, segment: &mut Segment<'_>, at: Stamp, cx: &mut Context<impl StreamSink>) {
        let control = &mut segment.control;
        control.view.lane = self.source.lane;
        cx.counters.resets += u64::from(control.rst);
        cx.counters.zero_windows += u64::from(control.window == 0 && !(control.rst || control.syn || control.fin));
        if self.source.has_rival || !self.take_in_order(segment, at, cx) {
            self.unusual_segment(segment, at, cx);
        }
    }

    /// Delivers what has waited long enough.
    #[inline]
    pub fn catch_up(&mut self, cx: &mut Context<impl StreamSink>) {
        while !self.lookahead.is_empty()
            && let Some(queued) = self.lookahead.pop_settled(cx.now)
        {
            self.dispatch_queued(&queued, cx);
        }
        // Not while the bytes that are waited for may be in the queue.
        if self.table.has_overdue(cx.now) && self.lookahead.is_empty() {
            self.table.expire(None, cx);
        }
    }

    pub fn finish(&mut self, at: Stamp, cx: &mut Context<impl StreamSink>) {
        while let Some(queued) = self.lookahead.pop() {
            self.dispatch_queued(&queued, cx);
        }
        self.table.finish(at, cx);
    }

    #[inline(always)]
    fn take_in_order(&mut self, segment: &Segment<'_>, at: Stamp, cx: &mut Context<impl StreamSink>) -> bool {
        let is_nothing_due = self.lookahead.is_empty() && !self.table.has_overdue(cx.now);
        is_nothing_due
            && (self.table.find(&segment.control.route))
                .is_some_and(|(_, side, connection)| connection.take_in_order(side, segment, at, cx))
    }

    #[inline(never)]
    fn unusual_segment(&mut self, segment: &mut Segment<'_>, at: Stamp, cx: &mut Context<impl StreamSink>) {
        self.recognise(segment, at, cx);
        if self.source.has_rival && self.take_in_order(segment, at, cx) {
            return;
        }
        let lacks_start = segment.has_data()
            && !segment.control.syn
            && !self.table.find(&segment.control.route).is_some_and(|(_, side, connection)| {
                connection.is_started(side) && connection.owns(side, segment, at, self.routes.lanes_overlap)
            });
        if lacks_start || !self.lookahead.is_empty() {
            self.lookahead.push(segment, at, lacks_start, cx.now);
        } else {
            self.dispatch(segment, at, [None; 2], cx);
        }
    }

    /// Handles a segment as of the time it came, so that the queue shortens no wait.
    fn dispatch_queued(&mut self, queued: &Queued, cx: &mut Context<impl StreamSink>) {
        let mut segment = queued.segment();
        // Its route may have been joined to another while it waited.
        self.routes.translate(&mut segment.control);
        let starts = if segment.has_data() { self.lookahead.take_starts(segment.control.route) } else { [None; 2] };
        let now = std::mem::replace(&mut cx.now, queued.came);
        self.dispatch(&segment, queued.at, starts, cx);
        cx.now = now;
    }

    fn dispatch(
        &mut self,
        segment: &Segment<'_>,
        at: Stamp,
        starts: [Option<Start>; 2],
        cx: &mut Context<impl StreamSink>,
    ) {
        if self.table.has_overdue(cx.now) {
            // Its own connection is spared: this may be the segment that it waits for.
            let own = self.table.find(&segment.control.route).map(|(slot, ..)| slot);
            self.table.expire(own, cx);
        }
        let Some((slot, side)) = self.connection_of(segment, at, starts[0], cx) else { return };
        let (lanes_overlap, mut is_copy) = (self.routes.lanes_overlap, false);
        self.table.update(slot, |connection, ids| {
            if segment.has_data() && !segment.control.syn {
                connection.start(side, starts[0].map_or(segment.control.seq, |start| start.seq), true);
                if let Some(start) = starts[1] {
                    connection.start(side.other(), start.seq, true);
                }
            }
            let view = connection.view_of(side, segment, at, lanes_overlap);
            is_copy = !connection.is_primary(view);
            connection.take(side, segment, view, at, ids, cx);
        });
        if is_copy && segment.has_data() {
            self.tell_of_copies(at, cx);
        }
        self.table.enforce_limits(at, cx);
    }

    /// Only a SYN or data begins a connection.
    fn connection_of(
        &mut self,
        segment: &Segment<'_>,
        at: Stamp,
        start: Option<Start>,
        cx: &mut Context<impl StreamSink>,
    ) -> Option<(Slot, Side)> {
        let control = segment.control;
        match self.table.find(&control.route) {
            Some((slot, side, connection)) if connection.owns(side, segment, at, self.routes.lanes_overlap) => {
                return Some((slot, side));
            }
            Some((slot, ..)) => {
                let reason =
                    if control.syn { "it has a new SYN" } else { "its sequence numbers do not fit the old one" };
                log::debug!("{} is a new connection on the same ports: {reason}", control.route);
                self.table.remove(slot, Ending::Closed, at, cx);
            }
            None if control.syn || segment.has_data() => {}
            None => return None,
        }
        let syn = if control.syn { Some(control) } else { start.and_then(|start| start.syn) };
        let origin = if syn.is_some() { Origin::Handshake } else { Origin::Midstream };
        Some(match syn.and_then(|syn| syn.ack) {
            Some(client_start) => {
                let mut connection = Connection::new(control.route.reversed(), origin, control.view, at);
                connection.start(Side::First, client_start, false);
                (self.table.insert(connection), Side::Second)
            }
            None => (self.table.insert(Connection::new(control.route, origin, control.view, at)), Side::First),
        })
    }
}
