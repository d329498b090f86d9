//! The time axis that all the charts share.

use std::time::Duration;

use crate::commands::stats::counters::timeline::Timeline;
use crate::output::units::{instant, time_of_day};
use crate::stream::Timestamp;

/// In the units of the drawing. To the left of the plot are the labels.
pub const WIDTH: f64 = 960.0;
pub const LEFT: f64 = 128.0;
pub const RIGHT: f64 = 928.0;

const MAX_TICKS: i128 = 7;
const MILLISECOND: i128 = 1_000_000;
const SECOND: i128 = 1000 * MILLISECOND;
const DAY: i128 = 86_400 * SECOND;
/// Round times between two ticks, from a second on.
const STEPS_IN_SECONDS: [i128; 18] =
    [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400];

/// Its times are nanoseconds, in a type that no capture's clock can overflow.
pub struct TimeAxis {
    start: i128,
    slot: i128,
    slots: usize,
}

impl TimeAxis {
    pub fn new(timeline: &Timeline) -> TimeAxis {
        let slot = timeline.slot_us.0.as_nanos() as i128;
        TimeAxis { start: timeline.start.0.0.into(), slot, slots: timeline.slots.len().max(1) }
    }

    pub fn slot_length(&self) -> Duration {
        Duration::from_nanos(self.slot as u64)
    }

    pub fn slot_width(&self) -> f64 {
        (RIGHT - LEFT) / self.slots as f64
    }

    pub fn left_of(&self, slot: usize) -> f64 {
        LEFT + slot as f64 * self.slot_width()
    }

    pub fn middle_of(&self, slot: usize) -> f64 {
        self.left_of(slot) + self.slot_width() / 2.0
    }

    pub fn start_of(&self, slot: usize) -> String {
        label(self.start + slot as i128 * self.slot, self.slot)
    }

    /// The place and the label of each round time.
    pub fn ticks(&self) -> Vec<(f64, String)> {
        let span = self.slot * self.slots as i128;
        let under_a_second = (4..9).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_i128.pow(power)));
        let mut steps = under_a_second.chain(STEPS_IN_SECONDS.map(|seconds| seconds * SECOND));
        let step = steps.find(|step| span / step < MAX_TICKS).unwrap_or((span / MAX_TICKS / DAY + 1) * DAY);
        let first = self.start + (-self.start).rem_euclid(step);
        let times = (0..).map(|index| first + index * step).take_while(|&time| time <= self.start + span);
        times
            .map(|time| (LEFT + (time - self.start) as f64 / span as f64 * (RIGHT - LEFT), label(time, step)))
            .collect()
    }
}

/// As exact as it has to be for times that are `step` apart.
fn label(time: i128, step: i128) -> String {
    let time = Timestamp(time.try_into().unwrap_or(i64::MAX));
    let (mut text, example) = match step {
        DAY.. => (instant(time), "2026-09-21"),
        SECOND.. => (time_of_day(time), "09:41:20"),
        MILLISECOND.. => (time_of_day(time), "09:41:20.555"),
        _ => (time_of_day(time), "09:41:20.555194"),
    };
    text.truncate(example.len());
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_at_round_times() {
        let axis = TimeAxis { start: 1500 * MILLISECOND, slot: SECOND, slots: 20 };
        let ticks = [(268.0, "00:00:05"), (468.0, "00:00:10"), (668.0, "00:00:15"), (868.0, "00:00:20")];
        let rounded: Vec<_> = axis.ticks().into_iter().map(|(x, label)| (x.round(), label)).collect();
        assert_eq!(rounded, ticks.map(|(x, label)| (x, label.to_owned())));
    }

    #[test]
    fn any_span_has_a_few_ticks() {
        for doublings in 0..42 {
            for start in [i64::MIN, 0, i64::MAX] {
                let ticks = TimeAxis { start: start.into(), slot: 125_000 << doublings, slots: 56 }.ticks();
                assert!((2..=8).contains(&ticks.len()), "{ticks:?}");
            }
        }
    }
}
