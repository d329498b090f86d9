//! Numbers with no offset column: plain hex, and the arrays of programming languages.

mod locate;

use super::Format;
use super::error::{Position, Result};
use super::frames::{Fit, HEADER};
use super::lines::Line;
use super::mirror::{self, Cell};
use super::notation::{Notation, after_hex_prefix};
use super::origin::{Channel, Origins};
use super::output::{Output, Shape};
use super::prefix::Prefix;
use super::tokens::{Kind, Token};

pub(super) use locate::Span;

const OCTAL_BYTES: Notation = Notation::Number { radix: 8, size: 1 };
const OCTAL_WORDS: Notation = Notation::Number { radix: 8, size: 2 };
const PADDED_DECIMAL: Notation = Notation::Number { radix: 10, size: 1 };
const MAX_MIRRORED_LINE: usize = 512;
/// Fewer numbers than this, amid text, may be anything.
const CONVINCING_BYTES: usize = 4;

pub(super) struct Runs {
    /// In order of preference.
    notations: &'static [Notation],
    /// That of the last run, which the next one shares if it continues a frame.
    notation: Notation,
    prefix: Prefix,
    has_text: bool,
    padding: Padding,
    open: Option<Run>,
    bytes: Vec<u8>,
}

struct Run {
    channel: Channel,
    /// The first numbers, kept until there are enough to tell their notation.
    undecided: Option<Vec<(Position, String)>>,
    weight: usize,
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
            [_] => _ = self.first_short.get_or_insert_with(at),
            [b'0', _] => self.is_padded = true,
            _ => {}
        }
        self.first_short.filter(|_| self.is_padded && !was_mixed)
    }
}

impl Runs {
    pub fn new(format: Format) -> Self {
        use Notation::{Hex, ShortHex, SignedHex, Source, Words};
        let notations: &[Notation] = match format {
            Format::Hex => &[Hex, ShortHex, SignedHex],
            Format::Words => &[Words, OCTAL_WORDS],
            Format::Literal => &[Source, Hex, ShortHex, PADDED_DECIMAL],
            _ => &[Hex, Source, Words, ShortHex, SignedHex, PADDED_DECIMAL, OCTAL_BYTES, OCTAL_WORDS],
        };
        Self {
            notations,
            notation: notations[0],
            prefix: Prefix::default(),
            has_text: false,
            padding: Padding::default(),
            open: None,
            bytes: Vec::new(),
        }
    }

    pub fn is_open(&self) -> bool {
        self.open.is_some()
    }

    /// Whether a frame or packet has been started on this channel and not finished.
    pub fn expects_more(&self, channel: Channel, out: &Output<'_>) -> bool {
        let has_start = |run: &Run| run.channel == channel && run.undecided.is_some() && run.starts_frame;
        self.open.as_ref().is_some_and(has_start) || out.expects_more(Shape::Run, channel)
    }

    /// Reads a line of nothing but hex digits without splitting it, if it goes on with plain hex.
    pub fn take_bare_hex(&mut self, text: &str, channel: Channel, out: &mut Output<'_>) -> bool {
        let goes_on = self.open.as_ref().is_some_and(|run| run.channel == channel && run.undecided.is_none());
        self.bytes.clear();
        let taken = goes_on
            && self.notation == Notation::Hex
            && out.is_streaming()
            && text.len() > 3
            && Notation::Hex.push(text, &mut self.bytes);
        if taken {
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
        origins: &mut Origins,
        out: &mut Output<'_>,
    ) -> Result {
        let numbers = &tokens[span.tokens.clone()];
        let (first, channel) = (numbers[0], origins.channel());
        let continues = line.continued && span.tokens.start == 0 && self.is_open() || self.expects_more(channel, out);
        let starts_frame = self.starts_frame(first.text);
        let is_same = self.open.as_ref().is_some_and(|run| {
            let keeps_notation =
                run.undecided.is_none() && out.is_streaming() && self.notation.starts_frame(first.text);
            run.channel == channel && out.is_open() && (continues || !starts_frame || keeps_notation)
        });
        if !is_same {
            self.close(out)?;
            self.padding = Padding::default();
            out.begin(Shape::Run, origins.take(), span.at);
            let undecided = (!out.expects_more(Shape::Run, channel)).then(Vec::new);
            self.open = Some(Run { channel, undecided, weight: 0, starts_frame });
        }
        if span.sets_prefix {
            self.prefix = Prefix::new(&line.text[..first.start]);
        }
        let mut at = (span.at, first.start);
        let mut position = |token: &Token<'_>| {
            at = (at.0.after(&line.text[at.1..token.start]), token.start);
            at.0
        };
        for token in numbers {
            match (token.kind, self.open.as_mut()) {
                (Kind::Omitted(count), _) => {
                    self.decide(out)?;
                    out.omit(count);
                }
                (Kind::Repeats(count), _) => self.repeat(count, position(token), out)?,
                (_, Some(Run { undecided: Some(waiting), weight, .. })) => {
                    waiting.push((position(token), token.text.to_owned()));
                    *weight += token.weight();
                    if *weight >= HEADER {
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

    /// A `...` on a line of its own.
    pub fn omit(&mut self, count: Option<u64>, out: &mut Output<'_>) -> Result {
        self.decide(out)?;
        out.omit(count);
        Ok(())
    }

    pub fn close(&mut self, out: &mut Output<'_>) -> Result {
        let decided = self.decide(out);
        if self.open.take().is_some() {
            out.end();
        }
        decided
    }

    fn starts_frame(&self, word: &str) -> bool {
        self.notations.iter().any(|notation| notation.starts_frame(word))
    }

    fn write(&mut self, word: &str, at: impl FnOnce() -> Position, out: &mut Output<'_>) -> Result {
        self.bytes.clear();
        if !self.notation.push(word, &mut self.bytes) {
            return Err(self.notation.fault(word, at()));
        }
        let digits = after_hex_prefix(word).or((self.notation == Notation::SignedHex).then_some(word));
        if let Some(short) = digits.and_then(|digits| self.padding.observe(digits, at)) {
            let column = short.column;
            out.note(short, &format!("the byte in column {column} has one hex digit and others two: is a digit lost?"));
        }
        out.write(&self.bytes);
        Ok(())
    }

    fn repeat(&mut self, count: u64, at: Position, out: &mut Output<'_>) -> Result {
        let mut more = count.saturating_sub(1);
        if let Some(Run { undecided: Some(waiting), .. }) = &mut self.open
            && let Some(last) = waiting.last().cloned()
        {
            let copies = more.min(HEADER as u64);
            waiting.extend(std::iter::repeat_n(last, copies as usize));
            more -= copies;
            if waiting.len() >= HEADER {
                self.decide(out)?;
            }
        }
        out.repeat(&self.bytes, more.saturating_mul(self.bytes.len() as u64), at)
    }

    /// Chooses the notation in which the waiting numbers look most like a frame, and writes them.
    fn decide(&mut self, out: &mut Output<'_>) -> Result {
        let Some(run) = &mut self.open else { return Ok(()) };
        let Some(waiting) = run.undecided.take() else { return Ok(()) };
        let is_uniform = waiting.windows(2).all(|pair| pair[0].1.len() == pair[1].1.len());
        let score = |notation: Notation| {
            let mut bytes = Vec::new();
            let read = waiting.iter().take_while(|(_, word)| notation.push(word, &mut bytes)).count();
            let is_preferred = notation == self.notations[0];
            let fit = out.fit(&bytes).min(Fit::Header);
            let is_credible = match notation {
                // A lost digit can turn hex into something else that happens to start well.
                Notation::Source => {
                    waiting.first().is_some_and(|(_, word)| word.len() > 2)
                        || waiting.iter().all(|(_, word)| word != "00")
                }
                Notation::SignedHex => fit > Fit::Nothing && waiting.iter().any(|(_, word)| word.len() == 8),
                Notation::Words | Notation::Number { .. } => {
                    is_uniform && (fit == Fit::Header || fit == Fit::Magic && bytes.len() < HEADER)
                }
                _ => fit > Fit::Nothing,
            };
            let is_eligible = is_preferred || is_credible;
            (is_eligible, fit, read)
        };
        let best =
            self.notations.iter().rev().map(|&notation| (notation, score(notation))).max_by_key(|&(_, score)| score);
        let Some((notation, (_, _, read))) = best else { return Ok(()) };
        let is_wanted =
            out.believed().is_none_or(|shape| shape == Shape::Run) || run.starts_frame && run.weight >= HEADER;
        if read < waiting.len() && (run.weight < CONVINCING_BYTES || !is_wanted) {
            self.open = None;
            out.end();
            return Ok(());
        }
        self.notation = notation;
        waiting.iter().try_for_each(|(at, word)| self.write(word, || *at, out))
    }

    /// How many of `numbers` come before a text column that shows them.
    fn before_text_column(&mut self, text: &str, numbers: &[Token<'_>]) -> Option<usize> {
        if text.len() > MAX_MIRRORED_LINE || numbers.last()?.end() == text.trim_end().len() && !self.has_text {
            return None;
        }
        self.bytes.clear();
        let cell = |token: &Token<'_>| {
            Notation::Hex
                .push(token.text, &mut self.bytes)
                .then_some(Cell { end: token.end(), bytes: self.bytes.len() })
        };
        let cells: Vec<_> = numbers.iter().map_while(cell).collect();
        let last = mirror::find(text, &cells, &self.bytes).filter(|cell| {
            text[cell.end..].starts_with([' ', '\t']) && (self.has_text || cell.bytes >= CONVINCING_BYTES)
        })?;
        self.has_text = true;
        Some(cells.iter().take_while(|cell| cell.end <= last.end).count())
    }
}
