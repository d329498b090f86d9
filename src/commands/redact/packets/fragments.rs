//! Where the fragments of each IP datagram were written, until the datagram is whole.

use std::ops::Range;

use foldhash::HashMap;

use super::spool::Offset;
use crate::input::net::layers::{DatagramId, Fragment};
use crate::input::net::{Clock, DatagramPayload, Fragments};
use crate::stream::Timestamp;

/// Past this many, the fragments that wait are left out of the output.
const MAX_WAITING_FRAGMENTS: usize = 1 << 16;

/// The captured bytes of one fragment.
#[derive(Clone)]
pub struct Piece {
    pub in_datagram: Range<usize>,
    pub offset: Offset,
    pub block: Offset,
}

impl Piece {
    /// The part of `range` that is in this piece, and where that starts in the spool.
    pub fn overlap(&self, range: Range<usize>) -> Option<(Range<usize>, Offset)> {
        let (start, end) = (range.start.max(self.in_datagram.start), range.end.min(self.in_datagram.end));
        (start < end).then(|| (start..end, self.offset + (start - self.in_datagram.start) as u64))
    }
}

#[derive(Default)]
pub struct Datagrams {
    fragments: Fragments,
    clock: Clock,
    pieces: HashMap<DatagramId, Vec<Piece>>,
    waiting: usize,
}

impl Datagrams {
    /// Returns the datagram that this fragment completes, with pieces that are in order and do not overlap.
    pub fn add(
        &mut self,
        fragment: &Fragment,
        piece: Piece,
        time: Option<Timestamp>,
    ) -> Option<(DatagramPayload, Vec<Piece>)> {
        if self.waiting >= MAX_WAITING_FRAGMENTS {
            self.pieces.clear();
            self.waiting = 0;
        }
        self.pieces.entry(fragment.datagram).or_default().push(piece);
        self.waiting += 1;
        self.clock.see_packet(time);
        let payload = self.fragments.add(fragment, self.clock.now())?;
        let mut pieces = self.pieces.remove(&fragment.datagram)?;
        self.waiting -= pieces.len();

        // Of two with one start, the earlier may be left from another datagram with this ID.
        pieces.sort_by_key(|piece| (piece.in_datagram.start, std::cmp::Reverse(piece.block)));
        let mut covered = 0;
        pieces.retain_mut(|piece| {
            let Some((new, offset)) = piece.overlap(covered..usize::MAX) else { return false };
            covered = new.end;
            (piece.in_datagram, piece.offset) = (new, offset);
            true
        });
        Some((payload, pieces))
    }
}
