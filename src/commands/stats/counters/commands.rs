//! Counts and times for each command.

use std::cmp::Reverse;
use std::time::Duration;

use foldhash::HashMap;
use serde::Serialize;

use crate::output::percentiles::{Percentiles, Times, whole_micros};
use crate::protocol::{Header, Opcode};

/// Where the bands of the latency histogram end, in microseconds.
const BAND_ENDS: [u64; 11] = [100, 300, 1000, 3000, 10_000, 30_000, 100_000, 300_000, 1_000_000, 3_000_000, u64::MAX];

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Counts {
    pub requests: u64,
    pub replies: u64,
    pub errors: u64,
    pub unanswered: u64,
    /// Of whole frames, both ways.
    pub bytes: u64,
}

impl Counts {
    #[inline]
    pub fn add_frame(&mut self, header: &Header) {
        self.requests += u64::from(header.is_request());
        self.replies += u64::from(!header.is_request());
        self.errors += u64::from(header.status().is_some_and(|status| status.is_error()));
        self.bytes += header.frame_length() as u64;
    }

    pub fn add(&mut self, other: Counts) {
        self.requests += other.requests;
        self.replies += other.replies;
        self.errors += other.errors;
        self.unanswered += other.unanswered;
        self.bytes += other.bytes;
    }
}

#[derive(Default)]
pub struct CommandCounter {
    pub counts: Counts,
    pub latency: Times,
    pub server: Times,
}

#[derive(Debug, Serialize)]
pub struct CommandRow {
    pub command: &'static str,
    pub opcode: u8,
    #[serde(flatten)]
    pub counts: Counts,
    pub latency_us: Option<Percentiles>,
    pub server_us: Option<Percentiles>,
}

/// The round trips from `from_us` to just under `to_us`.
#[derive(Debug, Serialize)]
pub struct Band {
    pub from_us: u64,
    pub to_us: Option<u64>,
    pub count: u64,
}

#[derive(Default)]
pub struct Commands {
    counters: HashMap<Opcode, CommandCounter>,
    bands: [u64; BAND_ENDS.len()],
}

impl Commands {
    #[inline]
    pub fn of(&mut self, opcode: Opcode) -> &mut CommandCounter {
        self.counters.entry(opcode).or_default()
    }

    #[inline]
    pub fn add_round_trip(&mut self, latency: Duration) {
        let micros = whole_micros(latency);
        self.bands[BAND_ENDS.iter().filter(|&&end| end <= micros).count()] += 1;
    }

    /// The commonest first.
    pub fn rows(&self) -> Vec<CommandRow> {
        let row = |(opcode, counter): (&Opcode, &CommandCounter)| CommandRow {
            command: opcode.name(),
            opcode: opcode.code(),
            counts: counter.counts,
            latency_us: counter.latency.percentiles(),
            server_us: counter.server.percentiles(),
        };
        let mut rows: Vec<_> = self.counters.iter().map(row).collect();
        rows.sort_by_key(|row| (Reverse(row.counts.requests.max(row.counts.replies)), row.command, row.opcode));
        rows
    }

    /// From the first band that has any to the last.
    pub fn bands(&self) -> Vec<Band> {
        let used = || (0..BAND_ENDS.len()).filter(|&index| self.bands[index] > 0);
        let (Some(first), Some(last)) = (used().next(), used().next_back()) else { return Vec::new() };
        let band = |index: usize| Band {
            from_us: index.checked_sub(1).map_or(0, |before| BAND_ENDS[before]),
            to_us: Some(BAND_ENDS[index]).filter(|&end| end != u64::MAX),
            count: self.bands[index],
        };
        (first..=last).map(band).collect()
    }
}
