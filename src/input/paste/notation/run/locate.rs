//! Tells which words of a line are bytes, and a line with a typo from a line of prose.

use std::ops::Range;

use super::{CONVINCING_BYTES, Runs};
use crate::input::paste::emitter::frames::Fit;
use crate::input::paste::emitter::{Emitter, Notation};
use crate::input::paste::error::{Error, Position, Result, quote};
use crate::input::paste::label::LabelReader;
use crate::input::paste::text::byte_format::{ByteFormat, after_hex_prefix, is_hex, is_nearly_hex};
use crate::input::paste::text::lines::Line;
use crate::input::paste::text::tokens::{Kind, Token};
use crate::protocol::HEADER_LENGTH;

/// The tokens of a line that are data.
pub struct Span {
    pub tokens: Range<usize>,
    pub at: Position,
    pub sets_prefix: bool,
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
        let shared = self.prefix.length_in(line.text).filter(|_| !line.continued);
        let first = shared.map_or(0, |length| tokens.partition_point(|token| token.start < length));
        if let Some(length) = shared {
            labels.observe(&line.text[..length]);
        }
        let Some(head) = tokens.get(first) else { return Ok(None) };
        let expected = !frames_only && (self.expects_more(labels.channel(), out) || line.continued && self.is_open());
        if frames_only && out.has_packets() || !expected && is_ruler(tokens) {
            return Ok(None);
        }
        let span = |tokens_range: Range<usize>, sets_prefix| {
            Ok(Some(Span { at: line.at(tokens[tokens_range.start].start), tokens: tokens_range, sets_prefix }))
        };
        let (end, is_clean) = self.extent(line, tokens, first, out);
        let is_whole_line = end == tokens.len();
        let starts_frame = self.starts_frame(head.text);
        let is_plausible = || {
            !frames_only && is_whole_line && (shared.is_none() || byte_count(&tokens[first..end]) >= HEADER_LENGTH / 2)
        };
        if end > first
            && is_clean
            && (expected || starts_frame && (is_whole_line || head.text.len() > 1) || is_plausible())
        {
            return span(first..end, false);
        }
        let is_wanted = !frames_only && out.accepted().is_none_or(|notation| notation == Notation::Run);
        let rest = &tokens[first..];
        let typo = find_typo(rest).filter(|_| is_wanted);
        if let Some(range) = self.search(line, tokens, 0, out)? {
            // A byte that follows a mistyped one starts nothing, even if it has a magic's value.
            let start = &tokens[range.start];
            let is_byte_wide = |token: &Token<'_>| token.text.len() == start.text.len();
            if (expected || starts_frame)
                && end > first
                && range.start == end + 1
                && tokens[first..=end].iter().all(is_byte_wide)
            {
                return Err(ByteFormat::Hex.fault(tokens[end].text, line.at(tokens[end].start)));
            }
            let is_label = |typo: &Token<'_>| {
                let is_next = typo.end() + start.gap.len() == start.start && !start.gap.contains(',');
                let is_byte = expected && typo.text.len() == start.text.len();
                !is_byte && (!is_nearly_hex(typo.text) || is_next)
            };
            if typo.is_none_or(|typo| typo.start > start.start || is_label(&typo)) {
                labels.observe(&line.text[..start.start]);
                return span(range, true);
            }
        }
        // The rest of a frame may come behind only the logger's part of the prefix, or behind another label.
        let tail = numbers(tokens).last().filter(|range| expected && range.end == tokens.len());
        let label = tail.as_ref().map_or("", |range| &line.text[..tokens[range.start].start]);
        if !self.prefix.starts_like(label) {
            if let Some(typo) = typo {
                return Err(ByteFormat::Hex.fault(typo.text, line.at(typo.start)));
            }
            if (is_wanted || starts_frame && byte_count(rest) >= HEADER_LENGTH / 2) && is_damaged(rest, expected) {
                return Err(self.fault(line, rest, expected));
            }
            if tail.as_ref().is_none_or(|range| {
                range.len() < HEADER_LENGTH / 3 && byte_count(&tokens[range.clone()]) < 2 * HEADER_LENGTH
            }) {
                return Ok(None);
            }
            if !label.trim_end().ends_with([':', '=', '[', '{', ']', '"', '-']) {
                return Err(self.fault(line, rest, expected));
            }
        }
        labels.observe(label);
        tail.map_or(Ok(None), |range| span(range, true))
    }

    /// More frames in the same line, after the data that `previous` holds.
    pub fn locate_after(
        &mut self,
        line: &Line<'_>,
        tokens: &[Token<'_>],
        previous: &Span,
        out: &Emitter<'_>,
    ) -> Result<Option<Span>> {
        if self.has_text {
            return Ok(None);
        }
        let from = tokens[previous.tokens.start].start;
        let found = self
            .search(line, tokens, previous.tokens.end, out)?
            .filter(|range| byte_count(&tokens[range.clone()]) >= HEADER_LENGTH);
        Ok(found.map(|range| Span {
            at: previous.at.after(&line.text[from..tokens[range.start].start]),
            tokens: range,
            sets_prefix: false,
        }))
    }

    /// Looks behind a prefix for numbers that start a frame or a packet.
    fn search(
        &mut self,
        line: &Line<'_>,
        tokens: &[Token<'_>],
        from: usize,
        out: &Emitter<'_>,
    ) -> Result<Option<Range<usize>>> {
        let mut in_a_row = 0;
        for (index, token) in tokens.iter().enumerate().skip(from) {
            if token.kind != Kind::Number {
                let is_frame = ByteFormat::Hex.starts_frame(token.text) || token.text.contains("00000000");
                if token.text.len() >= 2 * HEADER_LENGTH && is_frame && is_nearly_hex(token.text) {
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
            let is_list_item =
                previous.is_some_and(|previous| token.gap.contains(',') || previous.text.len() == token.text.len());
            if in_a_row > 1 && is_list_item || !self.starts_data(line, &tokens[index..], out) {
                continue;
            }
            let has_symbol = token.gap.contains('>') || previous.is_some_and(|previous| previous.gap.ends_with('>'));
            if let Some(offset) =
                if has_symbol { tokens.first() } else { previous }.filter(|word| is_mistyped_offset(word))
            {
                return Err(line.at(offset.start).error(format!("{} is not an offset", quote(offset.text))));
            }
            return match self.extent(line, tokens, index, out) {
                (end, true) => Ok(Some(index..end)),
                (end, false) if is_damaged(&tokens[index..tokens.len().min(end + HEADER_LENGTH)], false) => {
                    Err(self.fault(line, &tokens[index..], false))
                }
                _ => Ok(None),
            };
        }
        Ok(None)
    }

    /// An identifier or a count amid words may start like a frame, but is too short for one.
    fn starts_data(&self, line: &Line<'_>, tokens: &[Token<'_>], out: &Emitter<'_>) -> bool {
        let near = &tokens[..tokens.len().min(2 * HEADER_LENGTH)];
        let head = &near[..numbers(near).next().map_or(0, |range| range.end)];
        if !self.starts_frame(tokens[0].text) {
            return self.is_packet(head, out);
        }
        let ends_line = head.len() == tokens.len();
        let opens_list = ends_line
            && tokens[0].follows_opening()
            && line.text[tokens[head.len() - 1].end()..].trim_start().starts_with(',');
        let enough = match head {
            [_] if ends_line => HEADER_LENGTH / 2,
            [_] => HEADER_LENGTH,
            _ => CONVINCING_BYTES,
        };
        opens_list || byte_count(head) >= enough
    }

    fn is_packet(&self, numbers: &[Token<'_>], out: &Emitter<'_>) -> bool {
        byte_count(numbers) >= HEADER_LENGTH && self.best_fit(numbers, out) == Fit::Whole
    }

    fn best_fit(&self, numbers: &[Token<'_>], out: &Emitter<'_>) -> Fit {
        let fit = |format: &ByteFormat| {
            let mut bytes = Vec::new();
            if numbers.iter().all(|token| format.push(token.text, &mut bytes)) { out.fit(&bytes) } else { Fit::Nothing }
        };
        self.formats.iter().take(2).map(fit).max().unwrap_or(Fit::Nothing)
    }

    /// Where the data that starts at `first` ends, and whether what follows is set apart from it.
    fn extent(&mut self, line: &Line<'_>, tokens: &[Token<'_>], first: usize, out: &Emitter<'_>) -> (usize, bool) {
        let mut end =
            first + numbers(&tokens[first..]).next().filter(|range| range.start == 0).map_or(0, |range| range.end);
        if let Some(count) = self.before_text_column(line.text, &tokens[first..end]) {
            return (first + count, true);
        }
        let Some(next) = tokens.get(end).filter(|_| end > first) else { return (end, true) };
        if matches!(next.kind, Kind::Omitted(_)) {
            return (end + 1, true);
        }
        if next.follows_closing() {
            return (
                end,
                byte_count(&tokens[first..end]) >= CONVINCING_BYTES
                    || self.is_open() && !tokens[first].follows_opening() && !next.gap.contains('='),
            );
        }
        // A remark is set off by a wide gap or a mark, and may itself start with a number.
        let is_wide = |token: &Token<'_>| token.gap.contains("  ") || token.gap.contains(['\t', '|', '-', '(', '=']);
        if end > first + 1
            && !is_wide(next)
            && is_wide(&tokens[end - 1])
            && next.text.len() > 3
            && !is_nearly_hex(next.text)
        {
            end -= 1;
        }
        let remark = &tokens[end..tokens.len().min(end + HEADER_LENGTH)];
        let is_prose = !(is_nearly_hex(next.text) || remark.len() > 2 && is_damaged(remark, true));
        let is_complete = || self.best_fit(&tokens[first..end], out) == Fit::Whole;
        (
            end,
            is_wide(&tokens[end]) && is_prose && (next.text.len() > 2 || remark.len() > 1) || is_prose && is_complete(),
        )
    }

    fn fault(&self, line: &Line<'_>, tokens: &[Token<'_>], expected: bool) -> Error {
        let wrong = tokens.iter().find(|token| token.kind == Kind::Word).unwrap_or(&tokens[0]);
        let own = self.formats.iter().copied().find(|format| format.starts_frame(tokens[0].text));
        let format = if expected && self.open.as_ref().is_none_or(|run| run.undecided.is_none()) {
            Some(self.format)
        } else {
            own
        };
        format.unwrap_or(ByteFormat::Hex).fault(wrong.text, line.at(wrong.start))
    }
}

/// The stretches of numbers that no word or closing bracket interrupts.
fn numbers(tokens: &[Token<'_>]) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + tokens[end..].iter().position(|token| token.kind == Kind::Number)?;
        let goes_on =
            |token: &&Token<'_>| matches!(token.kind, Kind::Number | Kind::Repeats(_)) && !token.follows_closing();
        end = start + 1 + tokens[start + 1..].iter().take_while(goes_on).count();
        Some(start..end)
    })
}

fn byte_count(tokens: &[Token<'_>]) -> usize {
    tokens.iter().filter(|token| token.kind == Kind::Number).map(Token::byte_count).sum()
}

/// Whether the tokens are bytes with a slip among them, rather than prose with some numbers.
fn is_damaged(tokens: &[Token<'_>], expected: bool) -> bool {
    let is_alike = |token: &&Token<'_>| {
        token.kind == Kind::Number
            || is_nearly_hex(token.text)
                && (token.text.len() > 24
                    || !token.text.contains(['.', ':', '/'])
                    || token.text.len() <= 4 && tokens.len() > 3)
    };
    let alike = tokens.iter().filter(is_alike).count();
    let bytes: usize = tokens.iter().filter(is_alike).map(Token::byte_count).sum();
    if let [only] = tokens
        && expected
        && (only.text.len() <= 2 || is_nearly_hex(only.text))
    {
        return only.kind == Kind::Word && only.text.starts_with(char::is_alphanumeric);
    }
    let has_typo = tokens.iter().any(|token| token.kind == Kind::Word);
    let starts_alike = tokens.first().is_some_and(|token| is_alike(&token) || token.text.len() <= 2 && alike > 2);
    let others = tokens.len() - alike;
    has_typo
        && starts_alike
        && if expected {
            alike >= others
        } else {
            bytes >= CONVINCING_BYTES && alike > 3 * others && (alike > 2 || bytes >= HEADER_LENGTH / 3)
        }
}

fn is_mistyped_offset(token: &Token<'_>) -> bool {
    let digits = token.text.trim_end_matches(':');
    let is_word = digits.bytes().all(|byte| byte.is_ascii_alphanumeric());
    digits.len() >= 4
        && is_word
        && (digits.contains("00") || digits.len() >= 8 && digits[1..].starts_with('x'))
        && !is_hex(after_hex_prefix(digits).unwrap_or(digits))
        && is_nearly_hex(digits)
}

/// A word that is nearly a number, in the middle or at an end of a long list of numbers.
fn find_typo<'a>(tokens: &[Token<'a>]) -> Option<Token<'a>> {
    const NEIGHBOURS: usize = 7;
    let is_joined = |token: &Token<'_>| token.gap.trim_matches([' ', ',', '\t']).is_empty();
    let is_typo = |token: &Token<'_>| {
        let is_nearly = token.text.len() <= 2 && token.text.starts_with(char::is_alphabetic)
            || is_nearly_hex(token.text.trim_start_matches('-'));
        token.kind == Kind::Word && token.text.len() <= 4 && is_nearly && !token.text.ends_with(':')
            || is_mistyped_offset(token)
    };
    tokens.iter().enumerate().filter(|(_, token)| is_typo(token)).find_map(|(index, token)| {
        let before = tokens[..=index]
            .windows(2)
            .rev()
            .take(NEIGHBOURS)
            .take_while(|pair| pair[0].kind == Kind::Number && is_joined(&pair[1]));
        let after =
            tokens[index + 1..].iter().take(NEIGHBOURS).take_while(|next| next.kind == Kind::Number && is_joined(next));
        let following = if is_mistyped_offset(token) { after.map(Token::byte_count).sum() } else { after.count() };
        (before.count() + following >= NEIGHBOURS).then_some(*token)
    })
}

/// Whether the line is a heading that numbers the columns below it.
fn is_ruler(tokens: &[Token<'_>]) -> bool {
    let values = || {
        tokens
            .iter()
            .skip_while(|token| token.kind == Kind::Word || token.text.len() > 2)
            .map(|token| u8::from_str_radix(token.text, 16))
    };
    values().take(8).eq((0..8).map(Ok))
}
