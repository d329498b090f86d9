//! Splits a line into numbers and other words, leaving out punctuation, casts and comments.

use super::byte_format::{after_hex_prefix, character_literal, is_hex};
use super::omission::Omission;
use crate::protocol::HEADER_LENGTH;

const CASTS: [&str; 6] = ["byte", "std::byte", "uint8", "uint8_t", "int8", "ord"];
/// Either word alone may be a mistyped byte.
const CASTS_AFTER: [&str; 2] = ["as u8", "as i8"];
const SUFFIXES: [&str; 7] = ["_u8", "u8", "_i8", "i8", ".tobyte", "uy", "u"];
const MAX_REMARK_LENGTH: usize = 48;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Number,
    Word,
    Omitted(Omission),
    /// gdb's `<repeats 12 times>`.
    Repeats(u64),
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: usize,
    /// The punctuation and space since the token before.
    pub gap: &'a str,
}

impl Token<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn follows_opening(&self) -> bool {
        self.gap.contains(['[', '{', '(', '"', '\'', '<'])
    }

    /// Whether a list or string ends before this token, and no other starts.
    pub fn follows_closing(&self) -> bool {
        let quotes = self.gap.matches(['"', '\'', '`']).count();
        let reopens =
            self.kind == Kind::Number && (self.gap.contains(['[', '{']) || self.gap.ends_with('<') || quotes == 2);
        (quotes > 0 || self.gap.contains([']', '}', '>'])) && !reopens || self.gap.contains('=')
    }

    /// About how many bytes a number holds.
    pub fn byte_count(&self) -> usize {
        let digits = after_hex_prefix(self.text).unwrap_or(self.text);
        let is_joined = digits.len() > 4 && matches!(digits.as_bytes()[2], b':' | b'-');
        if is_joined { digits.len().div_ceil(3) } else { (digits.len() / 2).max(1) }
    }
}

pub fn byte_count(tokens: &[Token<'_>]) -> usize {
    tokens.iter().filter(|token| token.kind == Kind::Number).map(Token::byte_count).sum()
}

/// The words between blanks, each with where it starts.
pub fn words(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let (bytes, mut end) = (text.as_bytes(), 0);
    std::iter::from_fn(move || {
        let start = end + bytes[end..].iter().position(|byte| !byte.is_ascii_whitespace())?;
        end = start + bytes[start..].iter().take_while(|byte| !byte.is_ascii_whitespace()).count();
        Some((start, &text[start..end]))
    })
}

/// Reads `<repeats 12 times>` at the start of `text`, giving the count and the length of the remark.
pub fn repeats(text: &str) -> Option<(u64, usize)> {
    let rest = text.strip_prefix("<repeats ")?;
    let (count, _) = rest[..rest.floor_char_boundary(MAX_REMARK_LENGTH)].split_once(" times>")?;
    Some((count.parse().ok()?, "<repeats  times>".len() + count.len()))
}

pub fn is_comment(text: &str) -> bool {
    text.starts_with('#') || text.starts_with("//")
}

pub fn split(text: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    let (mut index, mut gap_start) = (0, 0);
    let trimmed_length = text.trim().len();
    while let Some(&first) = text.as_bytes().get(index) {
        if matches!(first, b' ' | b',') {
            index += 1;
            continue;
        }
        let rest = &text[index..];
        let before = text.as_bytes()[..index].last().copied().unwrap_or(b' ');
        let after_number = tokens.last().is_some_and(|token: &Token<'_>| token.kind == Kind::Number);
        let omission = || Omission::at_start(rest).map(|(omission, length)| (Kind::Omitted(omission), length));
        let mut mark = None;
        if !first.is_ascii_alphanumeric() {
            let is_remark =
                before == b' ' && after_number && [";", "--", "<-"].iter().any(|mark| rest.starts_with(mark));
            if is_remark || is_comment(rest) && (after_number || tokens.is_empty()) {
                break;
            }
            let may_be_omission = first == b'.' || b"[(<".contains(&first) && (after_number || gap_start == index);
            mark = repeats(rest).map(|(count, length)| (Kind::Repeats(count), length));
            mark = mark.or_else(|| may_be_omission.then(omission)?);
            if let Some(length) = aside(rest, before).filter(|_| mark.is_none()) {
                // A cast after a bracket must not hide the bracket.
                let keeps_gap = first == b'(' && !after_number || text[..index].trim_end().ends_with(['[', '{']);
                index += length;
                gap_start = if keeps_gap { gap_start } else { index };
                continue;
            }
        }
        if let Some(cast) = CASTS_AFTER.iter().find(|cast| first == b'a' && rest.starts_with(*cast)) {
            index += cast.len();
            continue;
        }
        let (kind, length) = if let Some(mark) = mark {
            mark
        } else if let Some(length) = character_length(rest) {
            // gdb shows a character after its number.
            let number = tokens.last().filter(|last| last.end() + 1 == index && before == b' ');
            let byte = number.and_then(|last| last.text.parse::<i16>().ok()).map(|value| value as u8);
            if byte == character_literal(&rest[..length]) {
                index += length;
                gap_start = index;
                continue;
            }
            (Kind::Number, length)
        } else if is_separator(first) {
            index += 1;
            continue;
        } else {
            let length = word_length(rest);
            let word = without_full_stop(&rest[..length], tokens.len());
            // `fd` is a name in `fd=3`.
            let is_name = rest[length..].starts_with('=') && first.is_ascii_alphabetic();
            if let Some(number) = as_number(word, length == trimmed_length).filter(|_| !is_name) {
                tokens.push(Token { kind: Kind::Number, text: number, start: index, gap: &text[gap_start..index] });
                index += length;
                gap_start = index;
                continue;
            }
            if word == "-" || CASTS.iter().any(|cast| cast.eq_ignore_ascii_case(word)) {
                index += length;
                continue;
            }
            (after_number && first.is_ascii_alphabetic()).then(omission).flatten().unwrap_or((Kind::Word, length))
        };
        tokens.push(Token { kind, text: &rest[..length], start: index, gap: &text[gap_start..index] });
        index += length;
        gap_start = index;
    }
    tokens
}

/// A sentence may end with a header. After fewer bytes, the mark is that of an offset or of an item in a list.
fn without_full_stop(word: &str, tokens_before: usize) -> &str {
    let marks: &[char] = if word.len() > 2 * HEADER_LENGTH { &['.', ':'] } else { &['.'] };
    let is_after_header = word.len() > 2 * HEADER_LENGTH || tokens_before >= HEADER_LENGTH - 1;
    word.strip_suffix(marks).filter(|_| is_after_header).unwrap_or(word)
}

fn is_separator(byte: u8) -> bool {
    !byte.is_ascii_alphanumeric() && b" \t,;[]{}()<>|\"'`=+&*\\".contains(&byte)
}

fn word_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let letters = bytes.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    if letters > 2 && matches!(bytes[letters..], [b':', b'0'..=b'9', ..]) {
        return letters + 1;
    }
    let ends_at = |&end: &usize| match bytes[end] {
        b'#' => true,
        b'/' => matches!(bytes.get(end + 1), Some(b'/' | b'*')),
        b'.' => bytes[end..].starts_with(b"...") && bytes[0] != b'.',
        byte => is_separator(byte),
    };
    (1..bytes.len()).find(ends_at).unwrap_or(bytes.len())
}

/// The length of a block comment, or of a cast or short remark in parentheses.
fn aside(text: &str, before: u8) -> Option<usize> {
    if let Some(comment) = text.strip_prefix("/*") {
        return Some(comment.find("*/").map_or(text.len(), |end| end + 4));
    }
    let rest = text.strip_prefix('(').filter(|_| !before.is_ascii_alphanumeric())?;
    let length = if character_length(rest) == Some(3) {
        3
    } else {
        rest.bytes().take(MAX_REMARK_LENGTH).position(|byte| byte == b')')?
    };
    let inner = &rest[..length];
    let is_data =
        length > 3 && (inner.contains([',', '"', '\'']) || inner.contains(' ') && inner.split(' ').all(is_hex));
    (!is_data && rest[length..].starts_with(')')).then_some(length + 2)
}

pub fn character_length(text: &str) -> Option<usize> {
    let quote = match text.as_bytes() {
        [b'\'', ..] => 0,
        [b'b' | b'B', b'\'', ..] => 1,
        _ => return None,
    };
    (quote + 3..=quote + 6)
        .find(|&end| text.get(..end).filter(|word| !word.ends_with("'\\'")).and_then(character_literal).is_some())
}

/// The word without its type suffix, if it is a number in any notation.
fn as_number(word: &str, is_alone: bool) -> Option<&str> {
    let is_number = |word: &str| {
        let unsigned = word.strip_prefix('-').unwrap_or(word);
        is_hex(after_hex_prefix(unsigned).or_else(|| unsigned.strip_prefix("0o")).unwrap_or(unsigned))
    };
    // Three pairs are a time of day or a date, unless nothing else is on the line.
    let is_joined = || {
        (word.len() > 9 || is_alone) && word.split_terminator([':', '-']).all(|pair| pair.len() == 2 && is_hex(pair))
    };
    // Hex is written in one case, and `Dec` or `Add` is a word.
    let is_capitalised = matches!(word.as_bytes(), [b'A'..=b'F', rest @ ..] if rest.len() >= 2 && rest.iter().all(u8::is_ascii_lowercase));
    if is_number(word) && !is_capitalised && !matches!(word, "DEC" | "FEB") || is_joined() {
        return Some(word);
    }
    SUFFIXES.iter().find_map(|suffix| {
        let (number, tail) = word.split_at_checked(word.len().checked_sub(suffix.len())?)?;
        (tail.eq_ignore_ascii_case(suffix) && number.starts_with(|c: char| c.is_ascii_digit()) && is_number(number))
            .then_some(number)
    })
}
