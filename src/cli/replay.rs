//! `replay`: sending a capture's requests to another server.

use std::fs::File;
use std::io::{self, BufWriter, Stdout, Write};
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use indicatif::ProgressBar;
use tempfile::{NamedTempFile, TempPath};

use super::console::Console;
use super::input_options::InputOptions;
use super::selection::SelectionOptions;
use super::server_options::ServerOptions;
use super::verdict::{self, Exit};
use crate::client::Server;
use crate::commands::replay::{
    self, BucketRule, Destination, Difference, Guard, Permission, Progress, Report, Shard, Speed, report,
};
use crate::filter::Count;
use crate::frame::EventSink;
use crate::input::capture::{SegmentWriter, Writer};
use crate::input::source::{self, Inputs};
use crate::output::Tone;
use crate::output::text::json_line;
use crate::pipeline::{Selection, Stages};

pub const EXAMPLES: &str = "\
Examples:
  mcbp-dump replay capture.pcap --to staging --dry-run            What would be sent
  mcbp-dump replay capture.pcap --to staging/travel --user app    At the captured pace
  mcbp-dump replay capture.pcap --to staging --read-only --speed max --loop 10
  mcbp-dump replay dcp.pcap --to staging/copy --apply-changes     A stream's changes as writes";

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Format {
    /// The first differences, each command's counts and latency, and the totals
    Table,
    /// A record for each difference, and last a summary
    Json,
}

#[derive(Args, Debug)]
#[command(mut_arg("bucket", |arg| arg.help_heading("Replaying").help(
    "The bucket for every connection, or OLD=NEW to rename one. To filter, use --where 'bucket == NAME'"
)))]
#[command(mut_arg("count", |arg| arg.help("Stop after this many of the capture's requests")))]
#[command(next_help_heading = "Replaying")]
pub struct Options {
    /// The target: host[:port][/bucket], after couchbases:// for TLS
    #[arg(long, value_name = "SERVER")]
    to: Server,
    /// A multiple of the captured pace, or max
    #[arg(long, value_name = "FACTOR", default_value = "1")]
    speed: Speed,
    /// Keep each key's requests in order across connections, even where that costs pace
    #[arg(long)]
    keep_order: bool,
    /// Replay the input this many times
    #[arg(long = "loop", value_name = "N", default_value = "1", conflicts_with = "interface")]
    loops: NonZeroU64,
    /// Take one share of the connections, as in 2/4
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    /// Clear the CAS of every request
    #[arg(long)]
    ignore_cas: bool,
    /// Write the mutations and deletions of a DCP or TAP stream, and send nothing else
    #[arg(long)]
    apply_changes: bool,
    /// Connect to nothing, and say what would be sent
    #[arg(long, help_heading = "Safety", conflicts_with = "write")]
    dry_run: bool,
    /// Send no write, no lock and no touch
    #[arg(long, help_heading = "Safety", conflicts_with_all = ["allow_admin", "apply_changes"])]
    read_only: bool,
    /// Also send what destroys or administers, and unknown opcodes
    #[arg(long, help_heading = "Safety")]
    allow_admin: bool,
    /// Replay even to one of the capture's own servers
    #[arg(long, help_heading = "Safety")]
    force: bool,
    /// How the report is printed
    #[arg(short, long, value_name = "FORMAT", default_value = "table", ignore_case = true, help_heading = "Output")]
    format: Format,
    /// Save the live traffic in this pcapng file
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    write: Option<PathBuf>,
    #[command(flatten)]
    server: ServerOptions,
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    selection: SelectionOptions,
}

impl Options {
    pub fn run(mut self, console: &Console) -> Result<Exit> {
        let buckets = self.take_buckets()?;
        let client = (!self.dry_run).then(|| self.server.client(&self.to)).transpose()?;
        let _copies = if self.loops.get() > 1 { copy_pipes(&mut self.input.files)? } else { Vec::new() };
        let mut selection = self.selection.start()?;
        selection.count = self.selection.filters.count.map(Count::Requests);
        let source = self.input.settings(&self.selection.filters, None, self.dry_run, &selection.stop)?;
        let settings = self.settings(buckets, source.inputs.may_be_live());
        let guard = self.guard(&selection, &source)?;

        let read = |stages: &mut Stages| source::read(&source, stages);
        let (mut warnings, mut first_loop) = (Some(console.warnings()), None);
        let feed = |sink: &mut dyn EventSink| {
            let (input, seen) = match warnings.take() {
                Some(mut warnings) => {
                    let outcome = selection.run(&mut (sink, &mut warnings), read);
                    warnings.finish();
                    outcome
                }
                None => selection.run(sink, read),
            };
            let mut input = input?;
            let failure = input.failure.take();
            first_loop.get_or_insert((input, seen));
            failure.map_or(Ok(()), Err)
        };
        let mut report = match client {
            None => replay::dry_run(&settings, &guard, &selection.stop, feed),
            Some(client) => {
                let file = self.write.as_deref().map(|path| Writer::create(path, &source.paths()?)).transpose()?;
                let (recording, progress) = (file.map(SegmentWriter::new), Box::new(ProgressLine::new(self.format)));
                let live = Destination { client, address: self.to.address.clone(), recording, progress };
                replay::run(&settings, &guard, live, &selection.stop, feed)?
            }
        };

        let printed = self.print(&report, console);
        if let Some(failure) = report.failure.take() {
            return Err(failure);
        }
        let found = first_loop.map(|(input, seen)| verdict::judge_input(input, &seen, &selection.stop, console));
        let exit = match found.transpose()? {
            Some(Exit::Done) | None => judge(&report, self.apply_changes, console),
            Some(exit) => exit,
        };
        // A closed pipe must not hide that the replay differed.
        if exit == Exit::Done { printed.map(|()| exit) } else { Ok(exit) }
    }

    /// Here `--bucket` is no filter.
    fn take_buckets(&mut self) -> Result<Vec<BucketRule>> {
        let parse = |rule: String| rule.parse().with_context(|| format!("--bucket {rule:?}"));
        let rules = self.selection.filters.bucket.drain(..).map(parse);
        rules.chain(self.to.bucket.clone().map(|to| Ok(BucketRule { from: None, to }))).collect()
    }

    fn settings(&self, buckets: Vec<BucketRule>, may_capture_itself: bool) -> replay::Settings {
        replay::Settings {
            buckets,
            speed: self.speed,
            loops: self.loops,
            shard: self.shard,
            permission: match (self.read_only, self.allow_admin) {
                (true, _) => Permission::Read,
                (_, true) => Permission::Admin,
                _ => Permission::Write,
            },
            applies_changes: self.apply_changes,
            ignores_cas: self.ignore_cas,
            keeps_order: self.keep_order,
            may_capture_itself,
        }
    }

    /// Reads files through for their servers, so that a refusal comes before the first request.
    fn guard(&self, selection: &Selection, source: &source::Settings) -> Result<Guard> {
        let mut guard = Guard::new(self.force);
        let is_named = |files: &Vec<PathBuf>| !files.is_empty() && !files.iter().any(|path| is_stdin(path));
        let can_reread =
            matches!(&source.inputs, Inputs::Files(files) if is_named(files)) && !source.inputs.may_be_live();
        guard.aim_at(&self.to.address, !self.dry_run);
        if guard.may_refuse() && can_reread {
            selection.unfiltered().run(&mut guard, |stages| source::read(source, stages)).0?;
        }
        guard.check().map(|()| guard)
    }

    fn print(&self, report: &Report, console: &Console) -> Result<()> {
        let total = report.tally.total();
        match self.format {
            Format::Json => console.print(json_line(&report::json::summary(report))?),
            Format::Table
                if total.sent + total.planned == 0
                    && (report.failure.is_some() || total.failed + total.skipped == 0) =>
            {
                Ok(())
            }
            Format::Table => console.print(report::page::report(report, console.screen).text()),
        }
    }
}

fn judge(report: &Report, applies_changes: bool, console: &Console) -> Exit {
    let total = report.tally.total();
    if total.sent + total.planned + total.failed + total.skipped == 0 && !report.is_interrupted {
        console.warnings().say(Tone::Warning, "nothing to replay: ", "the chosen frames hold no request");
        return Exit::FellShort;
    }
    if applies_changes && total.sent + total.planned + total.failed == 0 && !report.is_interrupted {
        console.warnings().say(Tone::Warning, "nothing to apply: ", "the chosen frames hold no change of a stream");
        return Exit::FellShort;
    }
    if total.differed + total.failed > 0 { Exit::FellShort } else { Exit::Done }
}

fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// Puts a temporary file in the place of each input that can be read only once.
fn copy_pipes(files: &mut Vec<PathBuf>) -> Result<Vec<TempPath>> {
    if files.is_empty() {
        files.push("-".into());
    }
    let is_pipe = |path: &Path| is_stdin(path) || path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir());
    let copy = |path: &mut PathBuf| -> io::Result<TempPath> {
        let mut copy = NamedTempFile::with_prefix("mcbp-dump-input-")?;
        match is_stdin(path) {
            true => io::copy(&mut io::stdin(), &mut copy)?,
            false => io::copy(&mut File::open(&*path)?, &mut copy)?,
        };
        *path = copy.path().into();
        Ok(copy.into_temp_path())
    };
    let copies = files.iter_mut().filter(|path| is_pipe(path)).map(copy);
    copies.collect::<io::Result<_>>().context("cannot keep a copy of the input for --loop")
}

/// A line of counts on a terminal, and the differences as they come if they are wanted as JSON.
struct ProgressLine {
    line: ProgressBar,
    records: Option<BufWriter<Stdout>>,
}

impl ProgressLine {
    fn new(format: Format) -> ProgressLine {
        let line = ProgressBar::new_spinner().with_finish(indicatif::ProgressFinish::AndClear);
        ProgressLine { line, records: (format == Format::Json).then(|| BufWriter::new(io::stdout())) }
    }
}

/// An error of standard output shows when the summary is printed.
impl Progress for ProgressLine {
    fn difference(&mut self, difference: &Difference) {
        if let Some(records) = &mut self.records
            && let Ok(line) = json_line(&report::json::difference(difference))
        {
            _ = self.line.suspend(|| records.write_all(line.as_bytes()));
        }
    }

    fn progress(&mut self, report: &Report, elapsed: Duration) {
        _ = self.records.as_mut().map(|records| self.line.suspend(|| records.flush()));
        if !self.line.is_hidden() {
            self.line.set_message(report::page::progress(report, elapsed));
        }
    }
}
