//! One connection: delivers its two directions in an order that their acknowledgements allow.

use super::half::{Half, Place, end_of};
use super::lifecycle::{Context, Lifecycle, Stage};
use super::segment::{Control, Position, Route, Segment, Seq};
use super::wait::Wait;
use crate::input::net::clock::Moment;
use crate::input::net::layers::Span;
use crate::stream::{Ending, FlowIds, Gap, GapCause, Origin, Side, Stamp, StreamSink};

pub struct Connection {
    lifecycle: Lifecycle,
    halves: [Half; 2],
    /// Present whenever a segment is held.
    wait: Option<Wait>,
    /// A reset closes the connection only after a grace, since data may cross it.
    reset: Option<Stamp>,
    latest: Stamp,
}

impl Connection {
    pub fn new(route: Route, origin: Origin, at: Stamp) -> Connection {
        let lifecycle = Lifecycle { route, origin, stage: Stage::Empty };
        Connection { lifecycle, halves: Default::default(), wait: None, reset: None, latest: at }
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
        self.halves[0].held_bytes() + self.halves[1].held_bytes()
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
    pub fn owns(&self, side: Side, segment: &Segment<'_>, at: Stamp) -> bool {
        let (half, control) = (&self.halves[side.index()], &segment.control);
        if control.syn {
            return self.owns_syn(half, control, at);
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
    pub fn take_in_order(&mut self, side: Side, segment: &Segment<'_>, at: Stamp, sink: &mut impl StreamSink) -> bool {
        let Segment { control, payload } = segment;
        let [first, second] = &mut self.halves;
        let (half, peer) = if side == Side::First { (first, second) } else { (second, first) };
        let Stage::Open(flow) = self.lifecycle.stage else { return false };
        let ack = control.ack.and_then(|ack| peer.position(ack)).unwrap_or(0);
        let is_plain = !(control.syn || control.fin || control.rst) && payload.missing == 0;
        let is_next = half.is_captured && half.position(control.seq) == Some(half.next);
        if !is_plain || !is_next || self.wait.is_some() || peer.owes(ack) {
            return false;
        }
        self.latest = at;
        peer.acked = peer.acked.max(ack);
        if !payload.bytes.is_empty() {
            half.next += payload.bytes.len() as u64;
            half.delivered = half.next;
            sink.data(flow, side, payload.bytes, at);
        }
        true
    }

    /// Takes any segment that [`Self::owns`] accepts.
    pub fn take(
        &mut self,
        side: Side,
        segment: &Segment<'_>,
        at: Stamp,
        ids: &mut FlowIds,
        cx: &mut Context<impl StreamSink>,
    ) {
        let Segment { control, payload } = segment;
        if self.stage() == Stage::Closed {
            cx.counters.retransmissions += u64::from(segment.has_data());
            return;
        }
        self.latest = at;
        self.follow_handshake(side, control);
        let peer = &mut self.halves[side.other().index()];
        let ack = control.ack.and_then(|ack| peer.position(ack)).unwrap_or(0);
        peer.acked = peer.acked.max(ack);

        let half = &mut self.halves[side.index()];
        half.is_captured = true;
        match half.position(control.data_seq()) {
            _ if control.rst => self.reset = self.reset.or(Some(at)),
            Some(start) if payload.wire_len() > 0 || control.fin => {
                self.place(side, Place { start, ack, fin: control.fin, at }, *payload, ids, cx);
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
            wait.give_up(&mut self.halves);
        }
        self.proceed(ids, cx);
    }

    /// Delivers all that is held, with a gap for each hole.
    pub fn flush(&mut self, cause: GapCause, ids: &mut FlowIds, cx: &mut Context<impl StreamSink>) {
        for half in &mut self.halves {
            let acked = if half.keeps_up_with_acks() { half.acked } else { 0 };
            half.lost_before = half.lost_before.max(acked).max(half.last_start());
        }
        self.drain(cause, ids, cx);
        debug_assert_eq!(self.held_bytes(), 0);
        self.wait = None;
        self.close_if_ended(ids, cx);
    }

    /// Closes it for a reason from outside, unless it turns out to have ended by itself.
    pub fn close(&mut self, ending: Ending, at: Stamp, ids: &mut FlowIds, cx: &mut Context<impl StreamSink>) {
        if self.stage() != Stage::Closed {
            self.flush(if ending == Ending::Evicted { GapCause::Limit } else { GapCause::Lost }, ids, cx);
            self.end(ending, at, ids, cx.sink);
        }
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

    fn place(
        &mut self,
        side: Side,
        place: Place,
        payload: Span<'_>,
        ids: &mut FlowIds,
        cx: &mut Context<impl StreamSink>,
    ) {
        let half = &mut self.halves[side.index()];
        if (half.delivered..half.next).contains(&place.start) && payload.bytes.len() > 1 {
            // Nothing has followed the gap that these bytes were taken for, so they can still be shown.
            (half.next, half.lost_before, half.lags_its_acks) = (place.start, 0, true);
            self.gap(side, Gap { bytes: None, cause: GapCause::Lost }, place.at, ids, cx);
        }
        let half = &self.halves[side.index()];
        if end_of(&place, payload) <= half.next {
            let is_keep_alive = payload.wire_len() <= 1 && place.start + 1 == half.next;
            cx.counters.retransmissions += u64::from(payload.wire_len() > 0 && !is_keep_alive);
            return;
        }
        let is_late = place.start < half.last_start();
        if place.start <= half.next && self.wait.is_none() && !self.halves[side.other().index()].owes(place.ack) {
            self.deliver(side, place, payload, ids, cx);
        } else if self.halves[side.index()].hold(place, payload) {
            cx.counters.out_of_order += u64::from(is_late);
            if let Some(wait) = &mut self.wait {
                wait.see_bytes(side, place.start, cx.now);
            }
        } else {
            cx.counters.retransmissions += u64::from(payload.wire_len() > 0);
        }
    }

    fn proceed(&mut self, ids: &mut FlowIds, cx: &mut Context<impl StreamSink>) {
        self.drain(GapCause::Lost, ids, cx);
        self.wait = Wait::renew(self.wait.take(), &self.halves, self.reset.is_some(), cx.now);
        if self.wait.is_none() {
            debug_assert_eq!(self.held_bytes(), 0);
            self.close_if_ended(ids, cx);
        }
    }

    fn end(&mut self, ending: Ending, at: Stamp, ids: &mut FlowIds, sink: &mut impl StreamSink) {
        let unheard = Side::BOTH.into_iter().find(|side| !self.halves[side.index()].is_captured);
        if let (Stage::Open(flow), Some(side)) = (self.stage(), unheard) {
            sink.unheard(flow, side);
        }
        self.lifecycle.close(ending, at, ids, sink);
    }

    fn close_if_ended(&mut self, ids: &mut FlowIds, cx: &mut Context<impl StreamSink>) {
        if self.halves.iter().all(|half| half.has_finished) {
            self.end(Ending::Closed, self.latest, ids, cx.sink);
        } else if let Some(at) = self.reset {
            self.end(Ending::Reset, at, ids, cx.sink);
        }
    }

    /// Delivers held segments, and gaps for the holes that have been given up, for as long as it can.
    fn drain(&mut self, cause: GapCause, ids: &mut FlowIds, cx: &mut Context<impl StreamSink>) {
        loop {
            if let Some(side) = self.next_to_deliver()
                && let Some(held) = self.halves[side.index()].pop_front()
            {
                self.deliver(side, held.place, held.payload(), ids, cx);
            } else if let Some((side, end)) = self.next_hole() {
                let waiting = self.halves[side.other().index()].front();
                let half = &self.halves[side.index()];
                let at = waiting.into_iter().chain(half.front()).map(|held| held.place.at).min_by_key(|at| at.packet);
                let gap = Gap { bytes: Some(end - half.next), cause };
                self.halves[side.index()].next = end;
                self.gap(side, gap, at.unwrap_or(self.latest), ids, cx);
            } else {
                return;
            }
        }
    }

    fn next_to_deliver(&self) -> Option<Side> {
        let in_line = Side::BOTH.map(|side| {
            let half = &self.halves[side.index()];
            let place = half.front().map(|held| held.place).filter(|place| place.start <= half.next)?;
            Some((self.halves[side.other().index()].owes(place.ack), place.at.packet))
        });
        match in_line {
            // Where each waits for the other, an acknowledgement is wrong and the capture's order decides.
            [Some(first), Some(second)] => Some(if first <= second { Side::First } else { Side::Second }),
            [Some((false, _)), None] => Some(Side::First),
            [None, Some((false, _))] => Some(Side::Second),
            _ => None,
        }
    }

    fn next_hole(&self) -> Option<(Side, Position)> {
        Side::BOTH.into_iter().find_map(|side| Some((side, self.halves[side.index()].lost_until()?)))
    }

    /// Delivers what is new of a segment that starts at or before the next byte.
    fn deliver(
        &mut self,
        side: Side,
        place: Place,
        payload: Span<'_>,
        ids: &mut FlowIds,
        cx: &mut Context<impl StreamSink>,
    ) {
        let half = &mut self.halves[side.index()];
        let end = end_of(&place, payload);
        if end <= half.next {
            cx.counters.retransmissions += u64::from(payload.wire_len() > 0);
            return;
        }
        let known = (half.next - place.start) as usize;
        (half.next, half.delivered) = (end, end);
        half.has_finished |= place.fin;
        let bytes = payload.bytes.get(known..).unwrap_or_default();
        if !bytes.is_empty() {
            let flow = self.lifecycle.flow(place.at, ids, cx.sink);
            cx.sink.data(flow, side, bytes, place.at);
        }
        let cut = payload.wire_len() - known - bytes.len();
        if cut > 0 {
            self.gap(side, Gap { bytes: Some(cut as u64), cause: GapCause::Snaplen }, place.at, ids, cx);
        }
    }

    fn gap(&mut self, side: Side, gap: Gap, at: Stamp, ids: &mut FlowIds, cx: &mut Context<impl StreamSink>) {
        let flow = self.lifecycle.flow(at, ids, cx.sink);
        cx.sink.gap(flow, side, gap, at);
    }
}
