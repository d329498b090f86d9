//! Single frames that are worth a look: the slowest, the unanswered and the largest.

use std::cmp::Reverse;
use std::net::SocketAddr;
use std::time::Duration;

use serde::Serialize;

use super::document::{Document, Key};
use crate::commands::stats::report::Time;
use crate::frame::record::{Secrets, shown_key};
use crate::frame::{Connection, Frame, FrameNumber, Request};
use crate::output::percentiles::Micros;
use crate::protocol::Message;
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
    fn new(number: FrameNumber, at: Stamp, on: &Connection, message: &Message, (collection, key): Key) -> Self {
        FrameRow {
            frame: number.0,
            time: at.time.map(Time),
            conn: on.number.0,
            server: on.server(),
            command: message.header.opcode.name(),
            opaque: message.header.opaque.0,
            document: Document::new(on, (collection, &shown_key(message, key, Secrets::Masked))),
            durability: message.frame_infos().durability().and_then(|level| level.name()),
            status: None,
            status_name: None,
            latency_us: None,
            server_us: None,
            waited_us: None,
            bytes: None,
        }
    }

    fn of_request(request: &Request, on: &Connection) -> Self {
        FrameRow::new(request.number, request.at, on, &request.message(), request.key())
    }
}

pub struct TopFrames {
    pub slowest: Ranking<Duration>,
    pub unanswered: Ranking<Reverse<FrameNumber>>,
    pub largest: Ranking<usize>,
}

impl TopFrames {
    pub fn new(most: usize) -> Self {
        TopFrames { slowest: Ranking::new(most), unanswered: Ranking::new(most), largest: Ranking::new(most) }
    }

    #[inline]
    pub fn add_frame(&mut self, frame: &Frame, latency: Option<Duration>) {
        if let Some(latency) = latency.filter(|&latency| self.slowest.admits(latency)) {
            self.add_slow(frame, latency);
        }
        // The whole body is quicker to measure than the value, and rules most frames out.
        if self.largest.admits(frame.message.header.body_length as usize) {
            self.add_large(frame);
        }
    }

    #[cold]
    fn add_slow(&mut self, reply: &Frame, latency: Duration) {
        let Some(request) = reply.request else { return };
        let status = reply.message.header.status();
        let row = FrameRow {
            status: status.map(|status| status.0),
            status_name: status.and_then(|status| status.name()),
            latency_us: Some(Micros(latency)),
            server_us: reply.server_duration().map(Micros),
            ..FrameRow::of_request(request, reply.connection)
        };
        self.slowest.add(latency, row);
    }

    fn add_large(&mut self, frame: &Frame) {
        let header = &frame.message.header;
        let bytes = frame.message.sections().value.len();
        let is_error = header.status().is_some_and(|status| status.is_error());
        let holds_document = header.command().names_document && bytes > 0 && !is_error;
        if holds_document && self.largest.admits(bytes) {
            let row = FrameRow::new(frame.number, frame.at, frame.connection, &frame.message, frame.key());
            self.largest.add_distinct(bytes, FrameRow { bytes: Some(bytes as u64), ..row });
        }
    }

    pub fn add_unanswered(&mut self, on: &Connection, request: &Request, waited: Option<Duration>) {
        if self.unanswered.admits(Reverse(request.number)) {
            let row = FrameRow { waited_us: waited.map(Micros), ..FrameRow::of_request(request, on) };
            self.unanswered.add(Reverse(request.number), row);
        }
    }
}

/// The rows with the highest scores; of equal ones, the earliest.
pub struct Ranking<S> {
    rows: Vec<(S, FrameRow)>,
    most: usize,
}

impl<S: Ord + Copy> Ranking<S> {
    fn new(most: usize) -> Self {
        Ranking { rows: Vec::new(), most }
    }

    #[inline]
    fn admits(&self, score: S) -> bool {
        self.rows.len() < self.most || self.rows.last().is_some_and(|(lowest, _)| score > *lowest)
    }

    fn add(&mut self, score: S, row: FrameRow) {
        self.rows.insert(self.rows.partition_point(|(other, _)| *other >= score), (score, row));
        self.rows.truncate(self.most);
    }

    /// Keeps one row for each document.
    fn add_distinct(&mut self, score: S, row: FrameRow) {
        let is_same = |other: &Document| other.label == row.document.label && other.bucket == row.document.bucket;
        if let Some(index) = self.rows.iter().position(|(_, other)| is_same(&other.document)) {
            if self.rows[index].0 >= score {
                return;
            }
            self.rows.remove(index);
        }
        self.add(score, row);
    }

    pub fn rows(&self) -> Vec<FrameRow> {
        self.rows.iter().map(|(_, row)| row.clone()).collect()
    }
}
