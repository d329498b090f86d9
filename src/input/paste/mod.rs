//! Turns pasted text into bytes: dumps, literals, logs and traces, with any prose around them.
//!
//! Text goes in, and [`Piece`]s come out: the bytes of a connection's direction, gaps, whole packets and notes. The
//! kind of text is never asked for, and may change from one line to the next. A line passes through these modules:
//!
//! 1. [`text`] cleans it of its encoding, colours and margins.
//! 2. [`reader`] offers it to each [`notation`]: a general shape such as rows with offsets or a string with escapes. The
//!    lines that one notation takes in a row are a *block*.
//! 3. [`label`] reads the words around a block for its connection and direction. Together those are its *channel*.
//! 4. [`emitter`] chooses which blocks are frames, which are packets, and which are only numbers in prose.
//!
//! Where text can be read in several ways, the reading that gives frames is taken. So the emitter follows each channel
//! through its frames, and the notations ask it whether more bytes are expected.
//!
//! These must stay true:
//!
//! - Nothing is misread in silence. Damage that can be located is an [`Error`] with a line and a column, bytes that the
//!   text leaves out are a gap, and a guess has a note.
//! - No module knows one tool's format. A new tool is read by widening a general rule.
//! - Memory does not grow with the length of the input or of a line.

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
