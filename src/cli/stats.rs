//! `stats`: what happened, on one screen.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::{Args, ValueEnum};

use super::console::Console;
use super::input_options::InputOptions;
use super::selection::SelectionOptions;
use super::values;
use super::verdict::{self, Exit};
use crate::commands::stats::{Collector, Health, Periodic, Report, Settings};
use crate::frame::EventSink;
use crate::input::source::Inputs;
use crate::protocol::Depth;

pub const EXAMPLES: &str = "\
Examples:
  mcbp-dump stats capture.pcap
  mcbp-dump stats capture.pcap --bucket travel --since 09:41:20
  mcbp-dump stats capture.pcap --format json | jq .hot_keys
  sudo mcbp-dump stats -i eth0 --every 2s";

const CLEAR_SCREEN: &str = "\x1b[H\x1b[2J";

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Format {
    /// For people
    #[value(alias = "line")]
    Table,
    /// One object
    Json,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Output")]
struct ReportOptions {
    /// How the report is printed
    #[arg(short, long, value_name = "FORMAT", default_value = "table", ignore_case = true, overrides_with = "format")]
    format: Format,
    /// The length of each list [default: 5, and 10 in JSON]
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
        let selection = self.selection.start()?;
        let top = options.top.map_or(if options.format == Format::Json { 10 } else { 5 }, usize::from);
        let depth = if options.strict { Depth::Inflated } else { Depth::Findings };
        let settings = Settings { top, sees_every_frame: selection.keeps_whole_connections(), depth };
        let is_live = self.input.interface.is_some() || Inputs::Files(self.input.files.clone()).may_be_live();
        let print = |report: &Report| match options.format {
            Format::Json => console.print(report.json()?),
            Format::Table if options.every.is_none() => console.print(report.screen(console.screen, top)),
            Format::Table if console.screen.width.is_none() || !is_live => {
                console.print(report.screen(console.screen, top) + "\n")
            }
            Format::Table => console.print(CLEAR_SCREEN.to_owned() + &report.screen(console.screen, top)),
        };
        let read = |sink: &mut dyn EventSink| {
            self.input.read(
                &self.selection.filters,
                &selection,
                options.write.as_deref(),
                options.every.is_none(),
                sink,
            )
        };
        let mut sink = (Collector::new(settings), console.warnings());
        let (input, seen) = match options.every {
            None => read(&mut sink),
            Some(interval) => {
                let mut periodic = Periodic::new(settings, interval, is_live, |report| print(report).is_ok());
                read(&mut (&mut sink, &mut periodic)).inspect(|_| periodic.finish())
            }
        }?;
        let (collector, mut warnings) = sink;
        warnings.finish();
        if selection.stop.is_raised() && self.input.interface.is_none() {
            warnings.notice("stopped early; the report covers what was read", false);
        }
        print(&collector.report(Some(Health::new(
            &input.packets,
            input.dropped,
            input.tls.undecrypted,
            &seen.totals,
        ))))?;
        let found = verdict::judge_input(input, &seen, &selection.stop, console)?;
        Ok(found.max(verdict::judge_strictly(options.strict, &seen, collector.faulty_frames, console)))
    }
}
