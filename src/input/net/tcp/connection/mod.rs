//! One connection: takes its segments, and knows when it begins and ends.

mod delivery;
mod views;

use super::buffer::Place;
use super::copies::{Lane, MergedHandshake, Spares, View};
use super::half::Half;
use super::lifecycle::{Context, Lifecycle, Stage};
use super::segment::{Control, Route, Segment, Seq};
use super::stalls::Stalls;
use super::wait::Wait;
use crate::input::net::clock::Moment;
use crate::stream::{Ending, FlowIds, GapCause, Origin, Side, Stamp, StreamSink, TcpEvent};

/// This many of a connection's first segments with data are compared with those of other connections.
const FIRST_SEGMENTS: u8 = 4;

pub struct Connection {
    lifecycle: Lifecycle,
    halves: [Half; 2],
    /// Present whenever a segment is held.
    wait: Option<Wait>,
    /// A reset closes the connection only after a grace, since data may cross it.
    reset: Option<Stamp>,
    latest: Stamp,
    /// Whether its next segment may take the short way. Every other way ends by setting this.
    is_settled: bool,
    first_segments_left: u8,
    stalls: Stalls,
    /// The view whose segments are delivered as they come.
    primary: View,
    /// That of the first segment, which is the default viewpoint.
    first_lane: Lane,
    merged_handshake: MergedHandshake,
    /// Present once another view has been seen.
    spares: Option<Box<Spares>>,
}

impl Connection {
    pub fn new(route: Route, origin: Origin, view: View, at: Stamp) -> Connection {
        Connection {
            lifecycle: Lifecycle { route, origin, stage: Stage::Empty },
            halves: Default::default(),
            wait: None,
            reset: None,
            latest: at,
            is_settled: false,
            first_segments_left: FIRST_SEGMENTS,
            stalls: Stalls::default(),
            primary: view,
            first_lane: view.lane,
            merged_handshake: MergedHandshake::default(),
            spares: None,
        }
    }

    pub fn route(&self) -> Route {
        self.lifecycle.route
    }

    pub fn stage(&self) -> Stage {
        self.lifecycle.stage
    }

    pub fn latest(&self) -> Stamp {
        self.latest
    }

    pub fn deadline(&self) -> Option<Moment> {
        self.wait.as_ref().map(Wait::deadline)
    }

    pub fn held_bytes(&self) -> usize {
        let spares = self.spares.as_ref().map_or(0, |spares| spares.memory_bytes());
        self.halves[0].held.memory_bytes() + self.halves[1].held.memory_bytes() + spares
    }

    /// Whether it has had so few segments that it may yet turn out to be another connection.
    pub fn is_new(&self) -> bool {
        self.first_segments_left > 0
    }

    pub fn is_captured(&self, side: Side) -> bool {
        self.halves[side.index()].is_captured
    }

    pub fn is_started(&self, side: Side) -> bool {
        self.halves[side.index()].is_started()
    }

    /// Sets where a direction starts, if that is not known yet.
    pub fn start(&mut self, side: Side, seq: Seq, is_captured: bool) {
        let half = &mut self.halves[side.index()];
        half.start_at(seq);
        half.is_captured |= is_captured;
    }

    /// Whether a segment is this connection's, rather than that of a later one on the same ports.
    #[inline]
    pub fn owns(&self, side: Side, segment: &Segment<'_>, at: Stamp, lanes_overlap: bool) -> bool {
        let (half, control) = (&self.halves[side.index()], &segment.control);
        // Another capture of the connection may lag by any time.
        let is_other_capture = lanes_overlap && control.view.lane != self.primary.lane;
        if control.syn {
            return is_other_capture && half.starts_at(control.data_seq()) || self.owns_syn(half, control, at);
        }
        if is_other_capture && half.has_passed_number(control.seq) {
            return true;
        }
        let is_closed = self.stage() == Stage::Closed;
        match half.position(control.seq) {
            Some(start) if !is_closed || half.has_passed(start, segment.payload.wire_len()) => true,
            None if !is_closed && !half.is_started() => true,
            _ => !segment.has_data(),
        }
    }

    fn owns_syn(&self, half: &Half, control: &Control, at: Stamp) -> bool {
        if self.stage() == Stage::Closed || self.reset.is_some() {
            // A second interface's copy of a short connection may be recorded after all of the first's.
            half.starts_at(control.data_seq()) && at.time < self.latest.time
        } else if half.is_started() {
            half.starts_at(control.data_seq())
        } else {
            self.lifecycle.origin == Origin::Handshake && (control.ack.is_some() || self.stage() == Stage::Empty)
        }
    }

    /// Takes the usual segment, which is the next of its direction and waits for nothing. Declines any other.
    #[inline]
    pub fn take_in_order(
        &mut self,
        side: Side,
        segment: &Segment<'_>,
        at: Stamp,
        cx: &mut Context<impl StreamSink>,
    ) -> bool {
        let Segment { control, payload } = segment;
        let [first, second] = &mut self.halves;
        let (half, peer) = if side == Side::First { (first, second) } else { (second, first) };
        let Stage::Open(flow) = self.lifecycle.stage else { return false };
        let ack = control.ack.and_then(|ack| peer.position(ack)).unwrap_or(0);
        let is_plain = !(control.syn || control.fin || control.rst) && payload.missing == 0;
        let is_next = half.is_captured && half.position(control.seq) == Some(half.next);
        let is_usual = is_plain && is_next && self.is_settled && control.view == self.primary;
        if !is_usual || peer.owes(ack) {
            return false;
        }
        self.latest = at;
        self.stalls.see(side, segment, at, cx.budget, &mut |event, at| cx.sink.tcp_event(flow, event, at));
        peer.acked = peer.acked.max(ack);
        if !payload.bytes.is_empty() {
            half.next += payload.bytes.len() as u64;
            half.delivered = half.next;
            cx.sink.data(flow, side, payload.bytes, at);
        }
        true
    }

    /// Takes any segment that [`Self::owns`] accepts, with the view that [`Self::view_of`] gives it.
    pub fn take(
        &mut self,
        side: Side,
        segment: &Segment<'_>,
        view: View,
        at: Stamp,
        ids: &mut FlowIds,
        cx: &mut Context<impl StreamSink>,
    ) {
        let Segment { control, payload } = segment;
        let is_primary = self.is_primary(view);
        if self.stage() == Stage::Closed {
            cx.counters.retransmissions += u64::from(is_primary && segment.has_data());
            return;
        }
        self.latest = at;
        self.count_view(view);
        if is_primary {
            self.first_segments_left = self.first_segments_left.saturating_sub(segment.has_data().into());
            self.look_for_stalls(side, segment, at, ids, cx);
        }
        self.follow_handshake(side, control);
        let peer = &mut self.halves[side.other().index()];
        let ack = control.ack.and_then(|ack| peer.position(ack)).unwrap_or(0);
        peer.acked = peer.acked.max(ack);

        let half = &mut self.halves[side.index()];
        half.is_captured = true;
        match half.position(control.data_seq()) {
            _ if control.rst => self.reset = self.reset.or(Some(at)),
            Some(start) if payload.wire_len() > 0 || control.fin => {
                let place = Place { start, ack, fin: control.fin, at, viewpoint: self.viewpoint(view) };
                if !self.keep_as_spare(side, place, *payload, is_primary) {
                    self.place(side, place, *payload, ids, cx);
                }
            }
            _ => half.has_finished |= control.fin && !half.is_started(),
        }
        self.proceed(ids, cx);
    }

    /// The deadline has passed.
    pub fn stop_waiting(&mut self, ids: &mut FlowIds, cx: &mut Context<impl StreamSink>) {
        if self.reset.is_some() {
            return self.close(Ending::Reset, self.latest, ids, cx);
        }
        if let Some(wait) = self.wait.take() {
            log::debug!("{} stops waiting for missing bytes after {:?}", self.route(), wait.length());
            wait.give_up(&mut self.halves);
        }
        self.replace_silent_primary(cx.budget);
        self.proceed(ids, cx);
    }

    /// Delivers all that is held, with a gap for each hole.
    pub fn flush(&mut self, cause: GapCause, ids: &mut FlowIds, cx: &mut Context<impl StreamSink>) {
        if let Some(spares) = &mut self.spares {
            spares.fill_holes(&mut self.halves, true);
        }
        for half in &mut self.halves {
            let acked = if half.keeps_up_with_acks() { half.acked } else { 0 };
            half.lost_before = half.lost_before.max(acked).max(half.held.last_start());
        }
        self.drain(cause, ids, cx);
        debug_assert_eq!(self.held_bytes(), 0);
        (self.wait, self.is_settled) = (None, false);
        self.close_if_ended(ids, cx);
    }

    /// Closes it for a reason from outside, unless it turns out to have ended by itself.
    pub fn close(&mut self, ending: Ending, at: Stamp, ids: &mut FlowIds, cx: &mut Context<impl StreamSink>) {
        if self.stage() != Stage::Closed {
            self.flush(if ending == Ending::Evicted { GapCause::Limit } else { GapCause::Lost }, ids, cx);
            self.end(ending, at, ids, cx);
        }
    }

    /// It has turned out to be a copy of another connection. If the sink has not heard of it, it never will.
    pub fn discard_if_unopened(&mut self, cx: &mut Context<impl StreamSink>) {
        if self.stage() == Stage::Empty {
            self.stalls.clear(cx.budget);
            *self = Connection::new(self.route(), self.lifecycle.origin, self.primary, self.latest);
            self.lifecycle.stage = Stage::Closed;
        }
    }

    fn look_for_stalls(
        &mut self,
        side: Side,
        segment: &Segment<'_>,
        at: Stamp,
        ids: &mut FlowIds,
        cx: &mut Context<impl StreamSink>,
    ) {
        let holds_bytes = self.halves.iter().any(|half| !half.held.is_empty());
        let lifecycle = &mut self.lifecycle;
        self.stalls.see(side, segment, at, cx.budget, &mut |event, at| {
            let is_wanted = match event {
                // The sink has not been given the bytes that are acknowledged, or not the answers to them.
                TcpEvent::Acknowledged(_) if holds_bytes => false,
                // The very first segment may be the one that was lost.
                _ => holds_bytes || lifecycle.stage != Stage::Empty,
            };
            if is_wanted {
                let flow = lifecycle.flow(at, ids, cx.sink);
                cx.sink.tcp_event(flow, event, at);
            }
        });
    }

    fn follow_handshake(&mut self, side: Side, control: &Control) {
        if control.syn {
            self.halves[side.index()].start_at(control.data_seq());
        }
        // The second and third packets of a handshake each tell where the peer starts.
        if let Some(ack) = control.ack
            && self.lifecycle.origin == Origin::Handshake
            && self.halves[side.index()].starts_at(control.data_seq())
        {
            self.halves[side.other().index()].start_at(ack);
        }
    }

    fn proceed(&mut self, ids: &mut FlowIds, cx: &mut Context<impl StreamSink>) {
        self.drain(GapCause::Lost, ids, cx);
        let spare_ends = self.spares.as_ref().map_or([0; 2], |spares| spares.ends());
        self.wait = Wait::renew(self.wait.take(), &self.halves, spare_ends, self.reset.is_some(), cx.now);
        self.is_settled = self.wait.is_none() && !self.is_new() && self.spares.is_none();
        if self.wait.is_none() {
            debug_assert_eq!(self.held_bytes(), 0);
            self.close_if_ended(ids, cx);
        }
    }

    fn end(&mut self, ending: Ending, at: Stamp, ids: &mut FlowIds, cx: &mut Context<impl StreamSink>) {
        if let Stage::Open(flow) = self.stage()
            && ending != Ending::Evicted
        {
            self.stalls.finish(at, &mut |event, at| cx.sink.tcp_event(flow, event, at));
        }
        self.stalls.clear(cx.budget);
        let unheard = Side::BOTH.into_iter().find(|side| !self.halves[side.index()].is_captured);
        if let (Stage::Open(flow), Some(side)) = (self.stage(), unheard) {
            cx.sink.unheard(flow, side);
        }
        self.lifecycle.close(ending, at, ids, cx.sink);
    }

    fn close_if_ended(&mut self, ids: &mut FlowIds, cx: &mut Context<impl StreamSink>) {
        if self.halves.iter().all(|half| half.has_finished) {
            self.end(Ending::Closed, self.latest, ids, cx);
        } else if let Some(at) = self.reset {
            self.end(Ending::Reset, at, ids, cx);
        }
    }
}
