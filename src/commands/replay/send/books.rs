//! A job's way from its arrival to its end: what it waits for, and what follows from each reply.

use std::mem;
use std::sync::mpsc::SyncSender;
use std::time::Duration;

use tokio::time::Instant;

use super::Progress;
use super::link::Link;
use super::order::Order;
use super::verdicts::{Answered, Verdicts};
use super::window::Window;
use crate::commands::replay::job::{Batch, JobId};
use crate::commands::replay::outcome::{Captured, Check, Examiner, Outcome, Reply};
use crate::commands::replay::report::Skip;
use crate::commands::replay::{Report, Settings};
use crate::protocol::{Cas, Message, Opcode, Status};

pub struct Books {
    pub window: Window,
    pub verdicts: Verdicts,
    order: Order,
    examiner: Examiner,
}

/// A reply from the target.
pub struct Arrival<'a> {
    pub message: Message<'a>,
    pub is_last: bool,
    pub time: Instant,
    pub latency: Duration,
}

/// What a reply makes of its job.
#[derive(PartialEq, Eq)]
pub enum Sequel {
    None,
    SendAgain,
    /// The connection needs a bucket, and the capture has not shown one.
    NoBucket,
}

impl Books {
    pub fn new(settings: &Settings, progress: Box<dyn Progress>, spent: SyncSender<Batch>) -> Books {
        let (window, verdicts) = (Window::new(spent), Verdicts::new(progress));
        Books { window, verdicts, order: Order::new(settings), examiner: Examiner::default() }
    }

    pub fn admit(&mut self, mut batch: Batch) {
        for (id, captured) in mem::take(&mut batch.late) {
            match self.window.get_mut(id) {
                Some((job, _)) if !job.is_done => job.captured = captured,
                _ => self.verdicts.judge_early(id, &captured),
            }
            self.window.wake_watchers(id);
        }
        self.window.push(batch, |job| self.order.position(job));
    }

    /// The job that this one must have news of before it is sent.
    pub fn obstacle(&mut self, id: JobId, lateness: Option<Duration>) -> Option<JobId> {
        let job = self.window.undone(id)?;
        // How far a scan is continued depends on how the captured request ended.
        if job.subject.check == Check::Items && job.captured == Captured::Pending && !self.window.is_full() {
            return Some(id);
        }
        let origin = job.origin.filter(|&origin| self.window.undone(origin).is_some());
        origin.or_else(|| self.order.obstacle(id, lateness, &mut self.window))
    }

    /// Ends a job on a scan that the target has completed in fewer batches. Says whether it was one.
    pub fn end_if_scan_is_over(&mut self, id: JobId) -> bool {
        let Some(job) = self.window.undone(id) else { return false };
        let Some(scan) = self.verdicts.substitutes.token(job.token).filter(|scan| scan.is_complete) else {
            return false;
        };
        let status = match (job.subject.opcode, job.captured.status()) {
            (Opcode::RANGE_SCAN_CANCEL, Some(Status::SUCCESS)) => Status::SUCCESS,
            (_, Some(Status::RANGE_SCAN_MORE | Status::RANGE_SCAN_COMPLETE)) => Status::RANGE_SCAN_COMPLETE,
            _ => return false,
        };
        let reply = Reply { status, cas: Cas(0), value: Some(scan.items), issued: None, latency: None };
        self.end(id, Outcome::Replied(reply));
        true
    }

    /// Ends a job that only an SDK's greeting has, and on which memcached would lose its place. Says whether it was one.
    pub fn skip_if_bootstrap(&mut self, id: JobId) -> bool {
        let Some(opcode @ (Opcode::GET_ERROR_MAP | Opcode::GET_CLUSTER_CONFIG)) =
            self.window.undone(id).map(|job| job.subject.opcode)
        else {
            return false;
        };
        self.verdicts.report.tally.skip(opcode, Skip::Greeting);
        self.window.finish(id);
        true
    }

    pub fn take_reply(&mut self, id: JobId, arrival: &Arrival, link: &Link, timeout: Duration) -> Sequel {
        let Some((job, slot)) = self.window.get_mut(id) else { return Sequel::None };
        let mut reply = self.examiner.examine(&arrival.message, job.subject.check, Some(arrival.latency));
        if let (Check::Items, Some(scan)) = (job.subject.check, job.token) {
            if reply.value.is_some_and(|batch| batch.length > 0) {
                slot.since = Some(arrival.time);
            }
            reply.value = self.verdicts.substitutes.add_items(scan, &reply);
        }
        if !arrival.is_last {
            return Sequel::None;
        }
        let is_overdue = || slot.since.is_some_and(|since| arrival.time - since > timeout);
        let is_repeated = match (reply.status, job.captured.status()) {
            (Status::NOT_MY_VBUCKET, Some(Status::NOT_MY_VBUCKET)) if job.subject.document.is_none() => false,
            (Status::NOT_MY_VBUCKET, _) => {
                let is_followed = job.is_routed() && link.bucket.follow(&arrival.message, &link.address, is_overdue());
                self.verdicts.report.redirects += u64::from(is_followed);
                is_followed
            }
            (Status::RANGE_SCAN_MORE, Some(Status::RANGE_SCAN_COMPLETE)) => !is_overdue(),
            (status, _) => job.is_change() && link.bucket.dialects.learn(slot.dialect, status),
        };
        if is_repeated {
            return Sequel::SendAgain;
        }
        let lacks_bucket = reply.status == Status::NO_BUCKET
            && job.session.bucket.is_none()
            && job.subject.document.is_some()
            && job.captured.status() != Some(Status::NO_BUCKET);
        self.end(id, Outcome::Replied(reply));
        if lacks_bucket { Sequel::NoBucket } else { Sequel::None }
    }

    pub fn end(&mut self, id: JobId, live: Outcome) {
        let Some((batch, job, slot)) = self.window.get(id) else { return };
        let answered = Answered { subject: job.subject, live, vbucket: slot.vbucket };
        self.verdicts.judge(id, &answered, &job.captured, || batch.key(job));
        self.window.finish(id);
    }

    pub fn fail(&mut self, id: JobId, why: &str) {
        let Some((batch, job, _)) = self.window.get(id) else { return };
        self.verdicts.fail(&job.subject, &job.captured, batch.key(job), why);
        self.window.finish(id);
    }

    /// What is still under way was cut short by us, and is no failure of the target's.
    pub fn close(&mut self) -> Report {
        for job in self.window.flights() {
            self.verdicts.report.tally.command(job.subject.opcode).counts.unchecked += 1;
        }
        Report { is_order_given_up: self.order.is_broken(), ..self.verdicts.close() }
    }
}
