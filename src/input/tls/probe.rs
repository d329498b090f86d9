//! Tells from a connection's first bytes whether it is TLS.

use super::record::{HANDSHAKE, HEADER_LEN, Header, Sniff, sniff};
use crate::stream::{Origin, Side, Stamp};

/// How many segments of a connection that was under way are looked at.
const SEGMENTS_TO_TRY: u8 = 64;

/// What a connection is, as far as its bytes have shown.
pub enum Guess {
    Tls,
    Plain,
    /// Plain so far: these bytes go on, and the next ones are looked at too.
    Undecided,
    /// The probe has kept these bytes, which are too few to tell.
    Kept,
}

/// Bytes that were kept, a segment at a time.
pub type Head = Vec<(Side, Vec<u8>, Stamp)>;

pub struct Probe {
    /// Whether the next byte is the first that the connection carried.
    is_at_start: bool,
    segments_tried: u8,
    head: Head,
}

impl Probe {
    pub fn new(origin: Origin) -> Probe {
        Probe { is_at_start: origin != Origin::Midstream, segments_tried: 0, head: Head::new() }
    }

    /// After any guess but `Kept`, what [`Self::take_head`] gives comes before `bytes`.
    pub fn see(&mut self, side: Side, bytes: &[u8], at: Stamp) -> Guess {
        if !self.is_at_start {
            return self.see_midstream(bytes);
        }
        if self.head.first().is_some_and(|&(first_side, ..)| first_side != side) {
            return Guess::Plain;
        }
        let kept = self.head.iter().flat_map(|(_, bytes, _)| bytes);
        match sniff(&kept.chain(bytes).copied().take(HEADER_LEN).collect::<Vec<u8>>()) {
            Sniff::Tls => Guess::Tls,
            Sniff::NotTls => Guess::Plain,
            Sniff::TooShort => {
                self.head.push((side, bytes.to_vec(), at));
                Guess::Kept
            }
        }
    }

    /// Also for a gap or the end: whatever comes after this is not the connection's start.
    pub fn take_head(&mut self) -> Head {
        self.is_at_start = false;
        std::mem::take(&mut self.head)
    }

    /// A plain value may hold anything, so a later segment has to show more than the first.
    fn see_midstream(&mut self, bytes: &[u8]) -> Guess {
        let starts_with_record = sniff(bytes) == Sniff::Tls
            && Header::parse(bytes).is_some_and(|header| header.is_typical() || header.content_type == HANDSHAKE);
        self.segments_tried += 1;
        if starts_with_record && (self.segments_tried == 1 || is_whole_records(bytes)) {
            Guess::Tls
        } else if self.segments_tried < SEGMENTS_TO_TRY {
            Guess::Undecided
        } else {
            Guess::Plain
        }
    }
}

fn is_whole_records(mut bytes: &[u8]) -> bool {
    while let Some(rest) = Header::parse(bytes).and_then(|header| bytes.get(header.record_len()..)) {
        bytes = rest;
    }
    bytes.is_empty()
}
