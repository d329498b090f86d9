//! The last stage before the caller's sink, where connections from packets and from raw or pasted bytes meet.

use indicatif::ProgressBar;

use crate::stream::{Ending, FlowId, FlowIds, Gap, Notice, Opening, Origin, Side, Stamp, StreamSink, TcpEvent};

pub(super) struct Multiplexer<'s, S> {
    pub sink: &'s mut S,
    pub progress: ProgressBar,
    pub has_bytes: bool,
    /// The sink's ID for each of the reassembler's, which knows nothing of those that raw and pasted streams have.
    ids: Vec<FlowId>,
    sink_ids: FlowIds,
}

impl<'s, S: StreamSink> Multiplexer<'s, S> {
    pub fn new(sink: &'s mut S) -> Self {
        let progress = ProgressBar::hidden();
        Self { sink, progress, has_bytes: false, ids: Vec::new(), sink_ids: FlowIds::default() }
    }

    /// Opens a connection whose bytes go straight to `sink`.
    pub fn open_pasted(&mut self) -> FlowId {
        self.has_bytes = true;
        self.open_in_sink(Opening { ends: None, origin: Origin::Pasted }, Stamp::default())
    }

    pub fn close_in_sink(&mut self, flow: FlowId, ending: Ending, at: Stamp) {
        self.sink.close(flow, ending, at);
        self.sink_ids.give_back(flow);
    }

    fn open_in_sink(&mut self, opening: Opening, at: Stamp) -> FlowId {
        let flow = self.sink_ids.take();
        self.sink.open(flow, opening, at);
        flow
    }

    #[inline]
    fn id(&self, flow: FlowId) -> FlowId {
        self.ids.get(flow.index()).copied().unwrap_or(flow)
    }
}

impl<S: StreamSink> StreamSink for Multiplexer<'_, S> {
    fn open(&mut self, flow: FlowId, opening: Opening, at: Stamp) {
        if self.ids.len() <= flow.index() {
            self.ids.resize(flow.index() + 1, flow);
        }
        self.ids[flow.index()] = self.open_in_sink(opening, at);
    }

    fn encrypted(&mut self, flow: FlowId) {
        self.sink.encrypted(self.id(flow));
    }

    #[inline]
    fn data(&mut self, flow: FlowId, side: Side, bytes: &[u8], at: Stamp) {
        self.has_bytes = true;
        self.sink.data(self.id(flow), side, bytes, at);
    }

    fn gap(&mut self, flow: FlowId, side: Side, gap: Gap, at: Stamp) {
        self.sink.gap(self.id(flow), side, gap, at);
    }

    fn tcp_event(&mut self, flow: FlowId, event: TcpEvent, at: Stamp) {
        self.sink.tcp_event(self.id(flow), event, at);
    }

    fn unheard(&mut self, flow: FlowId, side: Side) {
        self.sink.unheard(self.id(flow), side);
    }

    fn close(&mut self, flow: FlowId, ending: Ending, at: Stamp) {
        self.close_in_sink(self.id(flow), ending, at);
    }

    fn notice(&mut self, notice: Notice<'_>, at: Stamp) {
        let notice = Notice { flow: notice.flow.map(|flow| self.id(flow)), ..notice };
        self.progress.suspend(|| self.sink.notice(notice, at));
    }

    fn idle(&mut self) {
        self.sink.idle();
    }

    #[inline]
    fn is_done(&self) -> bool {
        self.sink.is_done()
    }
}
