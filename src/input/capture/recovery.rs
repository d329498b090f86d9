//! Finds the next record after damage.

use std::io::{self, BufRead};

use super::Buffer;

/// How far a test may look past the place that it is asked about.
const LOOK_AHEAD: usize = 1 << 20;

pub(super) enum Search {
    Found,
    /// The input ended, and from the damage on it held only zeros.
    Zeros,
    Nothing,
}

/// Passes over bytes until `starts_record` holds. That is given the rest of the input, or at least [`LOOK_AHEAD`] of it.
pub(super) fn seek_record(input: &mut Buffer<'_>, starts_record: impl Fn(&[u8]) -> bool) -> io::Result<Search> {
    let mut only_zeros = true;
    loop {
        let window = input.peek(2 * LOOK_AHEAD)?;
        let places = if window.len() < 2 * LOOK_AHEAD { window.len() } else { LOOK_AHEAD };
        if let Some(place) = (0..places).find(|&place| starts_record(&window[place..])) {
            input.consume(place);
            return Ok(Search::Found);
        }
        if places == 0 {
            return Ok(if only_zeros { Search::Zeros } else { Search::Nothing });
        }
        only_zeros &= window[..places].iter().all(|&byte| byte == 0);
        input.consume(places);
    }
}
