//! What a replay prints while it runs: a line of counts, the differences, and the frames of `--show`.

use std::io::{self, BufWriter, Seek, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressFinish};
use tempfile::SpooledTempFile;

use crate::cli::console::OutputFailed;
use crate::cli::show;
use crate::commands::replay::{Difference, Progress, Report, report};
use crate::conversation;
use crate::frame::{Event, EventSink, Incident};
use crate::output::Printer;
use crate::output::text::json_line;
use crate::pipeline::Selection;
use crate::pipeline::delivery::drain;
use crate::pipeline::feed::Feed;
use crate::protocol::Role;
use crate::stop::Stop;

/// Records beyond this wait in a temporary file.
const MAX_RECORDS_IN_MEMORY: usize = 1 << 20;

pub struct ProgressLine {
    line: ProgressBar,
    /// Gets each difference as JSON.
    records: Option<BufWriter<Box<dyn Write + Send>>>,
}

impl ProgressLine {
    pub fn new(is_visible: bool, records: Option<Box<dyn Write + Send>>) -> ProgressLine {
        let line = if is_visible { ProgressBar::new_spinner() } else { ProgressBar::hidden() };
        ProgressLine { line: line.with_finish(ProgressFinish::AndClear), records: records.map(BufWriter::new) }
    }
}

/// An error of standard output shows when the summary is printed.
impl Progress for ProgressLine {
    fn difference(&mut self, difference: &Difference) {
        if let Some(records) = &mut self.records
            && let Ok(line) = json_line(&report::json::difference(difference))
        {
            self.line.suspend(|| records.write_all(line.as_bytes())).ok();
        }
    }

    fn progress(&mut self, report: &Report, elapsed: Duration) {
        if let Some(records) = &mut self.records {
            self.line.suspend(|| records.flush()).ok();
        }
        if !self.line.is_hidden() {
            self.line.set_message(report::page::progress(report, elapsed));
        }
    }
}

/// The records of differences, which wait while frames are printed. Clones share them.
#[derive(Clone)]
pub struct WaitingRecords(Arc<Mutex<io::Result<SpooledTempFile>>>);

impl WaitingRecords {
    pub fn new() -> WaitingRecords {
        WaitingRecords(Arc::new(Mutex::new(Ok(SpooledTempFile::new(MAX_RECORDS_IN_MEMORY)))))
    }

    fn file(&self) -> MutexGuard<'_, io::Result<SpooledTempFile>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn print(&self) -> Result<()> {
        let mut file = self.file();
        let file = file.as_mut().map_err(|error| anyhow::anyhow!("cannot keep the differences: {error}"))?;
        file.rewind()?;
        io::copy(file, &mut io::stdout()).map(drop).context(OutputFailed)
    }
}

/// An error is kept for `print`.
impl Write for WaitingRecords {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut state = self.file();
        if let Ok(file) = &mut *state
            && let Err(error) = file.write_all(bytes)
        {
            *state = Err(error);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Prints the traffic with the target until the feed ends. If the output fails, the rest is read and dropped, so that
/// the replay is not held up.
pub fn show_frames(feed: &Feed, settings: conversation::Settings, stop: &Stop, printer: Printer) -> Result<()> {
    let mut shown = WithoutGreetings(printer);
    let all = Selection { settings, criteria: Vec::new(), count: None, stop: stop.clone() };
    let (outcome, _) = all.run(&mut shown, |stages| drain(feed, stop, stages));
    outcome.and(show::finish(shown.0)).map(drop)
}

/// Leaves out how we open, greet and close connections.
struct WithoutGreetings(Printer);

impl EventSink for WithoutGreetings {
    fn event(&mut self, event: Event<'_>) {
        let is_ours = match event {
            Event::Frame(frame) => frame.message.command().role == Role::Greeting,
            Event::Incident(_, incident, _) => matches!(incident, Incident::Opened | Incident::Closed(_)),
            Event::Notice(..) => false,
        };
        if !is_ours && !self.0.is_done() {
            self.0.event(event);
        }
    }

    fn idle(&mut self) {
        self.0.idle();
    }

    fn is_done(&self) -> bool {
        false
    }
}
