//! System events: the manifest that they move a vbucket to.
//!
//! A change of manifest is a run of events. Each bears the old manifest's ID, except the last, which bears the new one.
//! So an ID that rises marks the end of a change. But a stream may leave events out: it may be filtered, or lack the
//! form that an event needs. Wherever it skips a seqno, the note therefore says no more than is certain.

use super::finding;
use crate::frame::StreamKey;
use crate::protocol::{Code, Decoded, Finding, Severity, fields};

/// How far one vbucket has come.
#[derive(Debug, Default)]
pub struct Manifest {
    id: Option<u64>,
    /// The events that are known to belong to the change under way.
    events: u32,
    /// Whether the change has had no others.
    has_all_events: bool,
    /// Whether the stream has skipped a seqno since its last event.
    has_skipped: bool,
}

impl Manifest {
    /// Of a stream that starts at seqno 0, where every vbucket has manifest 0.
    pub fn of_new_vbucket() -> Manifest {
        Manifest { id: Some(0), events: 0, has_all_events: true, has_skipped: false }
    }

    pub fn note_skipped_seqnos(&mut self) {
        self.has_skipped = true;
        self.has_all_events = false;
    }

    pub fn check(&mut self, key: StreamKey, event: &Decoded) -> Option<Finding> {
        let Some(id) = manifest_id(event) else {
            self.note_skipped_seqnos();
            return None;
        };
        let has_skipped = std::mem::take(&mut self.has_skipped);
        let before = self.id.replace(id)?;
        self.events = self.events.saturating_add(1);
        let (severity, message) = if id == before {
            (Severity::Note, format!("part of the change after manifest {id:#x}; only its last event bears the new ID"))
        } else if id < before {
            (Severity::Warning, format!("manifest {id:#x} is older than {before:#x}, which {key} had reached"))
        } else if has_skipped {
            (Severity::Note, format!("{key} has reached manifest {id:#x}, by this event or by one that was left out"))
        } else {
            let (bound, events) = (if self.has_all_events { "" } else { "at least " }, self.events);
            let message =
                format!("ends the change that takes {key} to manifest {id:#x}; events in it: {bound}{events}");
            (Severity::Note, message)
        };
        if id != before {
            self.events = 0;
            self.has_all_events = id > before && !has_skipped;
        }
        let place = event.field(fields::MANIFEST_ID).map(|field| field.range());
        Some(Finding { place, ..finding(Code::Manifest, severity, message) })
    }
}

/// A FlatBuffers value leaves out an ID of 0.
fn manifest_id(event: &Decoded) -> Option<u64> {
    let is_sound = event.message.is_whole() && event.findings().is_empty();
    event.number(fields::MANIFEST_ID).or((is_sound && event.field(fields::VTABLE).is_some()).then_some(0))
}
