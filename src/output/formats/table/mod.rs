//! `--format table`: a title, a table of the frame's fields, and its findings.
//!
//! `rows` turns the decoded fields into rows, with headings for groups and with long lists cut. `cells` chooses what a
//! row shows as its value and meaning. `columns` writes each row straight into the output, which is some thirty times
//! as fast as comfy-table. On a terminal, a row that turns out too wide is taken back and written again by `wrap`.

mod between;
mod captions;
mod cells;
mod columns;
mod grid;
mod indent;
mod labels;
pub mod listing;
mod row;
mod rows;
mod wrap;

use self::between::IncidentLines;
use self::captions::{put_finding, put_place, put_summary};
use self::columns::{Columns, GAP, RowStarts};
use self::rows::Rows;
use self::wrap::LastColumn;
use super::Formatter;
use super::header_cache::HeaderCache;
use crate::frame::record::Record;
use crate::frame::{Connection, Incident};
use crate::output::Settings;
use crate::output::out::Out;
use crate::output::text::put::Put;
use crate::output::text::style::{Palette, Tone, visible_width};
use crate::output::text::units::Clock;
use crate::protocol::{Depth, Finding};
use crate::stream::Stamp;

pub struct Table {
    screen_width: Option<usize>,
    palette: Palette,
    has_grid: bool,
    is_full: bool,
    rows: Rows,
    row_starts: RowStarts,
    header_cache: HeaderCache,
    clock: Clock,
    incidents: IncidentLines,
}

impl Table {
    pub fn new(settings: &Settings) -> Self {
        Table {
            screen_width: settings.screen.width.map(usize::from),
            palette: Palette::new(settings.screen.has_color),
            has_grid: settings.has_grid,
            is_full: settings.is_full,
            rows: Rows::new(settings.is_full),
            row_starts: RowStarts::default(),
            header_cache: HeaderCache::default(),
            clock: Clock::default(),
            incidents: IncidentLines::new(settings.secrets),
        }
    }

    /// On two lines if it has addresses and is too wide for the terminal.
    fn put_title(&mut self, record: &Record, out: &mut Vec<u8>) {
        let start = out.len();
        put_place(record, &mut self.clock, &self.palette, out);
        let middle = out.len();
        put_summary(record, &self.palette, out.put("  "));
        if record.frame.connection.ends.is_some()
            && self.screen_width.is_some_and(|width| visible_width(&out[start..]) > width)
        {
            out.remove(middle);
            out[middle] = b'\n';
        }
        out.put("\n");
    }

    fn put_rows(&mut self, record: &Record, out: &mut Out) {
        let (columns, palette) = (Columns::of(&record.decoded, self.screen_width), &self.palette);
        let (first, others) = HeaderCache::split(record);
        out.bytes.extend_from_slice(self.header_cache.text(record, columns.variant(), || {
            let mut text = Vec::new();
            columns.put_headings(palette, &mut text);
            self.rows.each(record, first, |row| columns.put_row(row, palette, &mut self.row_starts, &mut text));
            text
        }));
        self.rows.each(
            record,
            others,
            #[inline(always)]
            |row| {
                columns.put_row(row, palette, &mut self.row_starts, &mut out.bytes);
                out.spill();
            },
        );
    }

    fn put_finding(&self, finding: &Finding, out: &mut Vec<u8>) {
        let (tone, code) = (Tone::of(finding.severity), format!("{} {}", finding.severity.name(), finding.code.name()));
        match self.screen_width {
            None => {
                self.palette.put(tone, code, out);
                put_finding(finding, out.put(": "));
            }
            Some(screen_width) => {
                let (code, mut text) = (code + ":", Vec::new());
                self.palette.put(tone, &code, out);
                put_finding(finding, &mut text);
                let column = LastColumn::new(code.len() + GAP, screen_width);
                column.put_words(&text, Tone::Plain, &self.palette, out.spaces(GAP));
            }
        }
        out.put("\n");
    }
}

impl Formatter for Table {
    fn depth(&self) -> Depth {
        Depth::Inflated
    }

    fn frame(&mut self, record: &Record, out: &mut Out) {
        self.put_title(record, &mut out.bytes);
        if self.has_grid {
            grid::draw(record, self.is_full, out);
        }
        self.put_rows(record, out);
        for finding in record.findings() {
            self.put_finding(finding, &mut out.bytes);
        }
        out.bytes.put("\n");
    }

    fn before_frames(&mut self, out: &mut Out) {
        self.incidents.before_table(&mut out.bytes);
    }

    fn incident(&mut self, on: &Connection, incident: &Incident, at: Stamp, out: &mut Out) -> bool {
        self.incidents.put(on, incident, at, &self.palette, &mut out.bytes);
        true
    }

    fn idle(&mut self, out: &mut Out) {
        self.incidents.end_run(&mut out.bytes);
    }
}
