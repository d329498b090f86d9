//! Snappy values, with a guard against lengths that lie.

use std::fmt;

/// No Snappy element gives more than 64 bytes for 3 of its own.
const BEST_RATIO: usize = 22;

#[derive(Debug)]
pub enum Fault {
    Corrupt(snap::Error),
    Impossible { claimed: usize },
    OverLimit { claimed: usize },
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Fault::Corrupt(error) => error.fmt(f),
            Fault::Impossible { claimed } => write!(f, "it claims {claimed} bytes, more than it can hold"),
            Fault::OverLimit { claimed } => write!(f, "it holds {claimed} bytes, over the limit; see --max-frame"),
        }
    }
}

/// The length that `compressed` claims, if that is possible and within `limit`.
pub fn inflated_length(compressed: &[u8], limit: usize) -> Result<usize, Fault> {
    match snap::raw::decompress_len(compressed).map_err(Fault::Corrupt)? {
        claimed if claimed / BEST_RATIO > compressed.len() => Err(Fault::Impossible { claimed }),
        claimed if claimed > limit => Err(Fault::OverLimit { claimed }),
        claimed => Ok(claimed),
    }
}

/// Appends the inflated bytes to `out`, or nothing.
pub fn inflate(compressed: &[u8], limit: usize, out: &mut Vec<u8>) -> Result<(), Fault> {
    let start = out.len();
    out.resize(start + inflated_length(compressed, limit)?, 0);
    let result = snap::raw::Decoder::new().decompress(compressed, &mut out[start..]);
    result.map(drop).map_err(Fault::Corrupt).inspect_err(|_| out.truncate(start))
}
