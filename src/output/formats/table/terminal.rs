//! A frame's table on a terminal, wrapped to its width by comfy-table.

use comfy_table::{Cell, ColumnConstraint, Table, Width};
use unicode_width::UnicodeWidthStr;

use super::captions::{put_finding, put_place, put_summary};
use super::row::Row;
use super::{HEADINGS, VALUE_WIDTH, Widths};
use crate::frame::record::Record;
use crate::output::out::Out;
use crate::output::report::{GAP, make_borderless};
use crate::output::text::put::{Put, to_string};
use crate::output::text::style::{Palette, Screen, Tone};
use crate::output::text::units::Clock;

const NARROWEST_LAST_COLUMN: u16 = 12;
const MAX_RUN_LENGTH: usize = 256;

/// comfy-table has no cell that spans columns. So rows are drawn in runs: those of four columns, and those whose
/// value takes the room of the meaning too.
pub struct Terminal {
    screen: Screen,
    widths: Widths,
    run: Vec<Vec<Cell>>,
}

impl Terminal {
    pub fn new(screen: Screen, widths: Widths) -> Self {
        Terminal { screen, widths, run: vec![HEADINGS.map(|heading| Tone::Faint.cell(heading)).into()] }
    }

    pub fn has_room_for_title(&self, record: &Record) -> bool {
        let plain = Palette::new(false);
        let title = to_string(|out| {
            put_place(record, &mut Clock::default(), &plain, out);
            put_summary(record, &plain, out.put("  "));
        });
        record.frame.connection.ends.is_none() || self.screen.width.is_none_or(|width| title.width() <= width.into())
    }

    pub fn row(&mut self, row: &Row, out: &mut Out) {
        let name = Cell::new(to_string(|out| _ = row.name.put(out)));
        let offsets = Tone::Faint.cell(to_string(|out| _ = row.offsets.put(out)));
        let value = to_string(|out| _ = row.value.put(out));
        let meaning = row.tone.cell(to_string(|out| _ = row.meaning.put(out)));
        if value.width() <= VALUE_WIDTH {
            return self.add(vec![name, offsets, Cell::new(value), meaning], out);
        }
        // A value breaks anywhere: a space lost at a line's end would change it.
        self.add(vec![name, offsets, Cell::new(value).set_delimiter('\0')], out);
        if !row.meaning.is_empty() {
            self.add(vec![Cell::new(""), Cell::new(""), meaning], out);
        }
    }

    pub fn finish(&mut self, record: &Record, out: &mut Out) {
        self.draw_run(out);
        for finding in record.findings() {
            let code = format!("{} {}:", finding.severity.name(), finding.code.name());
            let cells =
                vec![Tone::of(finding.severity).cell(&code), Cell::new(to_string(|out| put_finding(finding, out)))];
            self.draw(vec![cells], &[code.len()], out);
        }
    }

    fn add(&mut self, cells: Vec<Cell>, out: &mut Out) {
        if self.run.len() >= MAX_RUN_LENGTH || self.run.last().is_some_and(|last| last.len() != cells.len()) {
            self.draw_run(out);
        }
        self.run.push(cells);
    }

    fn draw_run(&mut self, out: &mut Out) {
        let rows = std::mem::take(&mut self.run);
        let fixed = rows.first().map_or(0, |cells| cells.len() - 1);
        self.draw(rows, &[self.widths.name, self.widths.offsets, VALUE_WIDTH][..fixed], out);
    }

    /// The last column has the room that the others leave.
    fn draw(&self, rows: Vec<Vec<Cell>>, fixed: &[usize], out: &mut Out) {
        let mut widths: Vec<u16> = fixed.iter().map(|&width| width as u16 + GAP).collect();
        let left = self.screen.width.unwrap_or_default().saturating_sub(widths.iter().sum());
        widths.push(left.max(NARROWEST_LAST_COLUMN));
        let mut table = Table::new();
        table.add_rows(rows);
        make_borderless(&mut table, self.screen);
        table.set_constraints(widths.into_iter().map(|width| ColumnConstraint::Absolute(Width::Fixed(width))));
        out.bytes.put(&table.trim_fmt()).put("\n");
        out.spill();
    }
}
