//! The two places where redaction listens: before the framer and after it.

use std::sync::Arc;

use foldhash::HashMap;

use super::frame::FrameRedactor;
use super::packets::PacketWriter;
use super::stand_ins::StandIns;
use crate::conversation::Conversations;
use crate::frame::{Connection, ConnectionNumber, Event, EventSink, Frame, Incident, StreamPlace};
use crate::input::net::{Packet, Reassembler};
use crate::input::source::PacketSink;
use crate::output::{ExchangeWriter, Warnings};
use crate::protocol::{Fragment, Message};
use crate::stream::{Ending, FlowId, Gap, Notice, Opening, Origin, Side, Stamp, StreamSink};

/// Takes packets and streams, and tells the writer of them before it passes the streams on to be framed.
pub struct BeforeFraming(pub Conversations<AfterFraming>);

/// Takes frames, and writes their redacted copies.
pub struct AfterFraming {
    pub stand_ins: StandIns,
    pub redactor: FrameRedactor,
    pub packets: PacketWriter,
    /// For frames that have no packets of their own to go into.
    pub segments: ExchangeWriter,
    pub warnings: Warnings,
    pub made_up: MadeUp,
    /// Of the frame that comes next.
    pub place: Option<StreamPlace>,
}

/// The connections that were pasted or decrypted.
#[derive(Default)]
pub struct MadeUp {
    flows: Vec<bool>,
    /// Each with the stand-ins of its addresses.
    connections: HashMap<ConnectionNumber, Arc<Connection>>,
    pub frames: u64,
}

impl MadeUp {
    fn has(&self, flow: FlowId) -> bool {
        self.flows.get(flow.index()) == Some(&true)
    }

    fn set(&mut self, flow: FlowId, is_made_up: bool) {
        self.flows.resize(self.flows.len().max(flow.index() + 1), false);
        self.flows[flow.index()] = is_made_up;
    }
}

impl AfterFraming {
    #[cold]
    fn make_up(&mut self, frame: &Frame) {
        let connection = self.made_up.connections.entry(frame.connection.number).or_insert_with(|| {
            let ends =
                frame.connection.ends.map(|ends| ends.map(|end| (self.stand_ins.ip(end.ip()), end.port()).into()));
            Arc::new(Connection { ends, ..Connection::clone(frame.connection) })
        });
        let zeros = |piece: &Fragment| Fragment { offset: piece.offset, bytes: vec![0; piece.bytes.len()] };
        let fragments: Vec<_> = frame.message.fragments.iter().map(zeros).collect();
        let bytes = self.redactor.redact(frame, &mut self.stand_ins);
        let message = Message { header: frame.message.header, bytes, fragments: &fragments };
        self.segments.event(Event::Frame(&Frame { connection, message, request: None, findings: &[], ..*frame }));
        self.made_up.frames += 1;
    }

    fn incident(&mut self, on: &Connection, incident: &Incident, at: Stamp) {
        if let (Incident::Opened, Some(server)) = (incident, on.server()) {
            self.packets.see_server_port(server.port());
        }
        if let Some(connection) = self.made_up.connections.get(&on.number) {
            self.segments.event(Event::Incident(connection, incident, at));
            if matches!(incident, Incident::Closed(_)) {
                self.made_up.connections.remove(&on.number);
            }
        }
    }
}

impl EventSink for AfterFraming {
    fn place_of_next_frame(&mut self, place: StreamPlace) {
        self.place = Some(place);
    }

    fn event(&mut self, event: Event<'_>) {
        match event {
            Event::Frame(frame) => match self.place.take().filter(|place| !self.made_up.has(place.flow)) {
                Some(place) => self.packets.write_frame(place, self.redactor.redact(frame, &mut self.stand_ins)),
                None => self.make_up(frame),
            },
            Event::Incident(on, incident, at) => self.incident(on, incident, at),
            Event::Notice(..) => self.warnings.event(event),
        }
    }

    fn idle(&mut self) {}

    fn is_done(&self) -> bool {
        self.packets.has_failed() || self.segments.is_done()
    }
}

impl PacketSink for BeforeFraming {
    fn packet(&mut self, packet: &Packet<'_>, reassembler: &Reassembler) {
        let sink = self.0.sink_mut();
        sink.packets.packet(packet, reassembler, &mut sink.stand_ins);
    }

    fn end_of_packets(&mut self, reassembler: &Reassembler) {
        self.0.sink_mut().packets.end_of_packets(reassembler);
    }
}

impl StreamSink for BeforeFraming {
    fn open(&mut self, flow: FlowId, opening: Opening, at: Stamp) {
        self.0.sink_mut().made_up.set(flow, opening.origin == Origin::Pasted);
        self.0.open(flow, opening, at);
    }

    fn encrypted(&mut self, flow: FlowId) {
        self.0.sink_mut().made_up.set(flow, true);
    }

    fn data(&mut self, flow: FlowId, side: Side, bytes: &[u8], at: Stamp) {
        let sink = self.0.sink_mut();
        if !sink.made_up.has(flow) {
            sink.packets.see_data(flow, side, bytes.len(), at);
        }
        self.0.data(flow, side, bytes, at);
    }

    fn gap(&mut self, flow: FlowId, side: Side, gap: Gap, at: Stamp) {
        self.0.sink_mut().packets.see_gap(flow, side, gap);
        self.0.gap(flow, side, gap, at);
    }

    fn unheard(&mut self, flow: FlowId, side: Side) {
        self.0.unheard(flow, side);
    }

    fn close(&mut self, flow: FlowId, ending: Ending, at: Stamp) {
        self.0.close(flow, ending, at);
        self.0.sink_mut().packets.see_close(flow);
    }

    fn notice(&mut self, notice: Notice<'_>, at: Stamp) {
        self.0.notice(notice, at);
    }

    fn idle(&mut self) {}

    fn is_done(&self) -> bool {
        self.0.is_done()
    }
}
