//! Tells which words of a line are bytes, and a line with a typo from a line of prose.
//!
//! Without offsets, nothing marks where the bytes of a line start and end: a time, a count or the word `add` is hex
//! too. A wrong answer is harmful either way. Prose that is read as bytes shifts a frame, and so does a line of bytes
//! that is skipped as prose. So [`Runs::locate`] asks four questions in turn:
//!
//! 1. Does the line start with bytes, perhaps behind a prefix like one that has stood before bytes? It does if they end
//!    cleanly, and either go on with a frame, start one, or fill the line.
//! 2. Does a frame or a packet start further on? Then the text before it is a new prefix, unless that is bytes with a
//!    typo.
//! 3. Is the line bytes with a typo? That is an error; [`super::typo`] decides it.
//! 4. Is a frame unfinished, and does the line end in numbers? Behind a logger's prefix, or if there are many, they
//!    are the rest of it.
//!
//! A line that passes all four is prose.

use std::ops::Range;

use super::typo::{find_typo, is_damaged, is_mistyped_offset};
use super::{CONVINCING_BYTES, Runs};
use crate::input::paste::emitter::Emitter;
use crate::input::paste::emitter::frames::{Fit, known_header};
use crate::input::paste::error::{Error, Position, Result, quote};
use crate::input::paste::label::LabelReader;
use crate::input::paste::notation::Notation;
use crate::input::paste::text::byte_format::{ByteFormat, is_nearly_hex};
use crate::input::paste::text::lines::Line;
use crate::input::paste::text::omission::Omission;
use crate::input::paste::text::tokens::{Kind, Token, byte_count};
use crate::protocol::HEADER_LENGTH;

/// The tokens of a line that are data.
pub struct Span {
    pub(super) tokens: Range<usize>,
    pub(super) at: Position,
    /// The text before them is a prefix that has not been seen.
    pub(super) has_new_prefix: bool,
}

/// Where some numbers end, and whether what follows them is clearly something else.
#[derive(Clone, Copy)]
struct Extent {
    end: usize,
    is_clean: bool,
}

impl Runs {
    /// The first data in the line. With `frames_only`, other numbers are taken for prose.
    pub fn locate(
        &mut self,
        line: &Line<'_>,
        tokens: &[Token<'_>],
        frames_only: bool,
        labels: &mut LabelReader,
        out: &Emitter<'_>,
    ) -> Result<Option<Span>> {
        let prefix_length = self.prefixes.length_in(line.text).filter(|_| !line.continued);
        let first = prefix_length.map_or(0, |length| tokens.partition_point(|token| token.start < length));
        let (Some(head), rest) = (tokens.get(first), &tokens[first..]) else { return Ok(None) };
        let Extent { end, is_clean } = self.extent(line, tokens, first);
        if end > first && !line.continued {
            self.read_label(line, tokens, first..end, labels);
        }
        let is_long_line = line.continued && self.is_open();
        let expected = !frames_only && (self.expects_more(labels.channel(), out) || is_long_line);
        if frames_only && out.has_packets() || is_ruler(tokens) && !expected {
            return Ok(None);
        }
        let span = |range: Range<usize>, has_new_prefix| {
            Ok(Some(Span { at: line.at(tokens[range.start].start), tokens: range, has_new_prefix }))
        };

        let fills_line = end == tokens.len();
        let starts_frame = self.starts_frame(head.text);
        let is_frame = starts_frame && (fills_line || head.text.len() > 1);
        let is_long_enough = prefix_length.is_none() || byte_count(&tokens[first..end]) >= HEADER_LENGTH / 2;
        let is_other_data = !frames_only && fills_line && is_long_enough;
        if end > first && is_clean && (expected || is_frame || is_other_data) {
            return span(first..end, false);
        }

        // Once another notation has had frames, a line like this is more likely prose than damage.
        let is_wanted = !frames_only && out.accepted().is_none_or(|notation| notation == Notation::Run);
        let typo = find_typo(rest).filter(|_| is_wanted);
        if let Some(range) = self.search(line, tokens, 0)? {
            let start = &tokens[range.start];
            let is_as_wide = |token: &Token<'_>| token.text.len() == start.text.len();
            // A byte that follows a mistyped one starts nothing, even if it has a magic's value.
            let follows_typo = end > first && range.start == end + 1 && tokens[first..=end].iter().all(is_as_wide);
            if follows_typo && (expected || starts_frame) {
                return Err(ByteFormat::Hex.fault(tokens[end].text, line.at(tokens[end].start)));
            }
            let is_label = |typo: &Token<'_>| {
                let is_next = typo.end() + start.gap.len() == start.start && !start.gap.contains(',');
                !(expected && is_as_wide(typo)) && (!is_nearly_hex(typo.text) || is_next)
            };
            if typo.is_none_or(|typo| typo.start > start.start || is_label(&typo)) {
                self.read_label(line, tokens, range.clone(), labels);
                return span(range, true);
            }
        }

        let tail = numbers(tokens).last().filter(|range| expected && range.end == tokens.len());
        let label = tail.as_ref().map_or("", |range| &line.text[..tokens[range.start].start]);
        if !self.prefixes.start_like(label) {
            if let Some(typo) = typo {
                return Err(ByteFormat::Hex.fault(typo.text, line.at(typo.start)));
            }
            let is_frame = starts_frame && byte_count(rest) >= HEADER_LENGTH / 2;
            if (is_wanted || is_frame) && is_damaged(rest, expected) {
                return Err(self.fault(line, rest, expected));
            }
            let is_long = |range: &Range<usize>| {
                range.len() >= HEADER_LENGTH / 3 || byte_count(&tokens[range.clone()]) >= 2 * HEADER_LENGTH
            };
            let is_label = label.trim_end().ends_with([':', '=', '[', '{', ']', '"', '-']);
            if !tail.as_ref().is_some_and(is_long) {
                return Ok(None);
            } else if !is_label {
                return Err(self.fault(line, rest, expected));
            }
        }
        labels.read_beside(label, "");
        tail.map_or(Ok(None), |range| span(range, true))
    }

    /// More frames in the same line, after the data that `previous` holds.
    pub fn locate_after(&mut self, line: &Line<'_>, tokens: &[Token<'_>], previous: &Span) -> Result<Option<Span>> {
        if self.has_text_column {
            return Ok(None);
        }
        let from = tokens[previous.tokens.start].start;
        let found = self.search(line, tokens, previous.tokens.end)?;
        Ok(found.filter(|range| byte_count(&tokens[range.clone()]) >= HEADER_LENGTH).map(|range| Span {
            at: previous.at.after(&line.text[from..tokens[range.start].start]),
            tokens: range,
            has_new_prefix: false,
        }))
    }

    /// What follows a few bytes is more often a remark on them than a label, unless they are the value of a member.
    fn read_label(&self, line: &Line<'_>, tokens: &[Token<'_>], data: Range<usize>, labels: &mut LabelReader) {
        let before = &line.text[..tokens[data.start].start];
        let after = &line.text[tokens[data.end - 1].end()..tokens[tokens.len() - 1].end()];
        let is_value = before.ends_with('=') || after.starts_with(['"', '\'', ']', '}']);
        let is_long = || !self.has_text_column && byte_count(&tokens[data]) >= HEADER_LENGTH;
        labels.read_beside(before, if !after.is_empty() && (is_value || is_long()) { after } else { "" });
    }

    /// Looks behind a prefix for numbers that start a frame or a packet.
    fn search(&mut self, line: &Line<'_>, tokens: &[Token<'_>], from: usize) -> Result<Option<Range<usize>>> {
        let mut in_a_row = 0;
        for (index, token) in tokens.iter().enumerate().skip(from) {
            if token.kind != Kind::Number {
                let is_frame = || ByteFormat::Hex.starts_frame(token.text) || token.text.contains("00000000");
                if token.text.len() >= 2 * HEADER_LENGTH && is_frame() && is_nearly_hex(token.text) {
                    return Err(ByteFormat::Hex.fault(token.text, line.at(token.start)));
                }
                in_a_row = 0;
                continue;
            }
            in_a_row = if token.follows_opening() || token.follows_closing() { 1 } else { in_a_row + 1 };
            if in_a_row > CONVINCING_BYTES {
                break;
            }
            let previous = index.checked_sub(1).map(|index| &tokens[index]);
            // The number before may be the value of a name, as in `size=54, 80 01`.
            let is_list_item = previous
                .filter(|previous| previous.gap != "=")
                .is_some_and(|previous| token.gap.contains(',') || previous.text.len() == token.text.len());
            if in_a_row > 1 && is_list_item || !self.starts_data(line, &tokens[index..]) {
                continue;
            }
            // A debugger puts a symbol between the offset and the bytes.
            let has_symbol = token.gap.contains('>') || previous.is_some_and(|previous| previous.gap.ends_with('>'));
            let offset = if has_symbol { tokens.first() } else { previous };
            if let Some(offset) = offset.filter(|offset| is_mistyped_offset(offset)) {
                return Err(line.at(offset.start).error(format!("{} is not an offset", quote(offset.text))));
            }
            let Extent { end, is_clean } = self.extent(line, tokens, index);
            if !is_clean && is_damaged(&tokens[index..tokens.len().min(end + HEADER_LENGTH)], false) {
                return Err(self.fault(line, &tokens[index..], false));
            }
            return Ok(is_clean.then_some(index..end));
        }
        Ok(None)
    }

    /// An identifier or a count amid words may start like a frame, but is too short for one.
    fn starts_data(&self, line: &Line<'_>, tokens: &[Token<'_>]) -> bool {
        let near = &tokens[..tokens.len().min(2 * HEADER_LENGTH)];
        let head = &near[..numbers(near).next().map_or(0, |range| range.end)];
        if !self.starts_frame(tokens[0].text) {
            let is_packet = |bytes: Vec<u8>| Emitter::fit(&bytes) == Fit::Whole;
            return byte_count(head) >= HEADER_LENGTH && self.readings(head).any(is_packet);
        }
        let ends_line = head.len() == tokens.len();
        let has_comma = || line.text[tokens[head.len() - 1].end()..].trim_start().starts_with(',');
        let opens_list = ends_line && tokens[0].follows_opening() && has_comma();
        let enough = match head {
            [_] if ends_line => HEADER_LENGTH / 2,
            [_] => HEADER_LENGTH,
            _ => CONVINCING_BYTES,
        };
        opens_list || byte_count(head) >= enough
    }

    /// The bytes of `numbers` in each of the two likeliest formats.
    fn readings(&self, numbers: &[Token<'_>]) -> impl Iterator<Item = Vec<u8>> {
        self.formats.iter().take(2).filter_map(|format| {
            let mut bytes = Vec::new();
            numbers.iter().all(|token| format.push(token.text, &mut bytes)).then_some(bytes)
        })
    }

    /// Whether `numbers` are whole frames, or a header alone. A message may quote either in the middle of a sentence.
    fn is_complete(&self, numbers: &[Token<'_>]) -> bool {
        let is_header = |bytes: &[u8]| bytes.len() == HEADER_LENGTH && known_header(bytes).is_some();
        self.readings(numbers).any(|bytes| is_header(&bytes) || Emitter::fit(&bytes) == Fit::Whole)
    }

    /// Where the data that starts at `first` ends.
    fn extent(&mut self, line: &Line<'_>, tokens: &[Token<'_>], first: usize) -> Extent {
        let clean = |end| Extent { end, is_clean: true };
        let length = numbers(&tokens[first..]).next().filter(|range| range.start == 0).map_or(0, |range| range.end);
        let mut end = first + length;
        if let Some(count) = self.before_text_column(line.text, &tokens[first..end]) {
            return clean(first + count);
        }
        let Some(next) = tokens.get(end).filter(|_| end > first) else { return clean(end) };
        if matches!(next.kind, Kind::Omitted(_)) {
            return clean(end + 1);
        }
        if next.follows_closing() || line.text[next.end()..].starts_with('=') {
            let ends_list = self.is_open() && !tokens[first].follows_opening() && !next.gap.contains('=');
            let is_value = line.text[..tokens[first].start].ends_with(['=', '"']) && first > 0;
            return Extent {
                end,
                is_clean: byte_count(&tokens[first..end]) >= CONVINCING_BYTES || ends_list || is_value,
            };
        }
        // A remark is set off by a wide gap or a mark. It may start with a number, or with a word such as `bad`.
        let is_set_off = |token: &Token<'_>| token.gap.contains("  ") || token.gap.contains(['\t', '|', '-', '(', '=']);
        let last = &tokens[end - 1];
        let is_count = is_set_off(last) && !is_set_off(next) && next.text.len() > 3 && !is_nearly_hex(next.text);
        let is_word = last.text.len() != 2 && length > 1 && self.is_complete(&tokens[first..end - 1]);
        if length > 1 && (is_count || is_word) {
            end -= 1;
        }
        let remark = &tokens[end..tokens.len().min(end + HEADER_LENGTH)];
        let is_prose = !(is_nearly_hex(next.text) || remark.len() > 2 && is_damaged(remark, true));
        let is_remark = is_set_off(&tokens[end]) && (next.text.len() > 2 || remark.len() > 1);
        let has_prefix_and_words =
            first > 0 && next.text.chars().all(char::is_alphabetic) && !is_damaged(remark, false);
        let is_clean =
            is_prose && is_remark || (is_prose || has_prefix_and_words) && self.is_complete(&tokens[first..end]);
        Extent { end, is_clean }
    }

    fn fault(&self, line: &Line<'_>, tokens: &[Token<'_>], expected: bool) -> Error {
        let wrong = tokens.iter().find(|token| token.kind == Kind::Word).unwrap_or(&tokens[0]);
        let has_format = expected && self.open.as_ref().is_none_or(|run| run.undecided.is_none());
        let own = || self.formats.iter().copied().find(|format| format.starts_frame(tokens[0].text));
        let format = if has_format { self.format } else { own().unwrap_or(ByteFormat::Hex) };
        format.fault(wrong.text, line.at(wrong.start))
    }
}

/// The stretches of numbers that no word or closing bracket interrupts.
fn numbers(tokens: &[Token<'_>]) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + tokens[end..].iter().position(|token| token.kind == Kind::Number)?;
        let goes_on = |token: &&Token<'_>| {
            matches!(token.kind, Kind::Number | Kind::Repeats(_) | Kind::Omitted(Omission::Bytes(_)))
                && !token.follows_closing()
        };
        end = start + 1 + tokens[start + 1..].iter().take_while(goes_on).count();
        Some(start..end)
    })
}

/// Whether the line is a heading that numbers the columns below it.
fn is_ruler(tokens: &[Token<'_>]) -> bool {
    let cells = tokens.iter().skip_while(|token| token.kind == Kind::Word || token.text.len() > 2);
    cells.map(|token| u8::from_str_radix(token.text, 16)).take(8).eq((0..8).map(Ok))
}
