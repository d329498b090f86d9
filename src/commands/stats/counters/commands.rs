//! Counts and times for each command.

use std::cmp::Reverse;

use serde::Serialize;

use super::{Counts, Measures};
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

struct CommandCounter {
    opcode: Opcode,
    first_frame: FrameNumber,
    counts: Counts,
    latency: Times,
    server: Times,
}

pub struct Commands {
    /// By the index of the opcode.
    counters: Vec<Option<Box<CommandCounter>>>,
}

impl Default for Commands {
    fn default() -> Self {
        Commands { counters: (0..Opcode::COUNT).map(|_| None).collect() }
    }
}

impl Commands {
    #[inline]
    pub fn add_frame(&mut self, frame: &Frame, measures: &Measures) {
        let counter = self.of(frame.message.header.opcode, frame.number);
        counter.counts.add(measures.counts);
        if let Some(time) = frame.server_duration() {
            counter.server.add(time);
        }
        if let Some(latency) = measures.latency {
            counter.latency.add(latency);
        }
    }

    pub fn add_unanswered(&mut self, request: &Request) {
        self.of(request.header.opcode, request.number).counts.unanswered += 1;
    }

    #[inline]
    fn of(&mut self, opcode: Opcode, frame: FrameNumber) -> &mut CommandCounter {
        self.counters[opcode.index()].get_or_insert_with(|| {
            let (counts, latency, server) = Default::default();
            Box::new(CommandCounter { opcode, first_frame: frame, counts, latency, server })
        })
    }

    /// The most frequent first.
    pub fn rows(&self) -> Vec<CommandRow> {
        let row = |counter: &CommandCounter| CommandRow {
            command: counter.opcode.name(),
            opcode: counter.opcode.code(),
            counts: counter.counts,
            latency_us: counter.latency.percentiles(),
            server_us: counter.server.percentiles(),
            first_frame: counter.first_frame.0,
        };
        let mut rows: Vec<_> = self.counters.iter().filter_map(Option::as_deref).map(row).collect();
        rows.sort_by_key(|row| (Reverse(row.counts.requests.max(row.counts.replies)), row.command, row.opcode));
        rows
    }
}
