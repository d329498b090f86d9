//! Takes the events, and gives each part of the report what it counts.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::counters::commands::Commands;
use super::counters::connections::Connections;
use super::counters::dcp::Dcp;
use super::counters::findings::Findings;
use super::counters::keys::Keys;
use super::counters::nodes::Nodes;
use super::counters::reads::{Lookup, Reads};
use super::counters::statuses::Statuses;
use super::counters::timeline::Slots;
use super::counters::top_frames::TopFrames;
use super::counters::{Measures, is_call};
use super::diagnosis::{Detectors, Totals};
use super::{Coverage, Health, Report, Settings};
use crate::frame::{Connection, Event, EventSink, Expected, Frame, Incident, NoReply, Request};
use crate::protocol::{Decoder, Family};
use crate::stream::Stamp;

pub struct Collector {
    settings: Settings,
    decoder: Decoder,
    frames: u64,
    no_reply: BTreeMap<NoReply, u64>,
    reads: Reads,
    connections: Connections,
    nodes: Nodes,
    commands: Commands,
    slots: Slots,
    statuses: Statuses,
    top_frames: TopFrames,
    keys: Keys,
    dcp: Dcp,
    findings: Findings,
    detectors: Detectors,
}

impl Collector {
    pub fn new(settings: Settings) -> Self {
        Collector {
            settings,
            decoder: Decoder::default(),
            frames: 0,
            no_reply: BTreeMap::new(),
            reads: Reads::default(),
            connections: Connections::default(),
            nodes: Nodes::default(),
            commands: Commands::default(),
            slots: Slots::default(),
            statuses: Statuses::default(),
            top_frames: TopFrames::new(settings.top),
            keys: Keys::default(),
            dcp: Dcp::new(settings.coverage == Coverage::WholeConnections),
            findings: Findings::default(),
            detectors: Detectors::default(),
        }
    }

    /// Gives what it has counted, and starts on the next interval.
    pub fn take(&mut self) -> Collector {
        let next = Collector { connections: self.connections.next_interval(), ..Collector::new(self.settings) };
        std::mem::replace(self, next)
    }

    /// How many frames had a warning or an error.
    pub fn faulty_frames(&self) -> u64 {
        self.findings.faulty_frames
    }

    /// Without `health`, it is the report on an interval.
    pub fn report(&self, health: Option<Health>) -> Report {
        let top = self.settings.top;
        let clients = self.connections.clients();
        let limits = [
            (clients.is_full, "clients"),
            (self.nodes.is_full, "nodes"),
            (self.statuses.is_full(), "not_my_vbucket"),
            (self.dcp.is_full, "dcp"),
        ];
        let totals = Totals {
            coverage: self.settings.coverage,
            span: self.slots.span(),
            keys: &self.keys,
            nodes: &self.nodes,
            connections: &self.connections,
            dcp: &self.dcp,
        };
        Report {
            kind: if health.is_some() { "report" } else { "interval" },
            health,
            frames: self.frames,
            connections: self.connections.count,
            unanswered: self.no_reply.get(&NoReply::Unanswered).copied().unwrap_or(0),
            no_reply: self.no_reply.iter().map(|(why, count)| (why.name(), *count)).collect(),
            diagnoses: self.detectors.diagnoses(&totals),
            reads: self.reads.hit_rate(),
            commands: self.commands.rows(),
            nodes: self.nodes.by_node(),
            buckets: self.nodes.by_bucket(),
            latency_histogram: self.slots.histogram(),
            timeline: self.slots.timeline(),
            statuses: self.statuses.rows(),
            not_my_vbucket: self.statuses.misrouted(),
            clients: clients.rows(),
            slowest: self.top_frames.slowest.rows(),
            unanswered_requests: self.top_frames.unanswered.rows(),
            largest: self.top_frames.largest.rows(),
            hot_keys: self.keys.by_requests(top, &self.nodes),
            hot_keys_by_bytes: self.keys.by_bytes(top, &self.nodes),
            key_prefixes: self.keys.prefixes(top, &self.nodes),
            dcp: self.dcp.rows(),
            findings: self.findings.rows(),
            limits_reached: limits.into_iter().filter_map(|(is_reached, part)| is_reached.then_some(part)).collect(),
        }
    }

    fn frame(&mut self, frame: &Frame) {
        let header = &frame.message.header;
        let command = header.command();
        self.frames += 1;

        let measures = Measures::of(frame);
        let connection = self.connections.of(frame.connection, frame.number, frame.at, &mut self.nodes);
        connection.counts.add(measures.counts);
        if is_call(command) && header.is_request() {
            connection.calls += 1;
            connection.first_call.get_or_insert(frame.number);
        }
        // What a server sends by itself, such as a DCP noop, says nothing about how well it answers.
        let is_asked_by_client = frame.is_from_client() == header.is_request();
        if is_asked_by_client && let Some(traffic) = self.nodes.traffic(connection.node) {
            traffic.add_frame(&measures);
        }

        self.commands.add_frame(frame, &measures);
        self.slots.add_frame(frame, &measures);
        self.top_frames.add_frame(frame, measures.latency);
        self.reads.add(measures.lookup);
        if let Some(status) = header.status() {
            self.statuses.add(status, frame);
        }
        if is_call(command) {
            self.keys.add_frame(frame, connection.bucket, &measures);
        }
        if command.family == Family::Dcp {
            self.dcp.frame(frame, &mut self.decoder);
        }
        self.findings.add_frame(frame, self.settings.depth, &mut self.decoder);
        self.detectors.frame(frame, &mut self.decoder);
    }

    fn incident(&mut self, on: &Arc<Connection>, incident: &Incident, at: Stamp) {
        self.dcp.incident(on, incident, at);
        match incident {
            Incident::NoReply { request, why, waited } => {
                *self.no_reply.entry(*why).or_default() += 1;
                if *why == NoReply::Unanswered {
                    self.count_unanswered(on, request, *waited);
                } else if request.expected == Expected::OnHit && request.is_known_silent {
                    self.count_quiet_miss(on, request);
                }
            }
            Incident::Delay(delay) => {
                self.slots.add_delay(delay);
                self.detectors.delay(on, delay);
            }
            Incident::Closed(ending) => {
                if let Some(connection) = self.connections.close(on) {
                    self.detectors.closed(&connection, *ending);
                }
            }
            _ => {}
        }
    }

    fn count_unanswered(&mut self, on: &Arc<Connection>, request: &Request, waited: Option<Duration>) {
        let connection = self.connections.of(on, request.number, request.at, &mut self.nodes);
        connection.counts.unanswered += 1;
        let is_asked_by_client = request.side == on.client_side;
        if is_asked_by_client && let Some(traffic) = self.nodes.traffic(connection.node) {
            traffic.counts.unanswered += 1;
        }
        self.commands.add_unanswered(request);
        self.slots.add_unanswered(request);
        self.top_frames.add_unanswered(on, request, waited);
    }

    /// A quiet read says that it missed by staying silent.
    fn count_quiet_miss(&mut self, on: &Arc<Connection>, request: &Request) {
        self.reads.add(Some(Lookup::Miss));
        let connection = self.connections.of(on, request.number, request.at, &mut self.nodes);
        self.keys.add_quiet_miss(on, connection.bucket, request);
        if let Some(traffic) = self.nodes.traffic(connection.node) {
            traffic.reads.add(Some(Lookup::Miss));
        }
    }
}

impl EventSink for Collector {
    #[inline]
    fn event(&mut self, event: Event<'_>) {
        match event {
            Event::Frame(frame) => self.frame(frame),
            Event::Incident(on, incident, at) => self.incident(on, incident, at),
            Event::Notice(..) => {}
        }
    }

    fn idle(&mut self) {}

    fn is_done(&self) -> bool {
        false
    }
}
