//! A DCP connection: who produces, and which streams are open.

use foldhash::HashMap;

use super::stream::Stream;
use super::{finding, stream_request};
use crate::frame::{DcpStep, Frame, StreamKey};
use crate::protocol::{Code, DcpOpenFlags, Decoder, Depth, Finding, Opcode, Role, Severity, Status, fields};
use crate::stream::{Origin, Side};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Roles {
    Unknown,
    /// The connection was seen from its start, and had no DCP_OPEN.
    NotDcp,
    Producer(Side),
}

#[derive(Debug)]
pub struct Dcp {
    roles: Roles,
    is_notifier: bool,
    /// Whether every stream that is open was seen to open.
    knows_all_streams: bool,
    /// Stream requests that are not answered yet.
    requested: u32,
    streams: HashMap<StreamKey, Stream>,
}

impl Dcp {
    pub fn new(origin: Origin) -> Dcp {
        let roles = if origin == Origin::Handshake { Roles::NotDcp } else { Roles::Unknown };
        Dcp { roles, is_notifier: false, knows_all_streams: false, requested: 0, streams: HashMap::default() }
    }

    pub fn memory_bytes(&self) -> usize {
        self.streams.capacity() * size_of::<(StreamKey, Stream)>()
    }

    pub fn note_loss(&mut self) {
        if self.roles == Roles::NotDcp {
            self.roles = Roles::Unknown;
        }
        self.knows_all_streams = false;
        self.streams = HashMap::default();
    }

    pub fn check(&mut self, frame: &Frame, step: Option<DcpStep>, decoder: &mut Decoder, findings: &mut Vec<Finding>) {
        let header = &frame.message.header;
        match (header.opcode, header.status()) {
            (Opcode::DCP_OPEN, None) => self.note_open(frame, decoder),
            (Opcode::DCP_STREAM_REQ, None) => {
                self.requested = self.requested.saturating_add(1);
                if !self.is_notifier {
                    stream_request::check_seqnos(
                        &decoder.decode(&frame.message, &frame.context(Depth::Fields)),
                        findings,
                    );
                }
            }
            (Opcode::DCP_STREAM_REQ, Some(_)) => self.requested = self.requested.saturating_sub(1),
            _ => {}
        }
        if let Some(wrong_role) = self.check_role(frame) {
            return findings.push(wrong_role);
        }
        let Some(key) = StreamKey::of(frame) else {
            if header.opcode == Opcode::DCP_STREAM_REQ && header.status() == Some(Status::SUCCESS) {
                self.note_loss();
            }
            return;
        };
        if header.is_request() && header.command().role == Role::InStream {
            return self.check_in_stream(frame, key, step, decoder, findings);
        }
        match step {
            // Pasted frames are a choice that someone made, with no telling who sent which.
            Some(DcpStep::ConnectionOpened { server_produces }) if frame.connection.origin != Origin::Pasted => {
                self.roles = Roles::Producer(if server_produces { frame.side } else { frame.side.other() });
                self.knows_all_streams = true;
            }
            Some(DcpStep::StreamOpened { start, is_takeover }) => {
                self.streams.insert(key, Stream::opened(start, is_takeover));
            }
            Some(DcpStep::StreamAdded { is_takeover }) => {
                let stream = self.streams.entry(key).or_insert_with(|| Stream::opened(None, is_takeover));
                stream.is_closed = false;
            }
            Some(DcpStep::StreamClosed) => self.streams.entry(key).or_default().is_closed = true,
            Some(DcpStep::RolledBack(_)) => {
                self.streams.remove(&key);
            }
            _ => {}
        }
    }

    fn note_open(&mut self, open: &Frame, decoder: &mut Decoder) {
        if self.roles == Roles::NotDcp {
            self.roles = Roles::Unknown;
        }
        let flags = decoder.decode(&open.message, &open.context(Depth::Fields)).number(fields::FLAGS);
        self.is_notifier = flags.is_some_and(|flags| DcpOpenFlags::of(flags).has(DcpOpenFlags::NOTIFIER));
    }

    fn check_role(&self, frame: &Frame) -> Option<Finding> {
        let header = &frame.message.header;
        let is_for_consumer = matches!(header.command().role, Role::InStream | Role::ToConsumer);
        let is_for_producer = matches!(header.command().role, Role::ToProducer | Role::FlowControl);
        let (wanted, reached) = match self.roles {
            _ if !header.is_request() => return None,
            Roles::Producer(side) if is_for_consumer && side != frame.side => ("consumer", "the producer"),
            Roles::Producer(side) if is_for_producer && side == frame.side => ("producer", "the consumer"),
            Roles::NotDcp if is_for_consumer && frame.side == frame.connection.client_side => {
                ("consumer", "a server that had no DCP_OPEN")
            }
            _ => return None,
        };
        let message = format!("{} is for a {wanted} and goes to {reached}; a server disconnects", header.opcode.name());
        Some(Finding { place: Some(1..2), ..finding(Code::WrongRole, Severity::Error, message) })
    }

    fn check_in_stream(
        &mut self,
        frame: &Frame,
        key: StreamKey,
        step: Option<DcpStep>,
        decoder: &mut Decoder,
        findings: &mut Vec<Finding>,
    ) {
        let opcode = frame.message.header.opcode;
        // A stream that was closed on request may still be told to have ended.
        let is_open = |stream: &Stream| !stream.is_closed || opcode == Opcode::DCP_STREAM_END;
        if self.knows_all_streams && self.requested == 0 && !self.streams.get(&key).is_some_and(is_open) {
            let message = format!("{key} has no open stream on this connection; a consumer answers KEY_ENOENT");
            return findings.push(Finding { place: Some(6..8), ..finding(Code::NoStream, Severity::Error, message) });
        }
        if opcode == Opcode::DCP_STREAM_END {
            self.streams.remove(&key);
            return;
        }
        let stream = self.streams.entry(key).or_default();
        let Some(step) = step else { return stream.note_unreadable(opcode) };
        let mut broken = stream.follow(key, step);
        if broken.is_some() || opcode == Opcode::DCP_SYSTEM_EVENT {
            let decoded = decoder.decode(&frame.message, &frame.context(Depth::Fields));
            if let Some(broken) = &mut broken {
                broken.place = decoded.field(fields::BY_SEQNO).map(|field| field.range());
            } else if !stream.is_out_of_sequence() {
                findings.extend(stream.manifest.check(key, &decoded));
            }
        }
        findings.extend(broken);
    }
}
