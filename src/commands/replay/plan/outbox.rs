//! The last two batches, which are held back so that most jobs leave with their captured reply.

use std::mem;
use std::sync::Arc;

use crate::commands::replay::job::{Batch, BatchSink, Job, JobId, LaneId};
use crate::commands::replay::session::Session;

pub struct Outbox<'a> {
    sink: &'a mut dyn BatchSink,
    previous: Option<Batch>,
    pub current: Batch,
}

impl<'a> Outbox<'a> {
    pub fn new(sink: &'a mut dyn BatchSink) -> Self {
        Outbox { sink, previous: None, current: Batch::default() }
    }

    pub fn is_closed(&self) -> bool {
        self.sink.is_closed()
    }

    fn held(&mut self) -> impl Iterator<Item = &mut Batch> {
        self.previous.iter_mut().chain([&mut self.current])
    }

    /// `None` if it has left.
    pub fn job(&mut self, id: JobId) -> Option<&mut Job> {
        self.held().find(|batch| batch.first.batch() == id.batch())?.jobs.get_mut(id.index())
    }

    /// Moves a lane's jobs from `since` on to another session.
    pub fn move_jobs(&mut self, lane: LaneId, since: JobId, session: &Arc<Session>) {
        for batch in self.held().filter(|batch| batch.first.batch() >= since.batch()) {
            let start = if batch.first.batch() == since.batch() { since.index() } else { 0 };
            for job in batch.jobs[start..].iter_mut().filter(|job| job.lane == lane) {
                job.session = Arc::clone(session);
            }
        }
    }

    /// Makes room for one more job or close. May block.
    pub fn make_room(&mut self) {
        if self.current.is_full() {
            self.turn();
        }
    }

    /// Sends all that is held. May block.
    pub fn flush(&mut self) {
        if !self.current.is_empty() {
            self.turn();
        }
        if let Some(previous) = self.previous.take() {
            self.sink.exchange(previous);
        }
    }

    fn turn(&mut self) {
        let mut next = self.previous.take().map(|previous| self.sink.exchange(previous)).unwrap_or_default();
        next.follow(self.current.first);
        self.previous = Some(mem::replace(&mut self.current, next));
    }
}
