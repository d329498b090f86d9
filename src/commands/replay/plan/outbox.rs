//! The last two batches, which are held back so that most steps leave with their captured reply.

use std::mem;
use std::sync::Arc;

use crate::commands::replay::session::Session;
use crate::commands::replay::step::{Batch, LaneId, Outlet, Step, StepId};

pub struct Outbox<'a> {
    outlet: &'a mut dyn Outlet,
    previous: Option<Batch>,
    pub current: Batch,
}

impl<'a> Outbox<'a> {
    pub fn new(outlet: &'a mut dyn Outlet) -> Self {
        Outbox { outlet, previous: None, current: Batch::default() }
    }

    pub fn is_closed(&self) -> bool {
        self.outlet.is_closed()
    }

    fn held(&mut self) -> impl Iterator<Item = &mut Batch> {
        self.previous.iter_mut().chain([&mut self.current])
    }

    /// `None` if it has left.
    pub fn step(&mut self, id: StepId) -> Option<&mut Step> {
        self.held().find(|batch| batch.first.batch() == id.batch())?.steps.get_mut(id.index())
    }

    /// Moves a lane's steps from `since` on to another session.
    pub fn move_steps(&mut self, lane: LaneId, since: StepId, session: &Arc<Session>) {
        for batch in self.held().filter(|batch| batch.first.batch() >= since.batch()) {
            let start = if batch.first.batch() == since.batch() { since.index() } else { 0 };
            for step in batch.steps[start..].iter_mut().filter(|step| step.lane == lane) {
                step.session = Arc::clone(session);
            }
        }
    }

    /// Makes room for one more step or close. May block.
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
            self.outlet.exchange(previous);
        }
    }

    fn turn(&mut self) {
        let mut next = self.previous.take().map(|previous| self.outlet.exchange(previous)).unwrap_or_default();
        next.follow(self.current.first);
        self.previous = Some(mem::replace(&mut self.current, next));
    }
}
