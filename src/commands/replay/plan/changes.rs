//! Finds the write that a stream's message stands for.
//!
//! A mutation, a deletion and an expiration are written at once. A durable write comes as a prepare, which holds the
//! document and is kept here, and later as a commit or an abort. The write is made at the commit, so that the target
//! never has a document that no client could read.
//!
//! A message that lacks its value or one of its fields is withheld, under its own reason.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use foldhash::quality::FixedState;

use super::history::Values;
use super::references::move_expiry;
use crate::commands::replay::change::{Operation, Version, Write, body_of};
use crate::commands::replay::report::{Skip, Tally};
use crate::commands::replay::warnings::{Warning, Warnings};
use crate::frame::{ConnectionNumber, Frame};
use crate::protocol::{
    Cas, Change, Code, Datatype, Decoded, Decoder, Depth, Draft, Family, FieldError, Message, Opcode, Seqno, Severity,
    TapFlags, fields,
};
use crate::recent::Recent;

pub const MAX_PREPARED_BYTES: usize = 64 << 20;
pub const MAX_CHANGES_REMEMBERED: usize = 100_000;
/// For a TAP message without a revision. It is the lowest, so it wins no conflict that the true one would lose.
const FIRST_REVISION: u64 = 1;

impl From<FieldError> for Skip {
    fn from(_: FieldError) -> Skip {
        Skip::Malformed
    }
}

/// A hash of the sending host, the bucket, the vbucket and the key. The connection is left out, since a stream may be
/// resumed on another one between a prepare and its commit.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Source(u64);

impl Source {
    fn of(frame: &Frame) -> Source {
        let host = frame.connection.address(frame.side).map(|address| address.ip());
        let place = (host, frame.connection.bucket.as_deref(), frame.message.header.vbucket());
        Source(FixedState::default().hash_one((place, frame.message.key())))
    }
}

struct Prepared {
    write: Write,
    datatype: Datatype,
    value: Vec<u8>,
    /// How many streams have sent it and have not yet committed or aborted it.
    copies: u64,
    /// The one that sent it last.
    connection: ConnectionNumber,
}

impl Prepared {
    fn memory_bytes(&self) -> usize {
        2 * size_of::<Prepared>() + self.value.len()
    }
}

#[derive(Default)]
pub struct Changes {
    decoder: Decoder,
    prepared: BTreeMap<(Source, Seqno), Prepared>,
    prepared_bytes: usize,
    /// Hashes of the changes that have been planned.
    planned: Recent<u64, (), MAX_CHANGES_REMEMBERED>,
}

/// What planning a change needs besides its frame.
pub struct Circumstances<'a> {
    pub values: Values,
    /// The seconds by which expirations are moved.
    pub age: i64,
    /// On the target.
    pub bucket: Option<&'a str>,
    pub warnings: &'a Warnings,
}

impl Changes {
    /// Appends the key and the value to `out`, as a frame without extras. `None` for a prepare, which is counted in
    /// `skipped` once its end is known.
    pub fn take(
        &mut self,
        frame: &Frame,
        circumstances: Circumstances,
        skipped: &mut Tally,
        out: &mut Vec<u8>,
    ) -> Result<Option<Write>, Skip> {
        let message = &frame.message;
        let change = message.command().change.ok_or_else(|| why_no_change(message))?;
        if !message.is_whole() {
            return Err(Skip::Partial);
        }
        let decoded = self.decoder.decode(message, &frame.context(Depth::Fields));
        let committed;
        let (write, datatype, value) = match change {
            Change::Commit | Change::Abort => {
                check_form(&decoded)?;
                let seqno = Seqno(decoded.required(fields::PREPARED_SEQNO)?);
                let why = if change == Change::Commit { Skip::Prepared } else { Skip::Aborted };
                let prepared = self.resolve((Source::of(frame), seqno), why, skipped);
                if change == Change::Abort {
                    return Err(Skip::Aborted);
                }
                committed = prepared.ok_or(Skip::NoPrepare)?;
                (committed.write, committed.datatype, &committed.value[..])
            }
            Change::Prepare => {
                let (write, value) = read(&decoded, change, &circumstances, frame.max_inflated)?;
                let key = (Source::of(frame), Seqno(decoded.required(fields::BY_SEQNO)?));
                let (datatype, connection) = (message.header.datatype, frame.connection.number);
                let prepared = Prepared { write, datatype, value: value.to_vec(), copies: 1, connection };
                return self.keep(key, prepared, skipped).map(|()| None);
            }
            Change::Mutation | Change::Deletion | Change::Expiration => {
                let (write, value) = read(&decoded, change, &circumstances, frame.max_inflated)?;
                let value = &message.value()[..value.len()];
                self.resolve_by_content(frame, &write, skipped);
                (write, message.header.datatype, value)
            }
        };
        if self.is_duplicate(&write, (circumstances.bucket, message.key(), value)) {
            return Err(Skip::Duplicate);
        }
        let opcode = write.operation.opcode(write.version.is_some());
        Draft { opcode, datatype, cas: Cas(0), framing: &[], extras: &[], value, ..Draft::from_message(message) }
            .write(out);
        Ok(Some(write))
    }

    /// Without a version, two equal changes may well be two writes.
    fn is_duplicate(&mut self, write: &Write, content: (Option<&str>, &[u8], &[u8])) -> bool {
        let Some(version) = write.version else { return false };
        let hash = FixedState::default().hash_one((version, write.operation.opcode(true), content));
        let is_known = self.planned.get(&hash).is_some();
        self.planned.insert(hash, ());
        is_known
    }

    fn keep(&mut self, key: (Source, Seqno), mut prepared: Prepared, skipped: &mut Tally) -> Result<(), Skip> {
        if let Some(earlier) = self.remove(key) {
            if earlier.write == prepared.write {
                prepared.copies += earlier.copies;
            } else {
                // The stream was rolled back, and the seqno is used anew.
                skipped.skip_many(Opcode::DCP_PREPARE, Skip::Uncommitted, earlier.copies);
            }
        } else if self.prepared_bytes + prepared.memory_bytes() > MAX_PREPARED_BYTES {
            return Err(Skip::Limit);
        }
        self.prepared_bytes += prepared.memory_bytes();
        self.prepared.insert(key, prepared);
        Ok(())
    }

    fn remove(&mut self, key: (Source, Seqno)) -> Option<Prepared> {
        self.prepared.remove(&key).inspect(|prepared| self.prepared_bytes -= prepared.memory_bytes())
    }

    /// Ends one copy of a prepare.
    fn resolve(&mut self, key: (Source, Seqno), why: Skip, skipped: &mut Tally) -> Option<Prepared> {
        let prepared = self.prepared.get_mut(&key)?;
        skipped.skip(Opcode::DCP_PREPARE, why);
        prepared.copies -= 1;
        match prepared.copies {
            0 => self.remove(key),
            _ => Some(Prepared { value: prepared.value.clone(), ..*prepared }),
        }
    }

    /// A snapshot from disk has no commits. It sends the committed document as a mutation or a deletion instead. So
    /// does a stream without durable writes, but that must not end the prepare of another connection.
    fn resolve_by_content(&mut self, frame: &Frame, write: &Write, skipped: &mut Tally) {
        if self.prepared.is_empty() {
            return;
        }
        let source = Source::of(frame);
        let mut of_document = self.prepared.range((source, Seqno(0))..=(source, Seqno(u64::MAX)));
        let is_same = |it: &Prepared| it.write.version == write.version && it.connection == frame.connection.number;
        if let Some((&key, _)) = of_document.find(|(_, prepared)| is_same(prepared)) {
            self.resolve(key, Skip::Prepared, skipped);
        }
    }

    /// Counts the prepares that the input left open, and forgets all.
    pub fn end_loop(&mut self, skipped: &mut Tally) {
        let open = self.prepared.values().map(|prepared| prepared.copies).sum();
        skipped.skip_many(Opcode::DCP_PREPARE, Skip::Uncommitted, open);
        *self = Changes::default();
    }
}

fn why_no_change(message: &Message) -> Skip {
    match message.header.opcode {
        Opcode::DCP_SYSTEM_EVENT => Skip::SystemEvent,
        Opcode::DCP_FLUSH | Opcode::TAP_FLUSH => Skip::Flush,
        _ => Skip::NoChange,
    }
}

/// Fails if the bytes of a field might be those of another.
fn check_form(decoded: &Decoded) -> Result<(), Skip> {
    let misplaces = |code| matches!(code, Code::BodyLength | Code::ExtrasLength | Code::KeyMissing | Code::ValueLayout);
    let is_broken = decoded.findings().iter().any(|it| it.severity == Severity::Error && misplaces(it.code));
    if is_broken || !decoded.message.header.is_consistent() { Err(Skip::Malformed) } else { Ok(()) }
}

/// The write and its value, of a message that carries a document.
fn read<'a>(
    decoded: &Decoded<'a>,
    change: Change,
    circumstances: &Circumstances,
    max_inflated: usize,
) -> Result<(Write, &'a [u8]), Skip> {
    let message = &decoded.message;
    let is_stored = match change {
        Change::Prepare => decoded.required(fields::DELETED)? == 0,
        change => change == Change::Mutation,
    };
    if is_stored && lacks_value(decoded, circumstances.values, max_inflated)? {
        return Err(Skip::NoValue);
    }
    check_form(decoded)?;
    let operation = if is_stored {
        let expiration = move_expiry(decoded.required(fields::EXPIRATION)? as u32, circumstances.age);
        Operation::Store { flags: decoded.document_flags()?, expiration }
    } else {
        // A prepared deletion has its time where a stored document has its expiration.
        let time = decoded.number(fields::DELETE_TIME).or(decoded.number(fields::EXPIRATION));
        Operation::Delete { time: time.map(|time| time as u32), is_expiration: change == Change::Expiration }
    };
    let rev_seqno = || {
        decoded.number(fields::REV_SEQNO).unwrap_or_else(|| {
            circumstances.warnings.give(Warning::UnknownRevision);
            FIRST_REVISION
        })
    };
    let cas = message.header.cas;
    let version = (cas != Cas(0)).then(|| Version { rev_seqno: rev_seqno(), cas });
    Ok((Write { operation, version }, without_meta(decoded).ok_or(Skip::Malformed)?))
}

/// The value without the extended meta section that old streams put behind it.
fn without_meta<'a>(decoded: &Decoded<'a>) -> Option<&'a [u8]> {
    let value = decoded.message.value();
    let Some(meta_length) = decoded.number(fields::META_LENGTH) else { return Some(value) };
    value.get(..value.len().checked_sub(meta_length as usize)?)
}

/// An empty document looks like one whose value was left out, so it is believed only on a stream that has values.
fn lacks_value(decoded: &Decoded, values: Values, max_inflated: usize) -> Result<bool, FieldError> {
    let message = &decoded.message;
    let is_tap = message.command().family == Family::Tap;
    if is_tap && TapFlags::of(decoded.required(fields::FLAGS)?).has(TapFlags::NO_VALUE) {
        return Ok(true);
    }
    let has_body = has_body(decoded, max_inflated);
    Ok(match values {
        Values::Omitted => true,
        Values::Doubtful => has_body != Some(true),
        Values::Unknown if !is_tap => has_body != Some(true),
        // No JSON is empty, so that data type belongs to a value that was taken out.
        Values::Unknown | Values::Included => has_body == Some(false) && message.header.datatype.has(Datatype::JSON),
    })
}

/// Whether a document has bytes besides its extended attributes. `None` if its value cannot be read.
pub fn has_body(decoded: &Decoded, max_inflated: usize) -> Option<bool> {
    let (datatype, value) = (decoded.message.header.datatype, without_meta(decoded)?);
    if value.is_empty() || !datatype.has(Datatype::XATTR) {
        return Some(!value.is_empty());
    }
    let frame = Draft { datatype, value, ..Draft::request(Opcode::SET) }.to_vec();
    Some(!body_of(&Message::parse(&frame)?.plain_value(max_inflated)?)?.is_empty())
}
