//! Nagle's algorithm against a delayed acknowledgement. The sender holds a short segment back until its earlier bytes
//! are acknowledged, and the receiver holds the acknowledgement back in the hope of sending it with an answer.

use std::time::Duration;

use super::{Direction, Report, Seen, Sent, report_stall};
use crate::input::net::tcp::{Segment, Seq};
use crate::stream::{Side, StallKind};

/// Beyond the round trip. Linux delays an acknowledgement by 40 ms, and others by up to 200 ms.
const MIN_ACK_DELAY: Duration = Duration::from_millis(30);
/// Beyond the round trip. A kernel that was waiting sends at once; a later segment was not written until then.
const MAX_REACTION: Duration = Duration::from_millis(5);
/// Shorter than a full segment on any network. It stands in where the handshake was not captured.
const SHORT_SEGMENT: usize = 1200;
/// What the TCP options may take from a full segment.
const MAX_OPTIONS: usize = 40;

pub struct LateAck {
    segment: Seen,
    ack: Seen,
    /// How far the sender could have sent before the acknowledgement, if that is known.
    window_end: Option<Seq>,
}

impl Direction {
    /// Takes an acknowledgement without data that covers everything sent, of which `newest` was the last.
    pub(super) fn see_bare_ack(&mut self, newest: &Sent, window_end: Option<Seq>, at: Seen) {
        let is_late = at.since(newest.at) >= MIN_ACK_DELAY + self.round_trip();
        // Where the round trip is unknown, every acknowledgement in a long transfer would seem late.
        let is_telling = self.fastest_ack.is_some() || newest.end.after(newest.start) < SHORT_SEGMENT as i64;
        let is_window_open = self.trouble.as_ref().is_none_or(|trouble| trouble.window_closed.is_none());
        if is_late && is_telling && is_window_open {
            let window_end = window_end.filter(|_| self.window_scale.is_some());
            self.trouble().late_ack = Some(LateAck { segment: newest.at, ack: at, window_end });
        }
    }

    /// Takes the next new bytes. `round_trip` is that from the point of capture to their sender.
    pub(super) fn see_segment_after_ack(
        &mut self,
        side: Side,
        segment: &Segment<'_>,
        at: Seen,
        round_trip: Duration,
        report: Report,
    ) {
        let Some(late) = self.trouble().late_ack.take() else { return };
        let full_length = usize::from(self.max_segment).saturating_sub(MAX_OPTIONS).max(SHORT_SEGMENT);
        let is_short = segment.payload.wire_len() < full_length;
        // A sender that has run into the receiver's window waits for an acknowledgement too.
        let had_room = late.window_end.is_none_or(|window_end| window_end.after(segment.end()) >= 0);
        if is_short && had_room && at.since(late.ack) <= MAX_REACTION + round_trip {
            report_stall(side, StallKind::DelayedAck { ack: late.ack.packet }, late.segment, at, report);
        }
    }
}
