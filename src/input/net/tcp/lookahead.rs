//! Finds where a stream starts when its handshake was not captured.
//!
//! The first segment seen need not be the earliest, so it waits here for a moment. Every segment after it waits too,
//! of whatever connection, which keeps them all in the capture's order.

use std::collections::VecDeque;
use std::time::Duration;

use foldhash::HashMap;

use super::half::MAX_BEHIND;
use super::segment::{Control, Route, Segment, Seq};
use crate::input::net::clock::Moment;
use crate::input::net::layers::Span;
use crate::stream::Stamp;

/// A start is settled when no earlier segment has come for this long, or for this many segments.
const SETTLING_TIME: Duration = Duration::from_millis(50);
const SETTLING_SEGMENTS: u64 = 4096;
const MAX_BYTES: usize = 40 << 20;
/// How far before the earliest byte a SYN may be and still count as that stream's.
const SYN_REACH: i64 = 1 << 16;

#[derive(Clone, Copy)]
pub struct Start {
    pub seq: Seq,
    /// The stream's SYN, if that was recorded after some of its bytes.
    pub syn: Option<Control>,
    settles: (Moment, u64),
    has_ended: bool,
    /// A SYN has been seen, so later segments cannot be earlier ones of this stream.
    is_final: bool,
}

pub struct Queued {
    control: Control,
    bytes: Box<[u8]>,
    missing: usize,
    pub at: Stamp,
    pub came: Moment,
}

impl Queued {
    pub fn segment(&self) -> Segment<'_> {
        Segment { control: self.control, payload: Span { bytes: &self.bytes, missing: self.missing } }
    }

    fn footprint(&self) -> usize {
        size_of::<Queued>() + self.bytes.len()
    }
}

#[derive(Default)]
pub struct Lookahead {
    queue: VecDeque<Queued>,
    starts: HashMap<Route, Start>,
    pushed: u64,
    footprint: usize,
}

impl Lookahead {
    pub fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    pub fn push(&mut self, segment: &Segment<'_>, at: Stamp, lacks_start: bool, now: Moment) {
        let Segment { control, payload } = *segment;
        self.pushed += 1;
        let settles = (now + SETTLING_TIME, self.pushed + SETTLING_SEGMENTS);
        if let Some(start) = self.starts.get_mut(&control.route) {
            start.see(segment, settles);
        } else if lacks_start {
            let start = Start { seq: control.seq, syn: None, settles, has_ended: false, is_final: false };
            self.starts.insert(control.route, start);
        }
        let queued = Queued { control, bytes: payload.bytes.into(), missing: payload.missing, at, came: now };
        self.footprint += queued.footprint();
        self.queue.push_back(queued);
    }

    /// The oldest segment, unless the start of either direction of its connection may still move.
    pub fn pop_settled(&mut self, now: Moment) -> Option<Queued> {
        let route = self.queue.front()?.control.route;
        let may_move =
            |route| self.starts.get(&route).is_some_and(|start| now < start.settles.0 && self.pushed < start.settles.1);
        if self.footprint <= MAX_BYTES && (may_move(route) || may_move(route.reversed())) { None } else { self.pop() }
    }

    pub fn pop(&mut self) -> Option<Queued> {
        let queued = self.queue.pop_front()?;
        self.footprint -= queued.footprint();
        Some(queued)
    }

    /// Two routes have turned out to be one, and the earlier of their starts counts.
    pub fn join(&mut self, dropped: Route, kept: Route) {
        for (dropped, kept) in [(dropped, kept), (dropped.reversed(), kept.reversed())] {
            let Some(other) = self.starts.remove(&dropped) else { continue };
            let start = self.starts.entry(kept).or_insert(other);
            if !start.is_final && start.seq.after(other.seq) > 0 {
                *start = other;
            }
        }
    }

    /// To be called for each segment with data that leaves the queue. Gives the starts of its direction and the other.
    pub fn take_starts(&mut self, route: Route) -> [Option<Start>; 2] {
        [self.starts.remove(&route), self.starts.get(&route.reversed()).copied()]
    }
}

impl Start {
    fn see(&mut self, segment: &Segment<'_>, settles: (Moment, u64)) {
        let control = segment.control;
        let earlier_by = self.seq.after(control.data_seq());
        if self.is_final {
            return;
        }
        if control.syn {
            self.is_final = true;
            if !self.has_ended && (0..SYN_REACH).contains(&earlier_by) {
                (self.seq, self.syn) = (control.data_seq(), Some(control));
            }
        } else if segment.has_data() && (1..MAX_BEHIND).contains(&earlier_by) {
            (self.seq, self.settles) = (control.seq, settles);
        }
        self.has_ended |= control.fin || control.rst;
    }
}
