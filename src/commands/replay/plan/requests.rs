//! Makes a job of a request.

use std::sync::Arc;
use std::time::Duration;

use super::lane::{Lane, is_neutral};
use super::outbox::Outbox;
use super::pace::Schedule;
use super::references::{self, Finder};
use super::replies::Replies;
use super::{changes, policy};
use crate::commands::replay::Settings;
use crate::commands::replay::job::{Batch, Document, Job, Subject};
use crate::commands::replay::outcome::{Captured, Check};
use crate::commands::replay::report::Skip;
use crate::commands::replay::session::Features;
use crate::frame::{Expected, Frame};
use crate::protocol::{Cas, CollectionId, Decoder, Draft, Feature, Message, Opcode, Vbucket};
use crate::stream::Timestamp;

/// A server's limit on the name of a DCP connection.
const MAX_STREAM_NAME_LENGTH: usize = 200;
const NANOSECONDS: i64 = 1_000_000_000;

pub struct Requests<'a> {
    settings: &'a Settings,
    schedule: Schedule,
    started: Timestamp,
    /// Seconds from the capture's first request to its replay in this loop.
    age: Option<i64>,
    finder: Finder,
    decoder: Decoder,
}

impl<'a> Requests<'a> {
    pub fn new(settings: &'a Settings, schedule: Schedule) -> Self {
        let (finder, decoder) = Default::default();
        Requests { settings, schedule, started: Timestamp::now(), age: None, finder, decoder }
    }

    pub fn rewind(&mut self) {
        self.schedule.rewind();
        self.age = None;
    }

    /// Shards that start together stay in job, because each follows the clock of the whole capture.
    pub fn pass_over(&mut self, frame: &Frame) {
        self.due(frame);
    }

    fn due(&mut self, frame: &Frame) -> Duration {
        let due = self.schedule.due(frame.at.time);
        if let (None, Some(time)) = (self.age, frame.at.time) {
            let replayed = (self.started.0 / NANOSECONDS + due.as_secs() as i64).max(Timestamp::now().0 / NANOSECONDS);
            self.age = Some(replayed - time.0 / NANOSECONDS);
        }
        due
    }

    pub fn add(
        &mut self,
        frame: &Frame,
        lane: &mut Lane,
        replies: &mut Replies,
        outbox: &mut Outbox,
    ) -> Result<(), Skip> {
        let due = self.due(frame);
        self.admit(frame, lane, due)?;
        outbox.make_room();
        let mut job = self.job(frame, lane, due, &mut outbox.current)?;
        if lane.require(job.needs, self.settings) {
            lane.take_along(outbox);
            job.session = Arc::clone(&lane.session);
        }
        lane.has_jobs = true;
        lane.neutral_since = is_neutral(job.subject.opcode).then(|| lane.neutral_since.unwrap_or(job.id));
        replies.expect(&mut job);
        outbox.current.jobs.push(job);
        Ok(())
    }

    fn admit(&self, frame: &Frame, lane: &mut Lane, due: Duration) -> Result<(), Skip> {
        let opcode = frame.message.header.opcode;
        if self.settings.applies_changes {
            return match opcode {
                Opcode::DCP_MUTATION if lane.streams_keys_only => Err(Skip::NoValue),
                _ if policy::is_change(opcode) => Ok(()),
                _ => Err(Skip::NoChange),
            };
        }
        let is_from_client = frame.side == frame.connection.client_side;
        if !is_from_client && policy::is_of_stream(opcode) {
            lane.streams_until = due;
        }
        let why = policy::withholds(&frame.message, is_from_client, self.settings.permission);
        if matches!(opcode, Opcode::DCP_OPEN | Opcode::TAP_CONNECT) {
            lane.is_stream_withheld = why == Some(Skip::Admin);
        }
        why.or((lane.is_stream_withheld && policy::is_of_stream(opcode)).then_some(Skip::Admin)).map_or(Ok(()), Err)
    }

    /// Adds the job's bytes and references to `batch`.
    fn job(&mut self, frame: &Frame, lane: &Lane, due: Duration, batch: &mut Batch) -> Result<Job, Skip> {
        let (start, first_reference) = (batch.bytes.len(), batch.references.len());
        let (age, is_change) = (self.age.unwrap_or(0), self.settings.applies_changes);
        let opens_stream = matches!(frame.message.header.opcode, Opcode::DCP_OPEN | Opcode::TAP_CONNECT);
        if is_change {
            changes::write(frame, &mut self.decoder, age, &mut batch.bytes)?;
        } else if opens_stream && frame.message.header.key_length > 0 {
            let name = stream_name(frame.message.key());
            Draft { key: &name, ..Draft::from_message(&frame.message) }.write(&mut batch.bytes);
        } else {
            batch.bytes.extend_from_slice(frame.message.bytes);
        }
        let bytes = start..batch.bytes.len();
        let mut token = None;
        if is_change {
            references::search_key(frame, batch);
        } else if !opens_stream {
            token = self.finder.search(frame, batch, start, age);
        }

        let request = Message::parse(&batch.bytes[bytes.clone()]).ok_or(Skip::Partial)?;
        let mut header = request.header;
        if self.settings.ignores_cas && !policy::is_of_stream(header.opcode) {
            header.cas = Cas(0);
        }
        let key @ (collection, _) = frame.key();
        // A change is rewritten to suit the target, which works for all but a collection of its own.
        let needs = match is_change {
            true => Features::default().with_if(Feature::COLLECTIONS, collection > Some(CollectionId::DEFAULT)),
            false => Features::needed_by(&request, collection.is_some()),
        };
        Ok(Job {
            id: batch.next_id(),
            subject: Subject {
                number: frame.number,
                connection: frame.connection.number,
                opcode: header.opcode,
                vbucket: Vbucket(header.vbucket_or_status),
                document: request.command().names_document.then(|| Document::new(key)),
                check: if is_change { Check::Applied } else { Check::of(&request) },
            },
            lane: lane.id,
            session: Arc::clone(&lane.session),
            due,
            header,
            bytes,
            references: first_reference..batch.references.len(),
            has_collection: collection.is_some(),
            expected: Expected::of(&request),
            effect: request.effect(),
            needs,
            token,
            origin: None,
            captured: if is_change { Captured::Absent } else { Captured::Pending },
            is_done: false,
        })
    }
}

/// A name that no other connection has, in this replay or any other.
pub fn stream_name(captured: &[u8]) -> Vec<u8> {
    let unique = std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), Timestamp::now().0);
    let mut name = format!("mcbp-dump-{unique:016x}:").into_bytes();
    name.extend(captured.iter().take(MAX_STREAM_NAME_LENGTH - name.len()));
    name
}
