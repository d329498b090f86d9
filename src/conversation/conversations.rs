//! The stage that takes every connection's bytes, and keeps their memory within bounds.

use super::flow::Flow;
use super::session::MAX_NAME_BYTES;
use super::shared::Shared;
use super::{Settings, Totals};
use crate::frame::EventSink;
use crate::stream::{Ending, FlowId, Gap, Notice, Opening, Side, Stamp, StreamSink};

/// For frames that have begun, besides room for one of the largest size.
const MAX_UNFINISHED: usize = 64 << 20;
/// For requests that wait for a reply: about 300,000.
const MAX_WAITING: usize = 96 << 20;
/// For what is known of DCP streams.
const MAX_HISTORY: usize = 32 << 20;

/// Roughly the memory that connections hold, by what it is for.
#[derive(Clone, Copy, Debug, Default)]
struct MemoryUse {
    unfinished: usize,
    waiting: usize,
    history: usize,
}

impl MemoryUse {
    #[inline]
    fn of(flow: &Flow) -> MemoryUse {
        let (waiting, history) =
            flow.state.as_ref().map_or((0, 0), |d| (d.pairing.memory_bytes(), d.rules.memory_bytes()));
        MemoryUse { unfinished: flow.framers[0].memory_bytes() + flow.framers[1].memory_bytes(), waiting, history }
    }

    #[inline]
    fn replace(&mut self, old: MemoryUse, new: MemoryUse) {
        self.unfinished = self.unfinished + new.unfinished - old.unfinished;
        self.waiting = self.waiting + new.waiting - old.waiting;
        self.history = self.history + new.history - old.history;
    }
}

struct Slot {
    flow: Flow,
    memory_bytes: MemoryUse,
    /// The count of all segments when it last had one.
    last_active: u64,
}

pub struct Conversations<S> {
    slots: Vec<Option<Box<Slot>>>,
    shared: Shared<S>,
    memory_bytes: MemoryUse,
    segments: u64,
    has_told_of_names: bool,
}

impl<S: EventSink> Conversations<S> {
    pub fn new(settings: Settings, sink: S) -> Self {
        let shared = Shared::new(settings, sink);
        Conversations {
            slots: Vec::new(),
            shared,
            memory_bytes: MemoryUse::default(),
            segments: 0,
            has_told_of_names: false,
        }
    }

    /// Comes after the last connection has closed.
    pub fn finish(self) -> (S, Totals) {
        (self.shared.sink, self.shared.totals)
    }

    #[inline]
    fn with_flow(&mut self, index: usize, act: impl FnOnce(&mut Flow, &mut Shared<S>)) {
        let Some(Some(slot)) = self.slots.get_mut(index) else { return };
        act(&mut slot.flow, &mut self.shared);
        let memory_bytes = MemoryUse::of(&slot.flow);
        self.memory_bytes.replace(std::mem::replace(&mut slot.memory_bytes, memory_bytes), memory_bytes);
        slot.last_active = self.segments;
    }

    fn most_unfinished(&self) -> usize {
        MAX_UNFINISHED.saturating_add(self.shared.settings.max_frame.saturating_mul(2))
    }

    #[inline]
    fn keep_within_limits(&mut self, at: Stamp) {
        self.segments += 1;
        if self.memory_bytes.unfinished > self.most_unfinished() {
            self.give_up_unfinished(at);
        }
        if self.memory_bytes.waiting > MAX_WAITING {
            self.give_up_waiting(at);
        }
        if self.memory_bytes.history > MAX_HISTORY {
            self.give_up_history(at);
        }
        if self.shared.buckets.is_full() && !std::mem::replace(&mut self.has_told_of_names, true) {
            let limit = MAX_NAME_BYTES >> 20;
            self.tell_limit(
                &format!("the names of collections reached {limit} MiB; later ones show only their ID"),
                at,
            );
        }
    }

    /// Each of these frees a good part, so that they run seldom.
    #[cold]
    fn give_up_unfinished(&mut self, at: Stamp) {
        let open = self.slots.iter().enumerate().filter_map(|(index, slot)| Some((slot.as_ref()?, index)));
        let mut by_age: Vec<_> = open.map(|(slot, index)| (slot.flow.holds_bytes(), slot.last_active, index)).collect();
        by_age.sort_unstable();
        let mut given_up = 0;
        for (holds_bytes, _, index) in by_age {
            if self.memory_bytes.unfinished <= self.most_unfinished() / 4 * 3 {
                break;
            }
            given_up += usize::from(holds_bytes);
            self.with_flow(index, |flow, shared| Side::BOTH.into_iter().for_each(|side| flow.flush(side, shared)));
        }
        if given_up > 0 {
            let limit = self.most_unfinished() >> 20;
            self.tell_limit(
                &format!("unfinished frames reached {limit} MiB; those of {given_up} connections are cut"),
                at,
            );
        }
    }

    #[cold]
    fn give_up_waiting(&mut self, at: Stamp) {
        let dialogues = self.slots.iter().flatten().filter_map(|slot| slot.flow.state.as_ref());
        let mut numbers: Vec<_> = dialogues.flat_map(|state| state.pairing.waiting_numbers()).collect();
        let count = numbers.len().div_ceil(8);
        let Some(index) = count.checked_sub(1) else { return };
        let last = *numbers.select_nth_unstable(index).1;
        for index in 0..self.slots.len() {
            self.with_flow(index, |flow, shared| {
                flow.state.iter_mut().for_each(|state| state.end_waits(last, Ending::Evicted, None, at, shared));
            });
        }
        let limit = MAX_WAITING >> 20;
        self.tell_limit(&format!("requests without a reply reached {limit} MiB; the oldest {count} are given up"), at);
    }

    #[cold]
    fn give_up_history(&mut self, at: Stamp) {
        for index in 0..self.slots.len() {
            self.with_flow(index, |flow, shared| {
                flow.state.iter_mut().for_each(|state| state.rules.note_loss(&mut shared.rules));
            });
        }
        let limit = MAX_HISTORY >> 20;
        self.tell_limit(
            &format!("the history of DCP streams reached {limit} MiB and is given up; checks start anew"),
            at,
        );
    }

    fn tell_limit(&mut self, message: &str, at: Stamp) {
        self.shared.notice(Notice { flow: None, code: "limit", message, is_damage: true }, at);
    }
}

impl<S: EventSink> StreamSink for Conversations<S> {
    fn open(&mut self, flow: FlowId, opening: Opening, _: Stamp) {
        if self.slots.len() <= flow.index() {
            self.slots.resize_with(flow.index() + 1, || None);
        }
        let new = Flow::new(opening, self.shared.settings.max_frame);
        self.slots[flow.index()] =
            Some(Box::new(Slot { flow: new, memory_bytes: MemoryUse::default(), last_active: 0 }));
    }

    #[inline]
    fn data(&mut self, flow: FlowId, side: Side, bytes: &[u8], at: Stamp) {
        self.with_flow(flow.index(), |flow, shared| flow.data(side, bytes, at, shared));
        self.keep_within_limits(at);
    }

    fn gap(&mut self, flow: FlowId, side: Side, gap: Gap, at: Stamp) {
        self.with_flow(flow.index(), |flow, shared| flow.gap(side, gap, at, shared));
        self.keep_within_limits(at);
    }

    fn unheard(&mut self, flow: FlowId, side: Side) {
        self.with_flow(flow.index(), |flow, _| flow.unheard = Some(side));
    }

    fn close(&mut self, flow: FlowId, ending: Ending, at: Stamp) {
        if let Some(slot) = self.slots.get_mut(flow.index()).and_then(Option::take) {
            self.memory_bytes.replace(slot.memory_bytes, MemoryUse::default());
            // What a sink breaks off is no damage to the capture.
            if !self.shared.sink.is_done() {
                slot.flow.close(ending, at, &mut self.shared);
            }
        }
    }

    fn notice(&mut self, notice: Notice<'_>, at: Stamp) {
        self.shared.notice(notice, at);
    }

    fn idle(&mut self) {
        self.shared.sink.idle();
    }

    fn is_done(&self) -> bool {
        self.shared.sink.is_done()
    }
}
