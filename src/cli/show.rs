//! Printing frames, for every command that does.

use std::io;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Args;

use super::console::{Console, OutputFailed};
use super::exit::{self, Exit};
use crate::frame::record::Secrets;
use crate::input::capture::{SegmentWriter, Tee, Writer};
use crate::output::{self, Column, DEFAULT_COLUMNS, Format, Printed, Printer};
use crate::pipeline::{Selection, Stages};

#[derive(Args, Debug)]
#[command(next_help_heading = "Output")]
pub struct ShowOptions {
    /// How frames are printed [default: table]
    #[arg(short, long, value_name = "FORMAT", ignore_case = true, overrides_with = "format")]
    format: Option<Format>,
    #[command(flatten)]
    style: FrameStyle,
    /// Exit with 1 on any warning or error finding, and on any damage to the capture
    #[arg(long)]
    pub strict: bool,
    /// Also write a pcapng file: all of a live source, or the chosen exchanges of files
    #[arg(short, long, value_name = "FILE")]
    pub write: Option<PathBuf>,
}

/// How much of a frame is printed.
#[derive(Args, Debug)]
#[command(next_help_heading = "Output")]
pub struct FrameStyle {
    /// Draw the frame's bytes above its table
    #[arg(long)]
    grid: bool,
    /// Cut no value and no list, and indent JSON
    #[arg(long)]
    full: bool,
    /// The columns of CSV: members such as latency_us, or fields such as extras.by_seqno
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = Column::parse)]
    columns: Vec<Column>,
    /// Show passwords, tokens, SASL proofs and encryption keys
    #[arg(long)]
    show_secrets: bool,
}

impl FrameStyle {
    pub fn printer(&self, format: Option<Format>, is_strict: bool, console: &Console) -> Result<Printer> {
        let format = format.unwrap_or(if self.columns.is_empty() { Format::Table } else { Format::Csv });
        ensure!(self.columns.is_empty() || format == Format::Csv, "--columns is for --format csv");
        let defaults = DEFAULT_COLUMNS.split(',').filter(|_| self.columns.is_empty()).flat_map(Column::parse);
        let settings = output::Settings {
            format,
            screen: console.screen,
            secrets: if self.show_secrets { Secrets::Shown } else { Secrets::Masked },
            has_grid: self.grid,
            is_full: self.full,
            is_strict,
            columns: self.columns.iter().cloned().chain(defaults).collect(),
        };
        Ok(Printer::new(settings, Box::new(io::stdout()), console.warnings()))
    }

    pub fn has_columns(&self) -> bool {
        !self.columns.is_empty()
    }
}

/// Takes a live source's bytes: for the frames, and for `-w`.
pub type LiveSink<'a, 'b> = Tee<'a, Stages<'b>>;

impl ShowOptions {
    pub fn printer(&self, console: &Console) -> Result<Printer> {
        self.style.printer(self.format, self.strict, console)
    }

    /// Prints what a proxy or a subscription feeds, then the totals. `source` may return words to add to them.
    /// `inputs` are the files that `-w` must not overwrite.
    pub fn watch(
        &self,
        selection: &Selection,
        inputs: &[PathBuf],
        console: &Console,
        source: impl FnOnce(&mut LiveSink) -> Result<Option<String>>,
    ) -> Result<Exit> {
        let mut printer = self.printer(console)?;
        let file = self.write.as_deref().map(|path| Writer::create(path, inputs)).transpose()?.map(SegmentWriter::new);
        let (outcome, seen) = selection.run(&mut printer, |stages| {
            let mut sink = Tee(stages, file);
            let outcome = source(&mut sink);
            sink.1.map_or(Ok(()), SegmentWriter::finish).and(outcome)
        });
        let printed = finish(printer);
        let (remark, printed) = (outcome?, printed?);
        exit::tell_totals(&seen, None, remark, console);
        Ok(exit::judge_strictly(self.strict, &seen, printed.faulty_frames, console))
    }
}

pub fn finish(printer: Printer) -> Result<Printed> {
    printer.finish().context(OutputFailed)
}
