//! Decides which job is sent next, and when.
//!
//! Batches go in, and `Action`s come out. The scheduler has no socket and no clock: each call is given the time, and
//! `next_timer` says when it must be called again.
//!
//! A lane sends its jobs in order. Its first job is sent once it is due and the jobs that it depends on are done: the
//! one whose reply issued its scan ID or UUID, and those before it for the same document (see `order`). A lane that
//! cannot go on sleeps until a timer, the end of a job or the caller wakes it. A needless waking does no harm, since
//! the lane is then simply looked at again.
//!
//! A job only ever waits for an earlier one, and lanes start in the order of their first jobs. So the earliest job
//! that is not done can always be sent, and the run cannot block itself.

mod lanes;
mod order;
#[cfg(test)]
mod tests;
mod window;

use std::time::{Duration, Instant};

use foldhash::HashMap;

use self::lanes::{Lanes, Phase};
use self::order::{MAX_LATENESS, Order};
use self::window::{Stage, Window};
use crate::commands::replay::job::{Batch, Job, JobId, LaneId};
use crate::commands::replay::outcome::{Captured, Check};
use crate::commands::replay::{Pace, Settings};
use crate::frame::Expected;

/// How long before its first job a lane connects.
const CONNECT_AHEAD: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Open the connections that the lane's first jobs need. Answer with `note_connected` or `sleep`.
    Connect(LaneId),
    /// Answer with `note_sent`, `finish` or `sleep`.
    Send(LaneId, JobId),
    /// Have a NOOP follow the lane's quiet requests, since something waits for their end.
    Fence(LaneId),
    /// The lane is done.
    Close(LaneId),
}

enum Decision {
    Act(Action),
    /// Until this time, or until something else wakes the lane.
    Sleep(Option<Instant>),
}

pub struct Scheduler {
    window: Window,
    order: Order,
    lanes: Lanes,
    /// The lanes that wait for each job.
    waiters: HashMap<JobId, Vec<LaneId>>,
    fences: Vec<LaneId>,
    /// What the jobs' times count from. It is set when the first lanes are connected, or every run would start late.
    start: Option<Instant>,
    is_paced: bool,
    timeout: Duration,
}

impl Scheduler {
    pub fn new(settings: &Settings, timeout: Duration) -> Scheduler {
        Scheduler {
            window: Window::default(),
            order: Order::new(settings),
            lanes: Lanes::default(),
            waiters: HashMap::default(),
            fences: Vec::new(),
            start: None,
            is_paced: settings.pace != Pace::Max,
            timeout,
        }
    }

    pub fn wants_batch(&self) -> bool {
        !self.window.is_full() && (self.start.is_some() || self.lanes.is_empty())
    }

    /// Deals the batch's jobs to their lanes.
    pub fn admit(&mut self, batch: Batch) {
        let mut closes = batch.closes.iter().peekable();
        for &(job, lane) in &batch.sequence {
            while let Some(close) = closes.next_if(|close| close.before <= job) {
                self.lanes.end(close.lane, close.due);
            }
            self.lanes.enqueue(lane, job);
        }
        closes.for_each(|close| self.lanes.end(close.lane, close.due));
        let (first, has_cas) = (batch.first, batch.has_cas);
        self.window.push(batch);
        self.order.take_batch(first, has_cas, &mut self.window);
        self.lanes.start_queued();
        if self.window.is_full() {
            // No more can be read until the oldest jobs are done, and so no captured reply is worth waiting for.
            self.fences.extend(self.lanes.iter().filter(|(_, lane)| lane.in_flight > 0).map(|(id, _)| id));
            self.waiters.values().flatten().for_each(|&lane| self.lanes.wake(lane));
        }
    }

    /// No more batches will come.
    pub fn end_input(&mut self) {
        self.lanes.end_all();
    }

    /// Takes a captured reply that was read after its request. Says whether the job is not done yet.
    pub fn set_captured(&mut self, id: JobId, captured: Captured) -> bool {
        self.wake_waiters(id);
        let job = self.window.get_mut(id).map(|(job, _)| job).filter(|job| !job.is_done);
        job.map(|job| job.captured = captured).is_some()
    }

    /// What to do now. `None` if nothing can be done before something happens, or before `next_timer`.
    pub fn next(&mut self, now: Instant) -> Option<Action> {
        loop {
            if let Some(lane) = self.fences.pop() {
                return Some(Action::Fence(lane));
            }
            let Some(lane) = self.lanes.first_awake(now) else {
                self.start_clock(now)?;
                continue;
            };
            match self.decide(lane, now) {
                Some(Decision::Act(action)) => return Some(action),
                Some(Decision::Sleep(until)) => self.lanes.sleep(lane, until),
                None => self.lanes.sleep(lane, None),
            }
        }
    }

    pub fn next_timer(&self) -> Option<Instant> {
        self.lanes.next_timer()
    }

    /// `None` if the clock runs already, or cannot start yet.
    fn start_clock(&mut self, now: Instant) -> Option<()> {
        let is_connecting = || self.lanes.iter().any(|(_, lane)| lane.phase == Phase::Connecting);
        if self.start.is_some() || self.lanes.is_empty() || is_connecting() {
            return None;
        }
        self.start = Some(now);
        self.lanes.wake_all();
        Some(())
    }

    /// `None` if the lane waits for something that will wake it.
    #[inline]
    fn decide(&mut self, id: LaneId, now: Instant) -> Option<Decision> {
        let lane = self.lanes.get_mut(id)?;
        match lane.phase {
            Phase::Queued => return None,
            Phase::Early => {
                let ahead = self.window.undone(*lane.queue.front()?)?.due.saturating_sub(CONNECT_AHEAD);
                if !ahead.is_zero() && now < self.start? + ahead {
                    return Some(Decision::Sleep(Some(self.start? + ahead)));
                }
                lane.phase = Phase::Connecting;
                return Some(Decision::Act(Action::Connect(id)));
            }
            Phase::Connecting => return Some(Decision::Act(Action::Connect(id))),
            Phase::Connected => {}
        }
        let start = self.start?;
        if let Some(time) = lane.retry_at() {
            // Requests that were pipelined behind a refused one may be refused too, and must stay behind it.
            if lane.in_flight > 0 {
                self.fences.push(id);
                return None;
            } else if now < time {
                return Some(Decision::Sleep(Some(time)));
            }
            lane.requeue_retries();
        }
        if let Some(&job) = lane.queue.front() {
            return self.decide_job(id, job, start, now);
        }
        let end = start + lane.end?;
        if now < end {
            return Some(Decision::Sleep(Some(end)));
        } else if lane.in_flight > 0 {
            self.fences.push(id);
            return None;
        }
        self.lanes.remove(id);
        Some(Decision::Act(Action::Close(id)))
    }

    #[inline]
    fn decide_job(&mut self, lane: LaneId, id: JobId, start: Instant, now: Instant) -> Option<Decision> {
        let send = Some(Decision::Act(Action::Send(lane, id)));
        let (_, job, slot) = self.window.get(id)?;
        if slot.stage == Stage::Retrying {
            return send;
        }
        let due = self.is_paced.then(|| start + job.due);
        if due.is_some_and(|due| now < due) {
            return Some(Decision::Sleep(due));
        }
        let Some(obstacle) = self.obstacle(id, due.map(|due| now - due)) else { return send };
        let until = if obstacle == id {
            // A job that was sent ends by its own time-out, but the input may never bring a captured reply.
            let end_of_wait = self.lanes.get_mut(lane)?.end_of_wait(id, now + self.timeout);
            if now >= end_of_wait {
                return send;
            }
            Some(end_of_wait)
        } else {
            due.map(|due| due + MAX_LATENESS).filter(|&late| now < late)
        };
        self.wait_for(obstacle, lane);
        Some(Decision::Sleep(until))
    }

    /// The job of which this one needs news before it is sent.
    #[inline]
    fn obstacle(&mut self, id: JobId, lateness: Option<Duration>) -> Option<JobId> {
        let job = self.window.undone(id)?;
        // How far a scan is continued depends on how the captured request ended.
        if job.subject.check == Check::Items && job.captured == Captured::Pending && !self.window.is_full() {
            return Some(id);
        }
        let origin = job.origin.filter(|&origin| self.window.undone(origin).is_some());
        origin.or_else(|| self.order.obstacle(id, lateness, &mut self.window))
    }

    fn wait_for(&mut self, obstacle: JobId, lane: LaneId) {
        let Some((job, slot)) = self.window.get_mut(obstacle) else { return };
        slot.is_awaited = true;
        if slot.stage == Stage::InFlight && job.expected != Expected::Always {
            self.fences.push(job.lane);
        }
        let waiters = self.waiters.entry(obstacle).or_default();
        if !waiters.contains(&lane) {
            waiters.push(lane);
        }
    }
}

/// What the caller reports.
impl Scheduler {
    pub fn note_connected(&mut self, lane: LaneId) {
        if let Some(lane) = self.lanes.get_mut(lane) {
            lane.phase = Phase::Connected;
        }
    }

    /// The job of `Action::Send` is on its way. Gives how late it is, unless the run is at full speed.
    #[inline]
    pub fn note_sent(&mut self, id: JobId, now: Instant) -> Option<Duration> {
        let (job, slot) = self.window.get_mut(id)?;
        let lane = self.lanes.get_mut(job.lane)?;
        lane.queue.pop_front();
        lane.in_flight += 1;
        slot.stage = Stage::InFlight;
        if slot.is_awaited && job.expected != Expected::Always {
            self.fences.push(job.lane);
        }
        let start = self.start.filter(|_| self.is_paced)?;
        Some(now - (start + job.due))
    }

    /// A job that was sent must be sent again, not before `time`.
    pub fn retry(&mut self, id: JobId, time: Instant) {
        let Some((job, slot)) = self.window.get_mut(id) else { return };
        slot.stage = Stage::Retrying;
        let lane_id = job.lane;
        if let Some(lane) = self.lanes.get_mut(lane_id) {
            lane.in_flight -= 1;
            lane.add_retry(id, time);
            self.wake(lane_id);
        }
    }

    /// Ends a job that is in flight, or the job of `Action::Send`.
    #[inline]
    pub fn finish(&mut self, id: JobId) {
        let Some((&Job { lane: lane_id, .. }, &slot)) = self.window.finish(id) else { return };
        if slot.is_awaited {
            self.wake_waiters(id);
        }
        let Some(lane) = self.lanes.get_mut(lane_id) else { return };
        if slot.stage == Stage::InFlight {
            lane.in_flight -= 1;
        } else {
            lane.queue.pop_front();
        }
        if lane.in_flight == 0 {
            self.wake(lane_id);
        }
    }

    /// The lane of the last action cannot go on. It is woken when it has no job in flight any more, or by `wake`.
    pub fn sleep(&mut self, id: LaneId) {
        self.lanes.sleep(id, None);
    }

    pub fn wake(&mut self, id: LaneId) {
        self.lanes.wake(id);
    }

    pub fn wake_all(&mut self) {
        self.lanes.wake_all();
    }

    fn wake_waiters(&mut self, id: JobId) {
        self.waiters.remove(&id).into_iter().flatten().for_each(|lane| self.lanes.wake(lane));
    }
}

/// What the caller may ask.
impl Scheduler {
    /// A job with its batch, and whether it has been sent before.
    #[inline]
    pub fn job(&self, id: JobId) -> Option<(&Batch, &Job, bool)> {
        self.window.get(id).map(|(batch, job, slot)| (batch, job, slot.stage != Stage::Unsent))
    }

    /// The jobs that the lane has yet to send, in order.
    pub fn upcoming(&self, lane: LaneId) -> impl Iterator<Item = JobId> {
        self.lanes.get(lane).into_iter().flat_map(|lane| lane.queue.iter().copied())
    }

    pub fn has_in_flight(&self, lane: LaneId) -> bool {
        self.lanes.get(lane).is_some_and(|lane| lane.in_flight > 0)
    }

    pub fn has_any_in_flight(&self) -> bool {
        self.lanes.iter().any(|(_, lane)| lane.in_flight > 0)
    }

    /// The jobs that were sent and are not done.
    pub fn unanswered(&self) -> impl Iterator<Item = &Job> {
        self.window.unanswered()
    }

    /// Takes out the oldest batch, if all its jobs are done.
    pub fn pop_done_batch(&mut self) -> Option<Batch> {
        self.window.pop_done()
    }

    pub fn has_lanes(&self) -> bool {
        !self.lanes.is_empty()
    }

    pub fn elapsed(&self, now: Instant) -> Duration {
        self.start.map_or(Duration::ZERO, |start| now - start)
    }

    pub fn has_broken_order(&self) -> bool {
        self.order.is_broken()
    }
}
