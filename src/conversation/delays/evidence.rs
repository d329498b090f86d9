//! A connection's latest stalls, and the frames that were under way during them.

use super::{between, later};
use crate::frame::{FrameNumber, Request};
use crate::stream::{Side, Stall, StallKind, Stamp, Timestamp};

/// A request that waits through more stalls than this is told of the latest ones.
pub const MAX_STALLS: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct KnownStall {
    pub side: Side,
    pub kind: StallKind,
    pub since: Stamp,
    pub until: Stamp,
    /// The exchange whose frame had begun, and could not end before the stall did, and since when it waited.
    pub interrupted: Option<(FrameNumber, Stamp)>,
    /// A stall holds up thousands of stream messages at once, so only the first of them is reported.
    pub has_delayed_stream: bool,
}

/// It is gathered from a connection's first byte, before there is any frame.
#[derive(Debug, Default)]
pub struct Evidence {
    /// The stamp of the first segment of each side's unfinished frame.
    began: [Option<Stamp>; 2],
    /// `None` on a connection that has had no stall.
    history: Option<Box<History>>,
}

#[derive(Debug, Default)]
struct History {
    stalls: Vec<KnownStall>,
    /// No stall concerns a request that is later than this, and was not interrupted.
    stalled_until: Option<Timestamp>,
    last_interrupted: FrameNumber,
}

impl Evidence {
    pub(super) fn stalls(&mut self) -> &mut [KnownStall] {
        self.history.as_mut().map_or(&mut [], |history| &mut history.stalls)
    }

    pub(super) fn is_in_frame(&self, side: Side) -> bool {
        self.began[side.index()].is_some()
    }

    #[inline]
    pub(super) fn may_concern(&self, request: &Request) -> bool {
        let Some(history) = &self.history else { return false };
        request.at.time <= history.stalled_until || request.number <= history.last_interrupted
    }

    #[inline]
    pub fn see_part_of_frame(&mut self, side: Side, at: Stamp) {
        self.began[side.index()].get_or_insert(at);
    }

    /// The bytes that had begun were no frame.
    pub fn forget_frame(&mut self, side: Side) {
        self.began[side.index()] = None;
    }

    pub fn add(&mut self, stall: Stall, until: Stamp) -> &mut KnownStall {
        self.history.get_or_insert_default().add(stall, until)
    }

    /// Returns the stamp of the frame's first segment, if it had several.
    #[inline]
    pub(super) fn end_frame(&mut self, side: Side, exchange: FrameNumber, at: Stamp) -> Option<Stamp> {
        let began = self.began[side.index()].take()?;
        if let Some(history) = self.history.as_mut().filter(|history| began.time <= history.stalled_until) {
            history.note_interruptions(side, exchange, began, at);
        }
        Some(began)
    }
}

impl History {
    fn add(&mut self, stall: Stall, until: Stamp) -> &mut KnownStall {
        let Stall { side, kind, since } = stall;
        // Whatever is sent after bytes that never arrive waits too.
        let is_endless = matches!(kind, StallKind::NeverAcknowledged { .. });
        self.stalled_until = self.stalled_until.max(if is_endless { Some(Timestamp(i64::MAX)) } else { until.time });
        let is_continued = |last: &KnownStall| match kind {
            _ if last.side != side || last.kind != kind => false,
            StallKind::Hole => last.since == since,
            // A slow reader opens its window for moments, and that counts as closed.
            StallKind::WindowClosed => between(last.until, since) < between(since, until),
            _ => false,
        };
        if let Some(last) = self.stalls.last_mut().filter(|last| is_continued(last)) {
            last.until = until;
        } else {
            if self.stalls.len() == MAX_STALLS {
                self.stalls.remove(0);
            }
            self.stalls.push(KnownStall { side, kind, since, until, interrupted: None, has_delayed_stream: false });
        }
        let last = self.stalls.len() - 1;
        &mut self.stalls[last]
    }

    #[cold]
    fn note_interruptions(&mut self, side: Side, exchange: FrameNumber, began: Stamp, end: Stamp) {
        for stall in self.stalls.iter_mut().filter(|stall| stall.side == side) {
            let had_begun = match stall.kind {
                StallKind::DelayedAck { .. } => began.packet <= stall.since.packet,
                _ => began.time < stall.until.time,
            };
            if had_begun && end.time >= stall.until.time {
                stall.interrupted = Some((exchange, later(began, stall.since)));
                self.last_interrupted = self.last_interrupted.max(exchange);
            }
        }
    }
}
