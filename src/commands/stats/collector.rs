//! Takes the events, and gives each part of the report what it counts.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::counters::clients::Clients;
use super::counters::commands::Commands;
use super::counters::dcp::Dcp;
use super::counters::keys::HotKeys;
use super::counters::statuses::Statuses;
use super::counters::timeline::Timeline;
use super::counters::top_frames::{FindingRow, FrameRow, TopFrames};
use super::report::Micros;
use super::{Health, Report};
use crate::frame::{Connection, Event, EventSink, Frame, FrameNumber, Incident, NoReply, Request};
use crate::protocol::{Code, Decoder, Depth, Family, Severity};

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The length of each list of frames and of keys.
    pub top: usize,
    /// Whether no filter takes frames out of a connection.
    pub sees_every_frame: bool,
    /// How closely frames are checked for findings.
    pub depth: Depth,
}

pub struct Collector {
    settings: Settings,
    decoder: Decoder,
    frames: u64,
    pub faulty_frames: u64,
    no_reply: BTreeMap<NoReply, u64>,
    commands: Commands,
    timeline: Option<Timeline>,
    statuses: Statuses,
    clients: Clients,
    slowest: TopFrames<Duration>,
    unanswered: TopFrames<Reverse<FrameNumber>>,
    largest: TopFrames<usize>,
    hot_keys: HotKeys,
    dcp: Dcp,
    findings: BTreeMap<(Reverse<Severity>, Code), FindingRow>,
}

impl Collector {
    pub fn new(settings: Settings) -> Self {
        Collector {
            settings,
            decoder: Decoder::default(),
            frames: 0,
            faulty_frames: 0,
            no_reply: BTreeMap::new(),
            commands: Commands::default(),
            timeline: None,
            statuses: Statuses::default(),
            clients: Clients::default(),
            slowest: TopFrames::new(settings.top),
            unanswered: TopFrames::new(settings.top),
            largest: TopFrames::new(settings.top),
            hot_keys: HotKeys::default(),
            dcp: Dcp::new(settings.sees_every_frame),
            findings: BTreeMap::new(),
        }
    }

    /// Gives what it has, and starts anew.
    pub fn take(&mut self) -> Collector {
        std::mem::replace(self, Collector::new(self.settings))
    }

    pub fn report(&self, health: Option<Health>) -> Report {
        let (clients, are_clients_full) = self.clients.rows();
        let limits =
            [(are_clients_full, "clients"), (self.statuses.is_full(), "not_my_vbucket"), (self.dcp.is_full, "dcp")];
        Report {
            kind: if health.is_some() { "report" } else { "interval" },
            health,
            frames: self.frames,
            connections: self.clients.connections,
            unanswered: self.no_reply.get(&NoReply::Unanswered).copied().unwrap_or(0),
            no_reply: self.no_reply.iter().map(|(why, count)| (why.name(), *count)).collect(),
            commands: self.commands.rows(),
            latency_histogram: self.commands.bands(),
            timeline: self.timeline.clone(),
            statuses: self.statuses.rows(),
            not_my_vbucket: self.statuses.misrouted(),
            clients,
            slowest: self.slowest.rows(),
            unanswered_requests: self.unanswered.rows(),
            largest: self.largest.rows(),
            hot_keys: self.hot_keys.by_count(self.settings.top),
            hot_keys_by_bytes: self.hot_keys.by_bytes(self.settings.top),
            dcp: self.dcp.rows(),
            findings: self.findings.values().cloned().collect(),
            limits_reached: limits.into_iter().filter_map(|(is_reached, part)| is_reached.then_some(part)).collect(),
        }
    }

    fn frame(&mut self, frame: &Frame) {
        let header = &frame.message.header;
        self.frames += 1;
        self.clients.of(frame.connection).add_frame(header);
        self.count_times(frame);
        if let Some(status) = header.status() {
            self.statuses.add(status, frame);
        }
        if let Some(time) = frame.at.time {
            let is_error = header.status().is_some_and(|status| status.is_error());
            self.timeline.get_or_insert_with(|| Timeline::new(time)).add(time, header.is_request(), is_error);
        }
        if header.command().names_document {
            self.count_document(frame);
        }
        if header.command().family == Family::Dcp {
            self.dcp.frame(frame, &mut self.decoder);
        }
        self.count_findings(frame);
    }

    #[inline]
    fn count_times(&mut self, frame: &Frame) {
        let header = &frame.message.header;
        let counter = self.commands.of(header.opcode);
        counter.counts.add_frame(header);
        let server = frame.server_duration();
        server.into_iter().for_each(|time| counter.server.add(time));
        let (Some(request), Some(latency), true) = (frame.request, frame.latency(), frame.ends_exchange) else {
            return;
        };
        counter.latency.add(latency);
        self.commands.add_round_trip(latency);
        if self.slowest.admits(latency) {
            let entry = FrameRow {
                status: header.status().map(|status| status.0),
                status_name: header.status().and_then(|status| status.name()),
                latency_us: Some(Micros(latency)),
                server_us: server.map(Micros),
                ..request_row(request, frame.connection)
            };
            self.slowest.add(latency, entry);
        }
    }

    #[inline]
    fn count_document(&mut self, frame: &Frame) {
        let (on, header, key) = (frame.connection, &frame.message.header, frame.key());
        if HotKeys::counts(header) {
            if header.is_request() {
                self.hot_keys.add_request(on, key);
            }
            // A request's bytes go in with those of its last reply, which saves a look-up.
            let request = frame.request.filter(|_| frame.ends_exchange).map_or(0, |it| it.header.frame_length());
            if !header.is_request() || frame.ends_exchange {
                self.hot_keys.add_bytes(on, key, request + header.frame_length());
            }
        }
        let bytes = frame.message.sections().value.len();
        if bytes > 0 && self.largest.admits(bytes) && header.status().is_none_or(|status| !status.is_error()) {
            let entry = FrameRow::new(frame.number, frame.at, on, &frame.message, key);
            self.largest.add_distinct(bytes, FrameRow { bytes: Some(bytes as u64), ..entry });
        }
    }

    #[inline]
    fn count_findings(&mut self, frame: &Frame) {
        let decoded = self.decoder.decode(&frame.message, &frame.context(self.settings.depth));
        let mut is_faulty = false;
        for finding in decoded.findings().iter().chain(frame.findings) {
            let (code, severity) = (finding.code, finding.severity);
            let new = || FindingRow {
                code: code.name(),
                severity: severity.name(),
                count: 0,
                first_frame: frame.number.0,
                message: finding.message.clone(),
            };
            self.findings.entry((Reverse(severity), code)).or_insert_with(new).count += 1;
            is_faulty |= severity > Severity::Note;
        }
        self.faulty_frames += u64::from(is_faulty);
    }

    fn no_reply(&mut self, on: &Arc<Connection>, request: &Request, why: NoReply, waited: Option<Duration>) {
        *self.no_reply.entry(why).or_default() += 1;
        if HotKeys::counts(&request.header) {
            self.hot_keys.add_bytes(on, request.key(), request.header.frame_length());
        }
        if why == NoReply::Unanswered {
            self.commands.of(request.header.opcode).counts.unanswered += 1;
            self.clients.of(on).unanswered += 1;
            if self.unanswered.admits(Reverse(request.number)) {
                let entry = FrameRow { waited_us: waited.map(Micros), ..request_row(request, on) };
                self.unanswered.add(Reverse(request.number), entry);
            }
        }
    }
}

fn request_row(request: &Request, on: &Connection) -> FrameRow {
    FrameRow::new(request.number, request.at, on, &request.message(), request.key())
}

impl EventSink for Collector {
    #[inline]
    fn event(&mut self, event: Event<'_>) {
        match event {
            Event::Frame(frame) => self.frame(frame),
            Event::Incident(on, incident, at) => {
                self.dcp.incident(on, incident, at);
                match incident {
                    Incident::NoReply { request, why, waited } => self.no_reply(on, request, *why, *waited),
                    Incident::Closed(_) => self.clients.close(on),
                    _ => {}
                }
            }
            Event::Notice(..) => {}
        }
    }

    fn idle(&mut self) {}

    fn is_done(&self) -> bool {
        false
    }
}
