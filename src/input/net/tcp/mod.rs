//! TCP segments to ordered bytes and gaps.
//!
//! This file finds each segment's connection in the `table`. A `connection` orders its two `half`s, `wait` says how
//! long a hole may stay open, and `lookahead` finds the start of a stream that was under way.

mod connection;
mod half;
mod lifecycle;
mod lookahead;
mod segment;
pub(super) mod table;
pub(super) mod wait;

use connection::Connection;
pub use lifecycle::Context;
use lookahead::{Lookahead, Queued, Start};
pub use segment::{Control, Route, Segment, Seq};
use table::{Slot, Table};

use crate::stream::{Ending, Origin, Side, Stamp, StreamSink};

#[derive(Default)]
pub struct Tcp {
    table: Table,
    lookahead: Lookahead,
}

impl Tcp {
    #[inline]
    pub fn segment(&mut self, segment: &Segment<'_>, at: Stamp, cx: &mut Context<impl StreamSink>) {
        let control = &segment.control;
        cx.counters.resets += u64::from(control.rst);
        cx.counters.zero_windows += u64::from(control.window == 0 && !(control.rst || control.syn || control.fin));
        if self.lookahead.is_empty()
            && !self.table.has_overdue(cx.now)
            && let Some((_, side, connection)) = self.table.find(&control.route)
            && connection.take_in_order(side, segment, at, cx.sink)
        {
            return;
        }
        self.unusual_segment(segment, at, cx);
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

    #[inline(never)]
    fn unusual_segment(&mut self, segment: &Segment<'_>, at: Stamp, cx: &mut Context<impl StreamSink>) {
        let lacks_start = segment.has_data()
            && !segment.control.syn
            && !self
                .table
                .find(&segment.control.route)
                .is_some_and(|(_, side, connection)| connection.is_started(side) && connection.owns(side, segment, at));
        if lacks_start || !self.lookahead.is_empty() {
            self.lookahead.push(segment, at, lacks_start, cx.now);
        } else {
            self.dispatch(segment, at, [None; 2], cx);
        }
    }

    /// Handles a segment as of the time it came, so that the queue shortens no wait.
    fn dispatch_queued(&mut self, queued: &Queued, cx: &mut Context<impl StreamSink>) {
        let segment = queued.segment();
        let starts = if segment.has_data() { self.lookahead.take_starts(segment.control.route) } else { [None; 2] };
        self.dispatch(
            &segment,
            queued.at,
            starts,
            &mut Context { sink: cx.sink, counters: cx.counters, now: queued.came },
        );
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
        self.table.update(slot, |connection, ids| {
            if segment.has_data() && !segment.control.syn {
                connection.start(side, starts[0].map_or(segment.control.seq, |start| start.seq), true);
                if let Some(start) = starts[1] {
                    connection.start(side.other(), start.seq, true);
                }
            }
            connection.take(side, segment, at, ids, cx);
        });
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
            Some((slot, side, connection)) if connection.owns(side, segment, at) => return Some((slot, side)),
            Some((slot, ..)) => self.table.remove(slot, Ending::Closed, at, cx),
            None if control.syn || segment.has_data() => {}
            None => return None,
        }
        let syn = if control.syn { Some(control) } else { start.and_then(|start| start.syn) };
        let origin = if syn.is_some() { Origin::Handshake } else { Origin::Midstream };
        Some(match syn.and_then(|syn| syn.ack) {
            Some(client_start) => {
                let mut connection = Connection::new(control.route.reversed(), origin, at);
                connection.start(Side::First, client_start, false);
                (self.table.insert(connection), Side::Second)
            }
            None => (self.table.insert(Connection::new(control.route, origin, at)), Side::First),
        })
    }
}
