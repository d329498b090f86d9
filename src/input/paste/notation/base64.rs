//! Base64 in either alphabet, alone, wrapped, or as one word of a log line.

use ::base64::Engine;
use ::base64::engine::general_purpose::STANDARD_NO_PAD;

use crate::input::paste::emitter::Emitter;
use crate::input::paste::emitter::frames::Fit;
use crate::input::paste::error::{Position, Result, quote};
use crate::input::paste::label::{Channel, Label, LabelReader};
use crate::input::paste::notation::Notation;
use crate::input::paste::text::lines::Line;
use crate::input::paste::text::omission::Omission;
use crate::input::paste::text::prefix::Prefixes;
use crate::protocol::HEADER_LENGTH;

const HEADER_CHARACTERS: usize = HEADER_LENGTH / 3 * 4;
const QUOTING: [char; 11] = ['#', '*', ' ', '\t', '>', '"', '\'', '+', ',', ';', '`'];

fn is_digit(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'/' | b'-' | b'_')
}

fn to_standard(byte: u8) -> u8 {
    match byte {
        b'-' => b'+',
        b'_' => b'/',
        _ => byte,
    }
}

/// Where the line's only word starts, if it could be base64 but for a typo.
pub fn lone_word(text: &str) -> Option<usize> {
    let unquoted = text
        .trim_start_matches(|c| c != '+' && QUOTING.contains(&c))
        .trim_start_matches("+ \"")
        .trim_start_matches("// ");
    let word = unquoted.trim_end_matches(|c| QUOTING.contains(&c) || matches!(c, '=' | ')' | '}' | '\\'));
    let word = if word.is_empty() && unquoted.starts_with('+') { "+" } else { word };
    let strangers = word.bytes().filter(|&byte| !is_digit(byte) && byte != b'\\').count();
    (!word.is_empty() && strangers <= word.len() / 16 && !word.starts_with("-----"))
        .then_some(text.len() - unquoted.len())
}

/// Where a word starts, at or after `from`, that decodes to the start of a frame or a packet.
pub fn find(text: &str, from: usize) -> Option<usize> {
    let bytes = text.as_bytes();
    let lone = if from == 0 { lone_word(text) } else { None };
    let mut starts =
        (from..bytes.len()).filter(|&index| is_digit(bytes[index]) && (index == 0 || !is_digit(bytes[index - 1])));
    starts.find(|&start| {
        let head = || {
            bytes[start..]
                .iter()
                .filter(|&&byte| byte != b'\\')
                .take(2 * HEADER_CHARACTERS)
                .take_while(|&&byte| is_digit(byte))
        };
        let length = head().count() / 4 * 4;
        let is_lone = lone == Some(start);
        if length < if is_lone { 4 } else { HEADER_CHARACTERS } || head().all(u8::is_ascii_hexdigit) {
            return false;
        }
        let digits: Vec<u8> = head().take(length).map(|&byte| to_standard(byte)).collect();
        // Any header has zeros in its first bytes, which few words of prose spell.
        let has_zeros = digits.windows(2).any(|pair| pair == b"AA");
        STANDARD_NO_PAD.decode(digits).is_ok_and(|bytes| match Emitter::fit(&bytes) {
            Fit::Nothing => false,
            Fit::Magic => is_lone && has_zeros,
            _ => true,
        })
    })
}

/// Where a word of base64 starts behind a prefix that has had one before. Its label is read, for the word counts only
/// if that channel has an unfinished frame.
pub fn behind_prefix(text: &str, prefixes: &Prefixes, labels: &mut LabelReader) -> Option<usize> {
    let (prefix, rest) = text.split_at(prefixes.length_in(text)?);
    let rest = rest.trim_start();
    let ends_word = |c| matches!(c, '"' | '\'') || c == ' ' && prefix.ends_with('=');
    let word = &rest[..Omission::at_end(rest).map_or(rest.len(), |(_, start)| start)];
    let start = text.len() - rest.len() + lone_word(word.split(ends_word).next()?)?;
    read_label(text, start, labels);
    Some(start)
}

/// Reads the label around the word at `start`.
pub fn read_label(text: &str, start: usize, labels: &mut LabelReader) {
    let length = text[start..].bytes().take_while(|&byte| is_digit(byte) || matches!(byte, b'=' | b'\\')).count();
    labels.read_beside(&text[..start], &text[start + length..]);
}

pub struct Base64 {
    channel: Channel,
    /// Digits that do not make a group of four yet.
    digits: Vec<u8>,
    /// The length of the first line, which all but the last share.
    width: Option<usize>,
    end: Position,
}

impl Base64 {
    pub fn new(label: Label, at: Position, out: &mut Emitter<'_>) -> Self {
        out.begin(Notation::Base64, label, at);
        Self { channel: label.channel, digits: Vec::new(), width: None, end: at }
    }

    /// Where the line goes on with an unfinished frame.
    pub fn resumes(
        &self,
        line: &Line<'_>,
        prefixes: &Prefixes,
        labels: &mut LabelReader,
        out: &Emitter<'_>,
    ) -> Option<usize> {
        if line.continued && self.end.line == line.start.line {
            return (self.end == line.start).then_some(0);
        }
        let start = behind_prefix(line.text, prefixes, labels).or_else(|| lone_word(line.text))?;
        let is_expected = out.expects_more(Notation::Base64, labels.channel()) || !self.digits.is_empty();
        (is_expected && Omission::at_start(&line.text[start..]).is_none()).then_some(start)
    }

    pub fn is_on(&self, channel: Channel) -> bool {
        self.channel == channel
    }

    /// Reads the word at `start`, which stands `at`, and returns where it ends.
    pub fn take(&mut self, line: &Line<'_>, start: usize, at: Position, out: &mut Emitter<'_>) -> Result<usize> {
        let carried = self.digits.len();
        let (mut end, mut padding) = (start, 0);
        loop {
            match &line.text.as_bytes()[end..] {
                [b'=', ..] => padding += 1,
                [b'\\', b'u', b'0', b'0', b'3', b'd' | b'D', ..] => (padding, end) = (padding + 1, end + 5),
                [b'\\', b'n' | b'r', ..] => end += 1,
                [b'\\', b'/', ..] => {}
                [byte, ..] if is_digit(*byte) && padding == 0 => self.digits.push(to_standard(*byte)),
                _ => break,
            }
            end += 1;
        }
        let previous_end = std::mem::replace(&mut self.end, at.after(&line.text[start..end]));
        let rest = &line.text[end..];
        if let Some((omission, _)) = Omission::at_start(rest.trim_start()) {
            self.write_cut(omission, out)?;
            return Ok(end);
        }
        let ends_word = |c: char| padding > 0 || " \t\"'`,;)]}<\\".contains(c) || rest.trim_end_matches('.').len() <= 1;
        if let Some(wrong) = rest.chars().next().filter(|&c| !ends_word(c)) {
            return Err(self.end.error(format!("{} is not a base64 digit", quote(&wrong.to_string()))));
        }
        let length = self.digits.len() - carried;
        let is_long = line.cut || line.continued;
        let width = if is_long { length } else { *self.width.get_or_insert(length) };
        if carried > 0 && length > width {
            return Err(previous_end.error("this line of base64 is shorter than the next: a character is lost"));
        }
        if padding > 0 && !(self.digits.len() + padding).is_multiple_of(4) {
            return Err(self.lost_character());
        }
        let is_whole =
            || STANDARD_NO_PAD.decode(&self.digits).is_ok_and(|bytes| out.would_complete(self.channel, &bytes));
        if padding > 0 || !line.cut && is_whole() {
            self.width = None;
            self.write(self.digits.len(), out)?;
        } else if length < width && !self.digits.len().is_multiple_of(4) {
            return Err(self.lost_character());
        } else if is_long || self.digits.len().is_multiple_of(4) || carried > 0 {
            self.write(self.digits.len() / 4 * 4, out)?;
        }
        out.settle();
        Ok(end)
    }

    pub fn close(self, out: &mut Emitter<'_>) -> Result {
        out.end();
        if self.digits.is_empty() { Ok(()) } else { Err(self.lost_character()) }
    }

    /// A logger cuts text anywhere, so the last digit may hold only some bits of a byte.
    fn write_cut(&mut self, omission: Omission, out: &mut Emitter<'_>) -> Result {
        let length = self.digits.len() * 3 / 4;
        self.digits.resize(self.digits.len().next_multiple_of(4), b'A');
        let bytes = STANDARD_NO_PAD.decode(std::mem::take(&mut self.digits)).map_err(|_| self.lost_character())?;
        out.write(&bytes[..length]);
        // A count may be one of digits, and not of bytes.
        out.omit(if omission == Omission::RestOfFrame { omission } else { Omission::Uncounted });
        Ok(())
    }

    fn write(&mut self, count: usize, out: &mut Emitter<'_>) -> Result {
        let bytes = STANDARD_NO_PAD.decode(&self.digits[..count]).map_err(|_| self.lost_character())?;
        self.digits.drain(..count);
        out.write(&bytes);
        Ok(())
    }

    fn lost_character(&self) -> crate::input::paste::Error {
        self.end.error("the base64 that ends here has one character too few or too many")
    }
}
