//! Numbers as words. These run for every printed field, so they append without `format!`.

use jiff::Timestamp;
use jiff::fmt::temporal::DateTimePrinter;
use jiff::tz::Offset;

use super::decode::field::Names;

/// An expiry up to this is relative, and above it a Unix time.
pub const MAX_RELATIVE_EXPIRY: u64 = 30 * 24 * 3600;
/// A Unix time in the year 9999, past which no date is written.
pub const LAST_DATE: u64 = 253_400_000_000;

#[inline]
pub fn number(number: u64, out: &mut String) {
    out.push_str(itoa::Buffer::new().format(number));
}

pub fn signed(bits: u64, out: &mut String) {
    out.push_str(itoa::Buffer::new().format(bits as i64));
}

pub fn hex(number: u64, out: &mut String) {
    out.push_str("0x");
    let digits = (number.max(1).ilog2() / 4 + 1).max(2);
    out.extend((0..digits).rev().filter_map(|digit| char::from_digit((number >> (4 * digit)) as u32 & 15, 16)));
}

pub fn count(count: u64, noun: &str, out: &mut String) {
    number(count, out);
    out.push(' ');
    out.push_str(noun);
    if count != 1 {
        out.push('s');
    }
}

pub fn name_or_unknown(name: Option<&str>, value: u64, out: &mut String) {
    match name {
        Some(name) => out.push_str(name),
        None => {
            out.push_str("unknown: ");
            number(value, out);
        }
    }
}

/// The names of the bits that are set, and last those without one as a number.
pub fn flags(bits: u64, names: Names, out: &mut String) {
    let (mut unnamed, mut separator) = (bits, "");
    for (bit, name) in names.iter().filter(|(bit, _)| bits & bit != 0) {
        out.push_str(separator);
        out.push_str(name);
        (unnamed, separator) = (unnamed & !bit, ", ");
    }
    if unnamed != 0 {
        out.push_str(separator);
        hex(unnamed, out);
    }
}

pub fn expiry(expiry: u64, out: &mut String) {
    match expiry {
        0 => out.push_str("never"),
        1..=MAX_RELATIVE_EXPIRY => {
            out.push_str("in ");
            seconds_or(expiry, "", out);
        }
        _ => date(expiry, out),
    }
}

pub fn seconds_or(seconds: u64, if_zero: &str, out: &mut String) {
    if seconds == 0 {
        return out.push_str(if_zero);
    }
    let parts =
        [(seconds / 86_400, " d"), (seconds / 3600 % 24, " h"), (seconds / 60 % 60, " min"), (seconds % 60, " s")];
    for (index, (amount, unit)) in parts.into_iter().filter(|(amount, _)| *amount > 0).enumerate() {
        if index > 0 {
            out.push(' ');
        }
        number(amount, out);
        out.push_str(unit);
    }
}

pub fn millis_or(millis: u64, if_zero: &str, out: &mut String) {
    if millis == 0 {
        return out.push_str(if_zero);
    }
    number(millis, out);
    out.push_str(" ms");
}

/// A Unix time, in UTC.
pub fn date(seconds: u64, out: &mut String) {
    clock(seconds, None, out);
}

/// Nanoseconds since 1970, to the millisecond, in UTC.
pub fn instant(nanos: u64, out: &mut String) {
    clock(nanos / 1_000_000_000, Some((nanos / 1_000_000 % 1000) as u16), out);
}

fn clock(seconds: u64, millis: Option<u16>, out: &mut String) {
    if seconds >= LAST_DATE {
        return number(seconds, out);
    }
    utc_second(seconds as i64, out);
    if let Some(millis) = millis {
        let digit = |number: u16| char::from(b'0' + (number % 10) as u8);
        out.extend(['.', digit(millis / 100), digit(millis / 10), digit(millis)]);
    }
    out.push('Z');
}

/// A Unix time as in `2026-09-21T14:13:20`. Every date that the program prints starts with this.
pub fn utc_second(second: i64, out: &mut String) {
    let time = Offset::UTC.to_datetime(Timestamp::from_second(second).unwrap_or_default());
    // Writing to a string cannot fail.
    _ = DateTimePrinter::new().print_datetime(&time, out);
}

/// As in "1, 2 or 3".
pub fn alternatives<T: ToString>(choices: impl IntoIterator<Item = T>) -> String {
    let choices: Vec<_> = choices.into_iter().map(|choice| choice.to_string()).collect();
    match choices.split_last() {
        Some((last, others @ [_, ..])) => format!("{} or {last}", others.join(", ")),
        _ => choices.concat(),
    }
}
