//! Why a with-meta write lost, from what the capture showed of the document.

use std::cmp::Ordering;
use std::hash::BuildHasher;

use foldhash::quality::FixedState;

use super::finding;
use crate::frame::{Connection, Frame, FrameNumber, NoReply, Request};
use crate::protocol::{
    Cas, Code, CollectionId, Context, Decoder, Depth, Effect, Finding, MetaOptions, Opcode, Severity, Status,
};
use crate::recent::Recent;

const DOCUMENTS_KEPT: usize = 57_000;

#[derive(Clone, Copy, Debug)]
struct Version {
    cas: Cas,
    revision: u64,
    /// The frame that showed it.
    frame: FrameNumber,
}

/// A hash of a document's server, bucket, collection and key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct DocumentId(u64);

impl DocumentId {
    fn of(connection: &Connection, (collection, key): (Option<CollectionId>, &[u8])) -> DocumentId {
        let place = (connection.server(), connection.bucket.as_deref(), collection.unwrap_or_default());
        DocumentId(FixedState::default().hash_one((place, key)))
    }
}

#[derive(Debug, Default)]
pub struct Documents(Recent<DocumentId, Version, DOCUMENTS_KEPT>);

impl Documents {
    #[inline]
    pub fn check(&mut self, frame: &Frame, decoder: &mut Decoder) -> Option<Finding> {
        let header = &frame.message.header;
        let request = frame.request?;
        match (header.status()?, header.opcode) {
            (Status::SUCCESS, Opcode::GET_META | Opcode::GETQ_META) => {
                let revision = decoder.decode(&frame.message, &frame.context(Depth::Fields)).number("rev_seqno")?;
                let version = Version { cas: header.cas, revision, frame: frame.number };
                self.0.insert(DocumentId::of(frame.connection, request.key()), version);
            }
            (Status::SUCCESS, _) => self.note_success(request, frame.connection, decoder),
            (Status::KEY_EEXISTS, opcode) if resolves_conflicts(opcode) => {
                let document = self.0.get(&DocumentId::of(frame.connection, request.key()))?;
                let (write, options) = written_version(request, decoder)?;
                let message = explain(write, document, options, request.header.cas);
                return Some(finding(Code::ConflictLost, Severity::Note, message));
            }
            _ => {}
        }
        None
    }

    pub fn note_streamed(&mut self, frame: &Frame, revision: u64) {
        let version = Version { cas: frame.message.header.cas, revision, frame: frame.number };
        self.0.insert(DocumentId::of(frame.connection, frame.key()), version);
    }

    pub fn note_no_reply(&mut self, request: &Request, why: NoReply, connection: &Connection, decoder: &mut Decoder) {
        match why {
            NoReply::NoneExpected => self.note_success(request, connection, decoder),
            _ if is_write(request) => self.0.remove(&DocumentId::of(connection, request.key())),
            _ => {}
        }
    }

    #[inline]
    fn note_success(&mut self, request: &Request, connection: &Connection, decoder: &mut Decoder) {
        let opcode = request.header.opcode;
        let sets_version =
            resolves_conflicts(opcode) || matches!(opcode, Opcode::ADD_WITH_META | Opcode::ADDQ_WITH_META);
        if !is_write(request) || !sets_version && self.0.is_empty() {
            return;
        }
        let id = DocumentId::of(connection, request.key());
        match sets_version.then(|| written_version(request, decoder)).flatten() {
            Some((version, options)) if !options.has(MetaOptions::REGENERATE_CAS) => self.0.insert(id, version),
            _ => self.0.remove(&id),
        }
    }
}

fn is_write(request: &Request) -> bool {
    let command = request.header.command();
    command.names_document && command.effect == Effect::Write
}

fn resolves_conflicts(opcode: Opcode) -> bool {
    matches!(opcode, Opcode::SET_WITH_META | Opcode::SETQ_WITH_META | Opcode::DEL_WITH_META | Opcode::DELQ_WITH_META)
}

fn written_version(request: &Request, decoder: &mut Decoder) -> Option<(Version, MetaOptions)> {
    let context = Context { collections: request.collections.are_on(), depth: Depth::Fields, max_inflated: 0 };
    let decoded = decoder.decode(&request.message(), &context);
    let (cas, revision) = (Cas(decoded.number("cas")?), decoded.number("rev_seqno")?);
    Some((Version { cas, revision, frame: request.number }, MetaOptions::of(decoded.number("options").unwrap_or(0))))
}

fn explain(write: Version, document: Version, options: MetaOptions, required: Cas) -> String {
    let compare = |what: &str, ours: String, theirs: String, order: Ordering| {
        let verb = ["is below", "equals", "is above"][(order as i8 + 1) as usize];
        format!("its {what} {ours} {verb} the document's {theirs}")
    };
    let (by_cas, by_revision) = (write.cas.cmp(&document.cas), write.revision.cmp(&document.revision));
    let cas = compare("CAS", format!("{:#x}", write.cas.0), format!("{:#x}", document.cas.0), by_cas);
    let revision = compare("revision", write.revision.to_string(), document.revision.to_string(), by_revision);
    let loses_by_time = by_cas.then(by_revision).is_le();
    let loses_by_revision = by_revision.then(by_cas).is_le();
    // Only a last-write-wins bucket takes this option.
    let seems_by_time = options.has(MetaOptions::FORCE_ACCEPT_WITH_META_OPS);
    let verdict = match (loses_by_time, loses_by_revision) {
        _ if required != Cas(0) && required != document.cas => {
            format!("the write required CAS {:#x}, and the document's is {:#x}", required.0, document.cas.0)
        }
        (false, false) => {
            format!("the write wins either way, so the document has changed since: {cas}, and {revision}")
        }
        (true, also) if !also || seems_by_time => {
            format!("the write lost under last-write-wins: {cas}, and {revision}")
        }
        _ => format!("the write lost under revision order (seqno): {revision}, and {cas}"),
    };
    format!("{verdict} (as seen in frame {})", document.frame.0)
}
