//! Frames and reports as text, JSON, CSV and captures.
//!
//! `Printer` is the sink that takes events. It decodes each frame, and one of the `formats` appends the text to a buffer
//! that goes to standard output in large writes. Notices go to standard error through `Warnings`, as do the incidents
//! that a format has no place for. The text of a frame depends on that frame alone, so `FrameFormatter` can make it on
//! other threads, while the printer keeps the order. `report` draws the pages of the other commands, and `capture` writes
//! the chosen frames as a capture.
//!
//! Three things must stay true. Bytes from the wire reach the output only through `text`, which makes them harmless.
//! Secrets are read only through a `Record`, which masks them. The text of a long value is never in memory whole.

mod capture;
mod formats;
mod frames;
mod out;
mod printer;
mod report;
pub mod text;
mod warnings;

pub use self::capture::ExchangeWriter;
pub use self::formats::csv::{Column, DEFAULT_COLUMNS};
pub use self::formats::incident;
pub use self::formats::table::listing;
pub use self::frames::{BatchText, FrameFormatter, Printed};
pub use self::printer::Printer;
pub use self::report::{Page, percentiles};
pub use self::text::style::{Screen, Tone};
pub use self::text::units;
pub use self::warnings::Warnings;
use crate::frame::record::Secrets;
use crate::protocol::Header;

/// The most that servers take, so only a broken frame's key is cut.
pub const MAX_KEY_LENGTH: usize = 250;
/// A longer value is written in pieces, so that its text is never in memory whole.
const MAX_PIECE_LENGTH: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// A table of fields for each frame
    Table,
    /// One aligned line a frame
    Line,
    /// One JSON record a line, with nothing cut
    Json,
    /// One row a frame, with the columns that --columns names
    Csv,
    /// One whole frame a line, which can be piped back in
    Hex,
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub format: Format,
    pub screen: Screen,
    pub secrets: Secrets,
    pub has_grid: bool,
    pub is_full: bool,
    /// Whether every finding counts, also one that only inflating a value shows.
    pub is_strict: bool,
    pub columns: Vec<Column>,
}

pub fn tone_of(header: &Header) -> Tone {
    match header.status() {
        None => Tone::Request,
        Some(status) if status.is_error() => Tone::Error,
        Some(_) => Tone::Reply,
    }
}
