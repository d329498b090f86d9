//! Rows with an offset column: tries each reading on the first rows, and keeps the one that gives frames.

mod row;
mod row_parser;

use std::collections::HashMap;

pub use self::row::Row;

use self::row::Style;
use self::row_parser::{Entry, Reading, RowEvent, RowParser};
use crate::input::paste::Format;
use crate::input::paste::emitter::Emitter;
use crate::input::paste::emitter::frames::Fit;
use crate::input::paste::error::{Position, Result, quote};
use crate::input::paste::label::{Channel, Label, LabelReader, MAX_CONNECTIONS};
use crate::input::paste::notation::Notation;
use crate::input::paste::text::byte_format::{ByteFormat, after_hex_prefix};
use crate::input::paste::text::lines::Line;
use crate::input::paste::text::omission::Omission;
use crate::input::paste::text::tokens::words;
use crate::protocol::HEADER_LENGTH;

const SAMPLE_ROWS: usize = 32;
/// An offset this far on belongs to another dump, rather than following some lost rows.
const MAX_JUMP: u64 = 0x1000;
const OD_OFFSET_DIGITS: usize = 7;

/// What one table leaves for the next, which may continue its frame.
#[derive(Default)]
pub struct History {
    format: Option<ByteFormat>,
    has_text: bool,
    ends: HashMap<Channel, u64>,
}

pub struct Table {
    input_format: Format,
    label: Label,
    start: Position,
    style: Style,
    indent: usize,
    first_rank: u64,
    last_rank: u64,
    rows: usize,
    after_text: bool,
    after_gap: bool,
    /// It follows another table directly, as the directions of Follow Stream do.
    is_turn: bool,
    sample: Vec<Entry>,
    parser: Option<RowParser>,
}

/// How well a reading did, ordered from worst to best.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    fit: Fit,
    rows: usize,
    text_columns: usize,
    whole: bool,
}

impl Table {
    pub fn new(row: Row, label: Label, input_format: Format, previous: Option<&Self>) -> Self {
        Self {
            input_format,
            label,
            start: row.at,
            style: row.style,
            indent: row.indent,
            first_rank: row.rank(),
            last_rank: row.rank(),
            rows: 1,
            after_text: false,
            after_gap: false,
            is_turn: previous.is_some_and(|table| !table.after_text && table.label.channel != label.channel),
            sample: vec![Entry::Row(row)],
            parser: None,
        }
    }

    /// Takes the line if it belongs to this table.
    pub fn extend(
        &mut self,
        line: &Line<'_>,
        history: &mut History,
        labels: &mut LabelReader,
        out: &mut Emitter<'_>,
    ) -> Result<bool> {
        let entry = if let Some(row) = Row::next(line, self.style) {
            if !self.continues_with(&row) || labels.leaves_channel(row.prefix(line), self.label.channel) {
                return Ok(false);
            }
            (self.last_rank, self.indent, self.after_text, self.after_gap) = (row.rank(), row.indent, false, false);
            self.style.digits = self.style.digits.max(row.style.digits);
            self.rows += 1;
            Entry::Row(row)
        } else if let Some(gap) = self.gap(line) {
            self.after_gap = true;
            gap
        } else if let Some((start, word)) = Row::damaged_offset(line, self.style) {
            return Err(line.at(start).error(format!("{} is not an offset", quote(word))));
        } else {
            return Ok(self.is_second_view(line));
        };
        match &mut self.parser {
            Some(parser) => parser.push(&entry, &mut |event| perform(event, out))?,
            None => self.sample.push(entry),
        }
        if self.sample.len() >= SAMPLE_ROWS {
            self.commit(history, out)?;
        }
        Ok(true)
    }

    pub fn pass_text(&mut self, text: &str) {
        self.after_text |= text.bytes().any(|byte| byte.is_ascii_alphabetic());
    }

    pub fn close(&mut self, history: &mut History, out: &mut Emitter<'_>) -> Result {
        self.commit(history, out)?;
        if let Some(mut parser) = self.parser.take() {
            let ends_frame = out.would_complete(self.label.channel, parser.unconfirmed());
            parser.finish(ends_frame, &mut |event| perform(event, out))?;
            if history.ends.len() > MAX_CONNECTIONS {
                history.ends.clear();
            }
            history.ends.extend(parser.end.map(|end| (self.label.channel, end)));
            (history.format, history.has_text) = (Some(parser.reading.format), parser.text_columns > 0);
        }
        out.end();
        Ok(())
    }

    /// Given two types, od shows each row again below itself, without the offset.
    fn is_second_view(&self, line: &Line<'_>) -> bool {
        let Some((start, _)) = words(line.text).nth(self.style.word_index) else { return false };
        let blank = start - line.text[..start].trim_end().len();
        self.style.digits == OD_OFFSET_DIGITS && !self.style.marked && blank > self.indent + OD_OFFSET_DIGITS
    }

    fn gap(&self, line: &Line<'_>) -> Option<Entry> {
        let (start, _) = words(line.text).nth(self.style.word_index)?;
        if line.text[start..].trim_end() == "*" {
            return Some(Entry::Repeat(line.at(start)));
        }
        Omission::at_start(&line.text[start..]).map(|(omission, _)| Entry::Omitted(omission))
    }

    fn continues_with(&self, row: &Row) -> bool {
        let rank = row.rank();
        if row.style.digits + 1 == self.style.digits && row.style.digits >= 5 {
            // The offset has lost a digit, which the walk will report if it matters.
            return true;
        }
        if rank == 0 || rank == self.first_rank && (self.rows > 1 || self.after_text || row.starts_frame()) {
            return false;
        }
        // A selection often starts at the first offset, and so loses only that row's indentation.
        let lost_margin = self.rows == 1 && self.first_rank == 0 && self.indent < row.indent && !self.is_turn;
        if row.indent.abs_diff(self.indent) > 1 && self.style.digits == 8 && !self.style.marked && !lost_margin {
            return false;
        }
        let is_near = rank >= self.last_rank && (self.after_gap || rank - self.last_rank <= MAX_JUMP);
        if self.after_text {
            is_near && (self.first_rank == 0 || !row.starts_frame())
        } else {
            is_near
                || self.first_rank == 0 && row.offset.starts_with('0')
                || !(row.starts_frame() || ByteFormat::Hex.starts_frame(&row.offset))
        }
    }

    /// Chooses the reading, and reads the rows that waited for it.
    fn commit(&mut self, history: &History, out: &mut Emitter<'_>) -> Result {
        let sample = std::mem::take(&mut self.sample);
        let Some(Entry::Row(first)) = sample.first() else { return Ok(()) };
        let reading = self.choose(first, &sample, history, out);
        if let Some(&end) = history.ends.get(&self.label.channel)
            && self.is_turn
            && self.first_rank > end
            && self.first_rank - end <= MAX_JUMP
        {
            let (offset, gap) = (&first.offset, self.first_rank - end);
            return Err(self
                .start
                .error(format!("offset {offset} skips {gap} bytes of this direction: a row is lost")));
        }
        if self.first_rank != 0 {
            self.label.size = None;
        }
        out.begin(Notation::Table, self.label, self.start);
        let mut parser = RowParser::new(reading, history.has_text);
        sample.iter().try_for_each(|entry| parser.push(entry, &mut |event| perform(event, out)))?;
        self.parser = Some(parser);
        Ok(())
    }

    fn choose(&self, first: &Row, sample: &[Entry], history: &History, out: &mut Emitter<'_>) -> Reading {
        let continuing =
            out.expects_more(Notation::Table, self.label.channel).then(|| history.format.unwrap_or(ByteFormat::Hex));
        let radixes: &[u32] = match self.style {
            Style { digits: OD_OFFSET_DIGITS, marked: false, .. } => &[16, 8, 10],
            Style { has_0x: true, .. } => &[16],
            _ => &[16, 10],
        };
        let formats = self.formats(first, continuing);
        let mut best: Option<(Reading, Score, Vec<u8>)> = None;
        let mut rival = false;
        for (index, &format) in formats.iter().enumerate() {
            // Only the two byte orders of hex can both be right; the other notations are a last resort.
            if index >= 2
                && best.as_ref().is_some_and(|(_, score, _)| score.fit == Fit::Header && score.rows > sample.len())
            {
                break;
            }
            for &offset_radix in radixes {
                let reading = Reading { offset_radix, format };
                let (score, bytes) = try_reading(RowParser::new(reading, history.has_text), sample);
                let read_all = score.rows > sample.len();
                match &best {
                    Some((kept, old, _))
                        if kept.format != format
                            && score.fit == Fit::Nothing
                            && !(index < 2 && read_all && score.text_columns > old.text_columns) => {}
                    Some((kept, ..)) if kept.format != format && continuing.is_some() && !score.whole => {}
                    Some((_, old, old_bytes)) if score <= *old => {
                        rival |=
                            score == *old && score.fit == Fit::Header && score.text_columns == 0 && bytes != *old_bytes;
                    }
                    _ => (best, rival) = (Some((reading, score, bytes)), false),
                }
                if read_all {
                    break;
                }
            }
        }
        let reading = best.map_or(Reading { offset_radix: 16, format: ByteFormat::Hex }, |(reading, ..)| reading);
        if rival {
            let (taken, other) = if reading.format == ByteFormat::Words {
                ("little-endian words", "dump")
            } else {
                ("bytes in order", "words")
            };
            out.note(self.start, &format!("this dump is ambiguous, as both byte orders give frames; it was read as {taken}, and `--input-format {other}` reads it the other way"));
        }
        reading
    }

    /// The notations worth trying, likeliest first.
    fn formats(&self, first: &Row, continuing: Option<ByteFormat>) -> Vec<ByteFormat> {
        let cell = first.cell_words().next().unwrap_or_default();
        let prefixed = after_hex_prefix(cell);
        let is_od = self.style.digits == OD_OFFSET_DIGITS && !self.style.marked;
        let mut formats = match self.input_format {
            Format::Words => vec![ByteFormat::Words],
            Format::Dump => vec![ByteFormat::Hex],
            _ if prefixed.unwrap_or(cell).len() <= 2 => vec![ByteFormat::Hex],
            _ if prefixed.is_some() || is_od => vec![ByteFormat::Words, ByteFormat::Hex],
            _ => vec![ByteFormat::Hex, ByteFormat::Words],
        };
        if prefixed.is_none() {
            let sizes: &[usize] = if self.input_format == Format::Dump { &[1] } else { &[1, 2, 4, 8] };
            let numbers = |radix| sizes.iter().map(move |&size| ByteFormat::Number { radix, size });
            formats.extend(
                numbers(8).chain(numbers(10)).chain([ByteFormat::Number { radix: 2, size: 1 }, ByteFormat::Characters]),
            );
        }
        if let Some(index) = formats.iter().position(|&format| Some(format) == continuing) {
            formats[..=index].rotate_right(1);
        }
        formats
    }
}

fn try_reading(mut parser: RowParser, sample: &[Entry]) -> (Score, Vec<u8>) {
    const MAX_TRIAL_REPEAT: u64 = 1024;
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
    let mut rows = sample.iter().take_while(|entry| parser.push(entry, &mut gather).is_ok()).count();
    if rows == sample.len() && parser.finish(false, &mut gather).is_ok() {
        rows += 1;
    }
    bytes.extend_from_slice(parser.unconfirmed());
    let fit = Emitter::fit(&bytes);
    // A magic byte alone counts only where a fault or the end came before a whole header.
    let start = if fit == Fit::Magic && bytes.len() >= HEADER_LENGTH && parser.reading.format != ByteFormat::Hex {
        Fit::Nothing
    } else {
        fit.min(Fit::Header)
    };
    (Score { fit: start, rows, text_columns: parser.text_columns, whole: fit == Fit::Whole }, bytes)
}

fn perform(event: RowEvent<'_>, out: &mut Emitter<'_>) -> Result {
    match event {
        RowEvent::Bytes(bytes) => out.write(bytes),
        RowEvent::Repeat { pattern, count, at } => out.repeat(pattern, count, at)?,
        RowEvent::Omitted(omission) => out.omit(omission),
        RowEvent::Note(at, message) => out.note(at, message),
    }
    Ok(())
}
