//! Takes the planner's batches as there is room, and deals their jobs to the lanes.

use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use foldhash::HashMap;
use tokio::sync::{Semaphore, mpsc};
use tokio::task::JoinSet;
use tokio::time::Instant;

use super::Run;
use super::inbox::Inbox;
use super::lane::{LEAD, Lane};
use crate::commands::replay::job::{Batch, Close, Job, LaneId};

/// How many more lanes may be open than the capture ever had at once. A capture of many short connections would
/// otherwise open them all together at full speed.
const SPARE_LANES: usize = 32;

struct Lanes<'a> {
    run: &'a Rc<Run>,
    /// Those whose end has not been read yet.
    open: HashMap<LaneId, Rc<Inbox>>,
    tasks: JoinSet<()>,
    turns: Arc<Semaphore>,
    most_open: usize,
    /// Each of the first lanes holds a clone until it is connected.
    warming: Option<mpsc::Sender<()>>,
}

/// Ends when every job has been dealt with.
pub async fn perform(run: &Rc<Run>, mut batches: mpsc::Receiver<Batch>) {
    let (warming, mut warm) = mpsc::channel(1);
    let turns = Arc::new(Semaphore::new(SPARE_LANES));
    let mut lanes =
        Lanes { run, open: HashMap::default(), tasks: JoinSet::new(), turns, most_open: 0, warming: Some(warming) };
    let room = run.books.borrow().window.room();
    while let Some(batch) = batches.recv().await {
        lanes.deal(batch);
        // The clock starts when the first connections are logged in, or every run would start late.
        if !lanes.tasks.is_empty() && lanes.warming.take().is_some() {
            warm.recv().await;
            _ = run.start.set(Instant::now());
        }
        while run.books.borrow().window.is_full() {
            run.books.borrow_mut().window.hurry_oldest();
            room.notified().await;
        }
        while lanes.tasks.try_join_next().is_some() {}
    }
    lanes.open.values().for_each(|inbox| inbox.close(Duration::ZERO));
    lanes.tasks.join_all().await;
}

impl Lanes<'_> {
    fn deal(&mut self, batch: Batch) {
        let mut closes = batch.closes.iter().peekable();
        for (_, job) in batch.entries().filter(|(_, job)| !job.is_done) {
            while let Some(close) = closes.next_if(|close| close.before <= job.id) {
                self.close(close);
            }
            match self.open.get(&job.lane) {
                Some(inbox) => inbox.push(job.id),
                None => self.start(job).push(job.id),
            }
        }
        closes.for_each(|close| self.close(close));
        self.run.books.borrow_mut().admit(batch);
    }

    fn close(&mut self, close: &Close) {
        if let Some(inbox) = self.open.remove(&close.lane) {
            inbox.close(close.due);
        }
    }

    fn start(&mut self, first: &Job) -> Rc<Inbox> {
        let inbox = Rc::new(Inbox::default());
        self.open.insert(first.lane, Rc::clone(&inbox));
        if self.open.len() > self.most_open {
            self.most_open += 1;
            self.turns.add_permits(1);
        }
        let has_turn = self.tasks.len() < self.most_open + SPARE_LANES;
        let warming = self.warming.clone().filter(|_| has_turn && first.due <= LEAD);
        let (lane, turns) = (Lane::new(Rc::clone(self.run), Rc::clone(&inbox)), Arc::clone(&self.turns));
        self.tasks.spawn_local(async move {
            let _turn = turns.acquire().await;
            lane.perform(warming).await;
        });
        inbox
    }
}
