//! Where the four columns of one frame's table are, and how a row is written into them.

use super::row::{Cell, Name, Row};
use super::wrap::LastColumn;
use crate::output::text::cache::TextCache;
use crate::output::text::put::Put;
use crate::output::text::style::{Palette, Tone};
use crate::protocol::{Decoded, GroupId, Place};

const HEADINGS: [&str; 4] = ["Field", "Offset", "Value", "Meaning"];
/// That of a CAS.
const VALUE_WIDTH: usize = 18;
const MIN_NAME_WIDTH: usize = 15;
pub const GAP: usize = crate::output::report::GAP as usize;

/// The text of rows up to their value, or of their name alone.
///
/// On the benchmark's capture, a run takes 21 % fewer instructions with this cache. The key has the address of the
/// static name, which takes 5 % fewer than hashing its text.
#[derive(Default)]
pub struct RowStarts(TextCache<RowKey, 64>);

type RowKey = (usize, u64);

#[derive(Clone, Copy, Debug)]
pub struct Columns {
    name_width: usize,
    offsets_width: usize,
    /// `None` for a pipe or a file, where a line may have any length.
    screen_width: Option<usize>,
}

impl Columns {
    /// Wide enough for the names and offsets of these fields. Those of the header always fit.
    #[inline]
    pub fn of(decoded: &Decoded, screen_width: Option<usize>) -> Columns {
        let digits = |number: u32| (number | 1).ilog10() as usize + 1;
        let (mut name_width, mut offsets_width) = (MIN_NAME_WIDTH, HEADINGS[1].len());
        for field in decoded.fields().iter().rev().take_while(|field| field.group != GroupId::HEADER) {
            let brackets = if field.place == Place::Frame { 0 } else { 2 };
            let last = field.offset.saturating_add(field.length).saturating_sub(1);
            offsets_width = offsets_width.max(digits(field.offset) + 1 + digits(last) + brackets);
            let mut name = field.name.len();
            if decoded.group(field.group).parent.is_none() {
                name_width = name_width.max(name + 2);
                continue;
            }
            for group in decoded.ancestry(field.group) {
                let own = group.name.len() + group.index.map_or(0, |index| digits(index) + 2);
                name = own.max(if name == 0 { 0 } else { name + 2 });
            }
            name_width = name_width.max(name);
        }
        Columns { name_width, offsets_width, screen_width }
    }

    /// Tells apart the layouts that one screen can have.
    pub fn variant(self) -> u32 {
        (self.name_width << 8 | self.offsets_width) as u32
    }

    pub fn put_headings(self, palette: &Palette, out: &mut Vec<u8>) {
        palette.paint(Tone::Faint, out, |out| {
            for (heading, width) in HEADINGS.into_iter().zip([self.name_width, self.offsets_width, VALUE_WIDTH]) {
                out.put(heading).spaces(width + GAP - heading.len());
            }
            out.put(HEADINGS[3]);
        });
        out.push(b'\n');
    }

    /// The spaces after a cell are written only when another cell follows, so that no line ends in spaces.
    #[inline(always)]
    pub fn put_row(self, row: &Row, palette: &Palette, starts: &mut RowStarts, out: &mut Vec<u8>) {
        let mut spaces = match self.key_of_start(row) {
            Some(key) => {
                starts.0.put(key, out, |out| {
                    let spaces = self.put_offsets(row, row.name.put(out), palette, out);
                    out.spaces(spaces);
                });
                0
            }
            None => self.put_offsets(row, put_name(&row.name, starts, out), palette, out),
        };
        let (value_start, mut value_width, mut meaning_width) = (out.len() + spaces, 0, 0);
        if row.value.is_empty() {
            spaces += fill(0, VALUE_WIDTH);
        } else {
            value_width = row.value.put(out.spaces(spaces));
            spaces = fill(value_width, VALUE_WIDTH);
        }
        if !row.meaning.is_empty() {
            palette.start(row.tone, out.spaces(spaces));
            meaning_width = row.meaning.put(out);
            palette.end(row.tone, out);
        }
        if let Some(screen_width) = self.screen_width {
            let [for_value, for_meaning] = self.last_columns(screen_width);
            let fits = match value_width {
                ..=VALUE_WIDTH => meaning_width <= for_meaning.width,
                _ => value_width <= for_value.width && row.meaning.is_empty(),
            };
            if !fits {
                out.truncate(value_start);
                wrap_cells(row, [for_value, for_meaning], palette, out);
            }
        }
        out.push(b'\n');
    }

    /// Follows a name of `name_width`, and returns the spaces that are due before the value.
    #[inline(always)]
    fn put_offsets(self, row: &Row, name_width: usize, palette: &Palette, out: &mut Vec<u8>) -> usize {
        let spaces = fill(name_width, self.name_width);
        if row.offsets.range.is_empty() {
            return spaces + fill(0, self.offsets_width);
        }
        palette.start(Tone::Faint, out.spaces(spaces));
        let width = row.offsets.put(out);
        palette.end(Tone::Faint, out);
        fill(width, self.offsets_width)
    }

    /// Only a number near the start of its frame is likely to have the same offsets in another frame.
    #[inline(always)]
    fn key_of_start(self, row: &Row) -> Option<RowKey> {
        let Row { name, offsets, .. } = row;
        if !matches!(row.value, Cell::Hex(..)) || offsets.is_inflated {
            return None;
        }
        row_key(name, [offsets.range.start, offsets.range.end, self.name_width, self.offsets_width])
    }

    /// The room that is left from the start of the value, and from that of the meaning.
    #[inline(always)]
    fn last_columns(self, screen_width: usize) -> [LastColumn; 2] {
        let value_start = self.name_width + GAP + self.offsets_width + GAP;
        [LastColumn::new(value_start, screen_width), LastColumn::new(value_start + VALUE_WIDTH + GAP, screen_width)]
    }
}

/// The spaces that follow a cell.
#[inline(always)]
fn fill(used: usize, width: usize) -> usize {
    width.saturating_sub(used) + GAP
}

/// `None` for an entry of a list, or if a number does not fit in a byte.
#[inline(always)]
fn row_key(name: &Name, [start, end, name_width, offsets_width]: [usize; 4]) -> Option<RowKey> {
    let numbers = [name.name.len(), name.depth, start, end, name_width, offsets_width];
    let all_fit = numbers.iter().fold(0, |bits, number| bits | number) <= 0xff;
    let packed = numbers.iter().fold(0, |packed, &number| packed << 8 | number as u64);
    (all_fit && name.index.is_none()).then_some((name.name.as_ptr().addr(), packed))
}

/// Returns the columns that it takes.
#[inline(always)]
fn put_name(name: &Name, starts: &mut RowStarts, out: &mut Vec<u8>) -> usize {
    let Some(key) = row_key(name, [0; 4]) else { return name.put(out) };
    let start = out.len();
    starts.0.put(key, out, |out| {
        name.put(out);
    });
    out.len() - start
}

/// A long value takes the room of the meaning too, which then goes below it.
fn wrap_cells(row: &Row, [for_value, for_meaning]: [LastColumn; 2], palette: &Palette, out: &mut Vec<u8>) {
    let start = out.len();
    let value_width = row.value.put(out);
    let column = if value_width <= VALUE_WIDTH {
        out.spaces(VALUE_WIDTH + GAP - value_width);
        for_meaning
    } else {
        for_value.put_value(&out.split_off(start), out);
        if row.meaning.is_empty() {
            return;
        }
        for_value.start_next_line(out);
        for_value
    };
    let mut meaning = Vec::new();
    row.meaning.put(&mut meaning);
    column.put_words(&meaning, row.tone, palette, out);
}
