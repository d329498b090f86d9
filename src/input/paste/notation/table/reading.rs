//! Chooses how to read a table, by trying each way on its first rows.
//!
//! The same rows can mean different bytes. `0180` is two bytes in order from xxd, a little-endian word from hexdump, and
//! a decimal number from `od -d`; an offset may be hex, octal or decimal. Each [`Reading`] is tried and gets a
//! [`Score`]. The reading that starts with a frame wins, then the one under which more offsets agree with the widths of
//! their rows, then the one that more text columns confirm. On a tie, the one that is usual for the layout stays.

use super::row::{Row, Style};
use super::row_parser::{Entry, RowEvent, RowParser};
use crate::input::paste::Format;
use crate::input::paste::emitter::Emitter;
use crate::input::paste::emitter::frames::Fit;
use crate::input::paste::text::byte_format::{ByteFormat, after_hex_prefix};
use crate::protocol::HEADER_LENGTH;

/// The first formats to try are the two byte orders of hex. The others are a last resort.
const USUAL_FORMATS: usize = 2;
const MAX_TRIAL_REPEAT: u64 = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reading {
    pub offset_radix: u32,
    pub format: ByteFormat,
}

/// How well a reading did, ordered from worst to best.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    start: Fit,
    rows: usize,
    text_columns: usize,
    is_whole: bool,
}

struct Trial {
    reading: Reading,
    score: Score,
    has_no_fault: bool,
    bytes: Vec<u8>,
}

/// The first rows of a table, and what is known beside them.
pub struct Sample<'a> {
    pub first: &'a Row,
    pub entries: &'a [Entry],
    pub input_format: Format,
    /// The format of the table before, if this one goes on with its frame and so cannot start with a header.
    pub continued_format: Option<ByteFormat>,
    pub has_text_column: bool,
}

impl Sample<'_> {
    /// The best reading, and whether another gives different frames just as well.
    pub fn choose(&self) -> (Reading, bool) {
        let mut best: Option<Trial> = None;
        let mut is_ambiguous = false;
        for (index, format) in self.formats().into_iter().enumerate() {
            let is_usual = index < USUAL_FORMATS;
            if !is_usual && best.as_ref().is_some_and(|best| best.score.start == Fit::Header && best.has_no_fault) {
                break;
            }
            for &offset_radix in offset_radixes(self.first.style) {
                let trial = self.try_reading(Reading { offset_radix, format });
                let has_no_fault = trial.has_no_fault;
                match &best {
                    Some(best) if best.reading.format != format && !self.may_change_format(best, &trial, is_usual) => {}
                    Some(best) if trial.score <= best.score => is_ambiguous |= trial.is_as_good_as(best),
                    _ => (best, is_ambiguous) = (Some(trial), false),
                }
                if has_no_fault {
                    break;
                }
            }
        }
        let Some(Trial { reading, score, .. }) = best else {
            return (Reading { offset_radix: 16, format: ByteFormat::Hex }, false);
        };
        log::debug!("line {}: the best way to read the rows is {reading:?}, with {score:?}", self.first.at.line);
        (reading, is_ambiguous)
    }

    /// A less likely format needs evidence of its own: the start of a frame, or text columns.
    fn may_change_format(&self, best: &Trial, trial: &Trial, is_usual: bool) -> bool {
        let has_better_text = is_usual && trial.has_no_fault && trial.score.text_columns > best.score.text_columns;
        let has_evidence = trial.score.start > Fit::Nothing || has_better_text;
        has_evidence && (self.continued_format.is_none() || trial.score.is_whole)
    }

    /// The formats worth trying, likeliest first.
    fn formats(&self) -> Vec<ByteFormat> {
        use ByteFormat::{Characters, Hex, Number, Words};
        let cell = self.first.cell_words().next().unwrap_or_default();
        let prefixed = after_hex_prefix(cell);
        let mut formats = match self.input_format {
            Format::Words => vec![Words],
            Format::Dump => vec![Hex],
            _ if prefixed.unwrap_or(cell).len() <= 2 => vec![Hex],
            _ if prefixed.is_some() || self.first.style.is_like_od() => vec![Words, Hex],
            _ => vec![Hex, Words],
        };
        if prefixed.is_none() {
            let sizes: &[usize] = if self.input_format == Format::Dump { &[1] } else { &[1, 2, 4, 8] };
            let numbers = |radix| sizes.iter().map(move |&size| Number { radix, size });
            formats.extend(numbers(8).chain(numbers(10)).chain([Number { radix: 2, size: 1 }, Characters]));
        }
        if let Some(index) = formats.iter().position(|&format| Some(format) == self.continued_format) {
            formats[..=index].rotate_right(1);
        }
        formats
    }

    fn try_reading(&self, reading: Reading) -> Trial {
        let mut parser = RowParser::new(reading, self.has_text_column);
        let mut bytes = Vec::new();
        let mut gather = |event: RowEvent<'_>| {
            match event {
                RowEvent::Bytes(row) => bytes.extend_from_slice(row),
                RowEvent::Repeat { pattern, count, .. } => {
                    bytes.extend(pattern.iter().cycle().take(count.min(MAX_TRIAL_REPEAT) as usize))
                }
                RowEvent::Omitted(_) | RowEvent::Note(..) => {}
            }
            Ok(())
        };
        let rows = self.entries.iter().take_while(|entry| parser.push(entry, &mut gather).is_ok()).count();
        let has_no_fault = rows == self.entries.len() && parser.finish(false, &mut gather).is_ok();
        bytes.extend_from_slice(parser.unconfirmed());
        let fit = Emitter::fit(&bytes);
        // In an unusual format, a magic alone counts only where a fault or the end came before a whole header.
        let is_chance = fit == Fit::Magic && bytes.len() >= HEADER_LENGTH && reading.format != ByteFormat::Hex;
        let score = Score {
            start: if is_chance { Fit::Nothing } else { fit.min(Fit::Header) },
            rows: rows + usize::from(has_no_fault),
            text_columns: parser.text_columns,
            is_whole: fit == Fit::Whole,
        };
        Trial { reading, score, has_no_fault, bytes }
    }
}

impl Trial {
    /// Whether both start with a frame, not the same one, and no text column decides between them.
    fn is_as_good_as(&self, other: &Self) -> bool {
        let is_unconfirmed_frame = self.score.start == Fit::Header && self.score.text_columns == 0;
        is_unconfirmed_frame && self.score == other.score && self.bytes != other.bytes
    }
}

fn offset_radixes(style: Style) -> &'static [u32] {
    match style {
        _ if style.is_like_od() => &[16, 8, 10],
        Style { has_0x: true, .. } => &[16],
        _ => &[16, 10],
    }
}
