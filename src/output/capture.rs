//! `-w` when reading files: the frames that the filters keep, as a capture.

use anyhow::Result;
use foldhash::HashMap;

use crate::frame::{Connection, ConnectionNumber, Event, EventSink, Frame, Incident};
use crate::input::capture::SegmentWriter;
use crate::stream::{FlowId, FlowIds, Gap, GapCause, Opening, Origin, Side, Stamp, StreamSink};

pub struct ExchangeWriter {
    segments: SegmentWriter,
    /// Whether frames are left out. Then no handshake is written, so that no rule takes the rest for the whole.
    is_filtered: bool,
    flows: HashMap<ConnectionNumber, FlowId>,
    ids: FlowIds,
}

impl ExchangeWriter {
    pub fn new(segments: SegmentWriter, is_filtered: bool) -> Self {
        ExchangeWriter { segments, is_filtered, flows: HashMap::default(), ids: FlowIds::default() }
    }

    pub fn finish(self) -> Result<()> {
        self.segments.finish()
    }

    /// The client is the first side of it.
    fn flow(&mut self, on: &Connection, at: Stamp) -> FlowId {
        *self.flows.entry(on.number).or_insert_with(|| {
            let flow = self.ids.take();
            let origin = if self.is_filtered { Origin::Midstream } else { on.origin };
            self.segments.open(flow, Opening { ends: on.client().zip(on.server()).map(Into::into), origin }, at);
            flow
        })
    }

    fn frame(&mut self, frame: &Frame) {
        let (flow, at, message) = (self.flow(frame.connection, frame.at), frame.at, &frame.message);
        let side = if frame.is_from_client() { Side::First } else { Side::Second };
        let fragments = message.fragments.iter().map(|fragment| (fragment.offset, &fragment.bytes[..]));
        let mut written = 0;
        for (offset, bytes) in
            [(0, message.bytes)].into_iter().chain(fragments).chain([(message.header.frame_length(), &[][..])])
        {
            if offset > written {
                self.segments.gap(
                    flow,
                    side,
                    Gap { bytes: Some((offset - written) as u64), cause: GapCause::Lost },
                    at,
                );
            }
            self.segments.data(flow, side, bytes, at);
            written = offset + bytes.len();
        }
    }

    fn incident(&mut self, on: &Connection, incident: &Incident, at: Stamp) {
        let (side, gap) = match *incident {
            Incident::Closed(ending) => {
                if let Some(flow) = self.flows.remove(&on.number) {
                    self.segments.close(flow, ending, at);
                    self.ids.give_back(flow);
                }
                return;
            }
            Incident::Gap { side, gap, is_inside_frame: false } => (side, gap),
            Incident::Skipped { side, bytes, .. } => (side, Gap { bytes: Some(bytes), cause: GapCause::Lost }),
            _ => return,
        };
        if let Some(&flow) = self.flows.get(&on.number) {
            self.segments.gap(flow, if side == on.client_side { Side::First } else { Side::Second }, gap, at);
        }
    }
}

impl EventSink for ExchangeWriter {
    fn event(&mut self, event: Event<'_>) {
        match event {
            Event::Frame(frame) => self.frame(frame),
            Event::Incident(on, incident, at) => self.incident(on, incident, at),
            Event::Notice(..) => {}
        }
    }

    fn idle(&mut self) {
        self.segments.idle();
    }

    fn is_done(&self) -> bool {
        self.segments.is_done()
    }
}
