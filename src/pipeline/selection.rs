//! The stages from ordered bytes to the chosen frames, which every command runs.

use std::path::Path;

use anyhow::Result;

use super::Threads;
use super::workers::print_with_workers;
use crate::conversation::{self, Conversations, Totals};
use crate::filter::{Count, Criterion, Filter, Kept};
use crate::frame::EventSink;
use crate::input::capture::{SegmentWriter, Writer};
use crate::input::source::{self, Inputs, Report};
use crate::output::{ExchangeWriter, Format, Printer};
use crate::stop::Stop;

/// What a source feeds.
pub type Stages<'a> = Conversations<Filter<'a>>;

/// Which frames a command wants, and when it stops.
#[derive(Clone)]
pub struct Selection {
    pub settings: conversation::Settings,
    pub criteria: Vec<Criterion>,
    pub count: Option<Count>,
    pub stop: Stop,
}

/// What the stages saw.
#[derive(Clone, Debug)]
pub struct Seen {
    pub totals: Totals,
    pub kept: Kept,
    pub is_filtered: bool,
}

impl Selection {
    pub fn is_filtered(&self) -> bool {
        !self.criteria.is_empty()
    }

    pub fn criteria(&self) -> &[Criterion] {
        &self.criteria
    }

    pub fn unfiltered(&self) -> Selection {
        Selection { criteria: Vec::new(), count: None, ..self.clone() }
    }

    /// Gives `sink` the chosen frames of what `source` feeds.
    pub fn run<T>(&self, sink: &mut dyn EventSink, source: impl FnOnce(&mut Stages) -> T) -> (T, Seen) {
        self.run_observed(None, sink, source)
    }

    /// Like `run`. `observer` gets every event before the filters do, on the same thread as `sink`.
    pub fn run_observed<'a, T>(
        &self,
        observer: Option<&'a mut dyn EventSink>,
        sink: &'a mut dyn EventSink,
        source: impl FnOnce(&mut Stages) -> T,
    ) -> (T, Seen) {
        let filter = Filter::new(self.criteria.clone(), self.count, sink).observed_by(observer);
        let mut stages = Conversations::new(self.settings, filter);
        let outcome = source(&mut stages);
        let (filter, totals) = stages.finish();
        (outcome, Seen { totals, kept: filter.finish(), is_filtered: self.is_filtered() })
    }

    /// Gives `sink` the chosen frames of the input. Those of files are also written to the capture at `write`.
    pub fn read(
        &self,
        input: &source::Settings,
        write: Option<&Path>,
        sink: &mut dyn EventSink,
    ) -> Result<(Report, Seen)> {
        let read = |stages: &mut Stages| source::read(input, stages);
        let (report, seen) = match write.filter(|_| matches!(input.inputs, Inputs::Files(_))) {
            None => self.run(sink, read),
            Some(path) => {
                let segments = SegmentWriter::new(Writer::create(path, &input.paths()?)?);
                let mut file = ExchangeWriter::new(segments, self.is_filtered());
                let (report, seen) = self.run(&mut (&mut file, sink), read);
                (file.finish().and(report), seen)
            }
        };
        Ok((report?, seen))
    }

    /// Like `read`, with workers for the printer where they help.
    pub fn print(
        &self,
        mut input: source::Settings,
        write: Option<&Path>,
        threads: Threads,
        printer: &mut Printer,
    ) -> Result<(Report, Seen)> {
        let (has_reader, workers) = threads.for_printing();
        // With little to format, a second thread does more good by reading.
        let has_little_to_format = self.is_filtered() || printer.format() == Format::Line;
        let prefers_reader = has_little_to_format && input.may_read_ahead && !has_reader;
        if workers == 0 || prefers_reader || !input.inputs.are_worth_threads() {
            return self.read(&input, write, printer);
        }
        input.may_read_ahead &= has_reader;
        log::debug!("frames are formatted on {} threads", workers + 1);
        print_with_workers(printer, workers, |sink| self.read(&input, write, sink))
    }
}
