//! Durations, sizes, counts and times, as people read them.

use std::time::Duration;

use super::put::{Put, to_string};
use crate::protocol::words;
use crate::stream::Timestamp;

const NANOS_PER_SECOND: i64 = 1_000_000_000;

/// In three figures, as in `412 µs` or `1.25 s`. Returns the columns that it takes.
#[inline]
pub fn put_duration(duration: Duration, out: &mut Vec<u8>) -> usize {
    let start = out.len();
    let micros = u64::try_from((duration.as_nanos() + 500) / 1000).unwrap_or(u64::MAX);
    match micros {
        0..1000 => return out.number(micros).put(" µs").len() - start - 1,
        1000..999_500 => put_three_figures(micros, 1000, out).put(" ms"),
        999_500..600_000_000 => put_three_figures(micros, 1_000_000, out).put(" s"),
        600_000_000..36_000_000_000 => put_three_figures(micros, 60_000_000, out).put(" min"),
        _ => put_three_figures(micros, 3_600_000_000, out).put(" h"),
    };
    out.len() - start
}

fn put_three_figures(amount: u64, unit: u64, out: &mut Vec<u8>) -> &mut Vec<u8> {
    let scaled = |scale: u64| amount.saturating_mul(scale).saturating_add(unit / 2) / unit;
    match (scaled(100), scaled(10)) {
        (hundredths @ ..1000, _) => out.number(hundredths / 100).put(".").digits(hundredths, 2),
        (_, tenths @ ..1000) => out.number(tenths / 10).put(".").digits(tenths, 1),
        _ => out.number(scaled(1)),
    }
}

pub fn duration(duration: Duration) -> String {
    to_string(|out| {
        put_duration(duration, out);
    })
}

/// Microseconds as a decimal number, with the nanoseconds if there are any.
#[inline]
pub fn put_micros(duration: Duration, out: &mut Vec<u8>) {
    out.number(u64::try_from(duration.as_micros()).unwrap_or(u64::MAX));
    let nanos = duration.subsec_nanos() % 1000;
    if nanos > 0 {
        out.put(".").digits(nanos.into(), 3);
        while out.pop_if(|digit| *digit == b'0').is_some() {}
    }
}

/// The same for a JSON report.
pub fn micros(duration: Duration) -> serde_json::Value {
    to_string(|out| put_micros(duration, out)).parse().unwrap_or_default()
}

/// In decimal units, as in `1.05 MB`.
pub fn size(bytes: u64) -> String {
    let units = [(1_000_000_000_000, " TB"), (1_000_000_000, " GB"), (1_000_000, " MB"), (1000, " kB")];
    match units.into_iter().find(|(unit, _)| bytes >= unit - unit / 2000) {
        Some((unit, name)) => to_string(|out| {
            put_three_figures(bytes, unit, out).put(name);
        }),
        None => format!("{bytes} B"),
    }
}

/// Says how much of a value is left out, if any is. Returns the columns that it takes.
#[inline]
pub fn put_rest(bytes: usize, out: &mut Vec<u8>) -> usize {
    let start = out.len();
    match bytes {
        0 => 0,
        1 => out.put(" ... 1 more byte").len() - start,
        _ => out.put(" ... ").number(bytes as u64).put(" more bytes").len() - start,
    }
}

/// With commas between the thousands.
pub fn grouped(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

/// As in `1 frame` or `1,024 frames`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// Writes times in UTC, and remembers the last second, which most frames share with the one before.
#[derive(Debug, Default)]
pub struct Clock {
    second: Option<i64>,
    /// As in `2026-09-21T14:13:20`.
    text: [u8; 19],
}

impl Clock {
    /// As in `14:13:20.000060`.
    #[inline]
    pub fn put_time_of_day(&mut self, time: Timestamp, out: &mut Vec<u8>) {
        let nanos = self.set(time);
        out.extend_from_slice(&self.text[11..]);
        out.put(".").digits(nanos / 1000, 6);
    }

    /// As in `2026-09-21T14:13:20.000060000Z`.
    #[inline]
    pub fn put_instant(&mut self, time: Timestamp, out: &mut Vec<u8>) {
        let nanos = self.set(time);
        out.extend_from_slice(&self.text);
        out.put(".").digits(nanos / 1000, 6).digits(nanos, 3).put("Z");
    }

    /// Returns the nanoseconds within the second.
    #[inline]
    fn set(&mut self, time: Timestamp) -> u64 {
        let second = time.0.div_euclid(NANOS_PER_SECOND);
        if self.second != Some(second) {
            self.second = Some(second);
            let mut text = String::new();
            words::utc_second(second, &mut text);
            self.text = text.as_bytes().first_chunk().copied().unwrap_or(self.text);
        }
        time.0.rem_euclid(NANOS_PER_SECOND).unsigned_abs()
    }
}

pub fn time_of_day(time: Timestamp) -> String {
    to_string(|out| Clock::default().put_time_of_day(time, out))
}

pub fn instant(time: Timestamp) -> String {
    to_string(|out| Clock::default().put_instant(time, out))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_keep_three_figures_across_a_change_of_unit() {
        let micros = [0, 999, 1000, 9_995, 99_950, 999_499, 999_500, 599_000_000, 900_000_000, 86_400_000_000];
        let want =
            ["0 µs", "999 µs", "1.00 ms", "10.0 ms", "100 ms", "999 ms", "1.00 s", "599 s", "15.0 min", "24.0 h"];
        assert_eq!(micros.map(|micros| duration(Duration::from_micros(micros))), want);
        assert_eq!(
            [999, 1000, 999_499, 999_500, 20 << 20].map(size),
            ["999 B", "1.00 kB", "999 kB", "1.00 MB", "21.0 MB"]
        );
    }

    #[test]
    fn microseconds_keep_their_nanoseconds() {
        let text = |nanos| micros(Duration::from_nanos(nanos)).to_string();
        assert_eq!([300_000, 412_500, 7].map(text), ["300", "412.5", "0.007"]);
    }

    #[test]
    fn every_time_can_be_written() {
        assert_eq!(instant(Timestamp(-1)), "1969-12-31T23:59:59.999999999Z");
        assert_eq!(instant(Timestamp(i64::MAX)), "2262-04-11T23:47:16.854775807Z");
    }
}
