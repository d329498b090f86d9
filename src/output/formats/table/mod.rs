//! `--format table`. A pipe gets its rows written directly, thirty times as fast as comfy-table draws them.

mod captions;
mod cells;
mod grid;
mod indent;
mod labels;
pub mod row;
mod rows;
mod terminal;

use self::captions::{put_finding, put_place, put_summary};
use self::row::Row;
use self::rows::Rows;
use self::terminal::Terminal;
use super::header_cache::HeaderCache;
use crate::frame::record::Record;
use crate::output::Settings;
use crate::output::out::Out;
use crate::output::text::put::Put;
use crate::output::text::style::{Palette, Screen, Tone};
use crate::output::text::units::Clock;
use crate::protocol::{Decoded, GroupId, Place};

pub const HEADINGS: [&str; 4] = ["Field", "Offset", "Value", "Meaning"];
/// That of a CAS.
pub const VALUE_WIDTH: usize = 18;
const NARROWEST_NAME: usize = 15;
const GAP: usize = crate::output::report::GAP as usize;

#[derive(Clone, Copy, Debug)]
pub struct Widths {
    pub name: usize,
    pub offsets: usize,
}

impl Widths {
    #[inline]
    fn of(decoded: &Decoded) -> Widths {
        let digits = |number: u32| (number | 1).ilog10() as usize + 1;
        let mut widths = Widths { name: NARROWEST_NAME, offsets: HEADINGS[1].len() };
        for field in decoded.fields().iter().rev().take_while(|field| field.group != GroupId::HEADER) {
            let brackets = if field.place == Place::Frame { 0 } else { 2 };
            let last = field.offset.saturating_add(field.length).saturating_sub(1);
            widths.offsets = widths.offsets.max(digits(field.offset) + 1 + digits(last) + brackets);
            let mut name = field.name.len();
            if decoded.group(field.group).parent.is_none() {
                widths.name = widths.name.max(name + 2);
                continue;
            }
            for group in decoded.ancestry(field.group) {
                let own = group.name.len() + group.index.map_or(0, |index| digits(index) + 2);
                name = own.max(if name == 0 { 0 } else { name + 2 });
            }
            widths.name = widths.name.max(name);
        }
        widths
    }
}

pub struct Table {
    screen: Screen,
    palette: Palette,
    has_grid: bool,
    is_full: bool,
    rows: Rows,
    header_cache: HeaderCache,
    clock: Clock,
}

impl Table {
    pub fn new(settings: &Settings) -> Self {
        let Settings { screen, has_grid, is_full, .. } = *settings;
        let palette = Palette::new(screen.has_color);
        Table {
            screen,
            palette,
            has_grid,
            is_full,
            rows: Rows::new(is_full),
            header_cache: HeaderCache::default(),
            clock: Clock::default(),
        }
    }

    pub fn frame(&mut self, record: &Record, out: &mut Out) {
        let mut terminal = self.screen.width.map(|_| Terminal::new(self.screen, Widths::of(&record.decoded)));
        let has_room = terminal.as_ref().is_none_or(|terminal| terminal.has_room_for_title(record));
        put_place(record, &mut self.clock, &self.palette, &mut out.bytes);
        put_summary(record, &self.palette, out.bytes.put(if has_room { "  " } else { "\n" }));
        out.bytes.put("\n");
        if self.has_grid {
            grid::draw(record, self.is_full, out);
        }
        match &mut terminal {
            Some(terminal) => {
                self.rows.each(record, record.decoded.fields(), |row| terminal.row(row, out));
                terminal.finish(record, out);
            }
            None => self.put_directly(record, out),
        }
        out.bytes.put("\n");
    }

    fn put_directly(&mut self, record: &Record, out: &mut Out) {
        let (widths, palette) = (Widths::of(&record.decoded), &self.palette);
        let (first, others) = HeaderCache::split(record);
        out.bytes.extend_from_slice(self.header_cache.text(record, (widths.name << 8 | widths.offsets) as u32, || {
            let mut text = Vec::new();
            palette.paint(Tone::Faint, &mut text, |out| put_headings(widths, out));
            text.put("\n");
            self.rows.each(record, first, |row| put_row(row, widths, palette, &mut text));
            text
        }));
        self.rows.each(
            record,
            others,
            #[inline(always)]
            |row| {
                put_row(row, widths, palette, &mut out.bytes);
                out.spill();
            },
        );
        for finding in record.findings() {
            let put_code = |out: &mut Vec<u8>| _ = out.put(finding.severity.name()).put(" ").put(finding.code.name());
            palette.paint(Tone::of(finding.severity), &mut out.bytes, put_code);
            put_finding(finding, out.bytes.put(": "));
            out.bytes.put("\n");
        }
    }
}

fn put_headings(widths: Widths, out: &mut Vec<u8>) {
    for (heading, width) in HEADINGS.into_iter().zip([widths.name, widths.offsets, VALUE_WIDTH]) {
        out.put(heading).spaces(width + GAP - heading.len());
    }
    out.put(HEADINGS[3]);
}

#[inline(always)]
fn put_row(row: &Row, widths: Widths, palette: &Palette, out: &mut Vec<u8>) {
    let fill = |used: usize, width: usize| width.saturating_sub(used) + GAP;
    let mut owed = fill(row.name.put(out), widths.name);
    if row.offsets.range.is_empty() {
        owed += fill(0, widths.offsets);
    } else {
        owed = fill(
            palette.paint(
                Tone::Faint,
                out.spaces(owed),
                #[inline(always)]
                |out| row.offsets.put(out),
            ),
            widths.offsets,
        );
    }
    match row.value.is_empty() {
        true => owed += fill(0, VALUE_WIDTH),
        false => owed = fill(row.value.put(out.spaces(owed)), VALUE_WIDTH),
    }
    if !row.meaning.is_empty() {
        palette.paint(
            row.tone,
            out.spaces(owed),
            #[inline(always)]
            |out| row.meaning.put(out),
        );
    }
    out.push(b'\n');
}
