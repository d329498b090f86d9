//! Sends the jobs of one captured connection, in order and each at its time.

use std::rc::Rc;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until};

use super::fanout::Fanout;
use super::inbox::Inbox;
use super::rewrite::{Attempt, Rewriter};
use super::{Failure, Run};
use crate::commands::replay::Speed;
use crate::commands::replay::job::JobId;
use crate::protocol::Opcode;

/// How long before its first job a lane connects.
pub const LEAD: Duration = Duration::from_secs(1);
const JOBS_WARMED_FOR: usize = 100;

pub struct Lane {
    run: Rc<Run>,
    inbox: Rc<Inbox>,
    fanout: Fanout,
    rewriter: Rewriter,
    /// When the first job stops waiting for others.
    patient_until: Option<Instant>,
}

impl Lane {
    pub fn new(run: Rc<Run>, inbox: Rc<Inbox>) -> Lane {
        let fanout = Fanout::new(Rc::clone(&run), Rc::clone(&inbox));
        Lane { run, inbox, fanout, rewriter: Rewriter::default(), patient_until: None }
    }

    /// The run's clock does not start while `warming` is held.
    pub async fn perform(mut self, warming: Option<mpsc::Sender<()>>) {
        let Some(first) = self.inbox.first() else { return };
        if warming.is_none() {
            sleep_until(*self.run.start.wait().await + self.due(first).saturating_sub(LEAD)).await;
        }
        self.warm_up().await;
        drop(warming);
        let start = *self.run.start.wait().await;
        while !self.run.is_halted.get() {
            match (self.inbox.first(), self.inbox.end()) {
                _ if self.inbox.has_returned() => self.send_again().await,
                (Some(id), _) => self.advance(id, start).await,
                (None, None) => self.inbox.news().await,
                (None, Some(end)) if Instant::now() < start + end => self.inbox.news_or(start + end).await,
                (None, Some(_)) if self.fanout.is_idle() => return,
                (None, Some(_)) => self.fanout.drain().await,
            }
        }
        self.fanout.drain().await;
    }

    /// Connects to the nodes that the first jobs need.
    async fn warm_up(&mut self) {
        for index in 0..JOBS_WARMED_FOR {
            let Some(id) = self.inbox.get(index).filter(|&id| index == 0 || self.fanout.has_session_of(id)) else {
                return;
            };
            match self.fanout.link_for(id).await {
                Ok(_) => {}
                Err(why) if index == 0 => {
                    self.inbox.remove_first();
                    return self.run.books.borrow_mut().fail(id, &why);
                }
                Err(_) => return,
            }
        }
    }

    fn due(&self, id: JobId) -> Duration {
        self.run.books.borrow().window.undone(id).map_or(Duration::ZERO, |job| job.due)
    }

    /// Sends the first job, or waits for one of the things that it needs.
    async fn advance(&mut self, id: JobId, start: Instant) {
        let due = (self.run.settings.speed != Speed::Max).then(|| start + self.due(id));
        if let Some(due) = due.filter(|&due| Instant::now() < due) {
            return self.inbox.news_or(due).await;
        }
        if let Some(deadline) = self.watch_obstacle(id, due) {
            return self.inbox.news_or(deadline).await;
        }
        if !self.fanout.is_idle() && self.fanout.must_drain_before(id) {
            return self.fanout.drain().await;
        }
        self.patient_until = None;
        self.inbox.remove_first();
        if !self.run.books.borrow_mut().end_if_scan_is_over(id) {
            self.send(id, due).await;
        }
    }

    /// If the job has to wait for another, says until when.
    fn watch_obstacle(&mut self, id: JobId, due: Option<Instant>) -> Option<Instant> {
        let mut books = self.run.books.borrow_mut();
        let obstacle = books.obstacle(id, due.map(|due| due.elapsed()))?;
        let now = Instant::now();
        let deadline = *self.patient_until.get_or_insert(now + self.run.target.timeout());
        (now < deadline).then(|| books.window.watch(obstacle, &self.inbox)).map(|()| deadline)
    }

    /// Requests that were pipelined behind a returned one may return too, and must stay behind it.
    async fn send_again(&mut self) {
        self.fanout.drain().await;
        self.fanout.await_new_map().await;
        for id in self.inbox.take_returned() {
            self.send(id, None).await;
        }
    }

    async fn send(&mut self, id: JobId, due: Option<Instant>) {
        if let Err(why) = self.try_to_send(id, due).await {
            self.run.books.borrow_mut().fail(id, &why);
        }
    }

    async fn try_to_send(&mut self, id: JobId, due: Option<Instant>) -> Result<(), Failure> {
        let (link, vbucket) = self.fanout.link_for(id).await?;
        if !link.bucket.is_couchbase && self.run.books.borrow_mut().skip_if_bootstrap(id) {
            return Ok(());
        }
        let (opcode, now) = loop {
            match self.rewriter.send(id, &self.run, &link, vbucket)? {
                Attempt::Sent(opcode, now) => break (opcode, now),
                Attempt::Needs(name) => Box::pin(name.look_up(&link)).await?,
            }
        };
        if let Some(due) = due {
            self.run.books.borrow_mut().verdicts.report.lateness.add(now - due);
        }
        if matches!(opcode, Opcode::DCP_OPEN | Opcode::DCP_CONTROL) {
            self.fanout.repeat_on_other_links(id, &link);
        }
        Ok(())
    }
}
