//! `--format line`: one aligned line a frame.

use super::Formatter;
use crate::frame::Collections;
use crate::frame::record::Record;
use crate::output::out::Out;
use crate::output::text::put::Put;
use crate::output::text::style::{Palette, Tone};
use crate::output::text::units::{Clock, put_duration, put_rest};
use crate::output::text::{escape, start_of};
use crate::output::{MAX_KEY_LENGTH, Settings, tone_of};
use crate::protocol::{CollectionId, Depth, Severity};

const NUMBER_WIDTH: usize = 8;
const CONNECTION_WIDTH: usize = 4;
const COMMAND_WIDTH: usize = 23;
const KEY_WIDTH: usize = 37;
const OUTCOME_WIDTH: usize = 15;
const SIZE_WIDTH: usize = 7;

pub struct Line {
    palette: Palette,
    clock: Clock,
    is_full: bool,
}

impl Formatter for Line {
    fn depth(&self) -> Depth {
        Depth::Findings
    }

    fn frame(&mut self, record: &Record, out: &mut Out) {
        self.put_line(record, &mut out.bytes);
    }
}

impl Line {
    pub fn new(settings: &Settings) -> Self {
        Line { palette: Palette::new(settings.screen.has_color), clock: Clock::default(), is_full: settings.is_full }
    }

    #[inline]
    fn put_line(&mut self, record: &Record, out: &mut Vec<u8>) {
        let (frame, palette) = (record.frame, &self.palette);
        let header = &frame.message.header;
        let start = out.len();
        let width = out.put("#").number(frame.number.0).len() - start;
        pad(width, NUMBER_WIDTH, out);
        if let Some(time) = frame.at.time {
            palette.paint(Tone::Faint, out, |out| self.clock.put_time_of_day(time, out));
            out.put("  ");
        }
        let start = out.put("conn ").len();
        let width = out.number(frame.connection.number.0).len() - start;
        pad(width, CONNECTION_WIDTH, out);
        out.put(if frame.is_from_client() { "> " } else { "< " });

        // A cell that is too long borrows from the next, so that the line falls back into step.
        let name = header.opcode.name();
        palette.put(tone_of(header), name, out);
        let mut excess = pad(name.len(), COMMAND_WIDTH, out);
        excess = pad(excess + self.put_key(record, out), KEY_WIDTH, out);
        let tone = if header.status().is_some_and(|status| status.is_error()) { Tone::Error } else { Tone::Plain };
        let width = palette.paint(tone, out, |out| {
            let start = out.len();
            match header.status().map(|status| status.name()) {
                None => out.put("vb ").number(header.vbucket_or_status.into()),
                Some(Some(name)) => out.put(name),
                Some(None) => out.hex_number(header.vbucket_or_status.into(), 2),
            };
            out.len() - start
        });
        let length = header.frame_length() as u64;
        pad(excess + width + length.ilog10() as usize + 1, OUTCOME_WIDTH + SIZE_WIDTH, out);
        out.number(length).put(" B");

        if let Some(request) = frame.request {
            if let Some(latency) = frame.latency() {
                pad(put_duration(latency, out.put("  ")), 8, out);
            } else {
                out.put("  ");
            }
            palette.paint(Tone::Faint, out, |out| {
                out.put(if request.is_in_doubt { "perhaps to #" } else { "to #" }).number(request.number.0);
            });
        }
        if !frame.message.is_whole() {
            let missing = frame.message.missing() as u64;
            palette.paint(Tone::Warning, out, |out| {
                out.put("  [").number(missing).put(" B missing]");
            });
        }
        let mut last = None;
        for finding in record.findings().filter(|finding| finding.severity > Severity::Note) {
            if last.replace(finding.code) != Some(finding.code) {
                let put = |out: &mut Vec<u8>| {
                    out.put("  [").put(finding.code.name()).put("]");
                };
                palette.paint(Tone::of(finding.severity), out, put);
            }
        }
        out.put("\n");
    }

    /// With its collection before it, unless that is the default one. Returns the columns that it takes.
    #[inline]
    fn put_key(&self, record: &Record, out: &mut Vec<u8>) -> usize {
        let mut width = 0;
        if let Some(id) = record.collection_id.filter(|&id| id != CollectionId::DEFAULT) {
            width = self.palette.paint(Tone::Faint, out, |out| {
                let start = out.len();
                let width = match record.collection() {
                    Some(name) => escape(name.as_bytes(), out),
                    None => out.hex_number(id.0.into(), 1).len() - start,
                };
                let after = if record.frame.collections == Collections::Guessed { "?/" } else { "/" };
                out.put(after);
                width + after.len()
            });
        }
        let shown = if self.is_full { &record.key } else { start_of(&record.key, MAX_KEY_LENGTH) };
        width + escape(shown, out) + put_rest(record.key.len() - shown.len(), out)
    }
}

/// Fills a cell and leaves at least one space. Returns by how much the cell is too long.
#[inline]
fn pad(used: usize, width: usize, out: &mut Vec<u8>) -> usize {
    out.spaces(width.saturating_sub(used).max(1));
    (used + 1).saturating_sub(width)
}
