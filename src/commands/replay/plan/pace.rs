//! When each request is due.

use std::time::Duration;

use crate::commands::replay::Speed;
use crate::stream::Timestamp;

/// A step back of less is the disorder of a capture's queues; one of more is a clock that was set.
const MAX_DISORDER: Duration = Duration::from_secs(1);
/// Keeps sums of times from overflowing.
const LATEST: Duration = Duration::from_secs(1 << 32);

/// A capture's time, and the place in the schedule that it stands for.
#[derive(Clone, Copy)]
struct Mark {
    time: Timestamp,
    elapsed: Duration,
}

pub struct Schedule {
    speed: Speed,
    /// In the capture's time, over all loops. It never goes back.
    elapsed: Duration,
    latest: Option<Timestamp>,
    /// Where the clock stood before it stepped back, in case it returns.
    abandoned: Option<Mark>,
}

impl Schedule {
    pub fn new(speed: Speed) -> Schedule {
        Schedule { speed, elapsed: Duration::ZERO, latest: None, abandoned: None }
    }

    /// The next time starts a loop, which follows at once on the last one.
    pub fn rewind(&mut self) {
        (self.latest, self.abandoned) = (None, None);
    }

    /// From the start of the run.
    pub fn due(&mut self, time: Option<Timestamp>) -> Duration {
        let Speed::Times(factor) = self.speed else { return Duration::ZERO };
        if let Some(time) = time {
            self.advance(time);
        }
        Duration::try_from_secs_f64(self.elapsed.as_secs_f64() / factor).map_or(LATEST, |due| due.min(LATEST))
    }

    fn advance(&mut self, time: Timestamp) {
        let latest = *self.latest.get_or_insert(time);
        if let Some(mark) = self.abandoned.take_if(|mark| mark.time.since(time) <= MAX_DISORDER) {
            self.elapsed = self.elapsed.max(mark.elapsed.saturating_add(time.since(mark.time)));
        } else if latest.since(time) > MAX_DISORDER {
            self.abandoned.get_or_insert(Mark { time: latest, elapsed: self.elapsed });
        } else if time < latest {
            return;
        } else {
            self.elapsed = self.elapsed.saturating_add(time.since(latest));
        }
        self.latest = Some(time);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dues<const N: usize>(schedule: &mut Schedule, milliseconds: [i64; N]) -> [u128; N] {
        milliseconds.map(|time| (schedule.due(Some(Timestamp(time * 1_000_000))).as_micros() + 500) / 1000)
    }

    fn at_captured_pace<const N: usize>(milliseconds: [i64; N]) -> [u128; N] {
        dues(&mut Schedule::new(Speed::Times(1.0)), milliseconds)
    }

    #[test]
    fn speed_divides_and_loops_follow_each_other() {
        let mut schedule = Schedule::new(Speed::Times(10.0));
        assert_eq!(dues(&mut schedule, [5000, 5100, 7000]), [0, 10, 200]);
        schedule.rewind();
        assert_eq!(dues(&mut schedule, [5000, 5100]), [200, 210]);
        assert_eq!(dues(&mut Schedule::new(Speed::Max), [5000, 9000]), [0, 0]);
    }

    #[test]
    fn disorder_does_not_stretch_the_schedule() {
        assert_eq!(at_captured_pace([0, 100, 90, 110, 95, 120]), [0, 100, 100, 110, 110, 120]);
    }

    #[test]
    fn the_pace_goes_on_after_the_clock_is_set_back() {
        assert_eq!(at_captured_pace([3_600_000, 3_600_100, 0, 50, 300]), [0, 100, 100, 150, 400]);
    }

    #[test]
    fn a_stray_early_time_is_no_pause() {
        assert_eq!(at_captured_pace([3_600_000, 3_600_100, 0, 3_600_200, 3_600_300]), [0, 100, 100, 200, 300]);
    }

    #[test]
    fn extreme_times_and_speeds_do_not_overflow() {
        let mut schedule = Schedule::new(Speed::Times(1e-300));
        schedule.due(Some(Timestamp(i64::MIN)));
        assert_eq!(schedule.due(Some(Timestamp(i64::MAX))), LATEST);
    }
}
