//! Standard error, which a damaged capture must not flood.

use std::io::{self, IsTerminal, Write};

use foldhash::HashMap;

use super::text::escape;
use super::text::put::Put;
use super::text::style::{Palette, Tone};
use crate::frame::{Event, EventSink};

const MAX_OF_A_KIND: u64 = 20;

pub struct Warnings {
    palette: Palette,
    clears_line: bool,
    counts: HashMap<&'static str, u64>,
}

impl Warnings {
    pub fn new(has_color: bool) -> Self {
        Warnings {
            palette: Palette::new(has_color),
            clears_line: has_color && io::stderr().is_terminal(),
            counts: HashMap::default(),
        }
    }

    /// Counts one of this kind, and tells whether it is still worth saying.
    pub fn admits(&mut self, kind: &'static str) -> bool {
        let count = self.counts.entry(kind).or_default();
        *count += 1;
        *count <= MAX_OF_A_KIND
    }

    pub fn notice(&self, message: &str, is_damage: bool) {
        if is_damage {
            self.say(Tone::Warning, "warning: ", message)
        } else {
            self.say(Tone::Meaning, "note: ", message)
        }
    }

    pub fn error(&self, message: &str) {
        self.say(Tone::Error, "error: ", message);
    }

    pub fn debug(&self, message: &str) {
        self.say(Tone::Meaning, "debug: ", message);
    }

    pub fn say(&self, tone: Tone, heading: &str, message: &str) {
        // A progress bar may stand on the line.
        let mut text = Vec::from(if self.clears_line { "\r\x1b[K" } else { "" });
        self.palette.put(tone, heading, &mut text);
        for line in message.lines() {
            escape(line.as_bytes(), &mut text);
            text.put("\n");
        }
        // There is nowhere left to report a failure of standard error.
        _ = io::stderr().write_all(&text);
    }

    /// Says how many were held back.
    pub fn finish(&mut self) {
        let mut counts: Vec<_> = self.counts.drain().filter(|(_, count)| *count > MAX_OF_A_KIND).collect();
        counts.sort_unstable();
        for (kind, count) in counts {
            let left = count - MAX_OF_A_KIND;
            self.notice(
                &format!("{left} more messages of the kind \"{kind}\" are left out; the JSON of frames has them all"),
                false,
            );
        }
    }
}

/// For a command that prints no frames.
impl EventSink for Warnings {
    #[inline]
    fn event(&mut self, event: Event<'_>) {
        if let Event::Notice(notice, _) = event
            && self.admits(notice.code)
        {
            self.notice(notice.message, notice.is_damage);
        }
    }

    fn idle(&mut self) {}

    fn is_done(&self) -> bool {
        false
    }
}
