//! The stage that takes every connection's bytes, and keeps their memory within bounds.

use super::flow::Flow;
use super::session::MAX_NAME_BYTES;
use super::shared::Shared;
use super::slot::Slot;
use super::{Settings, Totals};
use crate::frame::EventSink;
use crate::stream::{Ending, FlowId, Gap, Notice, Opening, Side, Stamp, StreamSink, TcpEvent};

/// For frames that have begun, besides room for one of the largest size.
const MAX_UNFINISHED: usize = 64 << 20;
/// For requests that wait for a reply.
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
            flow.state.as_ref().map_or((0, 0), |it| (it.pairing.memory_bytes(), it.rules.memory_bytes()));
        MemoryUse { unfinished: flow.framers[0].memory_bytes() + flow.framers[1].memory_bytes(), waiting, history }
    }

    #[inline]
    fn replace(&mut self, old: MemoryUse, new: MemoryUse) {
        self.unfinished = self.unfinished + new.unfinished - old.unfinished;
        self.waiting = self.waiting + new.waiting - old.waiting;
        self.history = self.history + new.history - old.history;
    }
}

struct Entry {
    slot: Slot,
    memory_bytes: MemoryUse,
    /// The count of all segments when it last had one.
    last_active: u64,
}

pub struct Conversations<S> {
    entries: Vec<Option<Box<Entry>>>,
    shared: Shared<S>,
    memory_bytes: MemoryUse,
    segments: u64,
    has_told_of_names: bool,
}

impl<S: EventSink> Conversations<S> {
    pub fn new(settings: Settings, sink: S) -> Self {
        let shared = Shared::new(settings, sink);
        Conversations {
            entries: Vec::new(),
            shared,
            memory_bytes: MemoryUse::default(),
            segments: 0,
            has_told_of_names: false,
        }
    }

    pub fn sink_mut(&mut self) -> &mut S {
        &mut self.shared.sink
    }

    /// Comes after the last connection has closed.
    pub fn finish(self) -> (S, Totals) {
        (self.shared.sink, self.shared.totals)
    }

    #[inline]
    fn with_slot(&mut self, index: usize, act: impl FnOnce(&mut Slot, &mut Shared<S>)) {
        let Some(Some(entry)) = self.entries.get_mut(index) else { return };
        act(&mut entry.slot, &mut self.shared);
        let memory_bytes = MemoryUse::of(&entry.slot.flow);
        self.memory_bytes.replace(std::mem::replace(&mut entry.memory_bytes, memory_bytes), memory_bytes);
        entry.last_active = self.segments;
    }

    fn max_unfinished(&self) -> usize {
        MAX_UNFINISHED.saturating_add(self.shared.settings.max_frame.saturating_mul(2))
    }

    #[inline]
    fn keep_within_limits(&mut self, at: Stamp) {
        self.segments += 1;
        if self.memory_bytes.unfinished > self.max_unfinished() {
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
        let open = self.entries.iter().enumerate().filter_map(|(index, entry)| Some((entry.as_ref()?, index)));
        let mut by_age: Vec<_> =
            open.map(|(entry, index)| (entry.slot.flow.holds_bytes(), entry.last_active, index)).collect();
        by_age.sort_unstable();
        let mut given_up = 0;
        for (holds_bytes, _, index) in by_age {
            if self.memory_bytes.unfinished <= self.max_unfinished() / 4 * 3 {
                break;
            }
            given_up += usize::from(holds_bytes);
            self.with_slot(index, Slot::flush);
        }
        if given_up > 0 {
            let limit = self.max_unfinished() >> 20;
            self.tell_limit(
                &format!("unfinished frames reached {limit} MiB; those of {given_up} connections are cut"),
                at,
            );
        }
    }

    #[cold]
    fn give_up_waiting(&mut self, at: Stamp) {
        let states = self.entries.iter().flatten().filter_map(|entry| entry.slot.flow.state.as_ref());
        let mut numbers: Vec<_> = states.flat_map(|state| state.pairing.waiting_numbers()).collect();
        let count = numbers.len().div_ceil(8);
        let Some(index) = count.checked_sub(1) else { return };
        let last = *numbers.select_nth_unstable(index).1;
        for index in 0..self.entries.len() {
            self.with_slot(index, |slot, shared| {
                slot.flow.state.iter_mut().for_each(|state| state.end_waits(last, Ending::Evicted, None, at, shared));
            });
        }
        let limit = MAX_WAITING >> 20;
        self.tell_limit(&format!("requests without a reply reached {limit} MiB; the oldest {count} are given up"), at);
    }

    #[cold]
    fn give_up_history(&mut self, at: Stamp) {
        for index in 0..self.entries.len() {
            self.with_slot(index, |slot, shared| {
                slot.flow.state.iter_mut().for_each(|state| state.rules.note_loss(&mut shared.rules));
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
        if self.entries.len() <= flow.index() {
            self.entries.resize_with(flow.index() + 1, || None);
        }
        let new = Flow::new(flow, opening, self.shared.settings.max_frame);
        self.entries[flow.index()] =
            Some(Box::new(Entry { slot: Slot::new(new), memory_bytes: MemoryUse::default(), last_active: 0 }));
    }

    #[inline]
    fn data(&mut self, flow: FlowId, side: Side, bytes: &[u8], at: Stamp) {
        self.with_slot(flow.index(), |slot, shared| slot.data(side, bytes, at, shared));
        self.keep_within_limits(at);
    }

    fn gap(&mut self, flow: FlowId, side: Side, gap: Gap, at: Stamp) {
        self.with_slot(flow.index(), |slot, shared| slot.gap(side, gap, at, shared));
        self.keep_within_limits(at);
    }

    fn tcp_event(&mut self, flow: FlowId, event: TcpEvent, at: Stamp) {
        if let Some(Some(entry)) = self.entries.get_mut(flow.index()) {
            entry.slot.tcp_event(event, at, &mut self.shared);
        }
    }

    fn unheard(&mut self, flow: FlowId, side: Side) {
        self.with_slot(flow.index(), |slot, _| slot.flow.unheard = Some(side));
    }

    fn close(&mut self, flow: FlowId, ending: Ending, at: Stamp) {
        if let Some(entry) = self.entries.get_mut(flow.index()).and_then(Option::take) {
            self.memory_bytes.replace(entry.memory_bytes, MemoryUse::default());
            // What a sink breaks off is no damage to the capture.
            if !self.shared.sink.is_done() {
                entry.slot.close(ending, at, &mut self.shared);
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
