//! What all connections have in common.

use std::sync::Arc;

use super::Totals;
use super::delays::SharedDelays;
use super::rules::SharedRules;
use super::session::Buckets;
use super::slot::EarlyTiming;
use crate::frame::{Connection, Event, EventSink, Incident, Request};
use crate::protocol::{Context, Depth, Finding};
use crate::stream::{Notice, Stamp};

const MAX_SPARE_HEADS: usize = 4096;
const MAX_SPARE_HEAD: usize = 512;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The limit on a frame, and on what its values inflate to.
    pub max_frame: usize,
    /// Whether keys start with a collection ID. `None` leaves it to the capture.
    pub collections: Option<bool>,
}

pub struct Shared<S> {
    pub sink: S,
    pub settings: Settings,
    pub totals: Totals,
    pub buckets: Buckets,
    pub rules: SharedRules,
    pub delays: SharedDelays,
    /// That of the connection in hand, if it has had no frame yet.
    pub early_timing: EarlyTiming,
    /// Those of the frame in hand.
    pub findings: Vec<Finding>,
    /// Buffers of answered requests, for the next ones.
    pub spare_heads: Vec<Vec<u8>>,
}

impl<S: EventSink> Shared<S> {
    pub fn new(settings: Settings, sink: S) -> Self {
        let (totals, buckets, rules, delays, early_timing) = Default::default();
        Shared {
            sink,
            settings,
            totals,
            buckets,
            rules,
            delays,
            early_timing,
            findings: Vec::new(),
            spare_heads: Vec::new(),
        }
    }

    /// For a frame whose key is not a document's.
    pub fn context(&self, depth: Depth) -> Context {
        Context { collections: false, depth, max_inflated: self.settings.max_frame }
    }

    pub fn tell(&mut self, connection: &Arc<Connection>, incident: &Incident, at: Stamp) {
        self.totals.count(incident);
        self.sink.event(Event::Incident(connection, incident, at));
    }

    /// Gives the sink the delays that have been found.
    #[inline]
    pub fn tell_delays(&mut self, connection: &Arc<Connection>, at: Stamp) {
        if !self.delays.found.is_empty() {
            for delay in std::mem::take(&mut self.delays.found) {
                self.tell(connection, &Incident::Delay(Box::new(delay)), at);
            }
        }
    }

    pub fn notice(&mut self, notice: Notice, at: Stamp) {
        self.totals.damage_notices += u64::from(notice.is_damage);
        self.sink.event(Event::Notice(notice, at));
    }

    #[inline]
    pub fn recycle(&mut self, request: Request) {
        let mut head = request.head;
        if self.spare_heads.len() < MAX_SPARE_HEADS && head.capacity() <= MAX_SPARE_HEAD {
            head.clear();
            self.spare_heads.push(head);
        }
    }
}
