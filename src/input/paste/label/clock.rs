//! The time in a packet's title.

use jiff::civil::{Date, Time};
use jiff::tz::Offset;

/// A time further on in a title is about something else.
const MAX_WORDS: usize = 8;
const EPOCH_SECONDS_DIGITS: usize = 10;

/// Nanoseconds since the epoch, or since midnight where the title has no date. A date is taken as UTC. `title` is in
/// lower case.
pub fn find(title: &str) -> Option<i64> {
    let mut date = Date::constant(1970, 1, 1);
    for word in title.split([' ', '\t', '[', ']', 't', 'z']).filter(|word| !word.is_empty()).take(MAX_WORDS) {
        let (whole, fraction) = word.split_once('.').unwrap_or((word, ""));
        let seconds = if let Some([year @ 1970..2200, month @ 1..=12, day @ 1..=31]) = three_numbers(word, '-') {
            date = Date::new(year, month as i8, day as i8).unwrap_or(date);
            continue;
        } else if let Some([hour @ 0..24, minute @ 0..60, second @ 0..=60]) = three_numbers(whole, ':') {
            // A leap second is read as the second before it.
            let time = Time::new(hour as i8, minute as i8, second.min(59) as i8, 0).ok()?;
            Offset::UTC.to_timestamp(date.to_datetime(time)).ok()?.as_second()
        } else if whole.len() == EPOCH_SECONDS_DIGITS
            && !fraction.is_empty()
            && let Ok(seconds) = whole.parse::<u32>()
        {
            seconds.into()
        } else {
            continue;
        };
        let digits = fraction.bytes().take_while(u8::is_ascii_digit).chain(std::iter::repeat(b'0')).take(9);
        return Some(seconds * 1_000_000_000 + digits.fold(0, |nanos, digit| nanos * 10 + i64::from(digit - b'0')));
    }
    None
}

fn three_numbers(word: &str, separator: char) -> Option<[i16; 3]> {
    let mut parts = word.split(separator);
    let mut number = || parts.next()?.parse().ok();
    let numbers = [number()?, number()?, number()?];
    parts.next().is_none().then_some(numbers)
}
