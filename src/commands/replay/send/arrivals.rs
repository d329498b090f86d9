//! Takes what the sockets report, and ends each job or has it sent again.

use std::time::Instant;

use anyhow::anyhow;

use super::Sender;
use super::bucket::Lookup;
use super::results::Answered;
use super::retry::{Attempt, NextStep};
use super::rewrite::{self, Form};
use super::transport::{Arrival, Connected, LinkId, Purpose, SocketEvent};
use crate::commands::replay::job::{Job, JobId};
use crate::commands::replay::outcome::{Captured, Check, Outcome, Reply};
use crate::commands::replay::warnings::Warning;
use crate::protocol::{DEFAULT_MAX_FRAME, Message, Opcode, Status, Vbucket};

const NO_BUCKET: &str = "the capture does not show this connection's bucket: name one with --bucket";

/// Where and when frames were read.
#[derive(Clone, Copy)]
struct Reading {
    link: LinkId,
    bucket: usize,
    time: Instant,
}

impl Sender<'_> {
    pub(super) fn take_event(&mut self, link: LinkId, event: SocketEvent) {
        // The link may have been closed since.
        let Some(set) = self.transport.lane(link.lane).filter(|_| self.transport.link(link).is_some()) else { return };
        let bucket = set.bucket;
        match event {
            SocketEvent::Frames(frames, time) => {
                for arrival in self.transport.take_frames(link, &frames, time) {
                    self.take_arrival(arrival, Reading { link, bucket, time });
                }
                return;
            }
            SocketEvent::Connected(connected) => {
                let Connected { connection, map } = *connected;
                self.results.report.connections += 1;
                if !self.buckets[bucket].is_explored {
                    self.buckets[bucket].note_explored(connection.is_couchbase, map);
                    self.scheduler.wake_all();
                }
                self.transport.take_connection(link, connection, Instant::now());
            }
            SocketEvent::NotConnected(error) => {
                self.transport.take_refusal(link, &error, Instant::now());
                if !self.buckets[bucket].is_explored {
                    let why = self.abort(error);
                    let first = self.scheduler.upcoming(link.lane).next();
                    first.into_iter().for_each(|id| self.fail(id, &why));
                } else if let Err(error) = self.transport.check() {
                    self.abort(error);
                }
            }
            SocketEvent::Broken(error) => {
                for arrival in self.transport.take_break(link, &error) {
                    self.take_absence(arrival);
                }
            }
        }
        self.scheduler.wake(link.lane);
    }

    #[inline]
    fn take_arrival(&mut self, arrival: Arrival, at: Reading) {
        match arrival {
            Arrival::Reply { purpose: Purpose::Job(attempt), message, sent, is_last } => {
                self.take_reply(attempt, &message, sent, is_last, at);
            }
            Arrival::Reply { purpose: Purpose::Lookup(bucket, lookup), message, .. } => {
                if let Some(link) = self.transport.link(at.link) {
                    self.buckets[bucket].take_answer(*lookup, &message, &link.address);
                }
                self.scheduler.wake_all();
            }
            Arrival::Request(request) => {
                self.results.report.server_requests += 1;
                if request.header.opcode == Opcode::CLUSTERMAP_CHANGE_NOTIFICATION {
                    self.take_pushed_map(&request, at);
                }
            }
            other => self.take_absence(other),
        }
    }

    /// Takes the end of a request that got no reply.
    pub(super) fn take_absence(&mut self, arrival: Arrival) {
        match arrival {
            Arrival::Silent(Purpose::Job(attempt)) => self.end(attempt.job, Outcome::Silent, attempt.vbucket),
            Arrival::Lost(Purpose::Job(attempt), why) => self.fail(attempt.job, &why),
            Arrival::Lost(Purpose::Lookup(bucket, lookup), why) => {
                self.buckets[bucket].take_failure(*lookup, why);
                self.scheduler.wake_all();
            }
            _ => {}
        }
    }

    /// The key of a notification names its bucket, and is empty for the map of the cluster alone.
    fn take_pushed_map(&mut self, notification: &Message, at: Reading) {
        let name = self.buckets[at.bucket].name.as_deref();
        if name.is_none_or(|name| name.as_bytes() == notification.key()) {
            self.offer_map(notification, at);
        }
    }

    fn offer_map(&mut self, message: &Message, at: Reading) {
        if let (Some(json), Some(link)) = (message.plain_value(DEFAULT_MAX_FRAME), self.transport.link(at.link)) {
            self.buckets[at.bucket].offer_map(&json, &link.address);
        }
    }

    #[inline]
    fn take_reply(&mut self, attempt: Attempt, message: &Message, sent: Instant, is_last: bool, at: Reading) {
        let id = attempt.job;
        if message.header.status() == Some(Status::NOT_MY_VBUCKET) {
            self.offer_map(message, at);
        }
        let Some((_, job, _)) = self.scheduler.job(id) else { return };
        let mut reply = self.examiner.examine(message, job.subject.check, Some(at.time - sent));
        if let (Form::VersionCheck, Some(write)) = (attempt.form, &job.change) {
            let reply = self.retries.end_check(id, rewrite::is_applied(write, message)).unwrap_or(reply);
            self.results.report.already_applied += u64::from(reply.status == Status::SUCCESS);
            return self.end(id, Outcome::Replied(reply), attempt.vbucket);
        }
        if let (Check::Items, Some(scan)) = (job.subject.check, job.token) {
            if reply.value.is_some_and(|batch| batch.length > 0) {
                self.retries.note_progress(id, at.time);
            }
            reply.value = self.rewriter.substitutes.add_items(scan, &reply);
        }
        if !is_last {
            return;
        }
        let next = self.retries.decide(job, attempt, reply, sent, &mut self.buckets[at.bucket]);
        match next {
            NextStep::End(reply) => {
                if needs_bucket(job, &reply) {
                    self.abort(anyhow!(NO_BUCKET));
                }
                return self.end(id, Outcome::Replied(reply), attempt.vbucket);
            }
            NextStep::Redirect { has_newer_map } => {
                self.results.report.redirects += 1;
                if !has_newer_map {
                    self.ask_for_map(at);
                }
            }
            NextStep::SendAgain { after } => self.results.report.retries += u64::from(!after.is_zero()),
        }
        self.scheduler.retry(id, at.time + next.pause());
    }

    fn ask_for_map(&mut self, at: Reading) {
        if !self.buckets[at.bucket].may_ask_for_map(at.time) {
            return;
        }
        let links = self.transport.lane_mut(at.link.lane).into_iter().flat_map(|set| &mut set.links);
        for link in links.filter(|link| !link.is_connecting() && !link.has_quit()) {
            link.send_draft(Lookup::Map.request(), Purpose::Lookup(at.bucket, Box::new(Lookup::Map)), at.time);
        }
    }

    /// `vbucket` is the one that the job was sent to.
    #[inline]
    pub(super) fn end(&mut self, id: JobId, live: Outcome, vbucket: Vbucket) {
        let Some((batch, job, _)) = self.scheduler.job(id) else { return };
        let scans_other_keys = job.captured_vbuckets.is_some() && self.scans_other_keys(job, &live);
        let answered = Answered { subject: job.subject, live, vbucket, scans_other_keys };
        if job.captured == Captured::Pending {
            self.results.defer(id, answered, batch.key(job));
        } else {
            self.rewriter.substitutes.learn(&job.subject, &job.captured, live.reply(), vbucket);
            self.results.judge(id, &answered, &job.captured, || batch.key(job));
        }
        self.retries.forget(id);
        self.scheduler.finish(id);
    }

    /// Whether the job is part of a scan whose result says nothing, since the keys are spread over the vbuckets in
    /// another way. A refusal that does not depend on the keys is still compared.
    fn scans_other_keys(&self, job: &Job, live: &Outcome) -> bool {
        let bucket = self.transport.lane(job.lane).map(|set| &self.buckets[set.bucket]);
        let Some(on_target) = bucket.and_then(|bucket| bucket.vbucket_count()) else { return false };
        let depends_on_keys = live.status().is_some_and(|it| !it.is_error() || it == Status::KEY_ENOENT);
        let is_other = job.captured_vbuckets.as_ref().is_some_and(|captured| captured.count_is_not(on_target));
        if is_other && depends_on_keys {
            self.warnings.give(Warning::OtherVbucketCount { on_target });
        }
        is_other && depends_on_keys
    }

    /// Takes a captured reply that the planner read after it had passed the request on.
    pub(super) fn take_captured(&mut self, id: JobId, captured: Captured) {
        if !self.scheduler.set_captured(id, captured)
            && let Some((answered, key)) = self.results.take_deferred(id)
        {
            self.rewriter.substitutes.learn(&answered.subject, &captured, answered.live.reply(), answered.vbucket);
            self.results.judge(id, &answered, &captured, || &key);
        }
    }

    pub(super) fn fail(&mut self, id: JobId, why: &str) {
        let Some((batch, job, _)) = self.scheduler.job(id) else { return };
        self.rewriter.substitutes.learn(&job.subject, &job.captured, None, job.subject.vbucket);
        self.results.fail(id, &job.subject, &job.captured, batch.key(job), why);
        self.retries.forget(id);
        self.scheduler.finish(id);
    }
}

/// Whether the target wants a bucket on a connection for which the capture has not shown one.
fn needs_bucket(job: &Job, reply: &Reply) -> bool {
    let is_as_captured = job.captured.status() == Some(Status::NO_BUCKET);
    reply.status == Status::NO_BUCKET
        && job.session.bucket.is_none()
        && job.subject.document.is_some()
        && !is_as_captured
}
