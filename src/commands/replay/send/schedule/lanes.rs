//! The queue of each captured connection, and which of them are awake.

use std::collections::{BTreeSet, VecDeque};
use std::time::{Duration, Instant};

use foldhash::HashMap;

use crate::commands::replay::job::{JobId, LaneId};

/// How many more lanes may run than the capture ever had open at once. A capture of many short connections would
/// otherwise open them all together at full speed.
const SPARE_LANES: usize = 32;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Phase {
    /// Too many other lanes are running.
    #[default]
    Queued,
    /// It connects shortly before its first job is due.
    Early,
    Connecting,
    Connected,
}

#[derive(Default)]
pub struct Lane {
    pub phase: Phase,
    /// The jobs that are to be sent, in order.
    pub queue: VecDeque<JobId>,
    pub in_flight: usize,
    /// Once no more jobs will come: how long from the start of the run the lane stays open.
    pub end: Option<Duration>,
    is_awake: bool,
    /// When it is woken at the latest.
    timer: Option<Instant>,
    /// Jobs that were sent and must be sent again, and the earliest time for that.
    retries: Vec<JobId>,
    retry_at: Option<Instant>,
    /// The job that waits for its captured reply, and when it stops waiting.
    waiting: Option<(JobId, Instant)>,
}

impl Lane {
    pub fn add_retry(&mut self, id: JobId, at: Instant) {
        self.retries.push(id);
        self.retry_at = self.retry_at.max(Some(at));
    }

    /// `None` if no job is to be sent again.
    pub fn retry_at(&self) -> Option<Instant> {
        self.retry_at
    }

    /// Puts the jobs that are to be sent again before all others, in the capture's order.
    pub fn requeue_retries(&mut self) {
        self.retries.sort_unstable();
        for id in self.retries.drain(..).rev() {
            self.queue.push_front(id);
        }
        self.retry_at = None;
    }

    /// When the job stops waiting for its captured reply. The first call for a job decides.
    pub fn end_of_wait(&mut self, id: JobId, proposed: Instant) -> Instant {
        self.waiting.take_if(|(waiting, _)| *waiting != id);
        self.waiting.get_or_insert((id, proposed)).1
    }
}

#[derive(Default)]
pub struct Lanes {
    by_id: HashMap<LaneId, Lane>,
    /// The first is worked on until it sleeps.
    awake: VecDeque<LaneId>,
    timers: BTreeSet<(Instant, LaneId)>,
    queued: VecDeque<LaneId>,
    /// The lanes whose end has not been read, and the most that there have been.
    open: usize,
    most_open: usize,
}

impl Lanes {
    pub fn is_empty(&self) -> bool {
        self.by_id.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = (LaneId, &Lane)> {
        self.by_id.iter().map(|(&id, lane)| (id, lane))
    }

    pub fn get(&self, id: LaneId) -> Option<&Lane> {
        self.by_id.get(&id)
    }

    #[inline]
    pub fn get_mut(&mut self, id: LaneId) -> Option<&mut Lane> {
        self.by_id.get_mut(&id)
    }

    /// The first job of a lane opens it.
    pub fn enqueue(&mut self, id: LaneId, job: JobId) {
        let lane = self.by_id.entry(id).or_insert_with(|| {
            self.queued.push_back(id);
            self.open += 1;
            self.most_open = self.most_open.max(self.open);
            Lane::default()
        });
        lane.queue.push_back(job);
        if lane.queue.len() == 1 {
            self.wake(id);
        }
    }

    /// The lane gets no more jobs, and stays open until `end`.
    pub fn end(&mut self, id: LaneId, end: Duration) {
        if let Some(lane) = self.by_id.get_mut(&id).filter(|lane| lane.end.is_none()) {
            lane.end = Some(end);
            self.open -= 1;
            self.wake(id);
        }
    }

    pub fn end_all(&mut self) {
        self.ids().into_iter().for_each(|id| self.end(id, Duration::ZERO));
    }

    pub fn start_queued(&mut self) {
        while self.by_id.len() - self.queued.len() < self.most_open + SPARE_LANES
            && let Some(id) = self.queued.pop_front()
        {
            self.by_id.entry(id).and_modify(|lane| lane.phase = Phase::Early);
            self.wake(id);
        }
    }

    /// Removes the first awake lane.
    pub fn remove(&mut self, id: LaneId) {
        self.sleep(id, None);
        if let Some(timer) = self.by_id.remove(&id).and_then(|lane| lane.timer) {
            self.timers.remove(&(timer, id));
        }
        self.start_queued();
    }

    #[inline]
    pub fn first_awake(&mut self, now: Instant) -> Option<LaneId> {
        while self.awake.is_empty()
            && self.next_timer()? <= now
            && let Some((_, id)) = self.timers.pop_first()
        {
            self.by_id.entry(id).and_modify(|lane| lane.timer = None);
            self.wake(id);
        }
        self.awake.front().copied()
    }

    pub fn next_timer(&self) -> Option<Instant> {
        self.timers.first().map(|&(time, _)| time)
    }

    /// Puts the first awake lane to sleep. It is woken at `until` at the latest.
    pub fn sleep(&mut self, id: LaneId, until: Option<Instant>) {
        self.awake.pop_front_if(|first| *first == id);
        let Some(lane) = self.by_id.get_mut(&id) else { return };
        lane.is_awake = false;
        if let Some(until) = until.filter(|&until| lane.timer.is_none_or(|timer| until < timer)) {
            if let Some(later) = lane.timer.replace(until) {
                self.timers.remove(&(later, id));
            }
            self.timers.insert((until, id));
        }
    }

    pub fn wake(&mut self, id: LaneId) {
        if let Some(lane) = self.by_id.get_mut(&id).filter(|lane| !lane.is_awake) {
            lane.is_awake = true;
            self.awake.push_back(id);
        }
    }

    pub fn wake_all(&mut self) {
        self.ids().into_iter().for_each(|id| self.wake(id));
    }

    /// In the capture's order.
    fn ids(&self) -> Vec<LaneId> {
        let mut ids = Vec::from_iter(self.by_id.keys().copied());
        ids.sort_unstable();
        ids
    }
}
