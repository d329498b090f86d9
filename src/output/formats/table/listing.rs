//! A frame's table as separate cells of harmless text, for the browser, which lays them out itself.

use std::ops::Range;

use super::captions::{put_finding, put_summary};
use super::rows::Rows;
use crate::frame::record::Record;
use crate::output::text::put::to_string;
use crate::output::text::style::{Palette, Tone};
use crate::protocol::Finding;

/// A heading has only a name, and a further line of a value only that value.
#[derive(Clone, Debug)]
pub struct FieldRow {
    /// Indented by its depth.
    pub name: String,
    pub offsets: String,
    pub value: String,
    pub meaning: String,
    /// Of the meaning.
    pub tone: Tone,
    pub range: Range<usize>,
    /// Whether the range counts in an inflated value.
    pub is_inflated: bool,
}

/// Long values and lists are cut, unless `is_full`.
pub fn field_rows(record: &Record, is_full: bool) -> Vec<FieldRow> {
    let mut rows = Vec::new();
    Rows::new(is_full).each(record, record.decoded.fields(), |row| {
        rows.push(FieldRow {
            name: to_string(|out| _ = row.name.put(out)),
            offsets: to_string(|out| _ = row.offsets.put(out)),
            value: to_string(|out| _ = row.value.put(out)),
            meaning: to_string(|out| _ = row.meaning.put(out)),
            tone: row.tone,
            range: row.offsets.range.clone(),
            is_inflated: row.offsets.is_inflated,
        });
    });
    rows
}

/// What the frame is, and what history tells of it.
pub fn frame_summary(record: &Record) -> String {
    to_string(|out| put_summary(record, &Palette::PLAIN, out))
}

pub fn finding_text(finding: &Finding) -> String {
    let message = to_string(|out| put_finding(finding, out));
    format!("{} {}: {message}", finding.severity.name(), finding.code.name())
}
