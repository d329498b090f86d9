//! Cells that are too wide for a terminal, broken into lines.

use comfy_table::{Cell, ColumnConstraint, Table, Width};

use crate::output::Screen;
use crate::output::report::make_borderless;
use crate::output::text::put::Put;
use crate::output::text::style::{Palette, Tone};

/// On a narrower terminal the lines run over its edge.
const MIN_WIDTH: usize = 12;

/// The room from some place in a line to the right edge of the terminal.
#[derive(Clone, Copy, Debug)]
pub struct LastColumn {
    start: usize,
    pub width: usize,
}

impl LastColumn {
    #[inline]
    pub fn new(start: usize, screen_width: usize) -> LastColumn {
        LastColumn { start, width: screen_width.saturating_sub(start).max(MIN_WIDTH) }
    }

    /// Breaks a value at any character, because a space that is lost at the end of a line would change it. As with
    /// `put_words`, `out` ends where the column starts, and the last line is left open.
    pub fn put_value(self, text: &[u8], out: &mut Vec<u8>) {
        if text.is_ascii() {
            self.put_lines(text.chunks(self.width), Tone::Plain, &Palette::PLAIN, out);
        } else {
            let lines = self.wrap(Cell::new(String::from_utf8_lossy(text)).set_delimiter('\0'));
            self.put_lines(lines.lines().map(str::as_bytes), Tone::Plain, &Palette::PLAIN, out);
        }
    }

    /// Breaks text between words.
    pub fn put_words(self, text: &[u8], tone: Tone, palette: &Palette, out: &mut Vec<u8>) {
        if text.len() <= self.width {
            return palette.put(tone, text, out);
        }
        let lines = self.wrap(Cell::new(String::from_utf8_lossy(text)));
        self.put_lines(lines.lines().map(str::as_bytes), tone, palette, out);
    }

    pub fn start_next_line(self, out: &mut Vec<u8>) {
        out.put("\n").spaces(self.start);
    }

    fn put_lines<'a>(self, lines: impl Iterator<Item = &'a [u8]>, tone: Tone, palette: &Palette, out: &mut Vec<u8>) {
        for (index, line) in lines.enumerate() {
            if index > 0 {
                self.start_next_line(out);
            }
            palette.put(tone, line.trim_ascii_end(), out);
        }
    }

    fn wrap(self, cell: Cell) -> String {
        let mut table = Table::new();
        table.add_row([cell]);
        make_borderless(&mut table, Screen::default());
        table.set_constraints([ColumnConstraint::Absolute(Width::Fixed(self.width as u16))]);
        table.trim_fmt()
    }
}
