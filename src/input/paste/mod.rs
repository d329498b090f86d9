//! Dump text to bytes.
//!
//! Text is read a line at a time. Lines gather into blocks of a few general shapes (a table with an offset column, a
//! grid, a run of numbers, an escaped string, base64), and everything else is a title that may tell where the next
//! block came from. Where a block has several readings, the one that gives frames is kept.

mod emitter;
mod error;
#[cfg(any(fuzzing, test))]
mod fuzzing;
mod label;
mod notation;
mod reader;
mod text;

#[cfg(test)]
mod tests;

use std::io::BufRead;
use std::ops::ControlFlow;

use crate::stream::Side;

pub use error::Error;
#[cfg(fuzzing)]
pub use fuzzing::fuzz;
pub use text::encoding::is_text;

/// What the user says the text is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Auto,
    /// Hex digits with no offset column.
    Hex,
    /// Rows with offsets and bytes in wire order, grids, and `memcached -vv`.
    Dump,
    /// Little-endian words, as hexdump prints by default.
    Words,
    /// An array or string in a programming language.
    Literal,
    Base64,
    /// Whole packets, in any notation.
    Packets,
}

/// The header that a packet starts with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    Ethernet,
    Ip,
    Sll,
    Sll2,
    Null,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Piece<'a> {
    /// Stream bytes. `connection` is a number that tells connections apart, and `side` does so for directions.
    Bytes { connection: u32, side: Side, bytes: &'a [u8] },
    /// Bytes that the dump says exist but does not show. `count` is `None` if it does not say how many.
    Missing { connection: u32, side: Side, count: Option<u64> },
    /// A whole packet. `nanos` counts from the epoch, or from midnight if the dump has no date.
    Packet { link: Link, nanos: Option<i64>, bytes: &'a [u8] },
    /// Something the user should hear on standard error.
    Note(&'a str),
}

/// Sends the bytes in `input` to `sink`. What was readable before a fault is sent before the fault is returned.
pub fn read(
    input: impl BufRead,
    format: Format,
    sink: &mut dyn FnMut(Piece<'_>) -> ControlFlow<()>,
) -> Result<(), Error> {
    reader::Reader::new(format, emitter::Emitter::new(format, sink)).read(input)
}
