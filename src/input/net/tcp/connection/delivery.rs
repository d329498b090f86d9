//! Delivers a connection's two directions in an order that their acknowledgements allow.

use super::Connection;
use crate::input::net::layers::Span;
use crate::input::net::tcp::Context;
use crate::input::net::tcp::buffer::Place;
use crate::input::net::tcp::segment::Position;
use crate::stream::{FlowIds, Gap, GapCause, Side, Stamp, StreamSink, TcpEvent};

impl Connection {
    /// Delivers a segment of the primary view, or holds it.
    pub(super) fn place(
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
        if place.end(payload) <= half.next {
            let is_keep_alive = payload.wire_len() <= 1 && place.start + 1 == half.next;
            cx.counters.retransmissions += u64::from(payload.wire_len() > 0 && !is_keep_alive);
            return;
        }
        let is_late = place.start < half.held.last_start();
        if place.start <= half.next && self.wait.is_none() && !self.halves[side.other().index()].owes(place.ack) {
            self.deliver(side, place, payload, ids, cx);
        } else if self.halves[side.index()].held.insert(place, payload) {
            cx.counters.out_of_order += u64::from(is_late);
            if let Some(wait) = &mut self.wait {
                wait.see_bytes(side, place.start, cx.now);
            }
        } else {
            cx.counters.retransmissions += u64::from(payload.wire_len() > 0);
        }
    }

    /// Delivers held segments, and gaps for the holes that have been given up, for as long as it can.
    pub(super) fn drain(&mut self, cause: GapCause, ids: &mut FlowIds, cx: &mut Context<impl StreamSink>) {
        if let Some(spares) = &mut self.spares {
            spares.fill_holes(&mut self.halves, false);
        }
        loop {
            if let Some(side) = self.next_to_deliver()
                && let Some(held) = self.halves[side.index()].held.pop_front()
            {
                self.deliver(side, held.place, held.payload(), ids, cx);
            } else if let Some((side, end)) = self.next_hole() {
                let waiting = self.halves[side.other().index()].held.front();
                let half = &self.halves[side.index()];
                let at =
                    waiting.into_iter().chain(half.held.front()).map(|held| held.place.at).min_by_key(|at| at.packet);
                let gap = Gap { bytes: Some(end - half.next), cause };
                self.halves[side.index()].next = end;
                self.gap(side, gap, at.unwrap_or(self.latest), ids, cx);
            } else {
                break;
            }
        }
        if let Some(spares) = &mut self.spares {
            spares.drop_delivered(&self.halves);
        }
    }

    fn next_to_deliver(&self) -> Option<Side> {
        let in_line = Side::BOTH.map(|side| {
            let half = &self.halves[side.index()];
            let place = half.held.front().map(|held| held.place).filter(|place| place.start <= half.next)?;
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
        let end = place.end(payload);
        if end <= half.next {
            cx.counters.retransmissions += u64::from(payload.wire_len() > 0);
            return;
        }
        let known = (half.next - place.start) as usize;
        (half.next, half.delivered) = (end, end);
        half.has_finished |= place.fin;
        let bytes = payload.bytes.get(known..).unwrap_or_default();
        if payload.wire_len() > known
            && let Some(spares) = &mut self.spares
            && std::mem::replace(&mut spares.delivered[side.index()], place.viewpoint) != place.viewpoint
        {
            let flow = self.lifecycle.flow(place.at, ids, cx.sink);
            cx.sink.tcp_event(flow, TcpEvent::Viewpoint(side, place.viewpoint), place.at);
        }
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
