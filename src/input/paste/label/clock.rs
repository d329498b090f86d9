//! The time in a packet's title.

const NANOS: i64 = 1_000_000_000;

/// Nanoseconds since the epoch, or since midnight where the title has no date. A date is taken as UTC.
pub fn find(title: &str) -> Option<i64> {
    let mut days = 0;
    for word in title.split([' ', '\t', '[', ']', 't', 'z']).filter(|word| !word.is_empty()).take(8) {
        let (whole, fraction) = word.split_once('.').unwrap_or((word, ""));
        let seconds = if let Some([year @ 1970..2200, month @ 1..=12, day @ 1..=31]) = three_numbers(word, '-') {
            days = days_since_epoch(year, month, day);
            continue;
        } else if let Some([hour @ 0..24, minute @ 0..60, second @ 0..=60]) = three_numbers(whole, ':') {
            ((days * 24 + hour) * 60 + minute) * 60 + second
        } else if let (10, 1.., Ok(seconds)) = (whole.len(), fraction.len(), whole.parse::<u32>()) {
            seconds.into()
        } else {
            continue;
        };
        let digits = fraction.bytes().take_while(u8::is_ascii_digit).chain(std::iter::repeat(b'0')).take(9);
        return Some(seconds * NANOS + digits.fold(0, |nanos, digit| nanos * 10 + i64::from(digit - b'0')));
    }
    None
}

fn three_numbers(word: &str, separator: char) -> Option<[i64; 3]> {
    let mut parts = word.split(separator);
    let mut number = || parts.next()?.parse().ok();
    let numbers = [number()?, number()?, number()?];
    parts.next().is_none().then_some(numbers)
}

fn days_since_epoch(year: i64, month: i64, day: i64) -> i64 {
    // Years start in March here, which puts the leap day last.
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    const EPOCH: i64 = 719_469;
    year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day - EPOCH
}
