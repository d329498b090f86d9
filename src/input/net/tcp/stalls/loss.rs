//! Lost segments. A capture before the loss shows a segment twice, and a capture after it shows a hole.

use std::time::Duration;

use super::{Direction, Report, Seen, Sent, report_stall};
use crate::input::net::tcp::options::is_later;
use crate::input::net::tcp::{Segment, Seq};
use crate::stream::{Side, StallKind};

/// Without TCP timestamps, a segment that comes again sooner may be a second recording of the same packet.
const MIN_TIMEOUT: Duration = Duration::from_millis(100);
/// This many acknowledgements of the same bytes make a sender retransmit at once.
const DUPLICATE_ACKS: u8 = 3;
/// A segment that was sent again fewer times may only have met the end of the capture.
const MIN_UNANSWERED_RETRANSMISSIONS: u32 = 2;
const MAX_HOLES: usize = 16;

/// The earliest bytes that were sent again and are not acknowledged yet.
struct Retransmission {
    original: Sent,
    /// Where the bytes that were sent again start.
    start: Seq,
    times: u32,
    previous: Seen,
    latest: Seen,
    latest_timestamp: u32,
}

struct Hole {
    start: Seq,
    end: Seq,
    /// The packet that showed it, and its TCP timestamp.
    shown: Seen,
    timestamp: u32,
}

#[derive(Default)]
pub struct Losses {
    retransmission: Option<Retransmission>,
    holes: Vec<Hole>,
    /// The latest acknowledgement, if it was repeated while bytes were on their way, and how often.
    repeated_ack: Option<(Seq, u8)>,
}

impl Losses {
    pub fn is_empty(&self) -> bool {
        self.retransmission.is_none() && self.holes.is_empty() && self.repeated_ack.is_none()
    }

    /// `segment` starts after `sent`, the end of all earlier ones.
    pub(super) fn open_hole(&mut self, sent: Seq, segment: &Segment<'_>, at: Seen) {
        if self.holes.len() < MAX_HOLES {
            let (end, timestamp) = (segment.control.seq, segment.control.options.timestamp);
            self.holes.push(Hole { start: sent, end, shown: at, timestamp });
        }
    }

    pub(super) fn see_ack(&mut self, side: Side, ack: Seq, segment: &Segment<'_>, at: Seen, report: Report) {
        self.repeated_ack.take_if(|(repeated, _)| *repeated != ack);
        self.holes.retain(|hole| hole.end.after(ack) > 0);
        let Some(it) = self.retransmission.take_if(|it| ack.after(it.start) > 0) else { return };
        let options = segment.control.options;
        let echoes_original = is_later(options.echo, it.original.timestamp) == Some(false);
        // Such an acknowledgement is no answer to the retransmission: the receiver was busy sending its own again.
        let comes_by_itself = segment.has_data() && at.since(it.latest) > it.latest.since(it.previous) / 2;
        let kind = if options.reports_duplicate || echoes_original || comes_by_itself {
            StallKind::AcksLost { times: it.times }
        } else {
            StallKind::Retransmitted { times: it.times }
        };
        // Then nothing came from the receiver through a whole timeout, and until this segment.
        let was_cut_off = comes_by_itself && it.latest.since(it.original.at) >= MIN_TIMEOUT;
        report_stall(side, kind, it.original.at, if was_cut_off { at } else { it.latest }, report);
    }

    pub(super) fn count_duplicate_ack(&mut self, ack: Seq) {
        let (_, count) = self.repeated_ack.get_or_insert((ack, 0));
        *count = count.saturating_add(1);
    }

    pub(super) fn finish(self, side: Side, report: Report) {
        if let Some(it) = self.retransmission.filter(|it| it.times >= MIN_UNANSWERED_RETRANSMISSIONS) {
            report_stall(side, StallKind::NeverAcknowledged { times: it.times }, it.original.at, it.latest, report);
        }
    }

    /// Returns whether the segment's bytes belong in a hole.
    fn fill_hole(&mut self, side: Side, segment: &Segment<'_>, at: Seen, report: Report) -> bool {
        let (start, end) = (segment.control.seq, segment.end());
        let overlaps = |hole: &Hole| end.after(hole.start) > 0 && hole.end.after(start) > 0;
        let Some(index) = self.holes.iter().position(overlaps) else { return false };
        let hole = &mut self.holes[index];
        // One that was sent before the packet that showed the hole was only overtaken.
        if is_later(segment.control.options.timestamp, hole.timestamp) != Some(false) {
            report_stall(side, StallKind::Hole, hole.shown, at, report);
        }
        if start.after(hole.start) > 0 {
            return true;
        }
        hole.start = end;
        if end.after(hole.end) >= 0 {
            self.holes.remove(index);
        }
        true
    }

    fn see_again(&mut self, original: Sent, start: Seq, segment: &Segment<'_>, at: Seen) {
        let timestamp = segment.control.options.timestamp;
        let known = self.retransmission.as_ref();
        if known.is_some_and(|known| start.after(known.start) > 0) {
            return;
        }
        let (previous, previous_timestamp, times) = match known.filter(|known| known.start == start) {
            Some(known) => (known.latest, known.latest_timestamp, known.times),
            None => (original.at, original.timestamp, 0),
        };
        let was_asked_for = times == 0 && self.repeated_ack.is_some_and(|(_, count)| count >= DUPLICATE_ACKS);
        if is_later(timestamp, previous_timestamp).unwrap_or(was_asked_for || at.since(previous) >= MIN_TIMEOUT) {
            let times = times.saturating_add(1);
            self.retransmission =
                Some(Retransmission { original, start, times, previous, latest: at, latest_timestamp: timestamp });
        }
    }
}

impl Direction {
    /// Takes a segment that starts before the furthest one ended, and that the receiver has not acknowledged.
    pub(super) fn see_earlier_bytes(&mut self, side: Side, segment: &Segment<'_>, at: Seen, report: Report) {
        // What is sent into a closed window is a probe.
        if self.trouble().window_closed.is_some() || self.trouble().losses.fill_hole(side, segment, at, report) {
            return;
        }
        let start = self.acked.filter(|acked| acked.after(segment.control.seq) > 0).unwrap_or(segment.control.seq);
        let index = self.unacked.partition_point(|sent| start.after(sent.end) >= 0);
        if let Some(&original) = self.unacked.get(index).filter(|sent| start.after(sent.start) >= 0) {
            self.trouble().losses.see_again(original, start, segment, at);
        }
    }
}
