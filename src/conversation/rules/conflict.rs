//! Why a with-meta write lost, from what the capture showed of the document.
//!
//! The server compares the write with the document, and the first difference decides. A last-write-wins bucket
//! compares the CAS and then the revision; a bucket that resolves by seqno, the revision and then the CAS. Both go on
//! to the expiration and the flags, unless the write is a deletion. A write that is equal in all of them loses.

use std::cmp::Ordering;
use std::hash::BuildHasher;

use foldhash::quality::FixedState;

use super::finding;
use crate::frame::{Connection, Frame, FrameNumber, NoReply, Request, Revision};
use crate::protocol::{
    Cas, Code, CollectionId, Context, Decoder, Depth, Effect, ExpiryForm, Family, Finding, MetaOptions, Opcode,
    Severity, Status, fields,
};
use crate::recent::Recent;

const DOCUMENTS_KEPT: usize = 57_000;

#[derive(Clone, Copy, Debug)]
struct Version {
    cas: Cas,
    revision: Revision,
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
                let revision = Revision::of(&decoder.decode(&frame.message, &frame.context(Depth::Fields)))?;
                let version = Version { cas: header.cas, revision, frame: frame.number };
                self.0.insert(DocumentId::of(frame.connection, request.key()), version);
            }
            (Status::SUCCESS, _) => self.note_success(request, frame.connection, decoder),
            (Status::KEY_EEXISTS, opcode) if opcode.command().may_lose_conflict => {
                let document = self.0.get(&DocumentId::of(frame.connection, request.key()))?;
                let (write, options) = written_version(request, decoder)?;
                let message = explain(request, write, document, options);
                return Some(finding(Code::ConflictLost, Severity::Note, message));
            }
            _ => {}
        }
        None
    }

    pub fn note_streamed(&mut self, frame: &Frame, revision: Revision) {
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
        let sets_version = request.header.command().family == Family::Meta;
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

fn written_version(request: &Request, decoder: &mut Decoder) -> Option<(Version, MetaOptions)> {
    let context = Context { collections: request.collections.are_on(), depth: Depth::Fields, max_inflated: 0 };
    let decoded = decoder.decode(&request.message(), &context);
    let version =
        Version { cas: Cas(decoded.number(fields::CAS)?), revision: Revision::of(&decoded)?, frame: request.number };
    // The shorter forms of the extras have no options.
    Some((version, decoded.number(fields::OPTIONS).map(MetaOptions::of).unwrap_or_default()))
}

/// One thing that the server compares.
struct Comparison {
    /// Of the write to the document.
    order: Ordering,
    words: String,
}

impl Comparison {
    fn of<T: Ord + Copy>(what: &str, write: T, document: T, show: impl Fn(T) -> String) -> Comparison {
        let order = write.cmp(&document);
        let verb = match order {
            Ordering::Less => "is below",
            Ordering::Equal => "equals",
            Ordering::Greater => "is above",
        };
        Comparison { order, words: format!("its {what} {} {verb} the document's {}", show(write), show(document)) }
    }
}

fn explain(request: &Request, write: Version, document: Version, options: MetaOptions) -> String {
    let required = request.header.cas;
    let cas = Comparison::of("CAS", write.cas.0, document.cas.0, |cas| format!("{cas:#x}"));
    let revision = Comparison::of("revision", write.revision.seqno, document.revision.seqno, |it| it.to_string());
    let tie = cas.order.then(revision.order).is_eq().then(|| break_tie(request, write.revision, document.revision));
    let (tie_order, tie_words) =
        tie.map_or((Ordering::Equal, String::new()), |tie| (tie.order, format!("; {}", tie.words)));
    let loses_by_time = cas.order.then(revision.order).then(tie_order).is_le();
    let loses_by_revision = revision.order.then(cas.order).then(tie_order).is_le();
    // Only a last-write-wins bucket takes this option.
    let seems_by_time = options.has(MetaOptions::FORCE_ACCEPT_WITH_META_OPS);
    let (cas, revision) = (cas.words, revision.words);
    let reason = if required != Cas(0) && required != document.cas {
        format!("the write required CAS {:#x}, and the document's is {:#x}", required.0, document.cas.0)
    } else if !loses_by_time && !loses_by_revision {
        format!("the write wins either way, so the document has changed since: {cas}, and {revision}{tie_words}")
    } else if loses_by_time && (seems_by_time || !loses_by_revision) {
        format!("the write lost under last-write-wins: {cas}, and {revision}{tie_words}")
    } else {
        format!("the write lost under revision order (seqno): {revision}, and {cas}{tie_words}")
    };
    format!("{reason} (as seen in frame {})", document.frame.0)
}

/// What decides between versions with the same CAS and revision.
fn break_tie(request: &Request, write: Revision, document: Revision) -> Comparison {
    let tie = |words: &str| Comparison { order: Ordering::Equal, words: words.into() };
    if request.header.command().expiry == ExpiryForm::DeleteTime {
        return tie("a deletion must be higher in one of them");
    }
    let Some((write, document)) = write.expiration_and_flags.zip(document.expiration_and_flags) else {
        return tie("the expiration and the flags then decide, and the capture does not show the document's");
    };
    let expiration = Comparison::of("expiration", write.0, document.0, |time| time.to_string());
    if expiration.order.is_ne() {
        return expiration;
    }
    // The server compares the flags without turning them into its own byte order, which is little-endian.
    let order = write.1.swap_bytes().cmp(&document.1.swap_bytes());
    let verb = match order {
        Ordering::Equal => return tie("its expiration and its flags are equal too, and an equal write loses"),
        Ordering::Less => "are below",
        Ordering::Greater => "are above",
    };
    let how = if order == write.1.cmp(&document.1) { "" } else { ", as the server compares them from the last byte" };
    let flags = format!("its flags {:#x} {verb} the document's {:#x}{how}", write.1, document.1);
    Comparison { order, words: format!("its expiration is equal too, and {flags}") }
}
