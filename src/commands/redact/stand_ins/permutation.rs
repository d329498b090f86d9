//! A keyed permutation of short strings, which keeps their length and their alphabet.
//!
//! Each byte is taken as a digit, whose radix is the number of bytes that may stand at its place. A Feistel network
//! then adds to each half of the digits a hash of the other half, in turn. Every round can be undone, so two strings
//! never meet. An alphabet holds no string of an earlier one: a result that falls outside is permuted again until it is
//! inside ("cycle walking"), which is still a permutation.

use super::salt::{Purpose, Salt, draw};

/// From the next length on, a hash in letters and digits has enough bits.
pub const MAX_SHORT_LENGTH: usize = 11;
const ROUNDS: u8 = 8;

/// A set of bytes, as ranges from the first to the last.
type Symbols = &'static [(u8, u8)];

const LOWER_CASE_AND_DIGITS: Symbols = &[(b'a', b'z'), (b'0', b'9')];
const USUAL_IN_KEYS: Symbols = &[(b'a', b'z'), (b'0', b':'), (b'A', b'Z'), (b'_', b'_'), (b'-', b'-')];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alphabet {
    LowerCaseAndDigits,
    /// Letters, digits and `:_-`.
    UsualKey,
    /// Any other UTF-8 without control characters. Each character keeps its number of bytes.
    Text,
    Binary,
}

impl Alphabet {
    pub fn of_key(key: &[u8]) -> Alphabet {
        if is_among(USUAL_IN_KEYS, key) {
            Alphabet::UsualKey
        } else if is_text(key) {
            Alphabet::Text
        } else {
            Alphabet::Binary
        }
    }

    pub fn spells(self, bytes: &[u8]) -> bool {
        match self {
            Alphabet::LowerCaseAndDigits => is_among(LOWER_CASE_AND_DIGITS, bytes),
            _ => Alphabet::of_key(bytes) == self,
        }
    }

    /// What may stand in the place of `byte`.
    fn symbols(self, byte: u8) -> Symbols {
        match (self, byte) {
            (Alphabet::LowerCaseAndDigits, _) => LOWER_CASE_AND_DIGITS,
            (Alphabet::UsualKey, _) => USUAL_IN_KEYS,
            (Alphabet::Text, ..0x80) => &[(b' ', b'~')],
            (Alphabet::Text, ..0xc0) => &[(0x80, 0xbf)],
            (Alphabet::Text, ..0xe0) => &[(0xc2, 0xdf)],
            (Alphabet::Text, ..0xf0) => &[(0xe0, 0xef)],
            (Alphabet::Text, _) => &[(0xf0, 0xf4)],
            (Alphabet::Binary, _) => &[(0, 0xff)],
        }
    }
}

pub fn is_text(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_ok_and(|text| !text.chars().any(char::is_control))
}

/// `alphabet` must spell `original`, and `out` has its length.
pub fn permute(salt: &Salt, purpose: Purpose, alphabet: Alphabet, original: &[u8], out: &mut [u8]) {
    let (mut digits, mut radixes) = ([0; MAX_SHORT_LENGTH], [0; MAX_SHORT_LENGTH]);
    for (index, &byte) in original.iter().enumerate() {
        let symbols = alphabet.symbols(byte);
        digits[index] = digit_of(symbols, byte).unwrap_or_default();
        radixes[index] = symbols.iter().map(|&(first, last)| usize::from(last - first) + 1).sum();
    }
    loop {
        shuffle(salt, purpose, &mut digits[..original.len()], &radixes);
        for ((out, &byte), digit) in out.iter_mut().zip(original).zip(digits) {
            *out = symbol_of(alphabet.symbols(byte), digit);
        }
        if alphabet.spells(out) {
            return;
        }
    }
}

fn shuffle(salt: &Salt, purpose: Purpose, digits: &mut [u8], radixes: &[usize]) {
    let (length, middle) = (digits.len(), digits.len() / 2);
    for round in 0..ROUNDS {
        let (changed, other) = if round % 2 == 0 { (0..middle, middle..length) } else { (middle..length, 0..middle) };
        let mut input = [(length as u8) << 4 | round, 0, 0, 0, 0, 0, 0];
        input[1..=other.len()].copy_from_slice(&digits[other]);
        let mut bits = salt.hash(purpose, &input);
        for index in changed {
            let sum = usize::from(digits[index]) + draw(&mut bits, radixes[index]);
            digits[index] = sum.checked_sub(radixes[index]).unwrap_or(sum) as u8;
        }
    }
}

fn is_among(symbols: Symbols, bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| digit_of(symbols, byte).is_some())
}

fn digit_of(symbols: Symbols, byte: u8) -> Option<u8> {
    let mut earlier = 0;
    for &(first, last) in symbols {
        if (first..=last).contains(&byte) {
            return Some(earlier + (byte - first));
        }
        earlier += last - first + 1;
    }
    None
}

fn symbol_of(symbols: Symbols, mut digit: u8) -> u8 {
    for &(first, last) in symbols {
        if digit <= last - first {
            return first + digit;
        }
        digit -= last - first + 1;
    }
    0
}
