//! How long a connection waits for missing bytes, since a capture cannot ask for them.
//!
//! The peer's acknowledgements decide. Bytes that it has acknowledged will never be sent again, so only a short wait for
//! the capture's own reordering makes sense. Bytes that it lacks too will come when TCP sends them again.

use std::time::Duration;

use super::half::Half;
use super::segment::Position;
use crate::input::net::clock::Moment;
use crate::stream::Side;

/// For bytes that the peer has acknowledged: they will not be sent again, but capture queues reorder packets.
pub const GRACE: Duration = Duration::from_millis(200);
/// For bytes whose acknowledgement would not be in the capture.
pub const HOLE_TIMEOUT_WITHOUT_ACKS: Duration = Duration::from_secs(3);
/// For bytes that the peer lacks too, and that TCP will send again.
pub const HOLE_TIMEOUT: Duration = Duration::from_secs(120);

pub struct Wait {
    since: Moment,
    length: Duration,
    /// For each side, the end of what is waited for. Holes that open later get a wait of their own.
    until: [Position; 2],
}

impl Wait {
    /// Keeps `current` while it has a purpose and nothing more urgent has come up. `spare_ends` is how far
    /// other copies of the connection have shown each side's bytes.
    pub fn renew(
        current: Option<Wait>,
        halves: &[Half; 2],
        spare_ends: [Position; 2],
        is_reset: bool,
        now: Moment,
    ) -> Option<Wait> {
        let acked = halves.each_ref().map(|half| if half.keeps_up_with_acks() { half.acked } else { 0 });
        let held = [0, 1].map(|side| halves[side].held.last_start().max(spare_ends[side]));
        let (length, until) = if is_reset || lacks(halves, acked) {
            (GRACE, acked)
        } else if lacks(halves, held) {
            let sees_acks = halves.iter().all(|half| half.is_captured && !half.lags_its_acks);
            (if sees_acks { HOLE_TIMEOUT } else { HOLE_TIMEOUT_WITHOUT_ACKS }, held)
        } else {
            return None;
        };
        let current = current.filter(|wait| wait.length == length && (is_reset || lacks(halves, wait.until)));
        current.or(Some(Wait { since: now, length, until }))
    }

    pub fn length(&self) -> Duration {
        self.length
    }

    pub fn deadline(&self) -> Moment {
        self.since + self.length
    }

    /// While the awaited bytes are coming in, the wait starts anew.
    pub fn see_bytes(&mut self, side: Side, start: Position, now: Moment) {
        if start < self.until[side.index()] {
            self.since = now;
        }
    }

    pub fn give_up(self, halves: &mut [Half; 2]) {
        for (half, until) in halves.iter_mut().zip(self.until) {
            half.lost_before = half.lost_before.max(until);
        }
    }
}

fn lacks(halves: &[Half; 2], until: [Position; 2]) -> bool {
    halves.iter().zip(until).any(|(half, until)| until > half.next.max(half.lost_before))
}
