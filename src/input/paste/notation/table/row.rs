//! Finds the offset column in a line, behind whatever prefix a logger or a mail program put there.

use crate::input::paste::error::Position;
use crate::input::paste::text::byte_format::{ByteFormat, after_hex_prefix, is_hex, is_nearly_hex};
use crate::input::paste::text::lines::Line;
use crate::input::paste::text::tokens::{character_length, words};

const MAX_PREFIX_WORDS: usize = 24;
pub const OD_OFFSET_DIGITS: usize = 7;

/// How an offset is written, which stays the same down a table.
#[derive(Clone, Copy)]
pub struct Style {
    pub word_index: usize,
    pub digits: usize,
    pub has_0x: bool,
    /// Set off by a colon or bars.
    pub is_marked: bool,
}

impl Style {
    /// As od and hexdump write offsets unless they are told otherwise.
    pub fn is_like_od(self) -> bool {
        self.digits == OD_OFFSET_DIGITS && !self.is_marked
    }
}

pub struct Row {
    pub style: Style,
    pub offset: String,
    prefix_length: usize,
    /// The width of the blank before the offset.
    pub indent: usize,
    pub at: Position,
    /// Everything after the offset.
    pub cells: String,
    pub cells_at: Position,
}

impl Row {
    /// The row, if it is convincing enough to start a table. `amid_hex` is set where plain hex is expected.
    pub fn first(line: &Line<'_>, amid_hex: bool) -> Option<Self> {
        let mut hex_words = 0;
        for (word_index, (start, word)) in words(line.text).take(MAX_PREFIX_WORDS).enumerate() {
            if word_index == 0 && word.len() > 20 && is_hex(word) || hex_words >= 3 {
                break;
            }
            if let Some(row) = Self::parse(line, word_index, start, word)
                && (row.style.is_marked || hex_words == 0)
                && row.starts_table(amid_hex)
            {
                return Some(row);
            }
            let is_bytes = word.len() % 2 == 0 && is_hex(after_hex_prefix(word).unwrap_or(word));
            hex_words = if is_bytes { hex_words + 1 } else { 0 };
        }
        None
    }

    /// The row, if its offset is written in `style`.
    pub fn next(line: &Line<'_>, style: Style) -> Option<Self> {
        let alike = |row: &Self| row.style.is_marked == style.is_marked && row.style.has_0x == style.has_0x;
        let parse = |(index, (start, word))| Self::parse(line, index, start, word).filter(alike);
        let mut in_place = words(line.text).enumerate().nth(style.word_index).and_then(parse);
        in_place.take_if(|row| row.is_like_row(style)).or_else(|| {
            let mut anywhere = words(line.text).take(MAX_PREFIX_WORDS).enumerate().filter_map(parse);
            let distinct =
                |row: &Self| row.style.digits == style.digits && style.digits >= if style.is_marked { 4 } else { 7 };
            anywhere.find(|row| distinct(row) && row.cell_words().next().is_some_and(is_cell))
        })
    }

    /// Where the offset should be, if the line has the cells of a row but no readable offset.
    pub fn damaged_offset<'a>(line: &Line<'a>, style: Style) -> Option<(usize, &'a str)> {
        let mut rest = words(line.text).skip(style.word_index);
        let (start, word) = rest.next()?;
        let digits = word.trim_matches([':', '|']);
        let length = style.digits + if style.has_0x { "0x".len() } else { 0 };
        let is_symbol = |word: &str| style.has_0x && word.starts_with('<');
        let has_width = style.digits >= 4 && digits.len().abs_diff(length) <= usize::from(style.has_0x);
        let is_mistyped = is_nearly_hex(digits) && !is_hex(after_hex_prefix(digits).unwrap_or(digits));
        let has_cells = rest.next().is_none_or(|(_, word)| is_cell(word) || is_symbol(word));
        (has_width && is_mistyped && has_cells).then_some((start, word))
    }

    fn parse(line: &Line<'_>, word_index: usize, start: usize, word: &str) -> Option<Self> {
        let body = word.strip_prefix(['|', '[']).unwrap_or(word);
        let digits = after_hex_prefix(body).unwrap_or(body);
        let count = digits.bytes().take(18).take_while(|&byte| byte.is_ascii_hexdigit() || byte == b'`').count();
        let mut end = start + word.len() - digits.len() + count;
        let after = &line.text[end..];
        let mark = match &digits[count..] {
            ":" | "|" | "h:" => digits.len() - count,
            "]" | "]:" if digits.starts_with("00") => digits.len() - count,
            "" if after.starts_with(" <") => after.find(">:")? + 2,
            "" if after.starts_with(" | ") || after.starts_with(" : ") => 2,
            "" if after.starts_with(" - ") && digits.starts_with('0') && count >= 4 => 2,
            "" => 0,
            _ => return None,
        };
        let offset = digits[..count].replace('`', "");
        if !(1..=16).contains(&offset.len()) {
            return None;
        }
        end += mark;
        let prefix = line.text[..start].trim_end();
        let indent = line.text[prefix.len()..start].bytes().map(|byte| if byte == b'\t' { 8 } else { 1 }).sum();
        let style = Style { word_index, digits: offset.len(), has_0x: digits.len() < body.len(), is_marked: mark > 0 };
        Some(Self {
            style,
            offset,
            prefix_length: start,
            indent,
            at: line.at(start),
            cells: without_characters(&line.text[end..]),
            cells_at: line.at(end),
        })
    }

    /// The text before the offset in `line`.
    pub fn prefix<'a>(&self, line: &Line<'a>) -> &'a str {
        &line.text[..self.prefix_length]
    }

    /// The offset read as hex, which keeps rows in order whatever their radix.
    pub fn offset_as_hex(&self) -> u64 {
        u64::from_str_radix(&self.offset, 16).unwrap_or(0)
    }

    pub fn cell_words(&self) -> impl Iterator<Item = &str> {
        words(&self.cells).map(|(_, word)| word.trim_end_matches(','))
    }

    pub fn starts_frame(&self) -> bool {
        let formats =
            [ByteFormat::Hex, ByteFormat::Words, ByteFormat::Source, ByteFormat::Number { radix: 8, size: 2 }];
        self.cell_words().next().is_some_and(|cell| formats.iter().any(|format| format.starts_frame(cell)))
    }

    /// Many lines start with a number, so the less the offset stands out, the more the cells must look like a row.
    fn starts_table(&self, amid_hex: bool) -> bool {
        let Style { digits, is_marked, has_0x, word_index } = self.style;
        let Some(first) = self.cell_words().next().filter(|&word| is_cell(word) || is_nearly_hex(word)) else {
            return false;
        };
        let cells = self.cell_words().take(8).filter(|word| is_cell(word)).count();
        let (is_zero, starts_line) = (self.offset_as_hex() == 0, word_index == 0);
        let is_padded = digits >= 4 && self.offset.starts_with('0');
        let has_many_bytes = cells >= 4 || first.len() >= 8 && cells >= 1;
        if is_marked {
            // `0x0001: 5` in the middle of a line is more likely a name and its value.
            let is_short_row = cells >= 1 && (!has_0x || starts_line);
            let is_address = has_0x && digits >= 4 || digits >= 8 && starts_line;
            return if has_many_bytes { is_padded || is_zero || is_address } else { is_padded && is_short_row };
        }
        let is_set_apart = self.cells.starts_with("  ") || self.cells.starts_with('\t');
        let has_even_cells = self.cell_words().take(cells.min(4)).all(|word| word.len() == first.len());
        if amid_hex {
            let has_single_bytes = has_even_cells && first.len() == 2;
            return is_padded && has_single_bytes && (cells == 8 || is_set_apart && digits == 8);
        }
        let may_be_header = matches!(digits, 4 | 6 | 8) && ByteFormat::Hex.starts_frame(&self.offset);
        if digits < 4 || may_be_header && !is_set_apart {
            return false;
        }
        if is_zero {
            let differs_from_cells = first.len() != digits && (has_even_cells || digits == OD_OFFSET_DIGITS);
            return self.starts_frame() || cells >= 1 && (is_set_apart || differs_from_cells);
        }
        let has_narrow_cells = has_even_cells && (2..digits).contains(&first.len());
        let is_long_offset = is_padded && digits >= 6 && (is_set_apart || has_many_bytes);
        let is_full_row = cells == 8 && is_set_apart && starts_line;
        has_narrow_cells && (is_long_offset || is_full_row)
    }

    /// Whether this can be a row of a table in `style`, even with a digit lost from its offset or a mistyped cell.
    fn is_like_row(&self, style: Style) -> bool {
        let digits = self.style.digits;
        let mut cells = self.cell_words();
        let Some(first) = cells.next() else {
            return digits == style.digits || digits + 1 == style.digits && self.offset.starts_with("00");
        };
        if digits == style.digits {
            return digits >= 6 || is_cell(first) || is_nearly_hex(first) || cells.next().is_some_and(is_cell);
        }
        let is_unpadded = style.is_marked && style.digits < 4;
        is_cell(first) && (is_unpadded || digits >= 3 && digits.abs_diff(style.digits) == 1)
    }
}

/// Blanks the character that gdb's `x/c` puts after each number.
fn without_characters(cells: &str) -> String {
    let mut plain = cells.to_owned();
    let mut end = 0;
    while let Some((start, number)) = words(&cells[end..]).next()
        && number.parse::<i16>().is_ok()
        && let after = end + start + number.len()
        && let Some(length) = cells[after..].strip_prefix(' ').and_then(character_length)
    {
        end = after + 1 + length;
        plain.replace_range(after..end, &" ".repeat(end - after));
    }
    plain
}

fn is_cell(word: &str) -> bool {
    is_hex(after_hex_prefix(word).unwrap_or(word).trim_start_matches(['-', '\\']))
}
