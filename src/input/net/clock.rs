//! The time that waits are measured in: capture time, made to run forwards only.

use std::ops::Add;
use std::time::Duration;

use crate::stream::Timestamp;

/// Nanoseconds since the first packet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment(u64);

impl Add<Duration> for Moment {
    type Output = Moment;

    fn add(self, duration: Duration) -> Moment {
        Moment(self.0.saturating_add(u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX)))
    }
}

/// What a packet without a time counts for.
const UNTIMED_STEP: Duration = Duration::from_micros(100);
/// In nanoseconds. A smaller step back is two interfaces' packets interleaved; a larger is a clock that was set.
const LARGEST_SKEW: i64 = 10_000_000_000;
/// In nanoseconds. Longer than any wait, and short enough that wild times cannot run the clock to its end.
const LARGEST_STEP: u64 = 1_000_000_000_000;

#[derive(Default)]
pub struct Clock {
    now: Moment,
    /// The capture time that `now` stands for.
    reached: Option<i64>,
}

impl Clock {
    pub fn now(&self) -> Moment {
        self.now
    }

    #[inline]
    pub fn see_packet(&mut self, time: Option<Timestamp>) {
        let Some(Timestamp(time)) = time else { return self.wait(UNTIMED_STEP) };
        let reached = self.reached.get_or_insert(time);
        if time > *reached {
            self.now.0 = self.now.0.saturating_add(time.abs_diff(*reached).min(LARGEST_STEP));
            *reached = time;
        } else if time < reached.saturating_sub(LARGEST_SKEW) {
            *reached = time;
        }
    }

    pub fn wait(&mut self, waited: Duration) {
        let before = self.now;
        self.now = before + waited;
        // The next packet's time includes this wait, which must not count twice.
        self.reached = self.reached.map(|reached| reached.saturating_add_unsigned(self.now.0 - before.0));
    }
}
