//! Findings by their code.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::Serialize;

use crate::frame::Frame;
use crate::protocol::{Code, Decoder, Depth, Severity};

#[derive(Clone, Debug, Serialize)]
pub struct FindingRow {
    pub code: &'static str,
    pub severity: &'static str,
    pub count: u64,
    pub first_frame: u64,
    /// That of the first.
    pub message: String,
}

#[derive(Default)]
pub struct Findings {
    rows: BTreeMap<(Reverse<Severity>, Code), FindingRow>,
    /// Those with a warning or an error.
    pub faulty_frames: u64,
}

impl Findings {
    #[inline]
    pub fn add_frame(&mut self, frame: &Frame, depth: Depth, decoder: &mut Decoder) {
        let decoded = decoder.decode(&frame.message, &frame.context(depth));
        let mut is_faulty = false;
        for finding in decoded.findings().iter().chain(frame.findings) {
            let row = self.rows.entry((Reverse(finding.severity), finding.code)).or_insert_with(|| FindingRow {
                code: finding.code.name(),
                severity: finding.severity.name(),
                count: 0,
                first_frame: frame.number.0,
                message: finding.message.clone(),
            });
            row.count += 1;
            is_faulty |= finding.severity > Severity::Note;
        }
        self.faulty_frames += u64::from(is_faulty);
    }

    /// The most severe first.
    pub fn rows(&self) -> Vec<FindingRow> {
        self.rows.values().cloned().collect()
    }
}
