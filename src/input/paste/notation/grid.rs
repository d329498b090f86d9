//! The byte grids of the protocol's documents, also when a web page has re-flowed them.

use crate::input::paste::emitter::Emitter;
use crate::input::paste::error::{Position, Result, quote};
use crate::input::paste::label::Label;
use crate::input::paste::notation::Notation;
use crate::input::paste::text::byte_format::{ByteFormat, after_hex_prefix, is_nearly_hex};
use crate::input::paste::text::lines::Line;
use crate::input::paste::text::omission::Omission;
use crate::input::paste::text::tokens::words;

/// A row's decimal offset, which touches the bar after it.
pub struct Mark {
    pub offset: u64,
    start: usize,
    end: usize,
}

enum Cell {
    Byte(u8),
    /// A byte that the capture lacked.
    Unknown,
    Other,
}

/// Whether the line is the heading that numbers the bits of each byte.
pub fn is_heading(text: &str) -> bool {
    text.contains("4 5 6 7|") || text.contains("Byte/") || text.contains("BYTE/") || text.contains("byte/ ")
}

pub fn find_mark(text: &str) -> Option<Mark> {
    let bytes = text.as_bytes();
    let bar = memchr::memchr_iter(b'|', bytes).take(3).find(|&bar| bar > 0 && bytes[bar - 1].is_ascii_digit())?;
    let start = bar - bytes[..bar].iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    let stands_alone = start == 0 || matches!(bytes[start - 1], b' ' | b'\t' | b'>' | b'+');
    let is_padded = bytes[start] == b'0' && bar - start > 1;
    let offset = text[start..bar].parse().ok().filter(|_| stands_alone && !is_padded && !is_heading(text))?;
    Some(Mark { offset, start, end: bar + 1 })
}

impl Mark {
    /// Whether the line reads as a row of bytes, or as an offset whose bytes were flowed to the next line.
    pub fn starts_grid(&self, text: &str) -> bool {
        let cells = cells(text, self.end);
        if cells.is_empty() {
            return self.offset == 0 && text[..self.start].contains("-+");
        }
        let bytes = cells.iter().filter(|(_, cell)| !matches!(read_cell(cell), Cell::Other)).count();
        if self.offset == 0 { bytes * 2 > cells.len() } else { bytes == cells.len() && bytes >= 4 }
    }
}

pub struct Grid {
    /// The offset that the next row should have.
    next: u64,
    last_row: Position,
    widest: u64,
    last_width: u64,
    /// The last offset had no cells after it.
    awaits_cells: bool,
    /// A remark below the last row that gives no count. The next offset gives it, if there is one.
    omission: Option<Omission>,
}

impl Grid {
    pub fn new(label: Label, start: Position, out: &mut Emitter<'_>) -> Self {
        out.begin(Notation::Grid, label, start);
        Self { next: 0, last_row: start, widest: 0, last_width: 0, awaits_cells: false, omission: None }
    }

    /// Takes the line if it belongs to this grid.
    pub fn extend(&mut self, line: &Line<'_>, out: &mut Emitter<'_>) -> Result<bool> {
        if let Some(mark) = find_mark(line.text).filter(|mark| mark.offset > 0 || self.next == 0) {
            self.check_offset(&mark, line, out)?;
            self.read_cells(line, mark.end, out)?;
            return Ok(true);
        }
        let content = line.text.trim_start_matches([' ', '\t', '>']);
        if self.awaits_cells && content.contains('|') && !content.starts_with(['<', '+']) {
            self.read_cells(line, line.text.len() - content.len(), out)?;
            return Ok(true);
        }
        match Omission::at_start(content) {
            Some((Omission::Bytes(count), _)) => {
                out.omit(Omission::Bytes(count));
                self.next = self.next.saturating_add(count);
            }
            Some((omission, _)) => self.omission = Some(omission),
            None => return self.check_not_a_row(line).map(|()| false),
        }
        Ok(true)
    }

    pub fn close(self, out: &mut Emitter<'_>) {
        if let Some(omission) = self.omission {
            out.omit(omission);
        }
        out.end();
    }

    fn check_offset(&mut self, mark: &Mark, line: &Line<'_>, out: &mut Emitter<'_>) -> Result {
        let (offset, next) = (mark.offset, self.next);
        if self.omission.take().is_some() && offset > next {
            out.omit(Omission::Bytes(offset - next));
        } else if offset != next {
            return Err(if self.last_width < self.widest || offset > next && offset - next < self.widest {
                self.last_row
                    .error(format!("this row has {} bytes, but the next one's offset is {offset}", self.last_width))
            } else {
                line.at(mark.start).error(format!("offset {offset} should be {next}: a row is lost or repeated"))
            });
        }
        self.next = offset;
        self.last_row = line.at(mark.start);
        Ok(())
    }

    /// A last row whose offset is mistyped would otherwise pass for text.
    fn check_not_a_row(&self, line: &Line<'_>) -> Result {
        let cells = cells(line.text, 0);
        let [(start, offset), rest @ ..] = cells.as_slice() else { return Ok(()) };
        let is_mistyped = offset.len() < 4 && is_nearly_hex(offset) && offset.parse::<u64>().is_err();
        let has_bytes = !rest.is_empty() && rest.iter().all(|(_, cell)| matches!(read_cell(cell), Cell::Byte(_)));
        if is_mistyped && has_bytes {
            return Err(line.at(*start).error(format!("{} is not an offset", quote(offset))));
        }
        Ok(())
    }

    fn read_cells(&mut self, line: &Line<'_>, from: usize, out: &mut Emitter<'_>) -> Result {
        let cells = cells(line.text, from);
        self.awaits_cells = cells.is_empty();
        for &(start, text) in &cells {
            match read_cell(text) {
                Cell::Byte(byte) => out.write(&[byte]),
                Cell::Unknown => out.omit(Omission::Bytes(1)),
                Cell::Other => {
                    let (index, word) = digits(text).unwrap_or((0, text));
                    let at = line.at(start + index);
                    return Err(if word.len() == 2 || word.len() == 4 && after_hex_prefix(word).is_some() {
                        ByteFormat::Hex.fault(word, at)
                    } else {
                        at.error(format!("{} is not one byte in hex", quote(text)))
                    });
                }
            }
        }
        self.last_width = cells.len() as u64;
        self.widest = self.widest.max(self.last_width);
        self.next = self.next.saturating_add(self.last_width);
        Ok(())
    }
}

/// The cells that are not empty, each with where it starts. Text after the last bar counts only if it is a byte.
fn cells(text: &str, from: usize) -> Vec<(usize, &str)> {
    let bytes = text.as_bytes();
    let is_quoted = |bar: usize| bar > 0 && bytes[bar - 1] == b'\'' && bytes.get(bar + 1) == Some(&b'\'');
    let bars = memchr::memchr_iter(b'|', &bytes[from..]).map(|bar| from + bar).filter(|&bar| !is_quoted(bar));
    let mut start = from;
    let mut cells = Vec::new();
    for end in bars.chain([text.len()]) {
        let cell = text[start..end].trim();
        if !cell.is_empty()
            && (end < text.len() || digits(cell).is_some_and(|(_, word)| is_nearly_hex(word) || word.len() == 2))
        {
            cells.push((end - text[start..end].trim_start().len(), cell));
        }
        start = end + 1;
    }
    cells
}

/// The word of a cell that gives its value: `6d` in `6d ('m')`, and `0x6B` in `'k' 0x6B`.
fn digits(cell: &str) -> Option<(usize, &str)> {
    if cell.starts_with('\'') { words(cell).last() } else { words(cell).next() }
}

fn read_cell(cell: &str) -> Cell {
    let Some((start, word)) = digits(cell) else { return Cell::Other };
    let remark = cell[start + word.len()..].trim_start();
    let mut byte = [0];
    match after_hex_prefix(word).unwrap_or(word) {
        _ if !remark.is_empty() && !remark.starts_with(['(', '\'']) => Cell::Other,
        "??" => Cell::Unknown,
        digits if hex::decode_to_slice(digits, &mut byte).is_ok() => Cell::Byte(byte[0]),
        _ => Cell::Other,
    }
}
