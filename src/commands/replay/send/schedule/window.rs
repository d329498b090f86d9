//! The batches whose jobs are not all done.

use std::collections::VecDeque;

use super::order::Position;
use crate::commands::replay::job::{Batch, Job, JobId};

pub const MAX_READ_AHEAD_BYTES: usize = 16 << 20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Stage {
    #[default]
    Unsent,
    InFlight,
    /// It was sent, and waits to be sent again.
    Retrying,
}

/// What the scheduler knows of a job.
#[derive(Clone, Copy, Default)]
pub struct Slot {
    pub position: Position,
    pub stage: Stage,
    /// Whether a lane waits for its end.
    pub is_awaited: bool,
}

struct OpenBatch {
    batch: Batch,
    slots: Vec<Slot>,
    undone: usize,
}

#[derive(Default)]
pub struct Window {
    /// Their numbers follow each other.
    batches: VecDeque<OpenBatch>,
    memory_bytes: usize,
}

impl Window {
    pub fn is_full(&self) -> bool {
        self.memory_bytes >= MAX_READ_AHEAD_BYTES
    }

    pub fn push(&mut self, batch: Batch) {
        let (slots, undone) = (vec![Slot::default(); batch.jobs.len()], batch.sequence.len());
        self.memory_bytes += batch.memory_bytes();
        self.batches.push_back(OpenBatch { batch, slots, undone });
    }

    /// Visits the jobs that were to be sent, in the capture's order, from the batch that starts at `first`.
    pub fn visit_from(&mut self, first: JobId, mut visit: impl FnMut(&Job, &mut Slot)) {
        for OpenBatch { batch, slots, .. } in self.batches.iter_mut().filter(|open| open.batch.first >= first) {
            for place in batch.sequence.iter().filter_map(|&(id, _)| batch.place(id)) {
                visit(&batch.jobs[place], &mut slots[place]);
            }
        }
    }

    /// Takes out the oldest batch, if all its jobs are done.
    pub fn pop_done(&mut self) -> Option<Batch> {
        let batch = self.batches.pop_front_if(|open| open.undone == 0)?.batch;
        self.memory_bytes -= batch.memory_bytes();
        Some(batch)
    }

    #[inline]
    fn index(&self, id: JobId) -> Option<usize> {
        usize::try_from(id.batch().checked_sub(self.batches.front()?.batch.first.batch())?).ok()
    }

    /// `None` if its batch has left.
    #[inline]
    pub fn get(&self, id: JobId) -> Option<(&Batch, &Job, &Slot)> {
        let open = self.batches.get(self.index(id)?)?;
        let place = open.batch.place(id)?;
        Some((&open.batch, &open.batch.jobs[place], &open.slots[place]))
    }

    #[inline]
    pub fn get_mut(&mut self, id: JobId) -> Option<(&mut Job, &mut Slot)> {
        let index = self.index(id)?;
        let open = self.batches.get_mut(index)?;
        let place = open.batch.place(id)?;
        Some((&mut open.batch.jobs[place], &mut open.slots[place]))
    }

    #[inline]
    pub fn undone(&self, id: JobId) -> Option<&Job> {
        self.get(id).map(|(_, job, _)| job).filter(|job| !job.is_done)
    }

    /// The jobs that were sent and are not done.
    pub fn unanswered(&self) -> impl Iterator<Item = &Job> {
        let all = self.batches.iter().flat_map(|open| open.batch.jobs.iter().zip(&open.slots));
        all.filter(|(job, slot)| !job.is_done && slot.stage != Stage::Unsent).map(|(job, _)| job)
    }

    /// Marks a job as done. `None` if it was done already.
    #[inline]
    pub fn finish(&mut self, id: JobId) -> Option<(&Job, &Slot)> {
        let index = self.index(id)?;
        let open = self.batches.get_mut(index)?;
        let place = open.batch.place(id)?;
        let job = Some(&mut open.batch.jobs[place]).filter(|job| !job.is_done)?;
        job.is_done = true;
        open.undone -= 1;
        Some((job, &open.slots[place]))
    }
}
