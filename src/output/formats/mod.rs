//! The values of `--format`, with one module for each, behind one trait.

pub mod csv;
mod header_cache;
mod hex;
pub mod incident;
mod json;
mod line;
pub mod table;

use self::csv::Column;
use super::out::Out;
use super::{Format, Settings};
use crate::frame::record::Record;
use crate::frame::{Connection, Incident};
use crate::protocol::Depth;
use crate::stream::{Notice, Stamp};

/// One output format.
///
/// Each worker has its own formatter and calls only `frame`. So the text of a frame must depend on nothing but that
/// frame, though a formatter may keep caches. The printer's formatter gets all other calls, in the order of the output,
/// and they may depend on each other.
pub trait Formatter: Send {
    /// How far a frame must be decoded for it.
    fn depth(&self) -> Depth;

    fn frame(&mut self, record: &Record, out: &mut Out);

    /// Whether it can show a frame of which bytes are missing.
    fn shows_partial_frames(&self) -> bool {
        true
    }

    /// Comes before each run of frames. A run may be a single frame.
    fn before_frames(&mut self, _out: &mut Out) {}

    /// Returns whether the format has a place for incidents. If not, the bad ones go to standard error.
    fn incident(&mut self, _on: &Connection, _incident: &Incident, _at: Stamp, _out: &mut Out) -> bool {
        false
    }

    /// A notice goes to standard error in any case.
    fn notice(&mut self, _notice: &Notice, _at: Stamp, _out: &mut Out) {}

    /// Nothing more comes for now: write what has been held back.
    fn idle(&mut self, _out: &mut Out) {}

    fn finish(&mut self, out: &mut Out) {
        self.idle(out);
    }

    /// The columns that the user named. They remember whether any frame had them.
    fn columns(&mut self) -> &mut [Column] {
        &mut []
    }
}

pub fn new(settings: &Settings) -> Box<dyn Formatter> {
    match settings.format {
        Format::Table => Box::new(table::Table::new(settings)),
        Format::Line => Box::new(line::Line::new(settings)),
        Format::Json => Box::new(json::Json::new(settings)),
        Format::Csv => Box::new(csv::Csv::new(settings)),
        Format::Hex => Box::new(hex::Hex),
    }
}
