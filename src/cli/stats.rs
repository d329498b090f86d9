//! `stats`: what happened, and what was wrong.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};

use super::console::Console;
use super::exit::{self, Exit};
use super::input_options::InputOptions;
use super::selection::SelectionOptions;
use super::values;
use crate::commands::stats::{Collector, Coverage, Health, Periodic, Report, Settings};
use crate::frame::EventSink;
use crate::input::source::Inputs;
use crate::protocol::Depth;

pub const EXAMPLES: &str = "\
Examples:
  mcbp-dump stats capture.pcap
  mcbp-dump stats capture.pcap --bucket travel --since 09:41:20
  mcbp-dump stats capture.pcap --format json | jq .hot_keys
  mcbp-dump stats capture.pcap --format html > report.html
  sudo mcbp-dump stats -i eth0 --every 2s";

const STANDARD_INPUT: &str = "Standard input";
const CLEAR_SCREEN: &str = "\x1b[H\x1b[2J";

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Format {
    /// For people
    #[value(alias = "line")]
    Table,
    /// One object
    Json,
    /// One page with charts, to attach to a ticket
    Html,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Output")]
struct ReportOptions {
    /// How the report is printed
    #[arg(short, long, value_name = "FORMAT", default_value = "table", ignore_case = true, overrides_with = "format")]
    format: Format,
    /// The length of each list [default: 5, and 10 in JSON and HTML]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1000))]
    top: Option<u16>,
    /// Also report on each interval of this length, as in 2s
    #[arg(long, value_name = "DURATION", value_parser = values::positive_duration)]
    every: Option<Duration>,
    /// Exit with 1 on any warning or error finding, and on any damage to the capture
    #[arg(long)]
    strict: bool,
    /// Also write a pcapng file: all of an interface, or the chosen exchanges of files
    #[arg(short, long, value_name = "FILE")]
    write: Option<PathBuf>,
}

#[derive(Args, Debug)]
pub struct Options {
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    report: ReportOptions,
    #[command(flatten)]
    selection: SelectionOptions,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let options = &self.report;
        ensure!(
            options.format != Format::Html || options.every.is_none(),
            "--format html writes one report, so it cannot be used with --every"
        );
        let selection = self.selection.start()?;
        let settings = Settings {
            top: options.top(),
            coverage: Coverage::of(selection.criteria()),
            depth: if options.strict { Depth::Inflated } else { Depth::Findings },
        };
        let is_live = self.input.interface.is_some() || Inputs::Files(self.input.files.clone()).may_be_live();
        let read = |sink: &mut dyn EventSink| {
            let shows_progress = options.every.is_none();
            self.input.read(&self.selection.filters, &selection, options.write.as_deref(), shows_progress, sink)
        };
        let mut sink = (Collector::new(settings), console.warnings());
        let (input, seen) = match options.every {
            None => read(&mut sink),
            Some(interval) => {
                let show = |report: &Report| self.print(report, is_live, console).is_ok();
                let mut periodic = Periodic::new(settings, interval, is_live, show);
                read(&mut (&mut sink, &mut periodic)).inspect(|_| periodic.finish())
            }
        }?;
        let (collector, mut warnings) = sink;
        warnings.finish();
        if selection.stop.is_raised() && self.input.interface.is_none() {
            warnings.notice("stopped early; the report covers what was read", false);
        }
        let health = Health::new(&input.packets, input.dropped, input.tls.undecrypted, &seen.totals);
        self.print(&collector.report(Some(health)), is_live, console)?;
        let found = exit::judge_input(input, &seen, &selection.stop, console)?;
        Ok(found.max(exit::judge_strictly(options.strict, &seen, collector.faulty_frames(), console)))
    }

    fn print(&self, report: &Report, is_live: bool, console: &Console) -> Result<()> {
        let (options, screen) = (&self.report, console.screen);
        let replaces_the_last = is_live && screen.width.is_some();
        console.print(match options.format {
            Format::Json => report.json()?,
            Format::Html => report.html(&self.source_name(), options.top()),
            Format::Table if options.every.is_none() => report.screen(screen, options.top()),
            Format::Table if replaces_the_last => CLEAR_SCREEN.to_owned() + &report.screen(screen, options.top()),
            Format::Table => report.screen(screen, options.top()) + "\n",
        })
    }

    /// Files are named without their folders, which the reader of a ticket has no use for.
    fn source_name(&self) -> String {
        let name = |path: &PathBuf| match path.file_name() {
            Some(name) if name != "-" => name.display().to_string(),
            _ => STANDARD_INPUT.into(),
        };
        match (&self.input.interface, &self.input.files[..]) {
            (Some(interface), _) => format!("Interface {interface}"),
            (None, []) => STANDARD_INPUT.into(),
            (None, files @ [first, _, _, _, ..]) => format!("{} and {} more files", name(first), files.len() - 1),
            (None, files) => files.iter().map(name).collect::<Vec<_>>().join(", "),
        }
    }
}

impl ReportOptions {
    fn top(&self) -> usize {
        self.top.map_or(if self.format == Format::Table { 5 } else { 10 }, usize::from)
    }
}
