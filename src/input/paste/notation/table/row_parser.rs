//! Reads the rows of a table in one way, letting each offset confirm the row before it.
//!
//! A row alone does not show where its bytes end, since its text column may look like hex. So a row is held until the
//! next offset comes. If the offsets are as far apart as the row has bytes, the row is right, whatever else was doubtful
//! about it. If they are further apart, a `*` or a remark between them must explain that, or else bytes are lost. The
//! last row has no offset after it, so it is judged by its text column.

use super::reading::Reading;
use super::row::Row;
use crate::input::paste::error::{Error, Position, Result};
use crate::input::paste::notation::text_column::{self, Cell, Likeness};
use crate::input::paste::text::byte_format::{ByteFormat, is_nearly_hex};
use crate::input::paste::text::omission::Omission;
use crate::input::paste::text::tokens::words;

const TEXT_DISAGREES: &str = "the text column disagrees with the hex; the hex was read";

pub enum Entry {
    Row(Row),
    /// A `*` line.
    Repeat(Position),
    Omitted(Omission),
}

pub enum RowEvent<'a> {
    Bytes(&'a [u8]),
    Repeat { pattern: &'a [u8], count: u64, at: Position },
    Omitted(Omission),
    Note(Position, &'static str),
}

type Visit<'a> = &'a mut dyn FnMut(RowEvent<'_>) -> Result;

/// The last row, which waits for the next offset.
struct PendingRow {
    offset: u64,
    at: Position,
    /// What is wrong with it, unless the next offset agrees with its width.
    doubt: Option<Doubt>,
}

enum Doubt {
    Cell(Error),
    /// The text column, which stands here, shows more than the row's bytes.
    LongText(Position),
}

pub struct RowParser {
    pub reading: Reading,
    /// How many rows had a text column that shows their bytes.
    pub text_columns: usize,
    pub has_text_column: bool,
    /// The offset of the next byte to go out.
    pub end: Option<u64>,
    pending: Option<PendingRow>,
    bytes: Vec<u8>,
    cells: Vec<Cell>,
    widest: usize,
    repeat: Option<Position>,
    omitted: Option<Omission>,
}

impl RowParser {
    pub fn new(reading: Reading, has_text_column: bool) -> Self {
        let (bytes, cells) = (Vec::new(), Vec::new());
        Self {
            reading,
            text_columns: 0,
            has_text_column,
            end: None,
            pending: None,
            bytes,
            cells,
            widest: 0,
            repeat: None,
            omitted: None,
        }
    }

    /// The bytes of the row that has not been confirmed.
    pub fn unconfirmed(&self) -> &[u8] {
        &self.bytes
    }

    pub fn push(&mut self, entry: &Entry, visit: Visit<'_>) -> Result {
        self.pad_characters(entry);
        match entry {
            Entry::Repeat(at) => self.repeat = Some(*at),
            Entry::Omitted(omission) => self.omitted = Some(*omission),
            Entry::Row(row) => {
                let offset = u64::from_str_radix(&row.offset, self.reading.offset_radix)
                    .map_err(|_| row.at.error("this offset is not written like those above it"))?;
                if let Some(pending) = self.pending.take() {
                    self.confirm(pending, row, offset, visit)?;
                }
                self.end.get_or_insert(offset);
                let doubt = self.read_cells(row, visit)?;
                self.pending = Some(PendingRow { offset, at: row.cells_at, doubt });
            }
        }
        Ok(())
    }

    /// If the last row `ends_frame`, it has lost nothing, whatever an edit has left in its text column.
    pub fn finish(&mut self, ends_frame: bool, visit: Visit<'_>) -> Result {
        let Some(pending) = self.pending.take() else { return Ok(()) };
        match pending.doubt {
            Some(Doubt::LongText(at)) if ends_frame => visit(RowEvent::Note(at, TEXT_DISAGREES))?,
            doubt => self.refuse(doubt)?,
        }
        self.release(visit)?;
        if let Some(at) = self.repeat {
            visit(RowEvent::Note(at, "no offset follows this `*`, so the rows that it stands for are missing"))?;
            self.omitted = Some(Omission::RestOfFrame);
        }
        self.omitted.map_or(Ok(()), |omission| visit(RowEvent::Omitted(omission)))
    }

    fn refuse(&self, doubt: Option<Doubt>) -> Result {
        let width = self.bytes.len();
        match doubt {
            None => Ok(()),
            Some(Doubt::Cell(error)) => Err(error),
            Some(Doubt::LongText(at)) => {
                Err(at.error(format!("the text column shows more than this row's {width} bytes: some are lost")))
            }
        }
    }

    fn release(&mut self, visit: Visit<'_>) -> Result {
        self.end = self.end.map(|end| end.wrapping_add(self.bytes.len() as u64));
        let released = visit(RowEvent::Bytes(&self.bytes));
        self.bytes.clear();
        released
    }

    fn confirm(&mut self, pending: PendingRow, row: &Row, offset: u64, visit: Visit<'_>) -> Result {
        let (repeat, omitted) = (self.repeat.take(), self.omitted.take());
        let width = self.bytes.len() as u64;
        let distance = offset.wrapping_sub(pending.offset);
        let is_last = row.cells.trim().is_empty();
        // The offset of the pending row may itself have been wrong, while this one is right again.
        let follows_bytes = distance > 0 && self.end.map(|end| end.wrapping_add(width)) == Some(offset);
        if distance == width || follows_bytes {
            return self.release(visit);
        }
        self.refuse(pending.doubt)?;
        if offset > pending.offset && distance > width {
            let gap = distance - width;
            let whole_rows = width > 0 && width >= self.widest as u64 && gap.is_multiple_of(width);
            let is_full_row = width == self.widest as u64 && self.cells.len() > 1;
            if let Some(at) = repeat.filter(|_| whole_rows || is_last && width > 0) {
                visit(RowEvent::Repeat { pattern: &self.bytes, count: distance, at })?;
            } else if omitted.is_some() {
                self.release(visit)?;
                visit(RowEvent::Omitted(Omission::Bytes(gap)))?;
            } else if whole_rows || is_full_row && gap >= width {
                self.release(visit)?;
                return Err(row.at.error(format!("offset {} skips {gap} bytes: a row is lost", row.offset)));
            } else {
                return Err(width_fault(pending.at, width, distance));
            }
            self.bytes.clear();
            self.end = Some(offset);
            return Ok(());
        }
        if distance == 0 && !self.is_repeated_by(row) {
            // Dumps edited by hand have rows that were copied and given new bytes.
            visit(RowEvent::Note(row.at, "this row has the offset of the one above; both were read, in order"))?;
            return self.release(visit);
        }
        if offset <= pending.offset {
            self.release(visit)?;
            return Err(row.at.error(format!("offset {} is out of order: a row is repeated or misplaced", row.offset)));
        }
        // The last word of a dump is filled with zeros, and the closing offset gives the true length.
        let word = self.cells.first().map_or(0, |cell| cell.bytes) as u64;
        if is_last && width - distance < word && self.bytes[distance as usize..].iter().all(|&byte| byte == 0) {
            self.bytes.truncate(distance as usize);
            return self.release(visit);
        }
        Err(width_fault(pending.at, width, distance))
    }

    fn is_repeated_by(&self, row: &Row) -> bool {
        let mut bytes = Vec::new();
        for word in row.cell_words() {
            if !self.reading.format.push(word, &mut bytes) {
                break;
            }
        }
        bytes.starts_with(&self.bytes)
    }

    /// Reads the row into `bytes`, and returns the fault that it may have.
    fn read_cells(&mut self, row: &Row, visit: Visit<'_>) -> Result<Option<Doubt>> {
        let (text, format) = (row.cells.as_str(), self.reading.format);
        self.cells.clear();
        if format == ByteFormat::Characters {
            return self.read_characters(row).map(|()| None);
        }
        for (start, word) in words(text) {
            let has_width = row.style.has_0x || format.fixed_width().is_none_or(|width| width == word.len());
            if !has_width || !format.push(word.trim_end_matches(','), &mut self.bytes) {
                break;
            }
            self.cells.push(Cell { end: start + word.len(), bytes: self.bytes.len() });
        }
        let gap_after = |cell: &Cell| text[cell.end..].len() - text[cell.end..].trim_start().len();
        let Some(&last) = self.cells.last() else {
            return words(text)
                .next()
                .map_or(Ok(None), |(start, word)| Err(format.fault(word, row.cells_at.after(&text[..start]))));
        };
        let usual_gap = if self.cells.len() > 2 { gap_after(&self.cells[0]) } else { 1 };
        let before_text = text_column::find(text, &self.cells, &self.bytes)
            .filter(|cell| self.has_text_column || cell.end == last.end || gap_after(cell) > usual_gap);
        let ends_cells = |cell: &&Cell| {
            let full =
                self.has_text_column && cell.bytes == self.widest && (gap_after(cell) > usual_gap || cell.bytes >= 16);
            full || format == ByteFormat::Hex && gap_after(cell) > usual_gap + 1
        };
        let end = before_text.or_else(|| self.cells.iter().find(ends_cells).copied()).unwrap_or(last);
        self.bytes.truncate(end.bytes);
        let was_full = end.bytes == self.widest;
        self.widest = self.widest.max(end.bytes);
        let Some((start, word)) = words(&text[end.end..]).next() else { return Ok(None) };
        if before_text.is_some() {
            self.text_columns += 1;
            self.has_text_column = true;
            return Ok(None);
        }
        let at = row.cells_at.after(&text[..end.end + start]);
        let delimited = word.starts_with(['|', '>', '#', ';', '/', '"']);
        let likeness = text_column::compare(&text[end.end..], &self.bytes);
        if matches!(likeness, Likeness::Differs) && (delimited || start > usual_gap) {
            visit(RowEvent::Note(at, TEXT_DISAGREES))?;
        }
        let too_long = matches!(likeness, Likeness::Longer);
        if !delimited && too_long && !was_full && is_nearly_hex(word) {
            return Err(format.fault(word, at));
        }
        Ok(if !delimited && start <= usual_gap && !was_full {
            Some(Doubt::Cell(format.fault(word, at)))
        } else if too_long && self.text_columns > 0 {
            Some(Doubt::LongText(at))
        } else {
            None
        })
    }

    fn read_characters(&mut self, row: &Row) -> Result {
        const WIDTH: usize = 4;
        let text = row.cells.trim_end();
        for start in (0..text.len()).step_by(WIDTH) {
            let cell = text.get(start..start + WIDTH).filter(|cell| cell.starts_with(' '));
            if !cell.is_some_and(|cell| ByteFormat::Characters.push(cell, &mut self.bytes)) {
                return Err(Position { column: row.cells_at.column + start, ..row.cells_at }
                    .error("this is not a character as `od -c` writes it"));
            }
        }
        self.widest = self.widest.max(self.bytes.len());
        Ok(())
    }

    /// Spaces at the end of a row of characters cannot be seen, so only the next offset tells of them.
    fn pad_characters(&mut self, entry: &Entry) {
        const ROW: u64 = 16;
        if let (ByteFormat::Characters, Entry::Row(row), Some(pending)) = (self.reading.format, entry, &self.pending)
            && let Ok(offset) = u64::from_str_radix(&row.offset, self.reading.offset_radix)
            && let distance = offset.saturating_sub(pending.offset)
            && (distance <= ROW || self.repeat.is_some())
        {
            self.bytes.resize(self.bytes.len().max(distance.min(ROW) as usize), b' ');
        }
    }
}

fn width_fault(at: Position, width: u64, distance: u64) -> Error {
    at.after(" ").error(format!("this row has {width} bytes, but the next offset says that it has {distance}"))
}
