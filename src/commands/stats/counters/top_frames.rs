//! Single frames that are worth a look: the slowest, the largest, the unanswered, the first with a finding.

use std::net::SocketAddr;

use serde::Serialize;

use crate::commands::stats::report::{Document, Micros, Time};
use crate::frame::record::{Secrets, shown_key};
use crate::frame::{Connection, FrameNumber};
use crate::protocol::{CollectionId, Message};
use crate::stream::Stamp;

#[derive(Clone, Debug, Serialize)]
pub struct FrameRow {
    pub frame: u64,
    pub time: Option<Time>,
    pub conn: u64,
    pub server: Option<SocketAddr>,
    pub command: &'static str,
    pub opaque: u32,
    #[serde(flatten)]
    pub document: Document,
    pub durability: Option<&'static str>,
    pub status: Option<u16>,
    pub status_name: Option<&'static str>,
    pub latency_us: Option<Micros>,
    pub server_us: Option<Micros>,
    pub waited_us: Option<Micros>,
    /// Of the value, as it was on the wire.
    pub bytes: Option<u64>,
}

impl FrameRow {
    pub fn new(
        number: FrameNumber,
        at: Stamp,
        on: &Connection,
        message: &Message,
        key: (Option<CollectionId>, &[u8]),
    ) -> Self {
        FrameRow {
            frame: number.0,
            time: at.time.map(Time),
            conn: on.number.0,
            server: on.server(),
            command: message.header.opcode.name(),
            opaque: message.header.opaque.0,
            document: Document::new(on, (key.0, &shown_key(message, key.1, Secrets::Masked))),
            durability: message.frame_infos().durability().and_then(|level| level.name()),
            status: None,
            status_name: None,
            latency_us: None,
            server_us: None,
            waited_us: None,
            bytes: None,
        }
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct FindingRow {
    pub code: &'static str,
    pub severity: &'static str,
    pub count: u64,
    pub first_frame: u64,
    /// That of the first.
    pub message: String,
}

/// The entries with the highest scores; of equal ones, the earliest.
pub struct TopFrames<S> {
    entries: Vec<(S, FrameRow)>,
    most: usize,
}

impl<S: Ord + Copy> TopFrames<S> {
    pub fn new(most: usize) -> Self {
        TopFrames { entries: Vec::new(), most }
    }

    #[inline]
    pub fn admits(&self, score: S) -> bool {
        self.entries.len() < self.most || self.entries.last().is_some_and(|(lowest, _)| score > *lowest)
    }

    pub fn add(&mut self, score: S, entry: FrameRow) {
        self.entries.insert(self.entries.partition_point(|(other, _)| *other >= score), (score, entry));
        self.entries.truncate(self.most);
    }

    /// Keeps one entry for each document.
    pub fn add_distinct(&mut self, score: S, entry: FrameRow) {
        let is_same =
            |other: &Document| (&other.label, &other.bucket) == (&entry.document.label, &entry.document.bucket);
        match self.entries.iter().position(|(_, other)| is_same(&other.document)) {
            Some(index) if self.entries[index].0 >= score => return,
            Some(index) => _ = self.entries.remove(index),
            None => {}
        }
        self.add(score, entry);
    }

    pub fn rows(&self) -> Vec<FrameRow> {
        self.entries.iter().map(|(_, entry)| entry.clone()).collect()
    }
}
