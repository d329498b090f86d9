//! The times that `--since` and `--until` take.

use std::time::Duration;

use jiff::SignedDuration;
use jiff::civil::{DateTime, Time};
use jiff::tz::Offset;

use crate::stream::Timestamp;

const HOUR: i64 = 3_600_000_000_000;
/// A time of day is taken in the 24 hours that begin this long before the first frame.
const LOOK_BACK: i64 = 6 * HOUR;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    At(Timestamp),
    /// Nanoseconds after midnight, in UTC.
    OfDay(i64),
    AfterFirstFrame(Duration),
}

impl Moment {
    pub fn parse(text: &str) -> Result<Moment, String> {
        let at = |time: jiff::Timestamp| i64::try_from(time.as_nanosecond()).ok().map(|it| Moment::At(Timestamp(it)));
        let unix = || {
            let since_epoch =
                format!("{text}s").parse::<SignedDuration>().ok().filter(|it| it.as_hours() > 24 * 365)?;
            at(jiff::Timestamp::from_duration(since_epoch).ok()?)
        };
        let civil = || at(Offset::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok()?);
        let of_day = || {
            let time: Time =
                text.trim_end_matches('Z').parse().ok().filter(|_| text.contains(':') && !text.contains(['+', '-']))?;
            Some(Moment::OfDay(time.duration_since(Time::midnight()).as_nanos().try_into().ok()?))
        };
        let relative = || Some(Moment::AfterFirstFrame(text.parse::<SignedDuration>().ok()?.try_into().ok()?));
        let zoned = text.parse().ok().and_then(at);
        zoned.or_else(unix).or_else(civil).or_else(of_day).or_else(relative).ok_or_else(|| {
            "write a time in UTC as 09:41:20.5 or 2026-09-21T09:41:20, with an offset as 2026-09-21T11:41:20+02:00, \
             or after the first frame as 30s"
                .into()
        })
    }

    pub fn resolve(self, first_frame: Timestamp) -> Timestamp {
        let from = first_frame.0.saturating_sub(LOOK_BACK);
        Timestamp(match self {
            Moment::At(time) => time.0,
            Moment::OfDay(nanos) => from.saturating_add(nanos.saturating_sub(from).rem_euclid(24 * HOUR)),
            Moment::AfterFirstFrame(time) => {
                first_frame.0.saturating_add(time.as_nanos().try_into().unwrap_or(i64::MAX))
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_way_of_writing_a_time_finds_it_across_midnight() {
        let nanos = |text: &str| Timestamp(text.parse::<jiff::Timestamp>().unwrap().as_nanosecond() as i64);
        let (first, want) = (nanos("2026-09-21T23:59:50Z"), nanos("2026-09-22T00:00:10.5Z"));
        let texts = ["00:00:10.5", "2026-09-22 00:00:10.5", "2026-09-22T02:00:10.5+02:00", "+20.5s", "1790035210.5"];
        assert_eq!(texts.map(|text| Moment::parse(text).unwrap().resolve(first)), [want; 5]);
        assert!(Moment::parse("30").is_err() && Moment::parse("soon").is_err());
    }
}
