//! Counts and times for each command.

use std::cmp::Reverse;
use std::time::Duration;

use foldhash::HashMap;
use serde::Serialize;

use super::Counts;
use crate::frame::{Frame, FrameNumber, Request};
use crate::output::percentiles::{Percentiles, Times};
use crate::protocol::Opcode;

#[derive(Debug, Serialize)]
pub struct CommandRow {
    pub command: &'static str,
    pub opcode: u8,
    #[serde(flatten)]
    pub counts: Counts,
    pub latency_us: Option<Percentiles>,
    pub server_us: Option<Percentiles>,
    pub first_frame: u64,
}

#[derive(Default)]
struct CommandCounter {
    first_frame: FrameNumber,
    counts: Counts,
    latency: Times,
    server: Times,
}

#[derive(Default)]
pub struct Commands {
    counters: HashMap<Opcode, CommandCounter>,
}

impl Commands {
    #[inline]
    pub fn add_frame(&mut self, frame: &Frame, latency: Option<Duration>) {
        let counter = self.of(frame.message.header.opcode, frame.number);
        counter.counts.add_frame(&frame.message.header);
        if let Some(time) = frame.server_duration() {
            counter.server.add(time);
        }
        if let Some(latency) = latency {
            counter.latency.add(latency);
        }
    }

    pub fn add_unanswered(&mut self, request: &Request) {
        self.of(request.header.opcode, request.number).counts.unanswered += 1;
    }

    #[inline]
    fn of(&mut self, opcode: Opcode, frame: FrameNumber) -> &mut CommandCounter {
        self.counters.entry(opcode).or_insert_with(|| CommandCounter { first_frame: frame, ..Default::default() })
    }

    /// The most frequent first.
    pub fn rows(&self) -> Vec<CommandRow> {
        let row = |(opcode, counter): (&Opcode, &CommandCounter)| CommandRow {
            command: opcode.name(),
            opcode: opcode.code(),
            counts: counter.counts,
            latency_us: counter.latency.percentiles(),
            server_us: counter.server.percentiles(),
            first_frame: counter.first_frame.0,
        };
        let mut rows: Vec<_> = self.counters.iter().map(row).collect();
        rows.sort_by_key(|row| (Reverse(row.counts.requests.max(row.counts.replies)), row.command, row.opcode));
        rows
    }
}
