//! Rows with an offset column, as xxd, hexdump, od, debuggers and most logs print them.
//!
//! [`row`] finds the offset in a line. The first rows wait until [`reading`] has chosen how to read them, and then
//! [`row_parser`] turns each row into bytes. This module decides where one table ends and the next begins.

mod reading;
mod row;
mod row_parser;

use std::collections::HashMap;

pub use self::row::Row;

use self::reading::Sample;
use self::row::{OD_OFFSET_DIGITS, Style};
use self::row_parser::{Entry, RowEvent, RowParser};
use crate::input::paste::Format;
use crate::input::paste::emitter::Emitter;
use crate::input::paste::error::{Position, Result, quote};
use crate::input::paste::label::{Channel, Label, LabelReader, MAX_CONNECTIONS};
use crate::input::paste::notation::Notation;
use crate::input::paste::text::byte_format::ByteFormat;
use crate::input::paste::text::lines::Line;
use crate::input::paste::text::omission::Omission;
use crate::input::paste::text::tokens::words;

const SAMPLE_ROWS: usize = 32;
/// An offset this far on belongs to another dump, rather than following some lost rows.
const MAX_JUMP: u64 = 0x1000;

/// What one table leaves for the next, which may continue its frame.
#[derive(Default)]
pub struct History {
    format: Option<ByteFormat>,
    has_text_column: bool,
    ends: HashMap<Channel, u64>,
}

pub struct Table {
    input_format: Format,
    label: Label,
    start: Position,
    style: Style,
    indent: usize,
    first_offset: u64,
    last_offset: u64,
    rows: usize,
    after_text: bool,
    after_gap: bool,
    /// It follows another table directly, as the directions of Follow Stream do.
    is_turn: bool,
    sample: Vec<Entry>,
    parser: Option<RowParser>,
}

impl Table {
    pub fn new(row: Row, label: Label, input_format: Format, previous: Option<&Self>) -> Self {
        Self {
            input_format,
            label,
            start: row.at,
            style: row.style,
            indent: row.indent,
            first_offset: row.offset_as_hex(),
            last_offset: row.offset_as_hex(),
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
            (self.last_offset, self.indent, self.after_text, self.after_gap) =
                (row.offset_as_hex(), row.indent, false, false);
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
            Some(parser) => parser.push(&entry, &mut |event| emit(event, out))?,
            None => self.sample.push(entry),
        }
        if self.sample.len() >= SAMPLE_ROWS {
            self.read_sample(history, out)?;
        }
        Ok(true)
    }

    pub fn pass_text(&mut self, text: &str) {
        self.after_text |= text.bytes().any(|byte| byte.is_ascii_alphabetic());
    }

    pub fn close(&mut self, history: &mut History, out: &mut Emitter<'_>) -> Result {
        self.read_sample(history, out)?;
        if let Some(mut parser) = self.parser.take() {
            let ends_frame = out.would_complete(self.label.channel, parser.unconfirmed());
            parser.finish(ends_frame, &mut |event| emit(event, out))?;
            if history.ends.len() > MAX_CONNECTIONS {
                history.ends.clear();
            }
            history.ends.extend(parser.end.map(|end| (self.label.channel, end)));
            (history.format, history.has_text_column) = (Some(parser.reading.format), parser.text_columns > 0);
        }
        out.end();
        Ok(())
    }

    /// Given two types, od shows each row again below itself, without the offset.
    fn is_second_view(&self, line: &Line<'_>) -> bool {
        let Some((start, _)) = words(line.text).nth(self.style.word_index) else { return false };
        let blank = start - line.text[..start].trim_end().len();
        self.style.is_like_od() && blank > self.indent + OD_OFFSET_DIGITS
    }

    fn gap(&self, line: &Line<'_>) -> Option<Entry> {
        let (start, _) = words(line.text).nth(self.style.word_index)?;
        if line.text[start..].trim_end() == "*" {
            return Some(Entry::Repeat(line.at(start)));
        }
        Omission::at_start(&line.text[start..]).map(|(omission, _)| Entry::Omitted(omission))
    }

    /// Whether the row is this table's, though perhaps damaged, and not the first of another.
    fn continues_with(&self, row: &Row) -> bool {
        let offset = row.offset_as_hex();
        if row.style.digits + 1 == self.style.digits && row.style.digits >= 5 {
            // The offset has lost a digit, which the row parser will report if it matters.
            return true;
        }
        let may_be_repeated_row = self.rows == 1 && !self.after_text && !row.starts_frame();
        if offset == 0 || offset == self.first_offset && !may_be_repeated_row {
            return false;
        }
        let starts_at_zero = self.first_offset == 0;
        let is_like_follow_stream = self.style.digits == 8 && !self.style.is_marked;
        // A selection often starts at the first offset, and so loses only that row's indentation.
        let has_lost_margin = self.rows == 1 && starts_at_zero && self.indent < row.indent && !self.is_turn;
        if is_like_follow_stream && row.indent.abs_diff(self.indent) > 1 && !has_lost_margin {
            return false;
        }
        let is_near = offset >= self.last_offset && (self.after_gap || offset - self.last_offset <= MAX_JUMP);
        if self.after_text {
            return is_near && (starts_at_zero || !row.starts_frame());
        }
        let starts_frame = row.starts_frame() || ByteFormat::Hex.starts_frame(&row.offset);
        is_near || !starts_frame || starts_at_zero && row.offset.starts_with('0')
    }

    /// Chooses the reading, and reads the rows that waited for it.
    fn read_sample(&mut self, history: &History, out: &mut Emitter<'_>) -> Result {
        let sample = std::mem::take(&mut self.sample);
        let Some(Entry::Row(first)) = sample.first() else { return Ok(()) };
        let is_continued = out.expects_more(Notation::Table, self.label.channel);
        let continued_format = is_continued.then(|| history.format.unwrap_or(ByteFormat::Hex));
        let (input_format, has_text_column) = (self.input_format, history.has_text_column);
        let (reading, is_ambiguous) =
            Sample { first, entries: &sample, input_format, continued_format, has_text_column }.choose();
        if is_ambiguous {
            out.note(self.start, &ambiguity_note(reading.format));
        }
        let end = history.ends.get(&self.label.channel).filter(|_| self.is_turn);
        if let Some(gap @ 1..=MAX_JUMP) = end.and_then(|&end| self.first_offset.checked_sub(end)) {
            let offset = &first.offset;
            return Err(self
                .start
                .error(format!("offset {offset} skips {gap} bytes of this direction: a row is lost")));
        }
        if self.first_offset != 0 {
            self.label.size = None;
        }
        out.begin(Notation::Table, self.label, self.start);
        let mut parser = RowParser::new(reading, history.has_text_column);
        sample.iter().try_for_each(|entry| parser.push(entry, &mut |event| emit(event, out)))?;
        self.parser = Some(parser);
        Ok(())
    }
}

fn ambiguity_note(format: ByteFormat) -> String {
    let (taken, other) =
        if format == ByteFormat::Words { ("little-endian words", "dump") } else { ("bytes in order", "words") };
    format!(
        "this dump is ambiguous, as both byte orders give frames; it was read as {taken}, and `--input-format {other}` \
         reads it the other way"
    )
}

fn emit(event: RowEvent<'_>, out: &mut Emitter<'_>) -> Result {
    match event {
        RowEvent::Bytes(bytes) => out.write(bytes),
        RowEvent::Repeat { pattern, count, at } => out.repeat(pattern, count, at)?,
        RowEvent::Omitted(omission) => out.omit(omission),
        RowEvent::Note(at, message) => out.note(at, message),
    }
    Ok(())
}
