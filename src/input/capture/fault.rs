//! What is wrong with a capture file.

use std::{fmt, io};

/// Offsets count the bytes of the capture itself, inside any compression.
#[derive(Debug)]
pub enum Fault {
    /// The input ends inside the record that starts at this offset.
    CutOff(u64),
    /// No record can be read from this offset on.
    Corrupt(u64, String),
    /// Reading can go on after this one.
    Skipped {
        offset: u64,
        length: u64,
        cause: String,
    },
    Io(io::Error),
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Fault::Io(error)
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Fault::CutOff(offset) => write!(f, "the capture is cut off (truncated) in the record at byte {offset}"),
            Fault::Corrupt(offset, cause) => write!(f, "the capture is corrupt from byte {offset} to its end: {cause}"),
            Fault::Skipped { offset, length, cause } => {
                write!(f, "the capture is corrupt at byte {offset}, where {length} bytes were skipped: {cause}")
            }
            Fault::Io(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for Fault {}
