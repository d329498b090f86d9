//! The stages from ordered bytes to the chosen frames, which every command runs, and their options.

use std::time::Duration;

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};

use super::filter_options::FilterOptions;
use super::values;
use crate::conversation::{self, Conversations, Totals};
use crate::filter::{Count, Criterion, Filter, Kept};
use crate::frame::EventSink;
use crate::protocol::HEADER_LENGTH;
use crate::stop::Stop;

/// Fields count their offsets in 32 bits.
const LARGEST_MAX_FRAME: u64 = i32::MAX as u64;

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Collections {
    /// As the server granted in HELLO, or else a guess from the keys
    Auto,
    On,
    Off,
}

#[derive(Args, Clone, Debug)]
pub struct SelectionOptions {
    /// Whether keys start with a collection ID
    #[arg(long, value_name = "WHEN", default_value = "auto", ignore_case = true, help_heading = "Input")]
    collections: Collections,
    /// The limit on a frame, and on an inflated value
    #[arg(long, value_name = "SIZE", default_value = "32MiB", value_parser = values::size, help_heading = "Input")]
    max_frame: u64,
    #[command(flatten)]
    pub filters: FilterOptions,
    /// Stop after running this long, as in 30s
    #[arg(long, value_name = "DURATION", value_parser = values::positive_duration)]
    duration: Option<Duration>,
}

/// What a source feeds.
pub type Stages<'a> = Conversations<Filter<'a>>;

#[derive(Clone)]
pub struct Selection {
    settings: conversation::Settings,
    criteria: Vec<Criterion>,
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

impl SelectionOptions {
    /// From here on Ctrl-C is caught, and `--duration` runs.
    pub fn start(&self) -> Result<Selection> {
        let collections = match self.collections {
            Collections::Auto => None,
            Collections::On => Some(true),
            Collections::Off => Some(false),
        };
        let max_frame = self.max_frame.clamp(HEADER_LENGTH as u64, LARGEST_MAX_FRAME) as usize;
        let criteria = self.filters.criteria()?;
        let stop = Stop::on_signal().context("cannot catch Ctrl-C")?;
        self.duration.into_iter().for_each(|duration| stop.raise_after(duration));
        Ok(Selection {
            settings: conversation::Settings { max_frame, collections },
            criteria,
            count: self.filters.count.map(Count::Frames),
            stop,
        })
    }
}

impl Selection {
    pub fn is_filtered(&self) -> bool {
        !self.criteria.is_empty()
    }

    pub fn keeps_whole_connections(&self) -> bool {
        self.criteria.iter().all(Criterion::is_about_connection)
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
}
