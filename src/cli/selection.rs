//! The options that say which frames a command wants.

use std::time::Duration;

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};

use super::filter_options::FilterOptions;
use super::values;
use crate::conversation;
use crate::filter::Count;
use crate::pipeline::Selection;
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
pub struct DecodingOptions {
    /// Whether keys start with a collection ID
    #[arg(long, value_name = "WHEN", default_value = "auto", ignore_case = true, help_heading = "Input")]
    collections: Collections,
    /// The limit on a frame, and on an inflated value
    #[arg(long, value_name = "SIZE", default_value = "32MiB", value_parser = values::size, help_heading = "Input")]
    max_frame: u64,
}

impl DecodingOptions {
    pub fn settings(&self) -> conversation::Settings {
        let collections = match self.collections {
            Collections::Auto => None,
            Collections::On => Some(true),
            Collections::Off => Some(false),
        };
        let max_frame = self.max_frame.clamp(HEADER_LENGTH as u64, LARGEST_MAX_FRAME) as usize;
        conversation::Settings { max_frame, collections }
    }
}

#[derive(Args, Clone, Debug)]
pub struct SelectionOptions {
    #[command(flatten)]
    decoding: DecodingOptions,
    #[command(flatten)]
    pub filters: FilterOptions,
    /// Stop after running this long, as in 30s
    #[arg(long, value_name = "DURATION", value_parser = values::positive_duration)]
    duration: Option<Duration>,
}

impl SelectionOptions {
    /// From here on Ctrl-C is caught, and `--duration` runs.
    pub fn start(&self) -> Result<Selection> {
        let selection = self.without_signals()?;
        let stop = Stop::on_signal().context("cannot catch Ctrl-C")?;
        self.duration.into_iter().for_each(|duration| stop.raise_after(duration));
        Ok(Selection { stop, ..selection })
    }

    pub fn without_signals(&self) -> Result<Selection> {
        Ok(Selection {
            settings: self.decoding.settings(),
            criteria: self.filters.criteria()?,
            count: self.filters.count.map(Count::Frames),
            stop: Stop::default(),
        })
    }
}
