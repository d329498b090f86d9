//! The escapes of string and character literals, as most programming languages write them.

use crate::input::paste::error::{Error, Position, quote};

pub enum Escaped {
    Byte(u8),
    Character(char),
}

impl Escaped {
    pub fn byte(self) -> Option<u8> {
        match self {
            Self::Byte(byte) => Some(byte),
            Self::Character(character) => character.try_into().ok(),
        }
    }
}

/// Reads the escape after a backslash, giving its length too.
pub fn escape(text: &str) -> Option<(Escaped, usize)> {
    let hex = |start: usize, end: usize| {
        text.get(start..end)
            .filter(|digits| !digits.starts_with('+'))
            .and_then(|digits| u32::from_str_radix(digits, 16).ok())
    };
    let character = |start, end, length| Some((Escaped::Character(char::from_u32(hex(start, end)?)?), length));
    let byte = match text.as_bytes() {
        [b'x' | b'X', ..] => return Some((Escaped::Byte(hex(1, 3)? as u8), 3)),
        [b'u', b'{', rest @ ..] => {
            let end = 2 + rest.iter().take(7).position(|&byte| byte == b'}')?;
            return character(2, end, end + 1);
        }
        [b'U', ..] if hex(1, 9).is_some_and(|code| code >> 16 <= 0x10) => return character(1, 9, 9),
        [b'u' | b'U', ..] => return character(1, 5, 5),
        [b'0'..=b'7', ..] => {
            let length = text.bytes().take(3).take_while(|digit| matches!(digit, b'0'..=b'7')).count();
            return Some((Escaped::Byte(u8::from_str_radix(&text[..length], 8).ok()?), length));
        }
        [first, ..] => match first.to_ascii_lowercase() {
            b'a' => 0x07,
            b'b' => 0x08,
            b't' => b'\t',
            b'n' => b'\n',
            b'v' => 0x0b,
            b'f' => 0x0c,
            b'r' => b'\r',
            b'e' => 0x1b,
            same @ (b'\\' | b'\'' | b'"' | b'`' | b'?' | b'/') => same,
            _ => return None,
        },
        [] => return None,
    };
    Some((Escaped::Byte(byte), 1))
}

/// The error for `text`, which stands `at` and starts with a backslash and no escape.
pub fn fault(text: &str, at: Position) -> Error {
    at.error(format!("{} is not an escape for a byte", quote(&text[..text.ceil_char_boundary(4)])))
}
