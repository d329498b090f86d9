//! The lines between tables, which tell of incidents.

use crate::frame::record::Secrets;
use crate::frame::{Connection, ConnectionNumber, Incident, NoReply};
use crate::output::formats::incident::{describe, is_trouble, place};
use crate::output::text::put::Put;
use crate::output::text::style::{Palette, Tone};
use crate::stream::Stamp;

/// Of the requests of one connection that lack a reply for one reason.
const MAX_RUN_LENGTH: u64 = 10;

pub struct IncidentLines {
    secrets: Secrets,
    /// The requests without a reply that came last, and how many they are.
    run: Option<((ConnectionNumber, NoReply), u64)>,
    needs_blank_line: bool,
}

impl IncidentLines {
    pub fn new(secrets: Secrets) -> Self {
        IncidentLines { secrets, run: None, needs_blank_line: false }
    }

    pub fn put(&mut self, on: &Connection, incident: &Incident, at: Stamp, palette: &Palette, out: &mut Vec<u8>) {
        let Some(words) = describe(on, incident, self.secrets) else { return };
        let kind = if let Incident::NoReply { why, .. } = incident { Some((on.number, *why)) } else { None };
        if self.run.is_some_and(|(running, _)| Some(running) != kind) {
            self.end_run(out);
        }
        if let Some(kind) = kind {
            let (_, count) = self.run.get_or_insert((kind, 0));
            *count += 1;
            if *count > MAX_RUN_LENGTH {
                return;
            }
        }
        let tone = if is_trouble(incident) { Tone::Warning } else { Tone::Faint };
        palette.put(tone, format!("-- {}{words}", place(on, at)), out);
        out.put("\n");
        self.needs_blank_line = true;
    }

    pub fn end_run(&mut self, out: &mut Vec<u8>) {
        if let Some((_, count)) = self.run.take().filter(|(_, count)| *count > MAX_RUN_LENGTH) {
            out.put("-- and ").number(count - MAX_RUN_LENGTH).put(" more like it\n");
        }
    }

    pub fn before_table(&mut self, out: &mut Vec<u8>) {
        if std::mem::take(&mut self.needs_blank_line) {
            self.end_run(out);
            out.put("\n");
        }
    }
}
