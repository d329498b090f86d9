//! An open connection, and what is known of its timing even before it has a frame.

use super::delays::Evidence;
use super::flow::Flow;
use super::pairing::clocks::Clocks;
use super::shared::Shared;
use crate::frame::{EventSink, FrameNumber};
use crate::stream::{Ending, Gap, Side, Stamp, TcpEvent};

/// The first frame may itself be delayed, so this is gathered from the first byte. That frame's `ConnectionState` takes
/// it over.
#[derive(Debug, Default)]
pub struct EarlyTiming {
    pub clocks: Clocks,
    pub evidence: Evidence,
}

pub struct Slot {
    pub flow: Flow,
    early: EarlyTiming,
}

impl Slot {
    pub fn new(flow: Flow) -> Slot {
        Slot { flow, early: EarlyTiming::default() }
    }

    #[inline]
    pub fn data(&mut self, side: Side, bytes: &[u8], at: Stamp, shared: &mut Shared<impl EventSink>) {
        self.clocks().see_segment(at);
        self.read(shared, |flow, shared| flow.data(side, bytes, at, shared));
        if self.flow.framers[side.index()].holds_bytes() {
            match &mut self.flow.state {
                Some(state) => state.delays.see_part_of_frame(side, at, &mut shared.delays),
                None => self.early.evidence.see_part_of_frame(side, at),
            }
        }
    }

    pub fn gap(&mut self, side: Side, gap: Gap, at: Stamp, shared: &mut Shared<impl EventSink>) {
        self.clocks().see_gap(side, gap, at);
        self.read(shared, |flow, shared| flow.gap(side, gap, at, shared));
    }

    pub fn tcp_event(&mut self, event: TcpEvent, at: Stamp, shared: &mut Shared<impl EventSink>) {
        match (event, &mut self.flow.state) {
            (TcpEvent::Viewpoint(side, viewpoint), _) => {
                self.clocks().change_viewpoint(side, viewpoint, FrameNumber(shared.totals.frames + 1));
            }
            (TcpEvent::Stall(stall), Some(state)) => state.stall(stall, at, shared),
            (TcpEvent::Stall(stall), None) => {
                self.early.evidence.add(stall, at);
            }
            (TcpEvent::Acknowledged(side), Some(state)) => state.acknowledged(side, at, shared),
            (TcpEvent::Acknowledged(_), None) => {}
        }
    }

    /// Makes what it can of the bytes that it holds.
    pub fn flush(&mut self, shared: &mut Shared<impl EventSink>) {
        self.read(shared, |flow, shared| Side::BOTH.into_iter().for_each(|side| flow.flush(side, shared)));
    }

    pub fn close(mut self, ending: Ending, at: Stamp, shared: &mut Shared<impl EventSink>) {
        self.flush(shared);
        self.flow.close(ending, at, shared);
    }

    #[inline]
    fn clocks(&mut self) -> &mut Clocks {
        match &mut self.flow.state {
            Some(state) => &mut state.clocks,
            None => &mut self.early.clocks,
        }
    }

    /// Runs a step that may find frames.
    #[inline]
    fn read<S>(&mut self, shared: &mut Shared<S>, step: impl FnOnce(&mut Flow, &mut Shared<S>)) {
        let is_before_frames = self.flow.state.is_none();
        if is_before_frames {
            shared.early_timing = std::mem::take(&mut self.early);
        }
        step(&mut self.flow, shared);
        if is_before_frames {
            self.early = std::mem::take(&mut shared.early_timing);
        }
    }
}
