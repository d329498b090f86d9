//! Does what the scheduler asks: finds each job's connection, and sends the job on it.

use std::sync::Arc;
use std::time::Instant;

use anyhow::anyhow;

use super::bucket::{Bucket, Delay};
use super::retry::Attempt;
use super::rewrite::Form;
use super::schedule::Action;
use super::transport::{Link, Purpose};
use super::{Failure, Sender};
use crate::commands::replay::job::{Job, JobId, LaneId};
use crate::commands::replay::outcome::{Outcome, Reply};
use crate::commands::replay::report::Skip;
use crate::commands::replay::session::Session;
use crate::commands::replay::warnings::Warning;
use crate::protocol::{Cas, Family, Opcode, Role, Status, Vbucket};

/// A lane connects ahead to the nodes that this many of its first jobs need.
const JOBS_CONNECTED_FOR: usize = 100;
const LOST: &str = "the request was lost";

impl From<Failure> for Delay {
    fn from(why: Failure) -> Delay {
        Delay::Fail(why)
    }
}

fn lost() -> Delay {
    Delay::Fail(LOST.into())
}

/// Where a job goes.
#[derive(Clone, Copy)]
struct Path {
    bucket: usize,
    /// Among the lane's links.
    link: usize,
    vbucket: Vbucket,
}

impl Sender<'_> {
    pub(super) fn dispatch(&mut self, now: Instant) {
        while self.halted_at.is_none()
            && let Some(action) = self.scheduler.next(now)
        {
            match action {
                Action::Connect(lane) if self.connect_ahead(lane, now) => self.scheduler.note_connected(lane),
                Action::Connect(lane) => self.scheduler.sleep(lane),
                Action::Send(lane, id) => match self.send(lane, id, now) {
                    Ok(()) => {}
                    Err(Delay::Fail(why)) => self.fail(id, &why),
                    Err(Delay::Wait | Delay::Ask(_)) => self.scheduler.sleep(lane),
                },
                Action::Fence(lane) => self.transport.fence(lane),
                Action::Close(lane) => self.close_links(lane, now),
            }
        }
    }

    fn close_links(&mut self, lane: LaneId, now: Instant) {
        for arrival in self.transport.close_lane(lane, now) {
            self.take_absence(arrival);
        }
    }

    /// Says whether the lane has all the connections that it can get. One that failed is reported with its job.
    fn connect_ahead(&mut self, lane: LaneId, now: Instant) -> bool {
        if self.transport.lane(lane).is_some_and(|set| set.is_connecting()) {
            return false;
        }
        let session_of = |id| self.scheduler.job(id).map(|(_, job, _)| &job.session);
        let session = self.scheduler.upcoming(lane).next().and_then(session_of);
        let first_jobs = self.scheduler.upcoming(lane).take(JOBS_CONNECTED_FOR);
        let mut is_complete = true;
        for id in Vec::from_iter(first_jobs.take_while(|&id| session_of(id) == session)) {
            is_complete &= !matches!(self.find_path(lane, id, now), Err(Delay::Wait));
        }
        is_complete
    }

    #[inline]
    fn send(&mut self, lane: LaneId, id: JobId, now: Instant) -> Result<(), Delay> {
        if self.end_if_scan_is_over(id) {
            return Ok(());
        }
        let path = self.find_path(lane, id, now)?;
        if self.end_if_target_lacks_it(id, path) {
            return Ok(());
        }
        self.check_link(lane, id, path, now)?;

        let (batch, job, was_sent) = self.scheduler.job(id).ok_or_else(lost)?;
        let (set, bucket) = (self.transport.lane_mut(lane).ok_or_else(lost)?, &mut self.buckets[path.bucket]);
        let link = &mut set.links[path.link];
        if bucket.name.is_none() && bucket.is_couchbase && job.subject.document.is_some() && job.is_write() {
            self.warnings.give(Warning::UnknownBucket);
        }
        let resolved = self.rewriter.resolve(batch, job, (path.bucket, bucket), self.warnings);
        if let Err(Delay::Ask(lookup)) = &resolved {
            link.send_draft(lookup.request(), Purpose::Lookup(path.bucket, Box::new(lookup.clone())), now);
        }
        resolved?;
        let form = self.retries.form(job, bucket);
        let (request, unmapped) = self.rewriter.rewrite(batch, job, form, link.features, path.vbucket)?;
        if unmapped.xattrs > 0 {
            self.warnings.give(Warning::XattrsLeftOut);
        }
        let attempt = Attempt { job: id, vbucket: path.vbucket, form, map_version: bucket.map_version };
        link.send(&request, Purpose::Job(attempt), now);
        let (opcode, subject) = (request.header.opcode, job.subject);
        if matches!(opcode, Opcode::DCP_OPEN | Opcode::DCP_CONTROL) {
            set.repeat_on_other_links(path.link, &request, now);
        }

        let lateness = self.scheduler.note_sent(id, now);
        if !was_sent {
            self.results.note_sent(&subject, unmapped, lateness);
        }
        if let Form::Write(_) = form {
            self.results.note_sent_as(id, &subject, opcode);
        }
        Ok(())
    }

    /// Finds the job's link, or starts to get it.
    #[inline]
    fn find_path(&mut self, lane: LaneId, id: JobId, now: Instant) -> Result<Path, Delay> {
        let (batch, job, _) = self.scheduler.job(id).ok_or_else(lost)?;
        let is_in_session = |session: &Arc<Session>| Arc::ptr_eq(session, &job.session) || *session == job.session;
        let Some(set) = self.transport.lane_mut(lane).filter(|set| is_in_session(&set.session)) else {
            self.enter_session(lane, Arc::clone(&job.session), now)?;
            return self.find_path(lane, id, now);
        };
        let bucket = &self.buckets[set.bucket];
        if !bucket.is_explored {
            return Err(Delay::Wait);
        }
        // The job must not overtake those in flight by going another way than they did. And changes go one at a time
        // until one of them has shown the dialect.
        let goes_another_way = set.map_version != bucket.map_version || set.links.iter().any(Link::has_quit);
        let tries_dialect = bucket.dialect.is_none() && job.change.as_ref().is_some_and(|it| it.version.is_some());
        if (goes_another_way || tries_dialect) && self.scheduler.has_in_flight(lane) {
            self.transport.fence(lane);
            return Err(Delay::Wait);
        }
        set.map_version = bucket.map_version;

        let named = self.rewriter.substitutes.token(job.token).map_or(job.subject.vbucket, |token| token.vbucket);
        let vbucket = bucket.vbucket_for(job, batch.key(job), named);
        let node = bucket.node_for(job, vbucket)?.unwrap_or(&self.first_node);
        match set.links.iter().position(|link| link.address == *node && !link.has_quit()) {
            Some(link) if set.links[link].is_connecting() => Err(Delay::Wait),
            Some(link) => Ok(Path { bucket: set.bucket, link, vbucket }),
            None => {
                set.links.retain(|link| !link.has_quit());
                self.transport.dial(lane, node, false, now)?;
                Err(Delay::Wait)
            }
        }
    }

    /// The first lane in a bucket connects to the node that the user named, to fetch the map. The others wait for that.
    fn enter_session(&mut self, lane: LaneId, session: Arc<Session>, now: Instant) -> Result<(), Delay> {
        if self.scheduler.has_in_flight(lane) {
            self.transport.fence(lane);
            return Err(Delay::Wait);
        }
        self.close_links(lane, now);
        if let Some(known) = self.buckets.iter().position(|bucket| bucket.name == session.bucket) {
            self.transport.enter(lane, session, known);
            return Ok(());
        }
        self.buckets.push(Bucket::new(session.bucket.clone(), self.uses_tls));
        self.transport.enter(lane, session, self.buckets.len() - 1);
        let dialled = self.transport.dial(lane, &self.first_node, true, now);
        dialled.map_err(|why| Delay::Fail(self.abort(anyhow!("{why}"))))
    }

    /// Fails if the node is being left alone. Ends the run if the target would refuse or misread the job.
    #[inline]
    fn check_link(&mut self, lane: LaneId, id: JobId, path: Path, now: Instant) -> Result<(), Delay> {
        let (_, job, _) = self.scheduler.job(id).ok_or_else(lost)?;
        let link = &self.transport.lane(lane).ok_or_else(lost)?.links[path.link];
        self.transport.may_send(&link.address, now)?;
        let lacking = job.needs.without(link.features);
        if lacking.is_empty() {
            return Ok(());
        }
        let (lacking, number, command) = (lacking.names().join(", "), job.subject.number.0, job.subject.opcode.name());
        let error = anyhow!("{} lacks {lacking}, which frame {number} ({command}) depends on", link.address);
        Err(Delay::Fail(self.abort(error)))
    }

    /// Ends a job on a scan that the target has completed in fewer batches. Says whether it was one.
    #[inline]
    fn end_if_scan_is_over(&mut self, id: JobId) -> bool {
        let Some((_, job, false)) = self.scheduler.job(id) else { return false };
        let Some(scan) = self.rewriter.substitutes.token(job.token).filter(|scan| scan.is_complete) else {
            return false;
        };
        let status = match (job.subject.opcode, job.captured.status()) {
            (Opcode::RANGE_SCAN_CANCEL, Some(Status::SUCCESS)) => Status::SUCCESS,
            (_, Some(Status::RANGE_SCAN_MORE | Status::RANGE_SCAN_COMPLETE)) => Status::RANGE_SCAN_COMPLETE,
            _ => return false,
        };
        let reply = Reply { status, cas: Cas(0), value: Some(scan.items), issued: None, latency: None };
        self.end(id, Outcome::Replied(reply), scan.vbucket);
        true
    }

    /// Ends a job that has no meaning on this target. Says whether it was one.
    #[inline]
    fn end_if_target_lacks_it(&mut self, id: JobId, path: Path) -> bool {
        let Some((_, job @ Job { subject, .. }, false)) = self.scheduler.job(id) else { return false };
        let (bucket, command) = (&self.buckets[path.bucket], job.header.command());
        if command.role == Role::Bootstrap && !bucket.is_couchbase {
            // Only an SDK's greeting has it, and memcached would lose its place in the stream.
            self.results.report.tally.skip(subject.opcode, Skip::Greeting);
        } else if command.family == Family::RangeScan && bucket.lacks(path.vbucket) {
            self.warnings.give(Warning::OtherVbucketCount { on_target: bucket.vbucket_count().unwrap_or_default() });
            self.results.leave_scan_unchecked(subject);
        } else {
            return false;
        }
        self.scheduler.finish(id);
        true
    }
}
