//! Makes a job of a request.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::Duration;

use super::changes::{Changes, Circumstances};
use super::history::History;
use super::lane::Lane;
use super::outbox::Outbox;
use super::pace::Timetable;
use super::policy;
use super::references::Finder;
use super::replies::Replies;
use crate::commands::replay::job::{Batch, Document, Job, Place, Reference, Referent, Subject};
use crate::commands::replay::outcome::{Captured, Check};
use crate::commands::replay::report::{Skip, Tally};
use crate::commands::replay::session::Features;
use crate::commands::replay::warnings::Warning;
use crate::commands::replay::{Permission, Run};
use crate::frame::{Collections, Expected, Frame};
use crate::protocol::{Cas, Draft, Family, Feature, Message, Role, Vbucket};
use crate::stream::{Origin, Timestamp};

/// A server's limit on the name of a DCP connection.
const MAX_STREAM_NAME_LENGTH: usize = 200;
const NANOSECONDS: i64 = 1_000_000_000;

pub struct Requests<'a> {
    run: Run<'a>,
    history: &'a History,
    timetable: Timetable,
    started: Timestamp,
    /// Seconds from the capture's first request to its replay in this loop.
    age: Option<i64>,
    finder: Finder<'a>,
    changes: Changes,
    has_warned_of_keys: bool,
    pub skipped: Tally,
}

impl<'a> Requests<'a> {
    pub fn new(run: Run<'a>, history: &'a History) -> Self {
        Requests {
            run,
            history,
            timetable: Timetable::new(run.settings.pace, run.settings.may_capture_itself),
            started: Timestamp::now(),
            age: None,
            finder: Finder::new(&run.settings.collections),
            changes: Changes::default(),
            has_warned_of_keys: false,
            skipped: Tally::default(),
        }
    }

    pub fn end_loop(&mut self) {
        self.timetable.rewind();
        self.age = None;
        self.changes.end_loop(&mut self.skipped);
    }

    pub fn warn_of_unused_rules(&self) {
        let unused = self.finder.unused_rules();
        if !unused.is_empty() {
            self.run.warnings.give(Warning::UnusedCollectionRules(unused.join(", ")));
        }
    }

    /// Shards that start together stay in step, because each follows the clock of the whole capture.
    pub fn pass_over(&mut self, frame: &Frame) {
        self.due(frame);
    }

    fn due(&mut self, frame: &Frame) -> Duration {
        let due = self.timetable.due(frame.at.time);
        if let (None, Some(time)) = (self.age, frame.at.time) {
            let replayed = (self.started.0 / NANOSECONDS + due.as_secs() as i64).max(Timestamp::now().0 / NANOSECONDS);
            self.age = Some(replayed - time.0 / NANOSECONDS);
        }
        due
    }

    pub fn add(&mut self, frame: &Frame, lane: &mut Lane, replies: &mut Replies, outbox: &mut Outbox) {
        let due = self.due(frame);
        outbox.make_room();
        let planned = match self.run.settings.applies_changes {
            true => self.change(frame, lane, due, &mut outbox.current),
            false => self.admit(frame, lane, due).and_then(|()| self.request(frame, lane, due, &mut outbox.current)),
        };
        let mut job = match planned {
            Ok(Some(job)) => job,
            Ok(None) => return,
            Err(why) => return self.skipped.skip(frame.message.header.opcode, why),
        };
        if frame.collections == Collections::Undecided && !self.has_warned_of_keys {
            self.warn_of_keys(frame, &job);
        }
        if lane.require(job.needs, self.history, self.run.settings) {
            lane.take_along(outbox);
            job.session = Arc::clone(&lane.session);
        }
        lane.has_jobs = true;
        // Such a request can as well be sent in the session that follows it, which saves a second connection.
        let is_neutral = matches!(job.header.command().role, Role::Probe | Role::Bootstrap);
        lane.neutral_since = is_neutral.then(|| lane.neutral_since.unwrap_or(job.id));
        self.timetable.count_request();
        replies.expect(&mut job);
        outbox.current.jobs.push(job);
    }

    /// A connection that was captured whole and has no HELLO has no collections.
    fn warn_of_keys(&mut self, frame: &Frame, job: &Job) {
        let connection = frame.connection;
        let has_gap = || self.history.of(connection.number).is_some_and(|facts| facts.has_gap);
        if job.subject.document.is_some() && job.is_write() && (connection.origin != Origin::Handshake || has_gap()) {
            self.has_warned_of_keys = true;
            self.run.warnings.give(Warning::UndecidedKeys(connection.number));
        }
    }

    fn admit(&self, frame: &Frame, lane: &mut Lane, due: Duration) -> Result<(), Skip> {
        let (command, settings) = (frame.message.command(), self.run.settings);
        let is_from_client = frame.side == frame.connection.client_side;
        let is_of_stream = policy::is_of_stream(command);
        if is_of_stream && !is_from_client {
            lane.streams_until = due;
        }
        policy::withholds(&frame.message, is_from_client, settings.permission).map_or(Ok(()), Err)?;
        if !is_of_stream {
            return Ok(());
        }
        let administers = self.history.of(frame.connection.number).is_some_and(|facts| facts.streams_administer);
        if command.role == Role::OpensStreams {
            lane.has_opened_streams = true;
        } else if administers && settings.permission != Permission::Admin {
            return Err(Skip::Admin);
        } else if !lane.has_opened_streams {
            lane.open_streams_for(frame, self.history, settings);
        }
        Ok(())
    }

    /// Adds the request's bytes and references to `batch`.
    #[inline]
    fn request(&mut self, frame: &Frame, lane: &Lane, due: Duration, batch: &mut Batch) -> Result<Option<Job>, Skip> {
        let start = (batch.bytes.len(), batch.references.len());
        let command = frame.message.command();
        let mut token = None;
        if command.role == Role::OpensStreams {
            batch.bytes.extend(with_new_name(&frame.message));
        } else if let Some(lookup) = self.finder.renamed_lookup(&frame.message) {
            batch.bytes.extend(lookup);
        } else {
            batch.bytes.extend_from_slice(frame.message.bytes);
            token = self.finder.search(frame, batch, start.0, self.age.unwrap_or(0));
        }
        let mut job = new_job(frame, lane, due, batch, start)?;
        if self.run.settings.ignores_cas && !policy::is_of_stream(command) {
            job.header.cas = Cas(0);
        }
        let has_id = job.has_collection || key_reference(batch, &job).is_some();
        job.needs = Features::needed_by(&frame.message, has_id);
        job.token = token;
        job.captured_vbuckets = (command.family == Family::RangeScan).then(|| self.history.vbuckets(frame.connection));
        Ok(Some(job))
    }

    /// Adds the change's bytes and references to `batch`. `None` for a prepare, which waits for its commit.
    fn change(&mut self, frame: &Frame, lane: &Lane, due: Duration, batch: &mut Batch) -> Result<Option<Job>, Skip> {
        let start = (batch.bytes.len(), batch.references.len());
        let circumstances = Circumstances {
            values: self.history.of(frame.connection.number).map(|facts| facts.values).unwrap_or_default(),
            age: self.age.unwrap_or(0),
            bucket: lane.session.bucket.as_deref(),
            warnings: self.run.warnings,
        };
        let Some(write) = self.changes.take(frame, circumstances, &mut self.skipped, &mut batch.bytes)? else {
            return Ok(None);
        };
        self.finder.search_key(frame, batch);
        let mut job = new_job(frame, lane, due, batch, start)?;
        // A change is rewritten to suit the target, which works for all but a collection of its own.
        let has_collection = key_reference(batch, &job).is_some_and(|it| !matches!(it.to, Referent::DefaultCollection));
        job.needs = Features::default().with_if(Feature::COLLECTIONS, has_collection);
        job.subject.check = Check::Applied;
        job.captured = Captured::Absent;
        job.change = Some(Box::new(write));
        Ok(Some(job))
    }
}

/// The job whose bytes and references end the batch, from `start`.
#[inline]
fn new_job(frame: &Frame, lane: &Lane, due: Duration, batch: &Batch, start: (usize, usize)) -> Result<Job, Skip> {
    let request = Message::parse(&batch.bytes[start.0..]).ok_or(Skip::Partial)?;
    let (header, command, key) = (request.header, request.command(), frame.key());
    Ok(Job {
        id: batch.next_id(),
        subject: Subject {
            number: frame.number,
            connection: frame.connection.number,
            opcode: header.opcode,
            vbucket: Vbucket(header.vbucket_or_status),
            document: command.names_document.then(|| Document::new(key)),
            check: Check::of(&request),
        },
        lane: lane.id,
        session: Arc::clone(&lane.session),
        due,
        header,
        bytes: start.0..batch.bytes.len(),
        references: start.1..batch.references.len(),
        has_collection: key.0.is_some(),
        expected: Expected::of(&request),
        effect: request.effect(),
        route: command.route,
        reads_replica: request.reads_replica(),
        needs: Features::default(),
        token: None,
        origin: None,
        change: None,
        captured_vbuckets: None,
        captured: Captured::Pending,
        is_done: false,
    })
}

fn key_reference<'a>(batch: &'a Batch, job: &Job) -> Option<&'a Reference> {
    batch.references[job.references.clone()].iter().find(|reference| reference.place == Place::KeyPrefix)
}

/// A request that opens streams, under a name that no other connection has, in this replay or any other.
pub fn with_new_name(request: &Message) -> Vec<u8> {
    if request.key().is_empty() {
        return request.bytes.to_vec();
    }
    let unique = RandomState::new().hash_one(Timestamp::now().0);
    let mut name = format!("mcbp-dump-{unique:016x}:").into_bytes();
    name.extend(request.key().iter().take(MAX_STREAM_NAME_LENGTH - name.len()));
    Draft { key: &name, ..Draft::from_message(request) }.to_vec()
}
