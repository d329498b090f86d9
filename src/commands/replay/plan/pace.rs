//! When each request is due.

use std::time::{Duration, Instant};

use crate::commands::replay::Pace;
use crate::stream::Timestamp;

/// A step back of less is the disorder of a capture's queues; one of more is a clock that was set.
const MAX_DISORDER: Duration = Duration::from_secs(1);
/// Keeps sums of times from overflowing.
const LATEST: Duration = Duration::from_secs(1 << 32);

/// A capture's time, and the place in the timetable that it stands for.
#[derive(Clone, Copy)]
struct Mark {
    time: Timestamp,
    elapsed: Duration,
}

pub struct Timetable {
    pace: Pace,
    /// The requests that have been planned, which a fixed rate counts.
    requests: u64,
    /// For an input that arrives while we run: when its first request did.
    first_arrival: Option<Instant>,
    is_input_arriving: bool,
    /// In the capture's time, over all loops. It never goes back.
    elapsed: Duration,
    latest: Option<Timestamp>,
    /// Where the clock stood before it stepped back, in case it returns.
    abandoned: Option<Mark>,
}

impl Timetable {
    pub fn new(pace: Pace, is_input_arriving: bool) -> Timetable {
        let (requests, first_arrival, elapsed, latest, abandoned) = Default::default();
        Timetable { pace, requests, first_arrival, is_input_arriving, elapsed, latest, abandoned }
    }

    /// The next time starts a loop, which follows at once on the last one.
    pub fn rewind(&mut self) {
        (self.latest, self.abandoned) = (None, None);
    }

    /// From the start of the run.
    pub fn due(&mut self, time: Option<Timestamp>) -> Duration {
        let seconds = match self.pace {
            Pace::Max => return Duration::ZERO,
            Pace::Times(factor) => {
                time.into_iter().for_each(|time| self.advance(time));
                self.elapsed.as_secs_f64() / factor
            }
            Pace::Rate(rate) => {
                if self.is_input_arriving {
                    self.pass_unused_turns(rate, Instant::now());
                }
                self.requests as f64 / rate
            }
        };
        Duration::try_from_secs_f64(seconds).map_or(LATEST, |due| due.min(LATEST))
    }

    /// A request has been planned for the time that `due` gave last.
    pub fn count_request(&mut self) {
        self.requests += 1;
    }

    /// The turns that went by while the input had nothing are lost. Otherwise a burst would make up for them.
    fn pass_unused_turns(&mut self, rate: f64, now: Instant) {
        let first =
            if self.requests == 0 { self.first_arrival.insert(now) } else { self.first_arrival.get_or_insert(now) };
        self.requests = self.requests.max(((now - *first).as_secs_f64() * rate) as u64);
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

    fn dues<const N: usize>(timetable: &mut Timetable, milliseconds: [i64; N]) -> [u128; N] {
        milliseconds.map(|time| {
            let due = timetable.due(Some(Timestamp(time * 1_000_000)));
            timetable.count_request();
            (due.as_micros() + 500) / 1000
        })
    }

    fn at_captured_pace<const N: usize>(milliseconds: [i64; N]) -> [u128; N] {
        dues(&mut Timetable::new(Pace::Times(1.0), false), milliseconds)
    }

    #[test]
    fn speed_divides_and_loops_follow_each_other() {
        let mut timetable = Timetable::new(Pace::Times(10.0), false);
        assert_eq!(dues(&mut timetable, [5000, 5100, 7000]), [0, 10, 200]);
        timetable.rewind();
        assert_eq!(dues(&mut timetable, [5000, 5100]), [200, 210]);
        assert_eq!(dues(&mut Timetable::new(Pace::Max, false), [5000, 9000]), [0, 0]);
    }

    #[test]
    fn a_rate_counts_requests_and_ignores_their_times() {
        let mut timetable = Timetable::new(Pace::Rate(4.0), false);
        assert_eq!(dues(&mut timetable, [5000, 5001, 90_000]), [0, 250, 500]);
        timetable.rewind();
        assert_eq!(dues(&mut timetable, [5000]), [750]);
    }

    #[test]
    fn a_rate_does_not_make_up_for_a_pause_in_the_input() {
        let (mut timetable, start) = (Timetable::new(Pace::Rate(4.0), false), Instant::now());
        timetable.pass_unused_turns(4.0, start);
        assert_eq!(dues(&mut timetable, [0, 0]), [0, 250]);
        timetable.pass_unused_turns(4.0, start + Duration::from_secs(10));
        assert_eq!(dues(&mut timetable, [0, 0]), [10_000, 10_250]);
    }

    #[test]
    fn disorder_does_not_stretch_the_timetable() {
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
        let mut timetable = Timetable::new(Pace::Times(1e-300), false);
        timetable.due(Some(Timestamp(i64::MIN)));
        assert_eq!(timetable.due(Some(Timestamp(i64::MAX))), LATEST);
    }
}
