//! Requests and errors over time, in a fixed number of slots.

use std::time::Duration;

use serde::Serialize;

use crate::commands::stats::report::{Micros, Time};
use crate::stream::Timestamp;

const MAX_SLOTS: usize = 56;
const SHORTEST_SLOT: Duration = Duration::from_micros(125);

#[derive(Clone, Debug, Serialize)]
pub struct Timeline {
    pub start: Time,
    pub slot_us: Micros,
    pub requests: Vec<u64>,
    pub errors: Vec<u64>,
}

impl Timeline {
    pub fn new(start: Timestamp) -> Timeline {
        Timeline { start: Time(start), slot_us: Micros(SHORTEST_SLOT), requests: Vec::new(), errors: Vec::new() }
    }

    #[inline]
    pub fn add(&mut self, time: Timestamp, is_request: bool, is_error: bool) {
        let nanos = time.0.saturating_sub(self.start.0.0).max(0).unsigned_abs();
        let slot = loop {
            match nanos / self.slot_us.0.as_nanos() as u64 {
                slot if slot < MAX_SLOTS as u64 => break slot as usize,
                _ => self.double_slots(),
            }
        };
        if slot >= self.requests.len() {
            self.requests.resize(slot + 1, 0);
            self.errors.resize(slot + 1, 0);
        }
        self.requests[slot] += u64::from(is_request);
        self.errors[slot] += u64::from(is_error);
    }

    #[cold]
    fn double_slots(&mut self) {
        self.slot_us.0 *= 2;
        for counts in [&mut self.requests, &mut self.errors] {
            *counts = counts.chunks(2).map(|pair| pair.iter().sum()).collect();
        }
    }
}
