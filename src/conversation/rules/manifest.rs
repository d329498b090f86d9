//! System events: the names that they teach, and the manifest that they move a vbucket to.

use super::finding;
use crate::frame::{Frame, StreamKey};
use crate::protocol::{Code, CollectionId, Decoded, Finding, ScopeId, Severity, SystemEvent};

pub fn learn_name(frame: &Frame, event: &Decoded) -> Option<()> {
    let name = event.field("name").map_or(frame.message.key(), |field| event.bytes(field));
    let name = str::from_utf8(name).ok().filter(|name| !name.is_empty())?;
    // A FlatBuffers value leaves out an ID of zero.
    let scope = event.number("scope_id").or(frame.message.is_whole().then_some(0)).map(|id| ScopeId(id as u32))?;
    let mut names = frame.connection.names.borrow_mut();
    match SystemEvent::of(event.number("event")?) {
        SystemEvent::CREATE_SCOPE => names.learn_scope(scope, name),
        SystemEvent::CREATE_COLLECTION | SystemEvent::MODIFY_COLLECTION => {
            names.learn_collection(CollectionId(event.number("collection_id")? as u32), scope, name);
        }
        _ => {}
    }
    Some(())
}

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
