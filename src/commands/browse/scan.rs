//! Work that reads all rows again, on a thread of its own: filtering, the report, and saving.

use std::num::NonZeroU64;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};

use super::Query;
use super::index::{Index, RowId, RowReader, SharedIndex, Timeline, lock};
use crate::commands::stats::{self, Collector, Coverage, Report};
use crate::filter::{Filter, Kept};
use crate::frame::{Event, EventSink};
use crate::input::capture::{SegmentWriter, Writer};
use crate::output::ExchangeWriter;
use crate::protocol::Depth;
use crate::stop::Stop;
use crate::stream::Stamp;

/// How often a scan that has caught up with the indexer looks for more.
const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// The length of each list in the report.
pub const REPORT_TOP: usize = 10;

/// A scan as the main thread sees it. Dropping it cancels it.
pub struct Job<T> {
    cancel: Stop,
    /// The row that it has come to.
    position: Arc<AtomicU64>,
    thread: Option<JoinHandle<Result<T>>>,
}

impl<T> Job<T> {
    /// How far it has come through the rows that have been read.
    pub fn percent(&self, index: &Index) -> u64 {
        let rows = index.rows();
        let done = self.position.load(Ordering::Relaxed).saturating_sub(rows.start.0);
        (done * 100).checked_div(rows.end.0 - rows.start.0).map_or(100, |percent| percent.min(100))
    }

    /// Gives the result once, when there is one.
    pub fn take_result(&mut self) -> Option<Result<T>> {
        let thread = self.thread.take_if(|thread| thread.is_finished())?;
        Some(thread.join().unwrap_or_else(|_| Err(anyhow!("the scan failed"))))
    }

    /// Cancels it, and waits until it has put its work in order.
    pub fn stop(mut self) {
        self.cancel.raise();
        self.thread.take().map(JoinHandle::join);
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.cancel.raise();
    }
}

/// Which rows a scan reads, and which of them it keeps.
pub struct Scan {
    index: SharedIndex,
    query: Query,
    /// Whether it goes on with the rows that are still to come.
    waits_for_end: bool,
    cancel: Stop,
    position: Arc<AtomicU64>,
}

/// What filtering has found.
#[derive(Default)]
pub struct Matches {
    /// Those that the list has not taken yet. They are nearly in order.
    pub rows: Vec<RowId>,
    pub frames: u64,
    pub timeline: Timeline,
}

pub struct Summary {
    pub report: Report,
    /// Whether the input had been read to its end.
    pub is_whole: bool,
    pub kept: Kept,
}

impl Scan {
    pub fn new(index: &SharedIndex, query: &Query, waits_for_end: bool) -> Scan {
        Scan {
            index: index.clone(),
            query: query.clone(),
            waits_for_end,
            cancel: Stop::default(),
            position: Arc::default(),
        }
    }

    pub fn find_rows(self, matches: Arc<Mutex<Matches>>) -> Result<Job<Kept>> {
        self.spawn(move |scan| {
            let mut sink = MatchSink { shared: scan.index.clone(), index: Index::default(), matches };
            Ok(scan.run(&mut sink, true)?.0)
        })
    }

    pub fn summarise(self) -> Result<Job<Summary>> {
        self.spawn(|scan| {
            let coverage = Coverage::of(&scan.query.criteria);
            let mut collector = Collector::new(stats::Settings { top: REPORT_TOP, coverage, depth: Depth::Findings });
            let (kept, index) = scan.run(&mut collector, false)?;
            let report = collector.report(index.end.as_ref().and_then(|end| end.health.clone()));
            Ok(Summary { report, is_whole: index.end.is_some(), kept })
        })
    }

    /// `inputs` are the files that it must not overwrite.
    pub fn save(self, path: PathBuf, inputs: Vec<PathBuf>) -> Result<Job<Kept>> {
        self.spawn(move |scan| {
            let segments = SegmentWriter::new(Writer::create(&path, &inputs)?);
            let mut file = ExchangeWriter::new(segments, !scan.query.criteria.is_empty());
            let outcome = scan.run(&mut file, false);
            file.finish()?;
            Ok(outcome?.0)
        })
    }

    fn spawn<T: Send + 'static>(self, work: impl FnOnce(&Scan) -> Result<T> + Send + 'static) -> Result<Job<T>> {
        let (cancel, position) = (self.cancel.clone(), Arc::clone(&self.position));
        let thread = thread::Builder::new().spawn(move || work(&self)).context("cannot start a thread")?;
        Ok(Job { cancel, position, thread: Some(thread) })
    }

    /// Gives `sink` the events that the filter keeps. Also returns the index as far as it was read.
    fn run(&self, sink: &mut dyn EventSink, is_for_list: bool) -> Result<(Kept, Index)> {
        let mut filter = Filter::new(self.query.criteria.clone(), self.query.count, sink);
        let (mut reader, mut index, mut pages_read) = (RowReader::default(), self.index.snapshot(), 0);
        loop {
            for page in index.pages_after(pages_read) {
                if self.cancel.is_raised() || filter.is_done() {
                    break;
                }
                let give = |row, event: Event| filter.event(if is_for_list { with_row(event, row) } else { event });
                reader.each_event(&index, page, give).context("cannot read a frame again")?;
                self.position.store(page.end_row().0, Ordering::Relaxed);
            }
            pages_read = index.page_count();
            let has_all = index.end.is_some() || !self.waits_for_end;
            if has_all || self.cancel.is_raised() || filter.is_done() {
                return Ok((filter.finish(), index));
            }
            if !self.index.refresh(&mut index) {
                filter.idle();
                thread::sleep(POLL_INTERVAL);
            }
        }
    }
}

/// The filter may hold an incident back and pass on a copy, and an incident has no number to know it by. So its row
/// travels in the place of its packet number, which no filter looks at.
fn with_row(event: Event, row: Option<RowId>) -> Event {
    let marked = |at: Stamp| Stamp { packet: row.and_then(|row| NonZeroU64::new(row.0 + 1)), ..at };
    match event {
        Event::Frame(_) => event,
        Event::Incident(on, incident, at) => Event::Incident(on, incident, marked(at)),
        Event::Notice(notice, at) => Event::Notice(notice, marked(at)),
    }
}

struct MatchSink {
    shared: SharedIndex,
    index: Index,
    matches: Arc<Mutex<Matches>>,
}

impl EventSink for MatchSink {
    fn event(&mut self, event: Event<'_>) {
        let row = match event {
            Event::Frame(frame) => {
                if frame.number >= self.index.frames().end {
                    self.shared.refresh(&mut self.index);
                }
                self.index.row_of_frame(frame.number)
            }
            Event::Incident(_, _, at) | Event::Notice(_, at) => at.packet.map(|marked| RowId(marked.get() - 1)),
        };
        let mut matches = lock(&self.matches);
        matches.rows.extend(row);
        matches.frames += u64::from(matches!(event, Event::Frame(_)));
        matches.timeline.add(event);
    }

    fn idle(&mut self) {}

    fn is_done(&self) -> bool {
        false
    }
}
