//! Requests that are ready to be sent, and the batches in which they pass from the planner to the sender.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::{Arc, mpsc as blocking};
use std::time::Duration;

use foldhash::quality::FixedState;
use tokio::sync::mpsc;

use super::change::Write;
use super::outcome::{Captured, Check, Token};
use super::session::{Features, Session};
use super::vbuckets::CapturedVbuckets;
use crate::frame::{ConnectionNumber, Expected, FrameNumber};
use crate::protocol::{Cas, CollectionId, Effect, Header, Message, Opcode, Route, Vbucket};

const INDEX_BITS: u32 = 11;
const BATCH_BYTES: usize = 1 << 20;
const BATCHES_IN_TRANSIT: usize = 4;

/// The number of a job's batch and its place there. Later jobs have higher ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct JobId(u64);

impl JobId {
    pub fn first_of(batch: u64) -> JobId {
        JobId(batch << INDEX_BITS)
    }

    #[inline]
    pub fn batch(self) -> u64 {
        self.0 >> INDEX_BITS
    }

    #[inline]
    pub fn index(self) -> usize {
        (self.0 % (1 << INDEX_BITS)) as usize
    }
}

/// Stands for one captured connection in one loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LaneId(pub u64);

/// A hash of a collection ID and a key. The bucket is left out, since many captured connections do not show theirs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Document(u64);

impl Document {
    pub fn new((collection, key): (Option<CollectionId>, &[u8])) -> Document {
        Document(FixedState::default().hash_one((collection.unwrap_or_default(), key)))
    }
}

/// What is needed of a request to judge its replies.
#[derive(Clone, Copy, Debug)]
pub struct Subject {
    pub number: FrameNumber,
    pub connection: ConnectionNumber,
    pub opcode: Opcode,
    pub vbucket: Vbucket,
    pub document: Option<Document>,
    pub check: Check,
}

#[derive(Debug)]
pub struct Job {
    pub id: JobId,
    pub subject: Subject,
    pub lane: LaneId,
    pub session: Arc<Session>,
    /// From the start of the run.
    pub due: Duration,
    pub header: Header,
    pub bytes: Range<usize>,
    pub references: Range<usize>,
    pub has_collection: bool,
    pub expected: Expected,
    pub effect: Effect,
    pub route: Route,
    pub reads_replica: bool,
    /// The features without which the target would refuse or misread it.
    pub needs: Features,
    /// The scan or the UUID that it names.
    pub token: Option<Token>,
    /// The job whose reply issued the token, or last used it.
    pub origin: Option<JobId>,
    /// `Some` if it is a stream's change. Its bytes then have only the key and the value.
    pub change: Option<Box<Write>>,
    /// `Some` if it is part of a range scan.
    pub captured_vbuckets: Option<CapturedVbuckets>,
    pub captured: Captured,
    /// Set when it has ended, or by the planner for a job that it takes back.
    pub is_done: bool,
}

impl Job {
    /// The CAS that its document must have. That of a stream's message is part of its content.
    #[inline]
    pub fn cas(&self) -> Option<Cas> {
        Some(self.header.cas).filter(|&cas| cas != Cas(0) && self.expected != Expected::Never)
    }

    pub fn is_write(&self) -> bool {
        self.effect != Effect::Read || self.cas().is_some()
    }
}

/// A value in a request that only the captured server would accept.
#[derive(Clone, Debug)]
pub struct Reference {
    pub place: Place,
    pub to: Referent,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    KeyPrefix,
    Bytes(Range<usize>),
    /// A pointer into the value.
    Json(String),
}

#[derive(Clone, Debug)]
pub enum Referent {
    /// A collection as `scope.name`, or a scope. The range is of the batch's names.
    Name(Range<usize>),
    DefaultCollection,
    /// A collection whose name the capture does not show.
    Nameless(CollectionId),
    NamelessScope,
    /// The job's token.
    Token,
    /// A seqno that goes with the job's UUID.
    Seqno,
}

/// The end of a lane.
#[derive(Clone, Copy, Debug)]
pub struct Close {
    pub lane: LaneId,
    pub before: JobId,
    pub due: Duration,
}

#[derive(Debug, Default)]
pub struct Batch {
    pub first: JobId,
    pub jobs: Vec<Job>,
    /// For each job in the capture's order, where it stands in `jobs` once they are grouped.
    places: Vec<u16>,
    /// The jobs that are to be sent, in the capture's order. With this the sender deals them out without reading them.
    pub sequence: Vec<(JobId, LaneId)>,
    /// Whether any job has a CAS.
    pub has_cas: bool,
    pub bytes: Vec<u8>,
    pub references: Vec<Reference>,
    pub names: Vec<u8>,
    pub closes: Vec<Close>,
    /// For jobs of earlier batches.
    pub late: Vec<(JobId, Captured)>,
}

impl Batch {
    pub fn next_id(&self) -> JobId {
        JobId(self.first.0 + self.jobs.len() as u64)
    }

    pub fn is_full(&self) -> bool {
        self.jobs.len().max(self.closes.len()) >= 1 << INDEX_BITS || self.bytes.len() + self.names.len() >= BATCH_BYTES
    }

    pub fn is_empty(&self) -> bool {
        self.jobs.is_empty() && self.closes.is_empty() && self.late.is_empty()
    }

    #[inline]
    pub fn message(&self, job: &Job) -> Message<'_> {
        Message { header: job.header, bytes: &self.bytes[job.bytes.clone()], fragments: &[] }
    }

    /// The sender works a lane at a time, and would otherwise miss the cache on every job.
    pub fn group_by_lane(&mut self, scratch: &mut Vec<u8>) {
        self.sequence.clear();
        self.sequence.extend(self.jobs.iter().filter(|job| !job.is_done).map(|job| (job.id, job.lane)));
        self.has_cas = self.jobs.iter().any(|job| job.cas().is_some());
        self.jobs.sort_by_cached_key(|job| job.lane);
        self.places.resize(self.jobs.len(), 0);
        scratch.clear();
        for (place, job) in self.jobs.iter_mut().enumerate() {
            self.places[job.id.index()] = place as u16;
            let start = scratch.len();
            scratch.extend_from_slice(&self.bytes[job.bytes.clone()]);
            job.bytes = start..scratch.len();
        }
        std::mem::swap(&mut self.bytes, scratch);
    }

    /// Of a batch that has left the planner.
    #[inline]
    pub fn place(&self, id: JobId) -> Option<usize> {
        self.places.get(id.index()).map(|&place| place.into())
    }

    /// Without its collection ID.
    #[inline]
    pub fn key(&self, job: &Job) -> &[u8] {
        self.message(job).split_key(job.has_collection).1
    }

    /// Roughly the memory that it holds.
    pub fn memory_bytes(&self) -> usize {
        size_of::<Batch>() + self.jobs.capacity() * size_of::<Job>() + self.bytes.capacity() + self.names.capacity()
    }

    /// Empties it, to be the batch after the one that starts at `previous`.
    pub fn follow(&mut self, previous: JobId) {
        self.first = JobId::first_of(previous.batch() + 1);
        self.jobs.clear();
        self.bytes.clear();
        self.bytes.shrink_to(2 * BATCH_BYTES);
        self.references.clear();
        self.names.clear();
        self.closes.clear();
        self.late.clear();
    }
}

/// Takes the planner's batches.
pub trait BatchSink {
    /// May block. Gives a batch to fill next.
    fn exchange(&mut self, batch: Batch) -> Batch;
    fn is_closed(&self) -> bool;
}

pub struct BatchSender {
    full: mpsc::Sender<Batch>,
    spent: blocking::Receiver<Batch>,
    scratch: Vec<u8>,
}

pub struct BatchReceiver {
    full: mpsc::Receiver<Batch>,
    spent: blocking::SyncSender<Batch>,
}

impl BatchReceiver {
    pub async fn next(&mut self) -> Option<Batch> {
        self.full.recv().await
    }

    pub fn waiting(&mut self) -> Option<Batch> {
        self.full.try_recv().ok()
    }

    /// Lets the planner fill it again, unless it has enough.
    pub fn give_back(&self, batch: Batch) {
        self.spent.try_send(batch).ok();
    }
}

pub fn channel() -> (BatchSender, BatchReceiver) {
    let (full, spent) = (mpsc::channel(BATCHES_IN_TRANSIT), blocking::sync_channel(16));
    (BatchSender { full: full.0, spent: spent.1, scratch: Vec::new() }, BatchReceiver { full: full.1, spent: spent.0 })
}

impl BatchSink for BatchSender {
    fn exchange(&mut self, mut batch: Batch) -> Batch {
        batch.group_by_lane(&mut self.scratch);
        match self.full.blocking_send(batch) {
            Ok(()) => self.spent.try_recv().unwrap_or_default(),
            Err(refused) => refused.0,
        }
    }

    fn is_closed(&self) -> bool {
        self.full.is_closed()
    }
}
