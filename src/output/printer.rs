//! Sends each event to the writer of the chosen format, or to standard error.

use std::io::{self, Write};

use super::formats::csv::Csv;
use super::formats::incident::{describe, is_trouble};
use super::formats::json::Json;
use super::formats::line::Line;
use super::formats::table::Table;
use super::out::Out;
use super::text::put::Put;
use super::text::style::{Palette, Tone};
use super::text::units::{Clock, time_of_day};
use super::{Format, MAX_PIECE_LENGTH, Settings, Warnings};
use crate::frame::record::{Record, Secrets};
use crate::frame::{Connection, ConnectionNumber, Event, EventSink, Frame, Incident, NoReply};
use crate::protocol::{Decoder, Depth, Place, Severity};
use crate::stream::{Notice, Stamp};

/// In a table, of the requests of one connection that lack a reply for one reason.
const MAX_RUN_LENGTH: u64 = 10;

enum Writer {
    Table(Box<Table>),
    Line(Box<Line>),
    Json(Json),
    Csv(Box<Csv>),
    Hex,
}

/// What was printed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Printed {
    pub frames: u64,
    /// Frames with a warning or an error.
    pub faulty_frames: u64,
}

pub struct Printer {
    writer: Writer,
    depth: Depth,
    secrets: Secrets,
    decoder: Decoder,
    out: Out,
    palette: Palette,
    warnings: Warnings,
    printed: Printed,
    /// The requests without a reply that came last, and how many they are.
    run: Option<((ConnectionNumber, NoReply), u64)>,
    needs_blank_line: bool,
}

impl Printer {
    pub fn new(settings: Settings, stream: Box<dyn Write>, warnings: Warnings) -> Self {
        let palette = Palette::new(settings.screen.has_color);
        let secrets = settings.secrets;
        let (writer, depth) = match settings.format {
            Format::Table => (Writer::Table(Box::new(Table::new(&settings))), Depth::Inflated),
            Format::Line => {
                let line = Line { palette: palette.clone(), clock: Clock::default(), is_full: settings.is_full };
                (Writer::Line(Box::new(line)), Depth::Findings)
            }
            Format::Json => (Writer::Json(Json::default()), Depth::Inflated),
            Format::Csv => {
                let sheet = Csv::new(settings.columns);
                let depth = sheet.depth();
                (Writer::Csv(Box::new(sheet)), depth)
            }
            Format::Hex => (Writer::Hex, Depth::Fields),
        };
        let depth = if settings.is_strict { Depth::Inflated } else { depth };
        let (decoder, printed, run, needs_blank_line) = Default::default();
        Printer {
            writer,
            depth,
            secrets,
            decoder,
            out: Out::new(stream),
            palette,
            warnings,
            printed,
            run,
            needs_blank_line,
        }
    }

    pub fn finish(mut self) -> io::Result<Printed> {
        self.end_run();
        if let Writer::Csv(sheet) = &mut self.writer {
            sheet.header(&mut self.out);
        }
        self.out.finish()?;
        if let (Writer::Csv(sheet), 1..) = (&self.writer, self.printed.frames) {
            let complaints = sheet.columns.iter().filter_map(|column| column.selector.complaint());
            complaints.for_each(|complaint| self.warnings.notice(&complaint, true));
        }
        self.warnings.finish();
        Ok(self.printed)
    }

    #[inline]
    fn frame(&mut self, frame: &Frame) {
        if self.needs_blank_line {
            self.end_run();
            self.needs_blank_line = false;
            self.out.bytes.put("\n");
        }
        let record = Record::new(frame, &mut self.decoder, self.depth, self.secrets);
        self.printed.frames += 1;
        self.printed.faulty_frames += u64::from(record.findings().any(|finding| finding.severity > Severity::Note));
        let out = &mut self.out;
        match &mut self.writer {
            Writer::Table(table) => table.frame(&record, out),
            Writer::Line(line) => line.frame(&record, &mut out.bytes),
            Writer::Json(json) => json.frame(&record, out),
            Writer::Csv(sheet) => sheet.frame(&record, out),
            Writer::Hex if frame.message.is_whole() => put_hex(&record, out),
            Writer::Hex if self.warnings.admits("partial") => {
                let (number, missing) = (frame.number.0, frame.message.missing());
                out.flush();
                self.warnings.notice(&format!("frame #{number} lacks {missing} bytes, and is left out"), true);
            }
            Writer::Hex => {}
        }
    }

    fn incident(&mut self, on: &Connection, incident: &Incident, at: Stamp) {
        let kind = match (&mut self.writer, incident) {
            (_, Incident::NoReply { why: NoReply::NoneExpected, .. }) => return,
            (Writer::Json(json), _) => return json.incident(on, incident, at, self.secrets, &mut self.out),
            (Writer::Table(_), _) => return self.put_between_tables(on, incident, at),
            _ if !is_trouble(incident) => return,
            (_, Incident::Gap { .. }) => "gap",
            (_, Incident::Skipped { .. }) => "skipped",
            (_, Incident::NoReply { .. }) => "unanswered",
            (_, Incident::Delay(delay)) => delay.cause.name(),
            (_, Incident::Opened | Incident::Closed(_)) => "close",
        };
        if let Some(words) = describe(on, incident, self.secrets).filter(|_| self.warnings.admits(kind)) {
            self.out.flush();
            self.warnings.notice(&format!("{}{words}", place(on, at)), true);
        }
    }

    fn put_between_tables(&mut self, on: &Connection, incident: &Incident, at: Stamp) {
        let Some(words) = describe(on, incident, self.secrets) else { return };
        let kind = if let Incident::NoReply { why, .. } = incident { Some((on.number, *why)) } else { None };
        if self.run.is_some_and(|(running, _)| Some(running) != kind) {
            self.end_run();
        }
        if let Some(kind) = kind {
            let (_, count) = self.run.get_or_insert((kind, 0));
            *count += 1;
            if *count > MAX_RUN_LENGTH {
                return;
            }
        }
        let tone = if is_trouble(incident) { Tone::Warning } else { Tone::Faint };
        self.palette.put(tone, format!("-- {}{words}", place(on, at)), &mut self.out.bytes);
        self.out.bytes.put("\n");
        self.needs_blank_line = true;
    }

    fn end_run(&mut self) {
        if let Some((_, count)) = self.run.take().filter(|(_, count)| *count > MAX_RUN_LENGTH) {
            self.out.bytes.put("-- and ").number(count - MAX_RUN_LENGTH).put(" more like it\n");
        }
    }

    fn notice(&mut self, notice: &Notice, at: Stamp) {
        if let Writer::Json(json) = &mut self.writer {
            json.notice(notice, at, &mut self.out);
        }
        if self.warnings.admits(notice.code) {
            self.out.flush();
            self.warnings.notice(notice.message, notice.is_damage);
        }
    }
}

fn place(on: &Connection, at: Stamp) -> String {
    let time = at.time.map(|time| time_of_day(time) + "  ").unwrap_or_default();
    if on.ends.is_some() { format!("{time}conn {}  ", on.number.0) } else { time }
}

fn put_hex(record: &Record, out: &mut Out) {
    for field in record.decoded.fields().iter().filter(|field| field.place == Place::Frame) {
        for piece in record.bytes(field).chunks(MAX_PIECE_LENGTH) {
            out.spill();
            out.bytes.hex(piece);
        }
    }
    out.bytes.put("\n");
}

impl EventSink for Printer {
    fn event(&mut self, event: Event<'_>) {
        match event {
            Event::Frame(frame) => self.frame(frame),
            Event::Incident(on, incident, at) => self.incident(on, incident, at),
            Event::Notice(notice, at) => self.notice(&notice, at),
        }
        self.out.spill();
    }

    fn idle(&mut self) {
        self.end_run();
        self.out.flush();
    }

    fn is_done(&self) -> bool {
        self.out.has_failed()
    }
}
