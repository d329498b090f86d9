//! What is kept of a reply, captured or live, and how two of them are compared.

use std::hash::BuildHasher;
use std::time::Duration;

use foldhash::quality::FixedState;

use crate::frame::Request;
use crate::protocol::{
    As, Cas, Context, DEFAULT_MAX_FRAME, Decoded, Decoder, Depth, Family, GroupId, Message, Opcode, Route, ScanId,
    Seqno, Status, Vbucket, fields,
};

const SAMPLE: usize = 32;

/// What of a request's reply must be the same on both servers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    Status,
    Value,
    /// The status, and the keys and documents of the whole scan.
    Items,
    /// A streamed change has no captured reply. The target must take it.
    Applied,
}

impl Check {
    pub fn of(request: &Message) -> Check {
        let command = request.command();
        // Virtual attributes hold CAS values, seqnos and times.
        let is_virtual = || {
            let body = request.captured(request.sections().value);
            ["$document", "$vbucket"].iter().any(|name| memchr::memmem::find(body, name.as_bytes()).is_some())
        };
        match command.family {
            Family::KeyValue if command.route == Route::Key => Check::Value,
            Family::Subdoc if !is_virtual() => Check::Value,
            Family::RangeScan if command.opcode == Opcode::RANGE_SCAN_CONTINUE => Check::Items,
            _ => Check::Status,
        }
    }
}

/// A value that a server issued, as a request names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Token {
    Scan(ScanId),
    Uuid(Vbucket, u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Issued {
    Scan(ScanId),
    Uuid(u64, Option<Seqno>),
}

impl Issued {
    pub fn token(self, vbucket: Vbucket) -> Token {
        match self {
            Issued::Scan(id) => Token::Scan(id),
            Issued::Uuid(uuid, _) => Token::Uuid(vbucket, uuid),
        }
    }
}

/// Stands for a value, or for the items of a scan.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Digest {
    hash: u64,
    /// In bytes, or in items.
    pub length: u64,
    start: [u8; SAMPLE],
}

impl Digest {
    fn of(value: &[u8]) -> Digest {
        let mut start = [0; SAMPLE];
        let sample = &value[..value.len().min(SAMPLE)];
        start[..sample.len()].copy_from_slice(sample);
        Digest { hash: FixedState::default().hash_one(value), length: value.len() as u64, start }
    }

    /// The first bytes of a value.
    pub fn sample(&self) -> &[u8] {
        &self.start[..self.length.min(SAMPLE as u64) as usize]
    }

    /// The sum of items is the same however they were batched.
    pub fn plus(self, other: Digest) -> Digest {
        Digest { hash: self.hash.wrapping_add(other.hash), length: self.length + other.length, start: [0; SAMPLE] }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reply {
    pub status: Status,
    pub cas: Cas,
    /// `None` if it is not compared, or could not be read.
    pub value: Option<Digest>,
    pub issued: Option<Issued>,
    pub latency: Option<Duration>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// A quiet command had nothing to say.
    Silent,
    Replied(Reply),
}

impl Outcome {
    pub fn reply(&self) -> Option<&Reply> {
        match self {
            Outcome::Silent => None,
            Outcome::Replied(reply) => Some(reply),
        }
    }

    pub fn status(&self) -> Option<Status> {
        self.reply().map(|reply| reply.status)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Captured {
    /// The planner has not read that far.
    Pending,
    Absent,
    Known(Outcome),
    /// It may be that of another request with the same opaque.
    Guessed(Outcome),
}

impl Captured {
    pub fn of(request: &Request, outcome: Outcome) -> Captured {
        if request.is_in_doubt { Captured::Guessed(outcome) } else { Captured::Known(outcome) }
    }

    pub fn outcome(&self) -> Option<&Outcome> {
        match self {
            Captured::Known(outcome) | Captured::Guessed(outcome) => Some(outcome),
            Captured::Pending | Captured::Absent => None,
        }
    }

    pub fn status(&self) -> Option<Status> {
        self.outcome()?.status()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Matched,
    StatusDiffers,
    ValueDiffers,
    /// There is nothing to compare with.
    Unchecked,
}

pub fn compare(check: Check, opcode: Opcode, captured: &Captured, live: &Outcome) -> Comparison {
    let matched_if = |is_same| if is_same { Comparison::Matched } else { Comparison::StatusDiffers };
    if check == Check::Applied {
        let was_gone =
            matches!(opcode, Opcode::DEL_WITH_META | Opcode::DELETE) && live.status() == Some(Status::KEY_ENOENT);
        return matched_if(live.status() == Some(Status::SUCCESS) || was_gone);
    }
    if let Captured::Guessed(outcome) = captured {
        let is_match = compare(check, opcode, &Captured::Known(*outcome), live) == Comparison::Matched;
        return if is_match { Comparison::Matched } else { Comparison::Unchecked };
    }
    let Some(captured) = captured.outcome() else { return Comparison::Unchecked };
    let (Some(before), Some(after)) = (captured.reply(), live.reply()) else { return matched_if(captured == live) };
    match (before.status, after.status) {
        (Status::NOT_MY_VBUCKET, _) => Comparison::Unchecked,
        (Status::RANGE_SCAN_MORE, Status::RANGE_SCAN_MORE | Status::RANGE_SCAN_COMPLETE) => Comparison::Matched,
        (before, after) if before != after => Comparison::StatusDiffers,
        _ if before.value.zip(after.value).is_some_and(|(before, after)| before != after) => Comparison::ValueDiffers,
        _ => Comparison::Matched,
    }
}

/// Holds the buffers that examining a reply needs.
#[derive(Default)]
pub struct Examiner {
    decoder: Decoder,
}

impl Examiner {
    pub fn examine(&mut self, message: &Message, check: Check, latency: Option<Duration>) -> Reply {
        let status = Status(message.header.vbucket_or_status);
        let has_results = !status.is_error()
            || matches!(status, Status::SUBDOC_MULTI_PATH_FAILURE | Status::SUBDOC_MULTI_PATH_FAILURE_DELETED);
        let value = match check {
            _ if !has_results || !message.is_whole() => None,
            // A value that cannot be inflated is compared as it is.
            Check::Value => Some(Digest::of(&message.plain_value(DEFAULT_MAX_FRAME).unwrap_or(message.value().into()))),
            Check::Items => Some(items(&self.decode(message, Depth::Inflated))),
            Check::Status | Check::Applied => None,
        };
        let issued = (has_results && may_issue(message, check)).then(|| issued(&self.decode(message, Depth::Fields)));
        Reply { status, cas: message.header.cas, value, issued: issued.flatten(), latency }
    }

    fn decode<'a>(&'a mut self, message: &Message<'a>, depth: Depth) -> Decoded<'a> {
        self.decoder.decode(message, &Context { collections: false, depth, max_inflated: DEFAULT_MAX_FRAME })
    }
}

/// Spares most replies their decoding. A document's reply has a UUID only in a mutation token.
fn may_issue(reply: &Message, check: Check) -> bool {
    const MUTATION_TOKEN_LENGTH: u8 = 16;
    match reply.command().route {
        Route::Key => reply.header.extras_length == MUTATION_TOKEN_LENGTH,
        Route::Vbucket => check != Check::Items,
        Route::Anywhere => false,
    }
}

pub fn scan_id(decoded: &Decoded) -> Option<ScanId> {
    decoded.bytes(decoded.field(fields::SCAN_ID)?).try_into().ok().map(ScanId)
}

/// Of a failover log, the first UUID is the present one.
fn issued(reply: &Decoded) -> Option<Issued> {
    let Some(uuid) = reply.fields().iter().find(|field| matches!(field.kind, As::Uuid)) else {
        return scan_id(reply).map(Issued::Scan);
    };
    let seqno = reply.number(fields::SEQNO).filter(|_| uuid.group == GroupId::EXTRAS);
    Some(Issued::Uuid(uuid.number?, seqno.map(Seqno)))
}

/// Of each item, its key and its inflated value count, and its metadata does not.
fn items(batch: &Decoded) -> Digest {
    let mut sum = Digest::default();
    let mut key_hash = 0;
    for field in batch.fields().iter().filter(|field| field.number.is_none() && !matches!(field.kind, As::Snappy)) {
        let is_key = field.name == fields::KEY;
        let hash = FixedState::with_seed(if is_key { 0 } else { key_hash }).hash_one(batch.bytes(field));
        key_hash = if is_key { hash } else { key_hash };
        sum = sum.plus(Digest { hash, length: is_key.into(), ..Digest::default() });
    }
    sum
}
