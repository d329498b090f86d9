//! Requests, errors, round trips and delays over time, in a fixed number of slots.
//!
//! The length of the capture is not known at its start. So the slots start short, and whenever a frame falls past the
//! last one, each two neighbours are merged into one of twice the length.

use std::time::Duration;

use serde::Serialize;

use super::Measures;
use crate::commands::stats::report::Time;
use crate::frame::{Cause, Delay, Frame, Request};
use crate::output::percentiles::{Micros, whole_micros};
use crate::stream::Timestamp;

const MAX_SLOTS: u64 = 56;
const SHORTEST_SLOT_NANOS: u64 = 125_000;

/// Where each step of the latency scale starts, in microseconds. There are four steps to a power of ten.
pub const STEP_STARTS: [u64; 26] = [
    0, 10, 18, 30, 55, 100, 180, 300, 550, 1000, 1800, 3000, 5500, 10_000, 18_000, 30_000, 55_000, 100_000, 180_000,
    300_000, 550_000, 1_000_000, 1_800_000, 3_000_000, 5_500_000, 10_000_000,
];
/// Where each band of the histogram starts. Each is the start of a step.
const BAND_STARTS: [u64; 11] = [0, 100, 300, 1000, 3000, 10_000, 30_000, 100_000, 300_000, 1_000_000, 3_000_000];

/// A count for each step of the latency scale.
pub type ByLatency = [u64; STEP_STARTS.len()];

#[inline]
fn step_of(time: Duration) -> usize {
    let micros = whole_micros(time);
    STEP_STARTS.partition_point(|&start| start <= micros) - 1
}

/// A round trip, a delay and a missing reply count in the slot in which the request was sent.
#[derive(Clone, Debug, Default)]
pub struct Slot {
    pub requests: u64,
    pub errors: u64,
    pub unanswered: u64,
    pub round_trips: ByLatency,
    pub delays: ByLatency,
    /// In the order of `Cause::ALL`.
    pub delays_by_cause: [u64; Cause::ALL.len()],
}

impl Slot {
    fn merge(&mut self, other: &Slot) {
        let add_each = |sums: &mut [u64], counts: &[u64]| sums.iter_mut().zip(counts).for_each(|(sum, it)| *sum += it);
        self.requests += other.requests;
        self.errors += other.errors;
        self.unanswered += other.unanswered;
        add_each(&mut self.round_trips, &other.round_trips);
        add_each(&mut self.delays, &other.delays);
        add_each(&mut self.delays_by_cause, &other.delays_by_cause);
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Timeline {
    pub start: Time,
    pub slot_us: Micros,
    pub requests: Vec<u64>,
    pub errors: Vec<u64>,
    /// With more detail, for the heat map.
    #[serde(skip)]
    pub slots: Vec<Slot>,
}

/// The round trips from `from_us` to just under `to_us`.
#[derive(Debug, Serialize)]
pub struct Band {
    pub from_us: u64,
    pub to_us: Option<u64>,
    pub count: u64,
}

#[derive(Default)]
pub struct Slots {
    /// The times of the first frame and of the latest.
    span: Option<(Timestamp, Timestamp)>,
    /// How often the length of a slot has been doubled.
    doublings: u32,
    slots: Vec<Slot>,
}

impl Slots {
    #[inline]
    pub fn add_frame(&mut self, frame: &Frame, measures: &Measures) {
        let Some(time) = frame.at.time else { return };
        let (_, latest) = self.span.get_or_insert((time, time));
        *latest = time.max(*latest);
        let slot = self.slot_or_new(time);
        slot.requests += measures.counts.requests;
        slot.errors += measures.counts.errors;
        if let (Some(latency), Some(request)) = (measures.latency, frame.request)
            && let Some(slot) = self.nearest_slot(request.at.time)
        {
            slot.round_trips[step_of(latency)] += 1;
        }
    }

    pub fn add_delay(&mut self, delay: &Delay) {
        let Some(slot) = self.nearest_slot(delay.request_at.time) else { return };
        slot.delays[step_of(delay.duration)] += 1;
        for (count, &cause) in slot.delays_by_cause.iter_mut().zip(Cause::ALL) {
            *count += u64::from(cause == delay.cause);
        }
    }

    pub fn add_unanswered(&mut self, request: &Request) {
        if let Some(slot) = self.nearest_slot(request.at.time) {
            slot.unanswered += 1;
        }
    }

    /// A time before the first frame is in the first slot.
    #[inline]
    fn index_of(&self, time: Timestamp) -> u64 {
        let nanos = self.span.map_or(0, |(start, _)| time.0.saturating_sub(start.0).max(0).unsigned_abs());
        (nanos / SHORTEST_SLOT_NANOS) >> self.doublings
    }

    #[inline]
    fn slot_or_new(&mut self, time: Timestamp) -> &mut Slot {
        while self.index_of(time) >= MAX_SLOTS {
            self.double_length();
        }
        let index = self.index_of(time) as usize;
        if index >= self.slots.len() {
            self.slots.resize(index + 1, Slot::default());
        }
        &mut self.slots[index]
    }

    #[inline]
    fn nearest_slot(&mut self, time: Option<Timestamp>) -> Option<&mut Slot> {
        let last = self.slots.len().checked_sub(1)?;
        let index = self.index_of(time?).min(last as u64);
        self.slots.get_mut(index as usize)
    }

    #[cold]
    fn double_length(&mut self) {
        self.doublings += 1;
        self.slots = self.slots.chunks(2).map(sum).collect();
    }

    pub fn span(&self) -> Option<(Timestamp, Timestamp)> {
        self.span
    }

    pub fn timeline(&self) -> Option<Timeline> {
        Some(Timeline {
            start: Time(self.span?.0),
            slot_us: Micros(Duration::from_nanos(SHORTEST_SLOT_NANOS << self.doublings)),
            requests: self.slots.iter().map(|slot| slot.requests).collect(),
            errors: self.slots.iter().map(|slot| slot.errors).collect(),
            slots: self.slots.clone(),
        })
    }

    /// All round trips, from the first band that has any to the last.
    pub fn histogram(&self) -> Vec<Band> {
        let round_trips = sum(&self.slots).round_trips;
        let band = |(index, &from_us): (usize, &u64)| {
            let to_us = BAND_STARTS.get(index + 1).copied();
            let micros = from_us..to_us.unwrap_or(u64::MAX);
            let steps = STEP_STARTS.iter().zip(round_trips).filter(|(start, _)| micros.contains(start));
            Band { from_us, to_us, count: steps.map(|(_, count)| count).sum() }
        };
        let mut bands: Vec<_> = BAND_STARTS.iter().enumerate().map(band).skip_while(|band| band.count == 0).collect();
        while bands.pop_if(|band| band.count == 0).is_some() {}
        bands
    }
}

fn sum(slots: &[Slot]) -> Slot {
    let mut sum = Slot::default();
    for slot in slots {
        sum.merge(slot);
    }
    sum
}
