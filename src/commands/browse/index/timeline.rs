//! Rate, errors and latency over time, in a fixed number of slots.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use crate::frame::{Event, Incident, NoReply};
use crate::stream::Timestamp;

/// Several for each column of a wide terminal, so that the columns come out even.
const MAX_SLOTS: i64 = 4096;
/// The shortest slot has about a microsecond.
const MIN_SHIFT: u32 = 10;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Slot {
    pub frames: u64,
    /// Error replies and unanswered requests.
    pub errors: u64,
    pub slowest: Duration,
}

impl Slot {
    fn add(&mut self, other: Slot) {
        self.frames += other.frames;
        self.errors += other.errors;
        self.slowest = self.slowest.max(other.slowest);
    }
}

/// When the slots run out, each two become one.
#[derive(Clone, Debug)]
pub struct Timeline {
    /// A slot has two to this power of nanoseconds, so a time is shifted to give the number of its slot.
    shift: u32,
    first: i64,
    slots: VecDeque<Slot>,
}

impl Default for Timeline {
    fn default() -> Self {
        Timeline { shift: MIN_SHIFT, first: 0, slots: VecDeque::new() }
    }
}

impl Timeline {
    pub fn add(&mut self, event: Event) {
        let (time, slot) = match event {
            Event::Frame(frame) => {
                let is_error = frame.message.header.status().is_some_and(|status| status.is_error());
                let slowest = frame.latency().unwrap_or_default();
                (frame.at.time, Slot { frames: 1, errors: is_error.into(), slowest })
            }
            Event::Incident(_, Incident::NoReply { request, why: NoReply::Unanswered, .. }, _) => {
                (request.at.time, Slot { errors: 1, ..Slot::default() })
            }
            Event::Incident(_, Incident::Delay(delay), at) => {
                (at.time, Slot { slowest: delay.duration, ..Slot::default() })
            }
            _ => return,
        };
        if let Some(time) = time {
            self.slot_at(time).add(slot);
        }
    }

    fn slot_at(&mut self, time: Timestamp) -> &mut Slot {
        if self.slots.is_empty() {
            self.first = time.0 >> self.shift;
        }
        loop {
            let (number, end) = (time.0 >> self.shift, self.first + self.slots.len() as i64);
            if end.max(number + 1) - self.first.min(number) > MAX_SLOTS {
                self.halve();
            } else if number < self.first {
                self.slots.push_front(Slot::default());
                self.first -= 1;
            } else if number >= end {
                self.slots.resize((number + 1 - self.first) as usize, Slot::default());
            } else {
                return &mut self.slots[(number - self.first) as usize];
            }
        }
    }

    fn halve(&mut self) {
        let mut halved = VecDeque::new();
        for (number, slot) in (self.first..).zip(&self.slots) {
            if number % 2 == 0 || halved.is_empty() {
                halved.push_back(Slot::default());
            }
            if let Some(last) = halved.back_mut() {
                last.add(*slot);
            }
        }
        *self = Timeline { shift: self.shift + 1, first: self.first >> 1, slots: halved };
    }

    pub fn forget_before(&mut self, time: Timestamp) {
        while self.first < time.0 >> self.shift && self.slots.pop_front().is_some() {
            self.first += 1;
        }
    }

    /// `None` if no event had a time.
    pub fn span(&self) -> Option<Range<Timestamp>> {
        let end = self.first + self.slots.len() as i64;
        (!self.slots.is_empty()).then(|| self.start_of(self.first)..self.start_of(end))
    }

    fn start_of(&self, number: i64) -> Timestamp {
        Timestamp(number.saturating_mul(1 << self.shift))
    }

    /// Each slot, with its start.
    fn timed_slots(&self) -> impl Iterator<Item = (Timestamp, Slot)> {
        (self.first..).zip(&self.slots).map(|(number, slot)| (self.start_of(number), *slot))
    }

    /// Adds the slots up into `count` columns. `column_of` gives the column of a time, if it has one.
    pub fn columns(&self, count: usize, column_of: impl Fn(Timestamp) -> Option<usize>) -> Vec<Slot> {
        let mut columns = vec![Slot::default(); count];
        for (time, slot) in self.timed_slots() {
            if let Some(column) = column_of(time).and_then(|index| columns.get_mut(index)) {
                column.add(slot);
            }
        }
        columns
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_frame_is_lost_however_far_apart_the_times_are() {
        let mut timeline = Timeline::default();
        let times = [5_000_000, 3_000, -70_000, 9_000_000_000, i64::MAX, i64::MIN];
        for (count, time) in (1..).zip(times) {
            timeline.slot_at(Timestamp(time)).frames += 1;
            assert!(timeline.slots.len() as i64 <= MAX_SLOTS);
            assert_eq!(timeline.columns(1, |_| Some(0))[0].frames, count);
        }
        assert_eq!(timeline.slot_at(Timestamp(0)).frames, 3);
        assert_eq!(timeline.slot_at(Timestamp(-1)).frames, 1);
    }
}
