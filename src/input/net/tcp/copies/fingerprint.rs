//! Whether two captured segments are one segment.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use crate::input::net::tcp::{Route, Segment};

/// A short snapshot length leaves at least this much, and a frame's opaque ends here.
const KEY_LENGTH: usize = 16;
const HASHED_LENGTH: usize = 256;
/// A kernel draws both numbers below this for one connection in 65,536.
const SMALL_NUMBER: u32 = 1 << 24;

/// Where a segment's sequence numbers come from, which decides how much they prove.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numbers {
    Random,
    /// A generator of packets may give the same ones to every connection.
    MadeUp,
    /// `-w` starts a connection with a number and its complement, and starts every file with the same ones.
    Written,
}

#[derive(Clone, Copy, Debug)]
pub struct Fingerprint {
    /// Equal for all copies of a segment, even if they were cut at different lengths.
    pub key: u64,
    pub route: Route,
    pub numbers: Numbers,
    hashed_length: u16,
    hash: u64,
}

impl Fingerprint {
    /// `None` for a segment without data.
    pub fn of(segment: &Segment<'_>) -> Option<Fingerprint> {
        let Segment { control, payload } = segment;
        let (seq, ack) = (control.seq.0, control.ack.filter(|_| segment.has_data())?.0);
        let start = |length: usize| &payload.bytes[..payload.bytes.len().min(length)];
        let numbers = if control.options.timestamp != 0 {
            Numbers::Random
        } else if seq < SMALL_NUMBER && ack < SMALL_NUMBER {
            Numbers::MadeUp
        } else if seq.wrapping_add(ack) < SMALL_NUMBER {
            Numbers::Written
        } else {
            Numbers::Random
        };
        Some(Fingerprint {
            key: FixedState::default().hash_one((seq, ack, control.options.timestamp, start(KEY_LENGTH))),
            route: control.route,
            numbers,
            hashed_length: start(HASHED_LENGTH).len() as u16,
            hash: FixedState::default().hash_one(start(HASHED_LENGTH)),
        })
    }

    /// For two fingerprints with one key.
    pub fn may_be_copy_of(&self, other: &Fingerprint) -> bool {
        let has_other_bytes = self.hashed_length == other.hashed_length && self.hash != other.hash;
        let may_be_translated = match self.numbers {
            Numbers::Random => true,
            Numbers::MadeUp => !self.is_from_neighbour_of(other),
            Numbers::Written => false,
        };
        !has_other_bytes && (self.route == other.route || may_be_translated)
    }

    /// Whether the two differ only in the client's port, as two sockets of one client do.
    pub fn is_from_neighbour_of(&self, other: &Fingerprint) -> bool {
        self.route.hosts == other.route.hosts && self.route.client() != other.route.client()
    }
}
