//! Finds the times when a connection's bytes were held up, and reports them as [`TcpEvent`]s.
//!
//! It sees the segments of one view in the order of the capture, and keeps a log of those that are not acknowledged
//! yet. It claims only what the network did, and never what the capture did:
//!
//! - Bytes that come again count only while the receiver has not acknowledged them, and only if the TCP timestamp, or
//!   a long enough wait, shows that this is no second recording of the same packet (`loss`).
//! - Bytes that come late count only if the receiver lacked them too. Otherwise the capture dropped them (`loss`).
//! - A window of zero counts until it opens (`window`).
//! - A short segment that follows right after a late acknowledgement was held back by Nagle's algorithm (`nagle`).
//!
//! The usual segment costs one push onto the log and one pop. Everything else lives in `Trouble`, which a healthy
//! direction does not have.

mod loss;
mod nagle;
mod window;

use std::num::NonZeroU64;
use std::time::Duration;

use self::loss::Losses;
use self::nagle::LateAck;
use super::{Segment, Seq};
use crate::bounded_queue::{BoundedQueue, Budget};
use crate::stream::{Side, Stall, StallKind, Stamp, TcpEvent, Timestamp};

/// Segments of one direction that wait for an acknowledgement. A retransmission of a further one is not noticed.
pub const MAX_UNACKED: usize = 4096;
pub const MAX_UNACKED_BYTES: usize = 8 << 20;
/// Shorter stalls are not reported.
const MIN_STALL: Duration = Duration::from_millis(1);

pub type UnackedBudget = Budget<MAX_UNACKED_BYTES>;

/// Takes an event and its stamp.
type Report<'a> = &'a mut dyn FnMut(TcpEvent, Stamp);

/// A packet that has a time.
#[derive(Clone, Copy, Debug)]
struct Seen {
    packet: Option<NonZeroU64>,
    time: Timestamp,
}

impl Seen {
    fn stamp(self) -> Stamp {
        Stamp { packet: self.packet, time: Some(self.time) }
    }

    fn since(self, earlier: Seen) -> Duration {
        self.time.since(earlier.time)
    }
}

#[derive(Clone, Copy, Debug)]
struct Sent {
    start: Seq,
    end: Seq,
    /// The TCP option.
    timestamp: u32,
    at: Seen,
}

/// The bytes that one side sends, and what the other says about them.
#[derive(Default)]
struct Direction {
    /// The end of the furthest bytes. `None` until a packet of this side is seen.
    sent: Option<Seq>,
    acked: Option<Seq>,
    unacked: BoundedQueue<Sent, MAX_UNACKED>,
    /// The shortest wait for an acknowledgement, in nanoseconds. It is the round trip from the point of capture to the
    /// receiver.
    fastest_ack: Option<u64>,
    /// From the receiver's SYN, or zero.
    max_segment: u16,
    /// From the receiver's SYN.
    window_scale: Option<u8>,
    /// Where the receiver's latest window above zero ends. It is too near if the scale is not known.
    window_end: Option<Seq>,
    trouble: Option<Box<Trouble>>,
}

#[derive(Default)]
struct Trouble {
    losses: Losses,
    window_closed: Option<Seen>,
    late_ack: Option<LateAck>,
}

#[derive(Default)]
pub struct Stalls {
    directions: [Direction; 2],
}

impl Stalls {
    #[inline(always)]
    pub fn see(&mut self, side: Side, segment: &Segment<'_>, at: Stamp, budget: &mut UnackedBudget, report: Report) {
        let (Some(time), false) = (at.time, segment.control.rst) else { return };
        let at = Seen { packet: at.packet, time };
        let [first, second] = &mut self.directions;
        let (own, peer) = if side == Side::First { (first, second) } else { (second, first) };
        if segment.control.syn {
            let options = segment.control.options;
            (peer.max_segment, peer.window_scale) = (options.max_segment, Some(options.window_scale));
        }
        if let Some(ack) = segment.control.ack {
            peer.see_ack(side.other(), ack, segment, at, report);
        }
        let (start, end) = (segment.control.seq, segment.end());
        let is_next = own.sent.is_none_or(|sent| sent == start);
        if !is_next || own.trouble.is_some() {
            own.see_unusual_segment(side, segment, at, peer, report);
        }
        if is_next || own.sent.is_some_and(|sent| end.after(sent) > 0) {
            own.sent = Some(end);
            // Without the other direction, nothing would ever leave the log.
            if start != end && (peer.sent.is_some() || own.unacked.is_empty()) {
                let timestamp = segment.control.options.timestamp;
                own.unacked.push_if_room(Sent { start, end, timestamp, at }, budget);
            }
        }
    }

    /// Reports the stalls that the end of the connection, or of the input, breaks off.
    pub fn finish(&mut self, at: Stamp, report: Report) {
        for side in Side::BOTH {
            let is_peer_captured = self.directions[side.other().index()].sent.is_some();
            let Some(trouble) = self.directions[side.index()].trouble.take() else { continue };
            if is_peer_captured {
                trouble.losses.finish(side, report);
            }
            if let (Some(since), Some(time)) = (trouble.window_closed, at.time) {
                report_stall(side, StallKind::WindowClosed, since, Seen { packet: at.packet, time }, report);
            }
        }
    }

    /// Forgets everything, and gives its memory back.
    pub fn clear(&mut self, budget: &mut UnackedBudget) {
        self.directions.iter_mut().for_each(|direction| direction.unacked.clear(budget));
        *self = Stalls::default();
    }
}

impl Direction {
    fn trouble(&mut self) -> &mut Trouble {
        self.trouble.get_or_insert_default()
    }

    /// Zero until it is known.
    fn round_trip(&self) -> Duration {
        Duration::from_nanos(self.fastest_ack.unwrap_or(0))
    }

    fn forget_trouble_if_over(&mut self) {
        self.trouble.take_if(|it| it.losses.is_empty() && it.window_closed.is_none() && it.late_ack.is_none());
    }

    /// Takes a segment of the receiver. `side` is the sender's.
    #[inline(always)]
    fn see_ack(&mut self, side: Side, ack: Seq, segment: &Segment<'_>, at: Seen, report: Report) {
        let progress = self.acked.map_or(1, |acked| ack.after(acked));
        if progress < 0 {
            return;
        }
        self.acked = Some(ack);
        let is_duplicate = progress == 0 && segment.end() == segment.control.seq && !self.unacked.is_empty();
        if segment.control.window == 0 || is_duplicate || self.trouble.is_some() {
            self.see_unusual_ack(side, ack, segment, progress > 0, at, report);
        }
        let earlier_window_end = self.window_end;
        if segment.control.window > 0 {
            let scale = self.window_scale.filter(|_| !segment.control.syn).unwrap_or(0);
            self.window_end = Some(Seq(ack.0.wrapping_add(u32::from(segment.control.window) << scale)));
        }
        let mut newest = None;
        while let Some(sent) = self.unacked.pop_front_if(|sent| ack.after(sent.end) >= 0) {
            newest = Some(sent);
        }
        let Some(newest) = newest else { return };
        let wait = at.time.nanos_since(newest.at.time);
        if segment.end() == segment.control.seq && self.sent == Some(ack) {
            report(TcpEvent::Acknowledged(side.other()), at.stamp());
            self.see_bare_ack(&newest, earlier_window_end, at);
        }
        self.fastest_ack = Some(self.fastest_ack.map_or(wait, |fastest| fastest.min(wait)));
    }

    #[cold]
    fn see_unusual_ack(&mut self, side: Side, ack: Seq, segment: &Segment<'_>, is_new: bool, at: Seen, report: Report) {
        self.trouble().losses.see_ack(side, ack, segment, at, report);
        if !is_new && !segment.has_data() && !self.unacked.is_empty() {
            self.trouble().losses.count_duplicate_ack(ack);
        }
        self.see_window(side, segment, is_new, at, report);
        self.forget_trouble_if_over();
    }

    #[cold]
    fn see_unusual_segment(&mut self, side: Side, segment: &Segment<'_>, at: Seen, peer: &Direction, report: Report) {
        let Some(sent) = self.sent else { return };
        let (start, has_bytes) = (segment.control.seq, segment.payload.wire_len() > 0);
        if start.after(sent) > 0 {
            self.trouble().losses.open_hole(sent, segment, at);
        } else if start == sent && has_bytes {
            self.see_segment_after_ack(side, segment, at, peer.round_trip(), report);
        } else if has_bytes && self.acked.is_some_and(|acked| segment.end().after(acked) > 0) {
            self.see_earlier_bytes(side, segment, at, report);
        }
        self.forget_trouble_if_over();
    }
}

fn report_stall(side: Side, kind: StallKind, since: Seen, until: Seen, report: Report) {
    if until.since(since) >= MIN_STALL {
        report(TcpEvent::Stall(Stall { side, kind, since: since.stamp() }), until.stamp());
    }
}
