//! What the capture shows of each connection, learnt before the filters.
//!
//! A filter chooses which requests are sent. It must not change what they mean, and that often stands in a frame that
//! the filter drops, such as the DCP_OPEN that asked for keys only. So the history sees every frame.

use std::cell::{Ref, RefCell};
use std::collections::VecDeque;
use std::net::IpAddr;
use std::sync::Arc;

use foldhash::HashMap;

use super::changes::has_body;
use crate::commands::replay::session::{Features, MAX_STREAM_SETUP};
use crate::commands::replay::vbuckets::CapturedVbuckets;
use crate::frame::{Collections, Connection, ConnectionNumber, Event, EventSink, Frame, FrameNumber, Incident};
use crate::protocol::cluster_map::ClusterMap;
use crate::protocol::{
    DcpOpenFlags, Decoder, Depth, Effect, Family, Feature, Opcode, Role, Route, Status, StreamFlags, TapConnectFlags,
    fields,
};

/// The filter may still hold frames of a connection that has closed, so the latest of those are remembered.
const MAX_CLOSED: usize = 50_000;
const MAX_BUCKETS: usize = 1000;
const MAX_SETUP_FRAME: usize = 4 << 10;
/// After the first few keys, one in this many is looked at. That keeps a lookup off the path of most frames.
const KEYS_PER_SAMPLE: u64 = 256;

/// Whether the mutations of a connection's streams carry their values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Values {
    /// Its opening was not captured, and no value has been seen.
    #[default]
    Unknown,
    Included,
    /// Keys only were asked for in a way that not every server or stream honours.
    Doubtful,
    Omitted,
}

#[derive(Default)]
pub struct Facts {
    /// What its last HELLO asked for.
    pub asked_features: Option<Features>,
    pub values: Values,
    /// Whether opening its streams takes vbuckets over, or makes the server a consumer.
    pub streams_administer: bool,
    /// Its DCP_OPEN, and the DCP_CONTROLs after that.
    pub stream_setup: Vec<(FrameNumber, Vec<u8>)>,
    /// Whether bytes of it are missing, which may have been a HELLO.
    pub has_gap: bool,
}

/// The observer before the filter writes it, and the planner behind the filter reads it.
#[derive(Default)]
pub struct History(RefCell<State>);

#[derive(Default)]
struct State {
    connections: HashMap<ConnectionNumber, Facts>,
    closed: VecDeque<ConnectionNumber>,
    /// By server and bucket, since two clusters may have a bucket of one name.
    vbuckets: HashMap<(Option<IpAddr>, Option<Arc<str>>), CapturedVbuckets>,
    keys_seen: u64,
    decoder: Decoder,
}

impl History {
    pub fn of(&self, connection: ConnectionNumber) -> Option<Ref<'_, Facts>> {
        Ref::filter_map(self.0.borrow(), |state| state.connections.get(&connection)).ok()
    }

    pub fn vbuckets(&self, connection: &Connection) -> CapturedVbuckets {
        self.0.borrow_mut().vbuckets_of(connection)
    }

    /// The next loop starts with no knowledge, as the first did.
    pub fn clear(&self) {
        self.0.take();
    }
}

impl State {
    fn vbuckets_of(&mut self, connection: &Connection) -> CapturedVbuckets {
        let key = (connection.server().map(|server| server.ip()), connection.bucket.clone());
        if self.vbuckets.len() >= MAX_BUCKETS {
            return self.vbuckets.get(&key).cloned().unwrap_or_default();
        }
        self.vbuckets.entry(key).or_default().clone()
    }

    fn facts(&mut self, connection: &Connection) -> &mut Facts {
        self.connections.entry(connection.number).or_default()
    }

    #[inline]
    fn request(&mut self, frame: &Frame) {
        let request = &frame.message;
        match request.header.opcode {
            Opcode::HELLO => {
                let features = Features::of(&Vec::from_iter(Feature::list(request.value())));
                self.facts(frame.connection).asked_features = request.is_whole().then_some(features);
            }
            Opcode::DCP_MUTATION | Opcode::DCP_PREPARE => {
                let facts = self.connections.entry(frame.connection.number).or_default();
                if facts.values == Values::Unknown {
                    let decoded = self.decoder.decode(request, &frame.context(Depth::Fields));
                    if has_body(&decoded, frame.max_inflated) == Some(true) {
                        facts.values = Values::Included;
                    }
                }
            }
            Opcode::DCP_STREAM_REQ => {
                let omits_values = self.flags(frame).is_some_and(|it| StreamFlags::of(it).has(StreamFlags::NO_VALUE));
                let facts = self.facts(frame.connection);
                if omits_values && facts.values != Values::Omitted {
                    facts.values = Values::Doubtful;
                }
            }
            Opcode::DCP_CONTROL if frame.is_from_client() => {
                let facts = self.facts(frame.connection);
                if !facts.stream_setup.is_empty() {
                    add_setup(facts, frame);
                }
            }
            _ if request.command().role == Role::OpensStreams => self.open_streams(frame),
            _ => {}
        }
    }

    fn flags(&mut self, frame: &Frame) -> Option<u64> {
        self.decoder.decode(&frame.message, &frame.context(Depth::Fields)).number(fields::FLAGS)
    }

    fn open_streams(&mut self, frame: &Frame) {
        use DcpOpenFlags as Dcp;
        let is_tap = frame.message.command().family == Family::Tap;
        let values = match self.flags(frame) {
            Some(flags) if is_tap && TapConnectFlags::of(flags).has(TapConnectFlags::KEYS_ONLY) => Values::Doubtful,
            _ if is_tap => Values::Included,
            Some(flags) if Dcp::of(flags).has(Dcp::NO_VALUE) => Values::Omitted,
            Some(flags) if Dcp::of(flags).has(Dcp::NO_VALUE_WITH_UNDERLYING_DATATYPE) => Values::Omitted,
            Some(flags) if Dcp::of(flags).has(Dcp::PRODUCER) => Values::Included,
            // The opening of a consumer says nothing of the producer that feeds it.
            _ => Values::Unknown,
        };
        let facts = self.facts(frame.connection);
        facts.values = values;
        facts.streams_administer = frame.message.effect() == Effect::Admin;
        facts.stream_setup.clear();
        if !is_tap {
            add_setup(facts, frame);
        }
    }

    #[inline]
    fn reply(&mut self, frame: &Frame, status: Status) {
        let command = frame.message.command();
        let Some(vbucket) = frame.request.and_then(|request| request.header.vbucket()) else { return };
        if status.is_error() {
            return;
        }
        if command.route == Route::Key {
            self.keys_seen += 1;
            let is_sampled = self.keys_seen < KEYS_PER_SAMPLE || self.keys_seen.is_multiple_of(KEYS_PER_SAMPLE);
            if is_sampled && frame.collections != Collections::Undecided {
                self.vbuckets_of(frame.connection).note_key(frame.key().1, vbucket);
            }
        } else if command.family == Family::RangeScan {
            let vbuckets = self.vbuckets_of(frame.connection);
            vbuckets.note_vbucket(vbucket);
            if vbuckets.wants_keys() {
                let batch = self.decoder.decode(&frame.message, &frame.context(Depth::Fields));
                let keys = batch.fields().iter().filter(|field| field.name == fields::KEY);
                keys.for_each(|key| vbuckets.note_key(batch.bytes(key), vbucket));
            }
        } else if command.opcode == Opcode::GET_CLUSTER_CONFIG {
            let vbuckets = self.vbuckets_of(frame.connection);
            if !vbuckets.has_count()
                && let Some(json) = frame.message.plain_value(frame.max_inflated)
                && let Ok(count @ 1..) = ClusterMap::parse(&json).map(|map| map.vbucket_count())
            {
                vbuckets.note_count(count);
            }
        }
    }

    fn close(&mut self, connection: ConnectionNumber) {
        if self.connections.contains_key(&connection) {
            self.closed.push_back(connection);
        }
        if self.closed.len() > MAX_CLOSED
            && let Some(oldest) = self.closed.pop_front()
        {
            self.connections.remove(&oldest);
        }
    }
}

fn add_setup(facts: &mut Facts, frame: &Frame) {
    let request = &frame.message;
    if request.is_whole() && request.bytes.len() <= MAX_SETUP_FRAME && facts.stream_setup.len() < MAX_STREAM_SETUP {
        facts.stream_setup.push((frame.number, request.bytes.to_vec()));
    }
}

impl EventSink for &History {
    fn event(&mut self, event: Event<'_>) {
        let state = &mut *self.0.borrow_mut();
        match event {
            Event::Frame(frame) => match frame.message.header.status() {
                None => state.request(frame),
                Some(status) => state.reply(frame, status),
            },
            Event::Incident(on, Incident::Gap { .. } | Incident::Skipped { .. }, _) => state.facts(on).has_gap = true,
            Event::Incident(on, Incident::Closed(_), _) => state.close(on.number),
            Event::Incident(..) | Event::Notice(..) => {}
        }
    }

    fn idle(&mut self) {}

    fn is_done(&self) -> bool {
        false
    }
}
