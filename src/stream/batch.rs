//! The calls of a `StreamSink`, recorded so that another thread can make them.

use std::ops::Range;

use super::{Ending, FlowId, Gap, Notice, Opening, Side, Stamp, StreamSink, TcpEvent};

/// A notice with its own copy of the message.
#[derive(Clone, Debug)]
pub struct OwnedNotice {
    without_message: Notice<'static>,
    message: String,
}

impl From<Notice<'_>> for OwnedNotice {
    fn from(Notice { flow, code, message, is_damage }: Notice<'_>) -> Self {
        OwnedNotice { without_message: Notice { flow, code, message: "", is_damage }, message: message.into() }
    }
}

impl OwnedNotice {
    pub fn notice(&self) -> Notice<'_> {
        Notice { message: &self.message, ..self.without_message }
    }
}

/// What is large and seldom is boxed, because each byte here is copied between cores for every packet.
#[derive(Debug)]
pub enum Call {
    Open(FlowId, Box<Opening>),
    /// With a range of the batch's bytes.
    Data(FlowId, Side, Range<usize>),
    Gap(FlowId, Side, Gap),
    Tcp(FlowId, TcpEvent),
    Unheard(FlowId, Side),
    Close(FlowId, Ending),
    Notice(Box<OwnedNotice>),
}

/// A sink that records all calls but `idle`, in their order.
#[derive(Debug, Default)]
pub struct StreamBatch {
    calls: Vec<(Call, Stamp)>,
    bytes: Vec<u8>,
}

impl StreamBatch {
    pub fn is_empty(&self) -> bool {
        self.calls.is_empty()
    }

    /// Roughly the memory that its calls take.
    #[inline]
    pub fn memory_bytes(&self) -> usize {
        self.bytes.len() + size_of_val(&self.calls[..])
    }

    /// Keeps its buffers.
    pub fn clear(&mut self) {
        self.calls.clear();
        self.bytes.clear();
    }

    pub fn calls(&self) -> &[(Call, Stamp)] {
        &self.calls
    }

    /// Makes one of its calls.
    #[inline]
    pub fn deliver(&self, call: &Call, at: Stamp, sink: &mut impl StreamSink) {
        match call {
            Call::Open(flow, opening) => sink.open(*flow, **opening, at),
            Call::Data(flow, side, range) => sink.data(*flow, *side, &self.bytes[range.clone()], at),
            Call::Gap(flow, side, gap) => sink.gap(*flow, *side, *gap, at),
            Call::Tcp(flow, event) => sink.tcp_event(*flow, *event, at),
            Call::Unheard(flow, side) => sink.unheard(*flow, *side),
            Call::Close(flow, ending) => sink.close(*flow, *ending, at),
            Call::Notice(notice) => sink.notice(notice.notice(), at),
        }
    }
}

impl StreamSink for StreamBatch {
    fn open(&mut self, flow: FlowId, opening: Opening, at: Stamp) {
        self.calls.push((Call::Open(flow, Box::new(opening)), at));
    }

    #[inline]
    fn data(&mut self, flow: FlowId, side: Side, bytes: &[u8], at: Stamp) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(bytes);
        self.calls.push((Call::Data(flow, side, start..self.bytes.len()), at));
    }

    fn gap(&mut self, flow: FlowId, side: Side, gap: Gap, at: Stamp) {
        self.calls.push((Call::Gap(flow, side, gap), at));
    }

    fn tcp_event(&mut self, flow: FlowId, event: TcpEvent, at: Stamp) {
        self.calls.push((Call::Tcp(flow, event), at));
    }

    fn unheard(&mut self, flow: FlowId, side: Side) {
        self.calls.push((Call::Unheard(flow, side), Stamp::default()));
    }

    fn close(&mut self, flow: FlowId, ending: Ending, at: Stamp) {
        self.calls.push((Call::Close(flow, ending), at));
    }

    fn notice(&mut self, notice: Notice<'_>, at: Stamp) {
        self.calls.push((Call::Notice(Box::new(notice.into())), at));
    }

    fn idle(&mut self) {}

    fn is_done(&self) -> bool {
        false
    }
}
