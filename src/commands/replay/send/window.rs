//! The batches whose jobs are not all done.

use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::mpsc::SyncSender;

use foldhash::HashMap;
use tokio::sync::Notify;
use tokio::time::Instant;

use super::changes::Dialect;
use super::inbox::Inbox;
use super::link::Link;
use super::order::Position;
use crate::commands::replay::job::{Batch, Job, JobId};
use crate::protocol::Vbucket;

const MAX_MEMORY_BYTES: usize = 16 << 20;

/// What the sender knows of a job.
#[derive(Clone, Default)]
pub struct Slot {
    pub position: Position,
    /// When it was first sent, or when its scan last advanced.
    pub since: Option<Instant>,
    /// As it was sent.
    pub vbucket: Vbucket,
    pub dialect: Dialect,
    /// Where it was sent, if it is quiet.
    quiet_on: Option<Rc<Link>>,
    is_awaited: bool,
}

struct Held {
    batch: Batch,
    slots: Vec<Slot>,
    undone: usize,
}

pub struct Window {
    /// Their numbers follow each other.
    held: VecDeque<Held>,
    memory_bytes: usize,
    waiters: HashMap<JobId, Vec<Rc<Inbox>>>,
    room: Rc<Notify>,
    spent: SyncSender<Batch>,
}

impl Window {
    pub fn new(spent: SyncSender<Batch>) -> Window {
        Window { held: VecDeque::new(), memory_bytes: 0, waiters: HashMap::default(), room: Rc::default(), spent }
    }

    pub fn is_full(&self) -> bool {
        self.memory_bytes >= MAX_MEMORY_BYTES
    }

    /// Hears whenever a batch leaves.
    pub fn room(&self) -> Rc<Notify> {
        Rc::clone(&self.room)
    }

    pub fn push(&mut self, batch: Batch, mut position: impl FnMut(&Job) -> Position) {
        let mut slots = vec![Slot::default(); batch.jobs.len()];
        batch.entries().for_each(|(place, job)| slots[place].position = position(job));
        self.memory_bytes += batch.memory_bytes();
        self.held.push_back(Held { undone: batch.jobs.iter().filter(|job| !job.is_done).count(), batch, slots });
        self.release();
    }

    fn index(&self, id: JobId) -> Option<usize> {
        usize::try_from(id.batch().checked_sub(self.held.front()?.batch.first.batch())?).ok()
    }

    /// `None` if its batch has left.
    pub fn get(&self, id: JobId) -> Option<(&Batch, &Job, &Slot)> {
        let held = self.held.get(self.index(id)?)?;
        let place = held.batch.place(id)?;
        Some((&held.batch, &held.batch.jobs[place], &held.slots[place]))
    }

    pub fn get_mut(&mut self, id: JobId) -> Option<(&mut Job, &mut Slot)> {
        let index = self.index(id)?;
        let held = self.held.get_mut(index)?;
        let place = held.batch.place(id)?;
        Some((&mut held.batch.jobs[place], &mut held.slots[place]))
    }

    pub fn undone(&self, id: JobId) -> Option<&Job> {
        self.get(id).map(|(_, job, _)| job).filter(|job| !job.is_done)
    }

    /// The jobs that were sent and are not done.
    pub fn flights(&self) -> impl Iterator<Item = &Job> {
        let all = self.held.iter().flat_map(|held| held.batch.jobs.iter().zip(&held.slots));
        all.filter(|(job, slot)| !job.is_done && slot.since.is_some()).map(|(job, _)| job)
    }

    pub fn has_flights(&self) -> bool {
        self.flights().next().is_some()
    }

    /// The lane gets news when the job is done, or learns its captured reply.
    pub fn watch(&mut self, id: JobId, lane: &Rc<Inbox>) {
        self.hurry(id);
        let waiters = self.waiters.entry(id).or_default();
        if !waiters.iter().any(|waiter| Rc::ptr_eq(waiter, lane)) {
            waiters.push(Rc::clone(lane));
        }
    }

    pub fn wake_watchers(&mut self, id: JobId) {
        self.waiters.remove(&id).into_iter().flatten().for_each(|lane| lane.wake());
    }

    /// A quiet job is done only when a later reply comes, so one is asked for.
    fn hurry(&mut self, id: JobId) {
        if let Some((_, slot)) = self.get_mut(id) {
            slot.is_awaited = true;
            slot.quiet_on.iter().for_each(|link| link.fence());
        }
    }

    pub fn hurry_oldest(&mut self) {
        for link in self.held.iter().take(1).flat_map(|held| &held.slots).flat_map(|slot| &slot.quiet_on) {
            link.fence();
        }
    }

    pub fn note_quiet(&mut self, id: JobId, link: &Rc<Link>) {
        if let Some((_, slot)) = self.get_mut(id) {
            slot.quiet_on = Some(Rc::clone(link));
            if slot.is_awaited {
                link.fence();
            }
        }
    }

    pub fn finish(&mut self, id: JobId) {
        let Some(held) = self.index(id).and_then(|index| self.held.get_mut(index)) else { return };
        let Some(place) = held.batch.place(id) else { return };
        let (job, slot) = (&mut held.batch.jobs[place], &mut held.slots[place]);
        held.undone -= usize::from(!job.is_done);
        (job.is_done, slot.quiet_on) = (true, None);
        if slot.is_awaited {
            self.wake_watchers(id);
        }
        self.release();
    }

    fn release(&mut self) {
        while let Some(held) = self.held.pop_front_if(|held| held.undone == 0) {
            self.memory_bytes -= held.batch.memory_bytes();
            // The planner may have enough batches to fill.
            _ = self.spent.try_send(held.batch);
            self.room.notify_one();
        }
    }
}
