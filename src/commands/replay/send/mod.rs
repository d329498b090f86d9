//! Performs the planner's jobs on the target.
//!
//! Batches of jobs go in, and a report comes out. One loop on one thread passes each job through four parts. Each part
//! owns its state and calls none of the others:
//!
//! 1. `schedule` says which job is next. It has no socket and no clock.
//! 2. `rewrite` makes the request, with the values that the target issued. `bucket` says to which node it goes.
//! 3. `transport` writes it, and pairs the reply with it.
//! 4. `retry` decides whether it is sent again. If not, `results` compares it with the captured reply.
//!
//! `dispatch` joins the first three, and `arrivals` joins the last two. Nothing in the loop waits for one lane: a lane
//! that needs a connection or an answer sleeps in the scheduler, and the event that brings it wakes the lane.
//!
//! Every job ends exactly once: matched, differed, unchecked, skipped or failed.

mod arrivals;
mod bucket;
mod dispatch;
mod results;
mod retry;
mod rewrite;
mod schedule;
mod transport;

use std::pin::pin;
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::{Error, Result};
use tokio::runtime::Builder;
use tokio::task::yield_now;
use tokio::time::{sleep_until, timeout};

use self::bucket::Bucket;
use self::results::Results;
use self::retry::Retries;
use self::rewrite::Rewriter;
use self::schedule::Scheduler;
use self::transport::{Recording, Transport};
use super::job::{Batch, BatchReceiver};
use super::outcome::Examiner;
use super::warnings::Warnings;
use super::{Difference, Report, Run};
use crate::client::{Address, Client};
use crate::input::capture::SegmentWriter;
use crate::pipeline::feed::Feed;
use crate::stop::Stop;

/// How often time-outs are checked and progress is shown.
const TICK: Duration = Duration::from_millis(50);
/// How long the replies that are under way may take once a run is cut short.
const LAST_WAIT: Duration = Duration::from_secs(1);
/// The reads that are taken in one turn of the loop, before it sends again.
const EVENTS_PER_TURN: usize = 64;

/// What a replay needs that a dry run does not.
pub struct Destination {
    pub client: Client,
    pub address: Address,
    /// Gets all traffic with the target.
    pub file: Option<SegmentWriter>,
    /// Gets that traffic without the logins.
    pub shown: Option<Feed>,
    pub progress: Box<dyn Progress>,
}

/// Follows a replay as it goes.
pub trait Progress: Send {
    fn difference(&mut self, difference: &Difference);
    /// Comes many times a second.
    fn progress(&mut self, report: &Report, elapsed: Duration);
}

/// Why a request got no reply.
type Failure = Rc<str>;

struct Sender<'a> {
    scheduler: Scheduler,
    rewriter: Rewriter,
    transport: Transport,
    retries: Retries,
    results: Results,
    examiner: Examiner,
    buckets: Vec<Bucket>,
    /// The node that the user named.
    first_node: Address,
    uses_tls: bool,
    warnings: &'a Warnings,
    /// When the run was cut short. Nothing is sent after that.
    halted_at: Option<Instant>,
}

pub fn run(run: Run, destination: Destination, batches: BatchReceiver) -> Result<Report> {
    let Destination { client, address, file, shown, progress } = destination;
    let (recording, uses_tls) = (Recording::new(file, shown), client.uses_tls());
    let transport = Transport::new(client, run.guard.clone(), recording.clone());
    let mut sender = Sender {
        scheduler: Scheduler::new(run.settings, transport.timeout()),
        rewriter: Rewriter::default(),
        retries: Retries::new(transport.timeout()),
        transport,
        results: Results::new(progress),
        examiner: Examiner::default(),
        buckets: Vec::new(),
        first_node: address,
        uses_tls,
        warnings: run.warnings,
        halted_at: None,
    };
    let runtime = Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(sender.work(batches, &recording, run.stop));
    let mut report = sender.finish();
    // A name that is still being looked up is not waited for.
    runtime.shutdown_background();
    report.is_interrupted = run.stop.is_raised();
    report.failure = report.failure.or(recording.finish().err());
    Ok(report)
}

impl Sender<'_> {
    async fn work(&mut self, mut batches: BatchReceiver, recording: &Recording, stop: &Stop) {
        let (mut has_input, mut last_tick) = (true, Instant::now());
        let mut timer = pin!(sleep_until(last_tick.into()));
        loop {
            // Frames that are shown set the pace, so that none is lost.
            while !stop.is_raised() && timeout(TICK, recording.room()).await.is_err() {}
            let now = Instant::now();
            if now - last_tick >= TICK {
                self.tick(last_tick, now, stop);
                last_tick = now;
            }
            self.dispatch(now);
            self.transport.flush(now);
            while let Some(batch) = self.scheduler.pop_done_batch() {
                batches.give_back(batch);
            }
            let is_over = match self.halted_at {
                Some(time) => !self.scheduler.has_any_in_flight() || now - time > LAST_WAIT,
                None => !has_input && !self.scheduler.has_lanes(),
            };
            if is_over {
                // The sockets may have last acknowledgements to write.
                return yield_now().await;
            }

            let is_running = self.halted_at.is_none();
            let due = self.scheduler.next_timer().filter(|_| is_running);
            let deadline = due.map_or(last_tick + TICK, |due| due.min(last_tick + TICK));
            if timer.deadline() != deadline.into() {
                timer.as_mut().reset(deadline.into());
            }
            tokio::select! {
                biased;
                batch = batches.next(), if has_input && is_running && self.scheduler.wants_batch() => {
                    has_input = batch.is_some();
                    self.take_batch(batch);
                    // Several batches at once make fewer and larger writes.
                    while self.scheduler.wants_batch() && let Some(batch) = batches.waiting() {
                        self.take_batch(Some(batch));
                    }
                    // The sockets get their turn even if the planner always has more.
                    yield_now().await;
                }
                Some((link, event)) = self.transport.next_event() => self.take_event(link, event),
                () = &mut timer => {}
            }
            for _ in 0..EVENTS_PER_TURN {
                let Some((link, event)) = self.transport.waiting_event() else { break };
                self.take_event(link, event);
            }
        }
    }

    fn take_batch(&mut self, batch: Option<Batch>) {
        let Some(mut batch) = batch else { return self.scheduler.end_input() };
        for (id, captured) in batch.late.drain(..) {
            self.take_captured(id, captured);
        }
        self.scheduler.admit(batch);
    }

    /// Time-outs count up to the tick before this one. The loop may have stood still since then, with replies unread.
    fn tick(&mut self, last_tick: Instant, now: Instant, stop: &Stop) {
        for arrival in self.transport.check_waits(last_tick, now) {
            self.take_absence(arrival);
        }
        self.results.show_progress(self.scheduler.elapsed(now));
        if let Err(error) = self.transport.check() {
            self.abort(error);
        }
        if stop.is_raised() {
            self.halted_at.get_or_insert(now);
        }
    }

    /// Ends the run for a cause that later requests would meet too.
    fn abort(&mut self, error: Error) -> Failure {
        let failure = format!("{error:#}").into();
        self.results.report.failure.get_or_insert(error);
        self.halted_at.get_or_insert_with(Instant::now);
        failure
    }

    fn finish(mut self) -> Report {
        for job in self.scheduler.unanswered() {
            self.results.cut_short(job.id, &job.subject);
        }
        let duration = self.scheduler.elapsed(Instant::now());
        Report { duration, is_order_given_up: self.scheduler.has_broken_order(), ..self.results.finish() }
    }
}
