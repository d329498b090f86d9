//! System events: the manifest that they move a vbucket to.

use super::finding;
use crate::frame::StreamKey;
use crate::protocol::{Code, Decoded, Finding, Severity};

/// How far one vbucket has come.
#[derive(Debug, Default)]
pub struct Manifest {
    id: Option<u64>,
    /// The events since the ID last rose. They belong to the next manifest, whose ID only its last event bears.
    pending_events: u32,
}

impl Manifest {
    pub fn check(&mut self, key: StreamKey, event: &Decoded) -> Option<Finding> {
        let field = event.field("manifest_id")?;
        let id = field.number?;
        let before = self.id.replace(id)?;
        self.pending_events = self.pending_events.saturating_add(1);
        let (severity, message) = if id == before {
            (Severity::Note, format!("part of the change after manifest {id:#x}; only its last event bears the new ID"))
        } else if id > before {
            let events = std::mem::take(&mut self.pending_events);
            (Severity::Note, format!("ends the change that takes {key} to manifest {id:#x}; events in it: {events}"))
        } else {
            self.pending_events = 0;
            (Severity::Warning, format!("manifest {id:#x} is older than {before:#x}, which {key} had reached"))
        };
        Some(Finding { place: Some(field.range()), ..finding(Code::Manifest, severity, message) })
    }
}
