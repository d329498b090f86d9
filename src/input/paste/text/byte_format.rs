//! The ways of writing bytes as one word of text.

use super::escape::escape;
use crate::input::paste::emitter::frames::is_magic;
use crate::input::paste::error::{Error, Position, quote};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteFormat {
    /// Pairs of hex digits in wire order.
    Hex,
    /// Hex digits of a little-endian word.
    Words,
    /// One byte in hex with no leading zero, as Rust's `{:x?}` prints it.
    ShortHex,
    /// One byte in hex, which C and Java widen to `ffffff80` if its top bit is set.
    SignedHex,
    /// One byte as a programming language reads it: decimal, unless a prefix says otherwise.
    Source,
    /// A little-endian number of `size` bytes.
    Number { radix: u32, size: usize },
    /// The four-column cells of `od -c`.
    Characters,
}

impl ByteFormat {
    /// Appends the bytes of `word`, or returns false and appends nothing.
    pub fn push(self, word: &str, bytes: &mut Vec<u8>) -> bool {
        let start = bytes.len();
        let read = self.try_push(word, bytes).is_some();
        if !read {
            bytes.truncate(start);
        }
        read
    }

    fn try_push(self, word: &str, bytes: &mut Vec<u8>) -> Option<()> {
        if self == Self::Characters {
            bytes.push(character_cell(word)?);
        } else if let Some(byte) = character_literal(word) {
            bytes.push(byte);
        } else if let Some(digits) = after_hex_prefix(word) {
            match digits.as_bytes() {
                [digit] => bytes.push(hex_digit(*digit)?),
                _ => self.push_pairs(digits, bytes)?,
            }
        } else {
            match self {
                Self::ShortHex if word.len() == 2 && word.starts_with('0') => return None,
                Self::ShortHex => push_number(word, 16, 1, bytes)?,
                Self::SignedHex => match u32::from_str_radix(word, 16).ok()? {
                    value @ 0..0x80 if word.len() <= 2 => bytes.push(value as u8),
                    value @ 0xffff_ff80.. => bytes.push(value as u8),
                    _ => return None,
                },
                Self::Source => push_source(word, bytes)?,
                Self::Number { radix, size } => push_number(word, radix, size, bytes)?,
                _ if word.as_bytes().get(2).is_some_and(|byte| b":-".contains(byte)) => {
                    let mut pairs = word.split_terminator([':', '-']);
                    pairs.try_for_each(|pair| self.push_pairs(Some(pair).filter(|pair| pair.len() == 2)?, bytes))?;
                }
                _ => self.push_pairs(word, bytes)?,
            }
        }
        Some(())
    }

    fn push_pairs(self, digits: &str, bytes: &mut Vec<u8>) -> Option<()> {
        let start = bytes.len();
        let (pairs @ [_, ..], []) = digits.as_bytes().as_chunks() else { return None };
        let mut seen = 0;
        bytes.extend(pairs.iter().map(|&[high, low]| {
            let (high, low) = (HEX_VALUES[usize::from(high)], HEX_VALUES[usize::from(low)]);
            seen |= high | low;
            high << 4 | low
        }));
        if self == Self::Words {
            bytes[start..].reverse();
        }
        (seen < 16 && (self != Self::Words || pairs.len() <= 16)).then_some(())
    }

    /// The digits of a cell, where dump tools fill it with zeros.
    pub fn fixed_width(self) -> Option<usize> {
        match self {
            Self::Number { radix: radix @ (2 | 8), size } => Some((8 * size).div_ceil(radix.ilog2() as usize)),
            _ => None,
        }
    }

    /// Says why `word`, which stands `at`, could not be read.
    pub fn fault(self, word: &str, at: Position) -> Error {
        let prefixed = after_hex_prefix(word);
        if prefixed.is_none() && !matches!(self, Self::Hex | Self::Words) {
            return at.error(format!("{} is not a byte like those around it", quote(word)));
        }
        let (digits, skipped) = prefixed.map_or((word, 0), |digits| (digits, 2));
        let at_index = |index: usize| at.after(&word[..skipped + index]);
        if let Some((index, wrong)) = digits.char_indices().find(|(_, c)| !c.is_ascii_hexdigit() && !":-".contains(*c))
        {
            return at_index(index).error(format!("{} is not a hex digit", quote(&wrong.to_string())));
        }
        let mut index = 0;
        for group in digits.split([':', '-']) {
            if group.len() % 2 == 1 {
                let count = group.len();
                return at_index(index).error(format!("{} has an odd number of hex digits ({count})", quote(group)));
            }
            index += group.len() + 1;
        }
        at.error(format!("{} is not hex bytes", quote(word)))
    }

    /// Whether `word` could be the first of a frame in this format.
    pub fn starts_frame(self, word: &str) -> bool {
        let head = match word.as_bytes() {
            [_, _, b':' | b'-', ..] => word.get(..2),
            // A fault further on must not hide where a long word starts.
            long if long.len() > 16 && self == Self::Hex => word.get(..4),
            _ => Some(word),
        };
        let mut bytes = Vec::new();
        head.is_some_and(|head| self.push(head, &mut bytes)) && is_magic(bytes[0])
    }
}

const NOT_HEX: u8 = 0xff;
const HEX_VALUES: [u8; 256] = {
    let mut values = [NOT_HEX; 256];
    let mut byte = 0;
    while byte < 256 {
        if let Some(value) = (byte as u8 as char).to_digit(16) {
            values[byte] = value as u8;
        }
        byte += 1;
    }
    values
};

fn hex_digit(digit: u8) -> Option<u8> {
    Some(HEX_VALUES[usize::from(digit)]).filter(|&value| value != NOT_HEX)
}

pub fn after_hex_prefix(word: &str) -> Option<&str> {
    matches!(word.as_bytes(), [b'0', b'x' | b'X', ..]).then(|| &word[2..])
}

pub fn is_hex(text: &str) -> bool {
    !text.is_empty() && text.bytes().fold(0, |seen, byte| seen | HEX_VALUES[usize::from(byte)]) < 16
}

/// Whether `word` would be hex digits without a typo.
pub fn is_nearly_hex(word: &str) -> bool {
    let digits = after_hex_prefix(word).unwrap_or(word);
    if matches!(digits.as_bytes(), [_, b'x', ..]) && digits.get(2..).is_some_and(is_hex) {
        return digits.contains(|c: char| c.is_ascii_digit());
    }
    let joined = digits.matches([':', '-']).count() > 3;
    let wrong = |c: &char| !(c.is_ascii_hexdigit() || joined && matches!(c, ':' | '-'));
    let (length, typos) = (digits.chars().count(), digits.chars().filter(wrong).count());
    let has_digit = word.bytes().any(|byte| byte.is_ascii_digit());
    has_digit && typos <= 1 + length / 16 || length == 2 && digits.chars().all(|c| "OolI".contains(c))
}

fn push_source(word: &str, bytes: &mut Vec<u8>) -> Option<()> {
    match word.as_bytes() {
        [b'-', b'0', b'x' | b'X', ..] => push_number(&format!("-{}", &word[3..]), 16, 1, bytes),
        [b'0', b'b' | b'B', ..] => push_number(&word[2..], 2, 1, bytes),
        [b'0', b'o' | b'O', ..] => push_number(&word[2..], 8, 1, bytes),
        [b'0', _, ..] => push_number(word, 8, 1, bytes),
        _ => push_number(word, 10, 1, bytes),
    }
}

fn push_number(word: &str, radix: u32, size: usize, bytes: &mut Vec<u8>) -> Option<()> {
    let limit = 1_i128 << (8 * size);
    let value = i128::from_str_radix(word, radix).ok().filter(|value| (-limit / 2..limit).contains(value))?;
    bytes.extend_from_slice(&value.to_le_bytes()[..size]);
    Some(())
}

/// The byte of `'k'`, `'\n'` or `b'k'`.
pub fn character_literal(word: &str) -> Option<u8> {
    let inner = word.strip_suffix('\'')?.trim_start_matches(['b', 'B']).strip_prefix('\'')?;
    single_character(inner)
}

fn single_character(text: &str) -> Option<u8> {
    match text.as_bytes() {
        [byte] => Some(*byte),
        [b'\\', ..] => escape(&text[1..]).filter(|&(_, length)| length + 1 == text.len())?.0.byte(),
        _ => None,
    }
}

fn character_cell(cell: &str) -> Option<u8> {
    match cell.trim_start() {
        "" => Some(b' '),
        octal if octal.len() == 3 => u8::from_str_radix(octal, 8).ok(),
        other => single_character(other),
    }
}
