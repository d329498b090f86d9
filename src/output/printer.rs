//! Sends each event, in order, to the chosen format or to standard error.

use std::io::{self, Write};

use super::formats::incident::{describe, is_trouble, place};
use super::frames::{BatchText, FrameFormatter, Printed};
use super::out::Out;
use super::{Format, Settings, Warnings};
use crate::frame::{Connection, Event, EventSink, Frame, FrameBatch, Incident, NoReply};
use crate::stream::{Notice, Stamp};

pub struct Printer {
    settings: Settings,
    formatter: FrameFormatter,
    out: Out,
    warnings: Warnings,
    printed: Printed,
}

impl Printer {
    pub fn new(settings: Settings, stream: Box<dyn Write + Send>, warnings: Warnings) -> Self {
        let formatter = FrameFormatter::new(&settings);
        Printer { settings, formatter, out: Out::new(stream), warnings, printed: Printed::default() }
    }

    pub fn format(&self) -> Format {
        self.settings.format
    }

    /// Whether no format shows the event.
    #[inline]
    pub fn ignores(event: Event) -> bool {
        matches!(event, Event::Incident(_, Incident::NoReply { why: NoReply::NoneExpected, .. }, _))
    }

    /// One for a worker, which `take_back` gets when the work is done.
    pub fn formatter(&self) -> FrameFormatter {
        FrameFormatter::new(&self.settings)
    }

    /// Learns which of the named columns a worker has seen.
    pub fn take_back(&mut self, mut formatter: FrameFormatter) {
        for (own, other) in self.formatter.format.columns().iter_mut().zip(formatter.format.columns()) {
            own.selector.merge(&other.selector);
        }
    }

    /// Does the same as `event` for each entry of the batch, with the text that a worker has made of its frames.
    pub fn print_batch(&mut self, batch: &FrameBatch, formatted: &BatchText) {
        let mut written = 0;
        for &(index, offset) in &formatted.left {
            self.put_frames(&formatted.text[written..offset]);
            written = offset;
            batch.with_event(index, |event| self.event(event));
        }
        self.put_frames(&formatted.text[written..]);
        self.printed.add(formatted.printed);
    }

    pub fn finish(mut self) -> io::Result<Printed> {
        self.formatter.format.finish(&mut self.out);
        self.out.finish()?;
        if self.printed.frames > 0 {
            let complaints = self.formatter.format.columns().iter().filter_map(|column| column.selector.complaint());
            complaints.for_each(|complaint| self.warnings.notice(&complaint, true));
        }
        self.warnings.finish();
        Ok(self.printed)
    }

    fn put_frames(&mut self, text: &[u8]) {
        if !text.is_empty() {
            self.formatter.format.before_frames(&mut self.out);
            self.out.append(text);
        }
    }

    #[inline]
    fn frame(&mut self, frame: &Frame) {
        self.formatter.format.before_frames(&mut self.out);
        self.printed.add(self.formatter.format_frame(frame, &mut self.out));
        if !self.formatter.can_show(frame) && self.warnings.admits("partial") {
            let (number, missing) = (frame.number.0, frame.message.missing());
            self.warn(&format!("frame #{number} lacks {missing} bytes, and is left out"), true);
        }
    }

    fn incident(&mut self, on: &Connection, incident: &Incident, at: Stamp) {
        if self.formatter.format.incident(on, incident, at, &mut self.out) || !is_trouble(incident) {
            return;
        }
        let kind = match incident {
            Incident::Gap { .. } => "gap",
            Incident::Skipped { .. } => "skipped",
            Incident::NoReply { .. } => "unanswered",
            Incident::Delay(delay) => delay.cause.name(),
            Incident::Opened | Incident::Closed(_) => "close",
        };
        if let Some(words) = describe(on, incident, self.settings.secrets).filter(|_| self.warnings.admits(kind)) {
            self.warn(&format!("{}{words}", place(on, at)), true);
        }
    }

    fn notice(&mut self, notice: &Notice, at: Stamp) {
        self.formatter.format.notice(notice, at, &mut self.out);
        if self.warnings.admits(notice.code) {
            self.warn(notice.message, notice.is_damage);
        }
    }

    /// After the frames before it, because both streams may go to one terminal.
    fn warn(&mut self, message: &str, is_damage: bool) {
        self.out.flush();
        self.warnings.notice(message, is_damage);
    }
}

impl EventSink for Printer {
    fn event(&mut self, event: Event<'_>) {
        match event {
            _ if Printer::ignores(event) => return,
            Event::Frame(frame) => self.frame(frame),
            Event::Incident(on, incident, at) => self.incident(on, incident, at),
            Event::Notice(notice, at) => self.notice(&notice, at),
        }
        self.out.spill();
    }

    fn idle(&mut self) {
        self.formatter.format.idle(&mut self.out);
        self.out.flush();
    }

    fn is_done(&self) -> bool {
        self.out.has_failed()
    }
}
