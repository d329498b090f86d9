//! Keeps the requests for one document in the capture's order, across connections.
//!
//! A read waits for the write before it, and a write for all since the write before it. Within a lane the server keeps
//! the order, so only two kinds wait there. A request with a CAS needs the earlier replies. A change must not pass an
//! older one that the target refuses for the moment, since that one is sent again.

use std::time::Duration;

use super::window::{Stage, Window};
use crate::commands::replay::Settings;
use crate::commands::replay::job::{Document, Job, JobId};
use crate::recent::Recent;

/// More than the jobs that a window holds.
const MAX_DOCUMENTS: usize = 50_000;
/// A few hot keys can make all connections take turns. So in a run longer than this, the order yields to the pace.
const SHORT_RUN: u64 = 10_000;
/// At full speed, it is given up once more than one job in this many has had to wait.
const JOBS_PER_WAIT: u64 = 1000;
/// At any other, a job that is this late does not wait.
pub const MAX_LATENESS: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Default)]
struct Latest {
    job: Option<JobId>,
    write: Option<JobId>,
    has_met_cas: bool,
}

/// A job's place among those for its document.
#[derive(Clone, Copy, Default)]
pub struct Position {
    previous: Option<JobId>,
    /// The latest job that it may still have to wait for.
    awaits: Option<JobId>,
    /// Its document is updated by CAS, and so always keeps its order.
    is_strict: bool,
    has_waited: bool,
    /// It went without waiting, so its end says nothing of the jobs before it.
    has_jumped: bool,
}

pub struct Order {
    latest: Recent<Document, Latest, MAX_DOCUMENTS>,
    may_give_up: bool,
    jobs: u64,
    waits: u64,
    is_given_up: bool,
    is_broken: bool,
    has_met_cas: bool,
    /// The first batch that was not looked at, because no job could have to wait any more.
    unseen_since: Option<JobId>,
}

impl Order {
    pub fn new(settings: &Settings) -> Order {
        let may_give_up = !settings.keeps_order && !settings.applies_changes;
        let (jobs, waits, is_given_up, is_broken, has_met_cas, unseen_since) = Default::default();
        Order {
            latest: Recent::reserved(),
            may_give_up,
            jobs,
            waits,
            is_given_up,
            is_broken,
            has_met_cas,
            unseen_since,
        }
    }

    pub fn is_broken(&self) -> bool {
        self.is_broken
    }

    /// Finds the positions of the jobs in the batch that starts at `first`.
    ///
    /// Once the order is given up, only a CAS makes a job wait. Until one comes, the table of documents is left alone,
    /// which saves a cache miss for each job. The first CAS makes up for that with the jobs that are still there.
    pub fn take_batch(&mut self, first: JobId, has_cas: bool, window: &mut Window) {
        self.has_met_cas |= has_cas;
        let since = self.unseen_since.take().unwrap_or(first);
        if self.is_given_up && !self.has_met_cas {
            self.unseen_since = Some(since);
            return;
        }
        window.visit_from(since, |job, slot| {
            let has_jumped = slot.stage != Stage::Unsent;
            slot.position = Position { has_jumped, ..self.position(job) };
        });
    }

    fn position(&mut self, job: &Job) -> Position {
        let Some(document) = job.subject.document else { return Position::default() };
        self.jobs += 1;
        let latest = self.latest.entry(document);
        latest.has_met_cas |= job.cas().is_some();
        let awaits = if job.is_write() { latest.job } else { latest.write };
        let position = Position { previous: latest.job, awaits, is_strict: latest.has_met_cas, ..Position::default() };
        latest.job = Some(job.id);
        latest.write = if job.is_write() { latest.job } else { latest.write };
        position
    }

    /// An earlier job that must be done before this one is sent. At full speed there is no `lateness`.
    pub fn obstacle(&mut self, id: JobId, lateness: Option<Duration>, window: &mut Window) -> Option<JobId> {
        let (_, job, slot) = window.get(id)?;
        let mut position = slot.position;
        position.awaits?;
        position.has_jumped = self.is_given_up && !position.is_strict;
        position.awaits = if position.has_jumped { None } else { first_undone(job, position.awaits, window) };
        if position.awaits.is_some() && !position.is_strict {
            self.waits += u64::from(!position.has_waited);
            position.has_waited = true;
            let is_costly = lateness.map_or(self.waits > self.jobs / JOBS_PER_WAIT, |late| late >= MAX_LATENESS);
            if is_costly && self.may_give_up && self.jobs > SHORT_RUN {
                (self.is_broken, self.is_given_up) = (true, lateness.is_none());
                (position.awaits, position.has_jumped) = (None, true);
            }
        }
        window.get_mut(id)?.1.position = position;
        position.awaits
    }
}

/// Goes back from `from` to the first job that `job` must wait for.
fn first_undone(job: &Job, mut from: Option<JobId>, window: &Window) -> Option<JobId> {
    loop {
        let (_, earlier, slot) = window.get(from?)?;
        if !earlier.is_done && (earlier.lane != job.lane || job.cas().is_some() || job.change.is_some()) {
            return from;
        }
        let covers_the_rest = !job.is_write() || (earlier.is_write() && !slot.position.has_jumped);
        from = slot.position.previous.filter(|_| !covers_the_rest);
    }
}
