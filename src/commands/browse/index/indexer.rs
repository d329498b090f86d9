//! Reads the input on a thread of its own, and publishes its rows page by page.

use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use foldhash::HashMap;

use super::page::{Content, Extent, FrameRow, RareParts, RequestLink, Unlisted};
use super::spool::{Spool, Spooled};
use super::{End, Page, RowId, SharedIndex, StoredFile, Timeline, lock};
use crate::commands::stats::Health;
use crate::frame::record::Secrets;
use crate::frame::{Connection, ConnectionNumber, Event, EventSink, Frame, FrameNumber, Incident, NoReply};
use crate::input::locate::{FileRange, Locator};
use crate::input::source::{self, Inputs};
use crate::output::incident;
use crate::pipeline::{Seen, Selection};
use crate::protocol::{Code, Decoder, Depth, Finding, Severity};
use crate::stop::Stop;
use crate::stream::Stamp;

/// Of an interface, the latest rows are kept up to this much index, and up to that much of their bytes.
const MAX_LIVE_INDEX_BYTES: usize = 64 << 20;
const MAX_LIVE_SPOOLED_BYTES: usize = 1 << 30;
const LIVE_SPOOL_FILE_LENGTH: u64 = 64 << 20;
/// A page that holds this much for the spool is full.
const MAX_UNSPOOLED_BYTES: usize = 1 << 20;
/// How long rows that come slowly wait for more of their page.
const PUBLISH_INTERVAL: Duration = Duration::from_millis(50);
/// Rows come fast if a page has this many within that time, and then the clock need not be read.
const FAST_ENTRIES: usize = 64;

/// What reading the input gave, besides its rows.
pub struct Reading {
    pub report: source::Report,
    pub seen: Seen,
}

/// The thread that reads the input.
pub struct Indexing {
    pub(in crate::commands::browse) index: SharedIndex,
    stop: Stop,
    thread: JoinHandle<Result<Reading>>,
}

impl Indexing {
    /// Every frame is indexed, whatever the filters of `selection` are.
    pub fn start(input: source::Settings, selection: &Selection) -> Result<Indexing> {
        let (index, selection) = (SharedIndex::default(), selection.unfiltered());
        let (shared, stop) = (index.clone(), selection.stop.clone());
        let read = move || {
            let mut indexer = Indexer::new(shared, &input.inputs, selection.settings.max_frame);
            let outcome = selection.read(&input, None, &mut indexer);
            indexer.finish(outcome.map(|(report, seen)| Reading { report, seen }))
        };
        let thread = thread::Builder::new().spawn(read).context("cannot start a thread")?;
        Ok(Indexing { index, stop, thread })
    }

    /// Waits until there is a frame, or until the source is open and has nothing yet, for at most `timeout`. Without a
    /// timeout it waits for the end of the input. Returns false if that has come without a frame.
    pub fn wait_for_frames(&self, timeout: Option<Duration>) -> bool {
        let start = Instant::now();
        loop {
            let (has_ended, index) = (self.thread.is_finished(), self.index.snapshot());
            let has_frames = !index.frames().is_empty();
            let has_begun = has_frames || index.has_waited;
            if has_ended || timeout.is_some_and(|timeout| has_begun || start.elapsed() >= timeout) {
                return has_frames || !has_ended;
            }
            thread::sleep(Duration::from_millis(2));
        }
    }

    /// Stops reading, if it still goes on.
    pub fn finish(self) -> Result<Reading> {
        if !self.thread.is_finished() {
            self.stop.raise();
        }
        self.thread.join().map_err(|_| anyhow!("reading the input failed"))?
    }
}

struct Indexer {
    shared: SharedIndex,
    page: Page,
    /// The page's bytes for the spool.
    unspooled: Vec<u8>,
    /// The index of each connection's latest snapshot in the page.
    connections: HashMap<ConnectionNumber, u16>,
    published_at: Instant,
    locator: Option<Locator>,
    spool: Spool,
    decoder: Decoder,
    timeline: Timeline,
    /// What the published pages take, if old ones are to be dropped.
    kept: Option<KeptBytes>,
    spool_failure: Option<String>,
}

#[derive(Default)]
struct KeptBytes {
    index: usize,
    spooled: usize,
}

impl Indexer {
    fn new(shared: SharedIndex, inputs: &Inputs, max_inflated: usize) -> Indexer {
        let (located, is_interface) = match inputs {
            Inputs::Files(paths) => (Locator::open(paths), false),
            Inputs::Interface { .. } => (None, true),
        };
        let (locator, files) = located.unzip();
        let mut index = lock(&shared.0);
        index.files = files.into_iter().flatten().map(|file| Arc::new(StoredFile::new(file))).collect();
        index.max_inflated = max_inflated;
        drop(index);
        Indexer {
            shared,
            page: Page::new(RowId(0), FrameNumber(1)),
            unspooled: Vec::new(),
            connections: HashMap::default(),
            published_at: Instant::now(),
            locator,
            spool: Spool::new(if is_interface { LIVE_SPOOL_FILE_LENGTH } else { u64::MAX }),
            decoder: Decoder::default(),
            timeline: Timeline::default(),
            kept: is_interface.then(KeptBytes::default),
            spool_failure: None,
        }
    }

    fn finish(mut self, mut outcome: Result<Reading>) -> Result<Reading> {
        self.publish();
        if let (Ok(reading), Some(failure)) = (&mut outcome, self.spool_failure) {
            reading.report.failure = Some(anyhow!(failure));
        }
        let failure = outcome.as_ref().map_or_else(Some, |reading| reading.report.failure.as_ref());
        let health = outcome.as_ref().ok().map(|Reading { report, seen }| {
            Health::new(&report.packets, report.dropped, report.tls.undecrypted, &seen.totals)
        });
        let end = End { health, failure: failure.map(|error| format!("{error:#}")) };
        lock(&self.shared.0).end = Some(Arc::new(end));
        outcome
    }

    fn add_frame(&mut self, frame: &Frame) {
        let (message, first_extent) = (&frame.message, self.page.extents.len() as u32);
        if !self.locate(frame) {
            let extent = self.keep(message.bytes);
            self.page.extents.push(extent);
        }
        if !frame.findings.is_empty() || !message.fragments.is_empty() {
            let fragments = message.fragments.iter().map(|it| (it.offset, self.keep(&it.bytes))).collect();
            self.page
                .rare
                .insert(self.page.rows.len() as u16, RareParts { findings: frame.findings.to_vec(), fragments });
        }
        let row = FrameRow {
            first_extent,
            length: message.bytes.len() as u32,
            checksum: crc32fast::hash(message.bytes),
            connection: self.connection_index(frame.connection),
            side: frame.side,
            collections: frame.collections,
            ends_exchange: frame.ends_exchange,
            request: frame.request.and_then(|request| RequestLink::new(request, frame.number)),
        };
        let is_trouble = self.is_trouble(frame);
        self.page.add_row(frame.at, is_trouble, Content::Frame(row));
    }

    /// Returns whether the frame's bytes stand in a capture file, and then has added their extents.
    fn locate(&mut self, frame: &Frame) -> bool {
        let (Some(locator), Some(ends), Some(packet)) = (&mut self.locator, frame.connection.ends, frame.at.packet)
        else {
            return false;
        };
        let ports = [frame.side, frame.side.other()].map(|side| ends[side.index()].port());
        locator.find(ports, packet.get(), frame.message.bytes, |FileRange { file, offset, length }| {
            self.page.extents.push(Extent { file: Some(file), offset, length });
        })
    }

    fn keep(&mut self, bytes: &[u8]) -> Extent {
        let offset = self.unspooled.len() as u64;
        self.unspooled.extend_from_slice(bytes);
        Extent { file: None, offset, length: bytes.len() as u32 }
    }

    fn connection_index(&mut self, connection: &Arc<Connection>) -> u16 {
        let (index, stored) =
            (self.connections.entry(connection.number).or_insert(u16::MAX), &mut self.page.connections);
        if !stored.get(usize::from(*index)).is_some_and(|latest| Arc::ptr_eq(latest, connection)) {
            *index = stored.len() as u16;
            stored.push(Arc::clone(connection));
        }
        *index
    }

    fn is_trouble(&mut self, frame: &Frame) -> bool {
        let is_fault = |finding: &Finding| finding.severity > Severity::Note || finding.code == Code::ConflictLost;
        let decoded = self.decoder.decode(&frame.message, &frame.context(Depth::Findings));
        let is_error = frame.message.header.status().is_some_and(|status| status.is_error());
        is_error || decoded.findings().iter().chain(frame.findings).any(is_fault)
    }

    fn add_incident(&mut self, on: &Arc<Connection>, happened: &Incident, at: Stamp) {
        let next_row = self.page.rows.len() as u16;
        if let Incident::NoReply { request, why: NoReply::NoneExpected, .. } = happened {
            let link = RequestLink::new(request, self.page.frames.end);
            self.page.unlisted.extend(link.map(|link| (next_row, Unlisted::NoReplyExpected(link))));
            return;
        }
        let index = self.keep_event(Event::Incident(on, happened, at));
        if incident::describe(on, happened, Secrets::Masked).is_some() {
            self.page.add_row(at, incident::is_trouble(happened), Content::Event(index));
        } else {
            self.page.unlisted.push((next_row, Unlisted::Event(index)));
        }
    }

    fn keep_event(&mut self, event: Event) -> u16 {
        self.page.events.push(event);
        self.page.events.len() as u16 - 1
    }

    fn is_due(&self) -> bool {
        self.page.entry_count() > 0 && self.published_at.elapsed() >= PUBLISH_INTERVAL
    }

    fn publish(&mut self) {
        let next = Page::new(self.page.end_row(), self.page.frames.end);
        let mut page = std::mem::replace(&mut self.page, next);
        page.spooled = self.spool.store(&self.unspooled).unwrap_or_else(|error| {
            let folder = std::env::temp_dir();
            self.spool_failure = Some(format!(
                "reading stopped, because a temporary file in {} cannot be written: {error}. TMPDIR names another folder",
                folder.display()
            ));
            Spooled::Memory(self.unspooled.clone())
        });
        page.shrink_to_fit();
        self.unspooled.clear();
        self.connections.clear();
        self.published_at = Instant::now();

        let mut index = lock(&self.shared.0);
        if let Some(kept) = &mut self.kept {
            kept.index += page.memory_bytes();
            kept.spooled += page.spooled.len();
            while (kept.index > MAX_LIVE_INDEX_BYTES || kept.spooled > MAX_LIVE_SPOOLED_BYTES)
                && let Some(oldest) = index.pages.pop_front()
            {
                index.dropped_pages += 1;
                kept.index -= oldest.memory_bytes();
                kept.spooled -= oldest.spooled.len();
                oldest.latest.into_iter().for_each(|time| self.timeline.forget_before(time));
            }
        }
        index.pages.push_back(Arc::new(page));
        index.timeline.clone_from(&self.timeline);
        index.percent_read = self.locator.as_ref().map(Locator::percent_read);
    }
}

impl EventSink for Indexer {
    fn event(&mut self, event: Event<'_>) {
        // What the stages still give after that would have to stay in memory.
        if self.spool_failure.is_some() {
            return;
        }
        self.timeline.add(event);
        match event {
            Event::Frame(frame) => self.add_frame(frame),
            Event::Incident(on, incident, at) => self.add_incident(on, incident, at),
            Event::Notice(notice, at) => {
                let index = self.keep_event(event);
                self.page.add_row(at, notice.is_damage, Content::Event(index));
            }
        }
        let entries = self.page.entry_count();
        let is_full = entries >= Page::MAX_ENTRIES || self.unspooled.len() >= MAX_UNSPOOLED_BYTES;
        if is_full || entries <= FAST_ENTRIES && self.is_due() {
            self.publish();
        }
    }

    fn idle(&mut self) {
        lock(&self.shared.0).has_waited = true;
        if self.is_due() {
            self.publish();
        }
    }

    fn is_done(&self) -> bool {
        self.spool_failure.is_some()
    }
}
