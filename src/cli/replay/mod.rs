//! `replay`: sending a capture's requests to another server.

mod progress;

use std::fs::File;
use std::io::{self, Write};
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::thread;

use anyhow::{Context, Result, anyhow, ensure};
use clap::{Args, ValueEnum};
use tempfile::{NamedTempFile, TempPath};

use self::progress::{ProgressLine, WaitingRecords, show_frames};
use super::console::Console;
use super::exit::{self, Exit};
use super::input_options::InputOptions;
use super::selection::SelectionOptions;
use super::server_options::ServerOptions;
use super::show::FrameStyle;
use crate::client::{Client, Server};
use crate::commands::replay::{
    self, BucketRule, CollectionRule, Destination, Guard, Input, Pace, Permission, Report, Run, Shard, Warnings, report,
};
use crate::conversation;
use crate::filter::Count;
use crate::frame::EventSink;
use crate::input::capture::{SegmentWriter, Writer};
use crate::input::source::{self, Inputs};
use crate::output::text::json_line;
use crate::output::units::count;
use crate::output::{self, Tone};
use crate::pipeline::feed::{Feed, Overflow};
use crate::pipeline::{Selection, Stages};

pub const EXAMPLES: &str = "\
Examples:
  mcbp-dump replay capture.pcap --to staging --dry-run            What would be sent
  mcbp-dump replay capture.pcap --to staging/travel --user app    At the captured pace
  mcbp-dump replay capture.pcap --to staging --read-only --speed max --loop 10
  mcbp-dump replay dcp.pcap --to staging/copy --apply-changes     A stream's changes as writes
  mcbp-dump build get key=user::1 | mcbp-dump replay --to staging/travel --show";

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
#[command(mut_args(|arg| match arg.get_id().as_str() {
    "grid" | "full" | "columns" | "show_secrets" => arg.requires("show"),
    _ => arg,
}))]
#[command(next_help_heading = "Replaying")]
pub struct Options {
    /// The target: host[:port][/bucket], after couchbases:// for TLS
    #[arg(long, value_name = "SERVER")]
    to: Server,
    /// A multiple of the captured pace, or max
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = Pace::parse_speed)]
    speed: Pace,
    /// Send this many requests a second, whatever the captured pace
    #[arg(long, value_name = "N", value_parser = Pace::parse_rate, conflicts_with = "speed")]
    rate: Option<Pace>,
    /// Keep each key's requests in order across connections, even where that costs pace
    #[arg(long)]
    keep_order: bool,
    /// Replay the input this many times
    #[arg(long = "loop", value_name = "N", default_value = "1", conflicts_with = "interface")]
    loops: NonZeroU64,
    /// Take one share of the connections, as in 2/4
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    /// Send a collection's requests to another, as in 9=shop.orders or old.name=new.name
    #[arg(long, value_name = "OLD=NEW", value_delimiter = ',')]
    map_collection: Vec<CollectionRule>,
    /// Clear the CAS of every request
    #[arg(long)]
    ignore_cas: bool,
    /// Write the mutations and deletions of a DCP or TAP stream, and send nothing else
    #[arg(long)]
    apply_changes: bool,
    /// Connect to nothing, and say what would be sent
    #[arg(long, help_heading = "Safety", conflicts_with_all = ["write", "show"])]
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
    /// Print the live requests and replies as frames, before the report [default: table, or json with --format json]
    #[arg(long, value_name = "FORMAT", num_args = 0..=1, require_equals = true, ignore_case = true, help_heading = "Output")]
    show: Option<Option<output::Format>>,
    #[command(flatten)]
    style: FrameStyle,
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
        self.check_collection_rules()?;
        let client = (!self.dry_run).then(|| self.server.client(&self.to)).transpose()?;
        let _copies = if self.loops.get() > 1 { copy_pipes(&mut self.input.files)? } else { Vec::new() };
        let mut selection = self.selection.start()?;
        selection.count = self.selection.filters.count.map(Count::Requests);
        let mut source = self.input.settings(&self.selection.filters, None, self.dry_run, &selection.stop)?;
        let is_sender_busy = self.speed == Pace::Max && !self.dry_run;
        source.may_read_ahead &= !is_sender_busy || self.input.threads().allow_third_thread();
        let settings = self.settings(buckets, source.inputs.may_be_live());
        let guard = self.guard(&selection, &source)?;

        let read = |stages: &mut Stages| source::read(&source, stages);
        let (mut warnings, mut first_loop) = (Some(console.warnings()), None);
        let input = |observer: &mut dyn EventSink, sink: &mut dyn EventSink| {
            let (input, seen) = match warnings.take() {
                Some(mut warnings) => {
                    let outcome = selection.run_observed(Some(observer), &mut (sink, &mut warnings), read);
                    warnings.finish();
                    outcome
                }
                None => selection.run_observed(Some(observer), sink, read),
            };
            let mut input = input?;
            let failure = input.failure.take();
            first_loop.get_or_insert((input, seen));
            failure.map_or(Ok(()), Err)
        };
        let stderr = console.warnings();
        let run_warnings = Warnings::new(move |message| stderr.notice(message, true));
        let run = Run { settings: &settings, guard: &guard, stop: &selection.stop, warnings: &run_warnings };
        let (mut report, shown) = match client {
            None => (run.dry_run(input), Ok(())),
            Some(client) => {
                let file = self.write.as_deref().map(|path| Writer::create(path, &source.paths()?)).transpose()?;
                self.replay(run, client, file.map(SegmentWriter::new), selection.settings, input, console)?
            }
        };

        let printed = shown.and(self.print(&report, console));
        if let Some(failure) = report.failure.take() {
            return Err(failure);
        }
        let found = first_loop.map(|(input, seen)| exit::judge_input(input, &seen, &selection.stop, console));
        let exit = match found.transpose()? {
            Some(Exit::Done) | None => judge(&report, self.apply_changes, console),
            Some(exit) => exit,
        };
        // A closed pipe must not hide that the replay differed.
        if exit == Exit::Done { printed.map(|()| exit) } else { Ok(exit) }
    }

    /// Also gives how printing the frames of `--show` went.
    fn replay(
        &self,
        run: Run,
        client: Client,
        file: Option<SegmentWriter>,
        decoding: conversation::Settings,
        input: impl Input,
        console: &Console,
    ) -> Result<(Report, Result<()>)> {
        let destination = |shown: Option<Feed>, records: Box<dyn Write + Send>| {
            let progress = ProgressLine::new(shown.is_none(), Some(records).filter(|_| self.format == Format::Json));
            Destination { client, address: self.to.address.clone(), file, shown, progress: Box::new(progress) }
        };
        let Some(format) = self.show else {
            return Ok((run.replay(destination(None, Box::new(io::stdout())), input)?, Ok(())));
        };
        let follows_report = self.format == Format::Json && !self.style.has_columns();
        let printer = self.style.printer(format.or(follows_report.then_some(output::Format::Json)), false, console)?;
        let (feed, records) = (Feed::new(Overflow::Wait, None), WaitingRecords::new());
        // The target's greeting says whether keys have collection IDs, whatever --collections says of the input.
        let decoding = conversation::Settings { collections: None, ..decoding };
        thread::scope(|scope| {
            let shower = scope.spawn(|| show_frames(&feed, decoding, run.stop, printer));
            let report = run.replay(destination(Some(feed.clone()), Box::new(records.clone())), input);
            feed.finish(Ok(()));
            let shown = shower.join().map_err(|_| anyhow!("the thread that prints frames failed"))?;
            Ok((report?, shown.and_then(|()| records.print())))
        })
    }

    fn check_collection_rules(&self) -> Result<()> {
        for (place, rule) in self.map_collection.iter().enumerate() {
            let contradicts = |other: &CollectionRule| other.from == rule.from && other.to != rule.to;
            ensure!(
                !self.map_collection[..place].iter().any(contradicts),
                "--map-collection names {} twice",
                rule.from
            );
        }
        Ok(())
    }

    /// Here `--bucket` is not a filter.
    fn take_buckets(&mut self) -> Result<Vec<BucketRule>> {
        let parse = |rule: String| rule.parse().with_context(|| format!("--bucket {rule:?}"));
        let rules = self.selection.filters.bucket.drain(..).map(parse);
        rules.chain(self.to.bucket.clone().map(|to| Ok(BucketRule { from: None, to }))).collect()
    }

    fn settings(&self, buckets: Vec<BucketRule>, may_capture_itself: bool) -> replay::Settings {
        replay::Settings {
            buckets,
            collections: self.map_collection.clone(),
            pace: self.rate.unwrap_or(self.speed),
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
            let report = selection.unfiltered().run(&mut guard, |stages| source::read(source, stages)).0?;
            guard.add_other_addresses(report.packets.other_addresses);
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
    let withheld = Vec::from_iter(report.withheld_changes().filter(|_| applies_changes));
    for &(why, number) in &withheld {
        console.warnings().notice(&format!("{} not applied: {}", count(number, "change"), why.words().1), true);
    }
    if applies_changes && total.sent + total.planned + total.failed == 0 && !report.is_interrupted {
        let why = "the chosen frames hold no change of a stream that can be written";
        console.warnings().say(Tone::Warning, "nothing to apply: ", why);
        return Exit::FellShort;
    }
    let has_lost_changes = withheld.iter().any(|(why, _)| why.loses_change());
    if total.differed + total.failed > 0 || has_lost_changes { Exit::FellShort } else { Exit::Done }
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
