//! The help, `explain` and a frame's whole table, as lines of a given width.

use unicode_width::UnicodeWidthStr;

use super::lines::{TonedLine, fitted, wrapped};
use super::pager::{Pager, PagerLine};
use crate::commands::explain;
use crate::frame::record::Record;
use crate::output::listing::{self, FieldRow};
use crate::output::text::escaped;
use crate::output::{Screen, Tone};

const GAP: usize = 2;
/// That of a number of eight bytes in hex. A longer value has its meaning below it.
const VALUE_WIDTH: usize = 18;
const MIN_MEANING_WIDTH: usize = 16;

const KEYS: [(&str, &str); 17] = [
    ("Up Down j k", "Move; in the bytes, also Left and Right"),
    ("PgUp PgDn", "Move by a screen"),
    ("g G", "The first and the last; with -i, G follows the end again"),
    ("Tab", "The next pane"),
    ("Enter", "The whole table of this frame, with nothing cut"),
    (":", "Go to a frame number, or a time such as 09:41:20.5 or 30s"),
    ("/", "Filter, as in --command get --slower-than 10ms. A bare word searches keys"),
    ("Esc", "Cancel what is under way, or clear the filter"),
    ("r", "From a request to its reply, and back"),
    ("c K", "Only this connection; only this key"),
    ("n N", "The next or the previous error, finding or delay. They are marked with !"),
    ("s", "The stats report for the current filter. Enter on an entry goes to its frames"),
    ("e", "Explain this command, status, finding or delay"),
    ("w", "Save what the filter keeps as pcapng"),
    ("Mouse", "Click a row, a field, a byte or the strip. Hold Shift to select text"),
    ("?", "This help"),
    ("q", "Close a page such as this one, or quit"),
];

pub fn help() -> Pager {
    Pager::new("Keys".into(), |width| {
        let name_width = KEYS.iter().map(|(name, _)| name.len()).max().unwrap_or(0) + GAP;
        let lines = KEYS.iter().flat_map(|(name, text)| named_lines(name, name_width, Tone::Plain, text, width));
        lines.map(PagerLine::from).collect()
    })
}

/// A name, and beside it a text that wraps in its own column.
pub fn named_lines(name: &str, name_width: usize, tone: Tone, text: &str, width: usize) -> Vec<TonedLine> {
    let names = [name].into_iter().chain(std::iter::repeat(""));
    let parts = text.lines().flat_map(|line| wrapped(line, width.saturating_sub(name_width)));
    names.zip(parts).map(|(name, part)| vec![(Tone::Heading, fitted(name, name_width)), (tone, part.into())]).collect()
}

pub fn explanation(topics: Vec<&'static str>) -> Pager {
    Pager::new(format!("explain {}", topics.join(", ")), move |width| {
        let (screen, mut text) = (Screen { width: Some(width as u16), has_color: false }, Vec::new());
        for topic in &topics {
            if let Err(error) = explain::write(Some(topic), screen, &mut text) {
                text.extend(escaped(error.to_string()).bytes().chain([b'\n']));
            }
            text.push(b'\n');
        }
        String::from_utf8_lossy(&text).lines().map(|line| vec![(Tone::Plain, line.to_owned())].into()).collect()
    })
}

pub fn whole_table(title: String, record: &Record) -> Pager {
    let rows = listing::field_rows(record, true);
    let findings = record.findings().map(|finding| (Tone::of(finding.severity), listing::finding_text(finding)));
    let findings: Vec<_> = findings.collect();
    Pager::new(title, move |width| {
        let columns = FieldColumns::new(rows.iter(), width);
        let mut lines: Vec<TonedLine> = rows.iter().flat_map(|row| columns.lines(row)).collect();
        for (tone, text) in &findings {
            lines.extend(wrapped(text, width).into_iter().map(|line| vec![(*tone, line.to_owned())]));
        }
        lines.into_iter().map(PagerLine::from).collect()
    })
}

/// The widths of a table of fields.
pub struct FieldColumns {
    name: usize,
    offsets: usize,
    /// For the value and the meaning together.
    rest: usize,
}

impl FieldColumns {
    pub fn new<'a>(rows: impl Iterator<Item = &'a FieldRow>, width: usize) -> FieldColumns {
        let (name, offsets) =
            rows.fold((0, 0), |(name, offsets), row| (row.name.len().max(name), row.offsets.len().max(offsets)));
        let (name, offsets) = ((name + GAP).min(width / 3), offsets + GAP);
        FieldColumns { name, offsets, rest: width.saturating_sub(name + offsets) }
    }

    pub fn lines(&self, row: &FieldRow) -> Vec<TonedLine> {
        let meaning_width = self.rest.saturating_sub(VALUE_WIDTH + GAP);
        let mut lines: Vec<TonedLine> = Vec::new();
        if row.value.width() <= VALUE_WIDTH && meaning_width >= MIN_MEANING_WIDTH {
            let values = [row.value.as_str()].into_iter().chain(std::iter::repeat(""));
            lines.extend(values.zip(wrapped(&row.meaning, meaning_width)).map(|(value, meaning)| {
                vec![(Tone::Plain, fitted(value, VALUE_WIDTH + GAP)), (row.tone, meaning.to_owned())]
            }));
        } else {
            lines.extend(wrapped(&row.value, self.rest).into_iter().map(|part| vec![(Tone::Plain, part.to_owned())]));
            let meaning = wrapped(&row.meaning, self.rest).into_iter().filter(|part| !part.is_empty());
            lines.extend(meaning.map(|part| vec![(row.tone, part.to_owned())]));
        }
        for (index, line) in lines.iter_mut().enumerate() {
            let (name, offsets) = if index == 0 { (&row.name[..], &row.offsets[..]) } else { ("", "") };
            let name = fitted(name, self.name.saturating_sub(1)) + " ";
            line.splice(..0, [(Tone::Plain, name), (Tone::Faint, fitted(offsets, self.offsets))]);
        }
        lines
    }
}
