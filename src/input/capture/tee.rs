//! A sink, and the file that may record what it is given.

use super::SegmentWriter;
use crate::stream::{Ending, FlowId, Gap, Notice, Opening, Side, Stamp, StreamSink, TcpEvent};

/// Is done when either is.
pub struct Tee<'a, S>(pub &'a mut S, pub Option<SegmentWriter>);

impl<S: StreamSink> Tee<'_, S> {
    fn both(&mut self, act: impl Fn(&mut dyn StreamSink)) {
        act(self.0);
        self.1.iter_mut().for_each(|file| act(file));
    }
}

impl<S: StreamSink> StreamSink for Tee<'_, S> {
    fn open(&mut self, flow: FlowId, opening: Opening, at: Stamp) {
        self.both(|sink| sink.open(flow, opening, at));
    }

    fn data(&mut self, flow: FlowId, side: Side, bytes: &[u8], at: Stamp) {
        self.both(|sink| sink.data(flow, side, bytes, at));
    }

    fn gap(&mut self, flow: FlowId, side: Side, gap: Gap, at: Stamp) {
        self.both(|sink| sink.gap(flow, side, gap, at));
    }

    fn tcp_event(&mut self, flow: FlowId, event: TcpEvent, at: Stamp) {
        self.0.tcp_event(flow, event, at);
    }

    fn unheard(&mut self, flow: FlowId, side: Side) {
        self.both(|sink| sink.unheard(flow, side));
    }

    fn close(&mut self, flow: FlowId, ending: Ending, at: Stamp) {
        self.both(|sink| sink.close(flow, ending, at));
    }

    fn notice(&mut self, notice: Notice<'_>, at: Stamp) {
        self.0.notice(notice, at);
    }

    fn idle(&mut self) {
        self.both(|sink| sink.idle());
    }

    fn is_done(&self) -> bool {
        self.0.is_done() || self.1.as_ref().is_some_and(StreamSink::is_done)
    }
}
