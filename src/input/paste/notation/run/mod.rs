//! Numbers with no offset column: plain hex, and the arrays of programming languages.
//!
//! [`locate`] finds the numbers of a line that are data. A *run* is the lines of such numbers that follow each other on
//! one channel. `80` is one byte in hex and another in decimal, so the first numbers of a run wait until there are
//! enough for a header, and the format in which they look most like one is kept for the whole run.

mod locate;
mod typo;

use crate::input::paste::Format;
use crate::input::paste::emitter::Emitter;
use crate::input::paste::emitter::frames::Fit;
use crate::input::paste::error::{Position, Result};
use crate::input::paste::label::{Channel, LabelReader};
use crate::input::paste::notation::Notation;
use crate::input::paste::notation::text_column::{self, Cell};
use crate::input::paste::text::byte_format::{ByteFormat, after_hex_prefix};
use crate::input::paste::text::lines::Line;
use crate::input::paste::text::prefix::Prefixes;
use crate::input::paste::text::tokens::{Kind, Token};
use crate::protocol::HEADER_LENGTH;

pub use locate::Span;

const OCTAL_BYTES: ByteFormat = ByteFormat::Number { radix: 8, size: 1 };
const OCTAL_WORDS: ByteFormat = ByteFormat::Number { radix: 8, size: 2 };
const PADDED_DECIMAL: ByteFormat = ByteFormat::Number { radix: 10, size: 1 };
const MAX_LINE_WITH_TEXT_COLUMN: usize = 512;
/// Fewer numbers than this, amid text, may be anything.
const CONVINCING_BYTES: usize = 4;

pub struct Runs {
    /// In order of preference.
    formats: &'static [ByteFormat],
    /// That of the last run, which the next one shares if it continues a frame.
    format: ByteFormat,
    prefixes: Prefixes,
    has_text_column: bool,
    padding: Padding,
    open: Option<Run>,
    bytes: Vec<u8>,
}

struct Run {
    channel: Channel,
    /// The first numbers, kept until there are enough to tell their format.
    undecided: Option<Vec<(Position, String)>>,
    byte_count: usize,
    starts_frame: bool,
}

/// `0x8` is a byte, but beside `0x00` it may be what is left of `0x80`.
#[derive(Default)]
struct Padding {
    is_padded: bool,
    first_short: Option<Position>,
}

impl Padding {
    /// The place of the first short byte, at the moment when both kinds have been seen.
    fn observe(&mut self, digits: &str, at: impl FnOnce() -> Position) -> Option<Position> {
        let was_mixed = self.is_padded && self.first_short.is_some();
        match digits.as_bytes() {
            [_] if self.first_short.is_none() => self.first_short = Some(at()),
            [b'0', _] => self.is_padded = true,
            _ => {}
        }
        self.first_short.filter(|_| self.is_padded && !was_mixed)
    }
}

impl Runs {
    pub fn new(input_format: Format) -> Self {
        use ByteFormat::{Hex, ShortHex, SignedHex, Source, Words};
        let formats: &[ByteFormat] = match input_format {
            Format::Hex => &[Hex, ShortHex, SignedHex],
            Format::Words => &[Words, OCTAL_WORDS],
            Format::Literal => &[Source, Hex, ShortHex, PADDED_DECIMAL],
            _ => &[Hex, Source, Words, ShortHex, SignedHex, PADDED_DECIMAL, OCTAL_BYTES, OCTAL_WORDS],
        };
        Self {
            formats,
            format: formats[0],
            prefixes: Prefixes::default(),
            has_text_column: false,
            padding: Padding::default(),
            open: None,
            bytes: Vec::new(),
        }
    }

    pub fn is_open(&self) -> bool {
        self.open.is_some()
    }

    /// Whether a frame or packet has been started on this channel and not finished.
    pub fn expects_more(&self, channel: Channel, out: &Emitter<'_>) -> bool {
        let has_start = |run: &Run| run.channel == channel && run.undecided.is_some() && run.starts_frame;
        self.open.as_ref().is_some_and(has_start) || out.expects_more(Notation::Run, channel)
    }

    /// Reads a line of nothing but hex digits without splitting it, if it goes on with plain hex.
    pub fn take_bare_hex(&mut self, line: &Line<'_>, labels: &mut LabelReader, out: &mut Emitter<'_>) -> bool {
        let (text, channel) = (line.text.trim(), labels.channel());
        let goes_on = self.open.as_ref().is_some_and(|run| run.channel == channel && run.undecided.is_none());
        self.bytes.clear();
        let taken = goes_on
            && self.format == ByteFormat::Hex
            && out.is_streaming()
            && text.len() > 3
            && ByteFormat::Hex.push(text, &mut self.bytes);
        if taken {
            out.next_line(labels.take(), line.start);
            out.write(&self.bytes);
            out.settle();
        }
        taken
    }

    pub fn take(
        &mut self,
        line: &Line<'_>,
        tokens: &[Token<'_>],
        span: &Span,
        labels: &mut LabelReader,
        out: &mut Emitter<'_>,
    ) -> Result {
        let numbers = &tokens[span.tokens.clone()];
        let (first, channel) = (numbers[0], labels.channel());
        let continues = line.continued && span.tokens.start == 0 && self.is_open() || self.expects_more(channel, out);
        let starts_frame = self.starts_frame(first.text);
        let is_same = self.open.as_ref().is_some_and(|run| {
            let keeps_format = run.undecided.is_none() && out.is_streaming() && self.format.starts_frame(first.text);
            let may_change_format = starts_frame && !continues && !keeps_format;
            run.channel == channel && out.is_open() && !may_change_format
        });
        if is_same {
            out.next_line(labels.take(), span.at);
        } else {
            self.close(out)?;
            self.padding = Padding::default();
            out.begin(Notation::Run, labels.take(), span.at);
            let undecided = (!out.expects_more(Notation::Run, channel)).then(Vec::new);
            self.open = Some(Run { channel, undecided, byte_count: 0, starts_frame });
        }
        if span.has_new_prefix {
            self.prefixes.learn(&line.text[..first.start]);
        }
        let mut at = (span.at, first.start);
        let mut position = |token: &Token<'_>| {
            at = (at.0.after(&line.text[at.1..token.start]), token.start);
            at.0
        };
        for token in numbers {
            match (token.kind, self.open.as_mut()) {
                (Kind::Omitted(omission), _) => {
                    self.decide(out)?;
                    out.omit(omission);
                }
                (Kind::Repeats(count), _) => self.repeat(count, position(token), out)?,
                (_, Some(Run { undecided: Some(waiting), byte_count, .. })) => {
                    waiting.push((position(token), token.text.to_owned()));
                    *byte_count += token.byte_count();
                    if *byte_count >= HEADER_LENGTH {
                        self.decide(out)?;
                    }
                }
                _ => self.write(token.text, || position(token), out)?,
            }
        }
        if !line.cut {
            out.settle();
        }
        Ok(())
    }

    /// Takes a line that has nothing but a mark for bytes that are left out.
    pub fn take_omission(
        &mut self,
        line: &Line<'_>,
        tokens: &[Token<'_>],
        channel: Channel,
        out: &mut Emitter<'_>,
    ) -> Result<bool> {
        if !self.is_open() {
            return Ok(false);
        }
        if line.text.trim() == "*" && self.expects_more(channel, out) {
            return Err(line.start.error(
                "without offsets, nothing says how many rows this `*` stands for; make the dump again with -v",
            ));
        }
        let [Token { kind: Kind::Omitted(omission), .. }] = *tokens else { return Ok(false) };
        self.decide(out)?;
        out.omit(omission);
        Ok(true)
    }

    pub fn close(&mut self, out: &mut Emitter<'_>) -> Result {
        let decided = self.decide(out);
        if self.open.take().is_some() {
            out.end();
        }
        decided
    }

    fn starts_frame(&self, word: &str) -> bool {
        self.formats.iter().any(|format| format.starts_frame(word))
    }

    fn write(&mut self, word: &str, at: impl FnOnce() -> Position, out: &mut Emitter<'_>) -> Result {
        self.bytes.clear();
        if !self.format.push(word, &mut self.bytes) {
            return Err(self.format.fault(word, at()));
        }
        let digits = after_hex_prefix(word).or((self.format == ByteFormat::SignedHex).then_some(word));
        if let Some(short) = digits.and_then(|digits| self.padding.observe(digits, at)) {
            let column = short.column;
            out.note(short, &format!("the byte in column {column} has one hex digit and others two: is a digit lost?"));
        }
        out.write(&self.bytes);
        Ok(())
    }

    fn repeat(&mut self, count: u64, at: Position, out: &mut Emitter<'_>) -> Result {
        let mut more = count.saturating_sub(1);
        if let Some(Run { undecided: Some(waiting), .. }) = &mut self.open
            && let Some(last) = waiting.last().cloned()
        {
            let copies = more.min(HEADER_LENGTH as u64);
            waiting.extend(std::iter::repeat_n(last, copies as usize));
            more -= copies;
            if waiting.len() >= HEADER_LENGTH {
                self.decide(out)?;
            }
        }
        out.repeat(&self.bytes, more.saturating_mul(self.bytes.len() as u64), at)
    }

    /// Chooses the format in which the waiting numbers look most like a frame, and writes them.
    fn decide(&mut self, out: &mut Emitter<'_>) -> Result {
        let Some(run) = &mut self.open else { return Ok(()) };
        let Some(waiting) = run.undecided.take() else { return Ok(()) };
        let is_uniform = waiting.windows(2).all(|pair| pair[0].1.len() == pair[1].1.len());
        let score = |format: ByteFormat| {
            let mut bytes = Vec::new();
            let read = waiting.iter().take_while(|(_, word)| format.push(word, &mut bytes)).count();
            let is_preferred = format == self.formats[0];
            let fit = Emitter::fit(&bytes).min(Fit::Header);
            let is_credible = match format {
                // A lost digit can turn hex into something else that happens to start well.
                ByteFormat::Source => {
                    waiting.first().is_some_and(|(_, word)| word.len() > 2)
                        || waiting.iter().all(|(_, word)| word != "00")
                }
                ByteFormat::SignedHex => fit > Fit::Nothing && waiting.iter().any(|(_, word)| word.len() == 8),
                ByteFormat::Words | ByteFormat::Number { .. } => {
                    is_uniform && (fit == Fit::Header || fit == Fit::Magic && bytes.len() < HEADER_LENGTH)
                }
                _ => fit > Fit::Nothing,
            };
            let is_eligible = is_preferred || is_credible;
            (is_eligible, fit, read)
        };
        let best = self.formats.iter().rev().map(|&format| (format, score(format))).max_by_key(|&(_, score)| score);
        let Some((format, (_, _, read))) = best else { return Ok(()) };
        let is_wanted = out.accepted().is_none_or(|notation| notation == Notation::Run)
            || run.starts_frame && run.byte_count >= HEADER_LENGTH;
        if read < waiting.len() && (run.byte_count < CONVINCING_BYTES || !is_wanted) {
            self.open = None;
            out.end();
            return Ok(());
        }
        if let Some((at, _)) = waiting.first() {
            log::debug!("line {}: the numbers look most like a frame as {format:?}", at.line);
        }
        self.format = format;
        waiting.iter().try_for_each(|(at, word)| self.write(word, || *at, out))
    }

    /// How many of `numbers` come before a text column that shows them.
    fn before_text_column(&mut self, text: &str, numbers: &[Token<'_>]) -> Option<usize> {
        if text.len() > MAX_LINE_WITH_TEXT_COLUMN
            || numbers.last()?.end() == text.trim_end().len() && !self.has_text_column
        {
            return None;
        }
        self.bytes.clear();
        let cell = |token: &Token<'_>| {
            ByteFormat::Hex
                .push(token.text, &mut self.bytes)
                .then_some(Cell { end: token.end(), bytes: self.bytes.len() })
        };
        let cells: Vec<_> = numbers.iter().map_while(cell).collect();
        let last = text_column::find(text, &cells, &self.bytes).filter(|cell| {
            text[cell.end..].starts_with([' ', '\t']) && (self.has_text_column || cell.bytes >= CONVINCING_BYTES)
        })?;
        self.has_text_column = true;
        Some(cells.iter().take_while(|cell| cell.end <= last.end).count())
    }
}
