//! Decodes and formats frames on several threads, and prints them in their order.
//!
//! The thread that finds the frames copies them into a batch, numbers the batch and queues it. Any worker takes it and
//! makes its text. Whoever finishes the batch that is next in number prints it, and those after it that are ready. The
//! printer sees the same events in the same order as without workers, so the output is the same for any number of them.
//!
//! A fixed number of jobs go round, which bounds the memory. When the finding thread has none to fill, it formats a
//! queued batch itself. So it need not be known which of the two tasks is the larger.

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{mem, thread};

use crate::frame::{Event, EventSink, FrameBatch};
use crate::output::{BatchText, FrameFormatter, Printer};

/// Large enough that threads seldom wake each other, and small enough that a batch and its text stay in the cache.
const BATCH_BYTES: usize = 256 << 10;
const JOBS_PER_THREAD: usize = 3;
/// A longer frame is printed directly, so that batches never hold several of them.
const MAX_BATCHED_FRAME: usize = 1 << 20;

#[derive(Default)]
struct Job {
    number: u64,
    batch: FrameBatch,
    text: BatchText,
}

/// A job that has been printed, or the panic of a worker.
type Returned = thread::Result<Job>;

struct OrderedWriter<'a> {
    printer: &'a mut Printer,
    next: u64,
    /// Jobs that wait for an earlier one.
    ready: BTreeMap<u64, Job>,
}

struct Shared<'a> {
    queue: Mutex<Receiver<Job>>,
    writer: Mutex<OrderedWriter<'a>>,
    returned: Sender<Returned>,
    has_output_failed: AtomicBool,
}

/// Runs `produce` with a sink that does what `printer` does, with the help of up to `count` more threads.
pub fn print_with_workers<T>(printer: &mut Printer, count: usize, produce: impl FnOnce(&mut dyn EventSink) -> T) -> T {
    let formatters: Vec<_> = (0..count).map(|_| printer.formatter()).collect();
    let formatter = printer.formatter();
    let ((enqueue, queue), (returned, finished)) = (mpsc::channel(), mpsc::channel());
    let writer = Mutex::new(OrderedWriter { printer, next: 0, ready: BTreeMap::new() });
    let shared = &Shared { queue: Mutex::new(queue), writer, returned, has_output_failed: AtomicBool::new(false) };
    thread::scope(|scope| {
        // If the system refuses a thread, the others and this one do its share.
        let spawn = |formatter| thread::Builder::new().spawn_scoped(scope, move || shared.work(formatter)).ok();
        let workers: Vec<_> = formatters.into_iter().filter_map(spawn).collect();
        let spare = (1..JOBS_PER_THREAD * (workers.len() + 1)).map(|_| Job::default()).collect();
        let mut dispatcher =
            Dispatcher { shared, enqueue, finished, job: Job::default(), spare, sent: 0, pending: 0, formatter };
        let outcome = produce(&mut dispatcher);
        let own = dispatcher.finish();
        let others = workers.into_iter().map(|worker| worker.join().unwrap_or_else(|it| panic::resume_unwind(it)));
        others.chain([own]).for_each(|formatter| shared.writer().printer.take_back(formatter));
        outcome
    })
}

impl<'a> Shared<'a> {
    fn writer(&self) -> MutexGuard<'_, OrderedWriter<'a>> {
        self.writer.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends when the dispatcher is dropped.
    fn work(&self, mut formatter: FrameFormatter) -> FrameFormatter {
        while let Some(job) = self.queue.lock().ok().and_then(|queue| queue.recv().ok()) {
            // The dispatcher would wait for this job for ever.
            if let Err(cause) = panic::catch_unwind(AssertUnwindSafe(|| self.run(job, &mut formatter))) {
                _ = self.returned.send(Err(cause));
            }
        }
        formatter
    }

    fn run(&self, mut job: Job, formatter: &mut FrameFormatter) {
        formatter.format_batch(&job.batch, &mut job.text);
        let writer = &mut *self.writer();
        writer.ready.insert(job.number, job);
        while let Some(job) = writer.ready.remove(&writer.next) {
            writer.printer.print_batch(&job.batch, &job.text);
            writer.next += 1;
            _ = self.returned.send(Ok(job));
        }
        if writer.printer.is_done() {
            self.has_output_failed.store(true, Ordering::Relaxed);
        }
    }
}

/// Fills batches on the thread that finds the frames.
struct Dispatcher<'s, 'a> {
    shared: &'s Shared<'a>,
    enqueue: Sender<Job>,
    finished: Receiver<Returned>,
    /// The one that is being filled.
    job: Job,
    spare: Vec<Job>,
    sent: u64,
    /// Jobs that were sent and have not come back.
    pending: usize,
    formatter: FrameFormatter,
}

impl Dispatcher<'_, '_> {
    fn finish(mut self) -> FrameFormatter {
        self.drain();
        self.formatter
    }

    fn send(&mut self) {
        self.job.number = self.sent;
        self.sent += 1;
        self.pending += 1;
        _ = self.enqueue.send(mem::take(&mut self.job));
        if self.spare.is_empty() {
            self.wait_for_job();
        }
        self.job = self.spare.pop().unwrap_or_default();
        self.job.batch.clear();
    }

    /// Takes back one job, and formats queued ones until there is one to take.
    fn wait_for_job(&mut self) {
        let returned = loop {
            if let Ok(returned) = self.finished.try_recv() {
                break Some(returned);
            }
            // A worker holds the lock while it waits for an empty queue.
            match self.shared.queue.try_lock().ok().and_then(|queue| queue.try_recv().ok()) {
                Some(job) => self.shared.run(job, &mut self.formatter),
                None => break self.finished.recv().ok(),
            }
        };
        self.pending -= 1;
        self.spare.extend(returned.map(|job| job.unwrap_or_else(|cause| panic::resume_unwind(cause))));
    }

    /// Returns when every event so far has been printed.
    fn drain(&mut self) {
        if !self.job.batch.is_empty() {
            self.send();
        }
        while self.pending > 0 {
            self.wait_for_job();
        }
    }

    fn print_directly(&mut self, print: impl FnOnce(&mut Printer)) {
        self.drain();
        let printer = &mut *self.shared.writer().printer;
        print(printer);
        self.shared.has_output_failed.store(printer.is_done(), Ordering::Relaxed);
    }
}

impl EventSink for Dispatcher<'_, '_> {
    #[inline]
    fn event(&mut self, event: Event<'_>) {
        match event {
            _ if Printer::ignores(event) => {}
            Event::Frame(frame) if frame.message.header.frame_length() > MAX_BATCHED_FRAME => {
                self.print_directly(|printer| printer.event(event));
            }
            _ => {
                self.job.batch.push(event);
                if self.job.batch.memory_bytes() >= BATCH_BYTES {
                    self.send();
                }
            }
        }
    }

    fn idle(&mut self) {
        self.print_directly(Printer::idle);
    }

    #[inline]
    fn is_done(&self) -> bool {
        self.shared.has_output_failed.load(Ordering::Relaxed)
    }
}
