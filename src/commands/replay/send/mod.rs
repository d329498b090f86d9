//! Performs jobs on the target.
//!
//! One thread does it all. Each captured connection is a `lane` task, which writes to a `link` for each node that it
//! needs. `books` holds the jobs from their arrival to their verdict.

mod books;
mod changes;
mod fanout;
mod flights;
mod health;
mod inbox;
mod intake;
mod issued;
mod lane;
mod link;
mod order;
mod recording;
mod rewrite;
mod stream;
mod target;
mod verdicts;
mod window;

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use anyhow::{Error, Result};
use tokio::runtime::Builder;
use tokio::sync::{Notify, SetOnce};
use tokio::task::LocalSet;
use tokio::time::{Instant, sleep};

use self::books::Books;
use self::recording::Recording;
use self::target::Target;
use super::job::BatchReceiver;
use super::{Difference, Guard, Report, Settings};
use crate::client::{Address, Client};
use crate::input::capture::SegmentWriter;
use crate::stop::Stop;

const TICK: Duration = Duration::from_millis(50);
/// How long the replies that are under way may take once a run is cut short.
const LAST_WAIT: Duration = Duration::from_secs(1);

/// What a replay needs that a dry run does not.
pub struct Destination {
    pub client: Client,
    pub address: Address,
    pub recording: Option<SegmentWriter>,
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

/// What all tasks share.
struct Run {
    settings: Settings,
    target: Target,
    books: RefCell<Books>,
    /// What the jobs' times count from.
    start: SetOnce<Instant>,
    /// Nothing more is sent.
    is_halted: Cell<bool>,
    halted: Notify,
}

impl Run {
    fn elapsed(&self) -> Duration {
        self.start.get().map_or(Duration::ZERO, Instant::elapsed)
    }

    /// Ends the run for a cause that later requests would meet too.
    fn abort(&self, error: Error) -> Failure {
        let failure = format!("{error:#}").into();
        self.books.borrow_mut().verdicts.report.failure.get_or_insert(error);
        self.is_halted.set(true);
        self.halted.notify_one();
        failure
    }

    /// Ends when the run must be cut short.
    async fn supervise(&self, stop: &Stop) {
        while !self.is_halted.get() && !stop.is_raised() {
            self.books.borrow_mut().verdicts.show_progress(self.elapsed());
            if let Err(error) = self.target.check() {
                self.abort(error);
            }
            _ = tokio::time::timeout(TICK, self.halted.notified()).await;
        }
        self.is_halted.set(true);
    }

    async fn await_last_replies(&self) {
        let end = Instant::now() + LAST_WAIT;
        while self.books.borrow().window.has_flights() && Instant::now() < end {
            sleep(TICK / 10).await;
        }
    }
}

pub fn run(
    settings: &Settings,
    guard: &Guard,
    live: Destination,
    stop: &Stop,
    intake: BatchReceiver,
) -> Result<Report> {
    let recording = live.recording.map(Recording::new);
    let run = Rc::new(Run {
        settings: settings.clone(),
        target: Target::new(live.client, live.address, guard.clone(), recording.clone()),
        books: RefCell::new(Books::new(settings, live.progress, intake.spent)),
        start: SetOnce::new(),
        is_halted: Cell::new(false),
        halted: Notify::new(),
    });
    let runtime = Builder::new_current_thread().enable_all().build()?;
    LocalSet::new().block_on(&runtime, async {
        tokio::select! {
            () = intake::perform(&run, intake.full) => {}
            () = run.supervise(stop) => run.await_last_replies().await,
        }
    });
    // A name that is still being looked up is not waited for.
    runtime.shutdown_background();

    let mut report = run.books.borrow_mut().close();
    report.duration = run.elapsed();
    report.is_interrupted = stop.is_raised();
    report.failure = report.failure.or(recording.and_then(|recording| recording.finish().err()));
    Ok(report)
}
