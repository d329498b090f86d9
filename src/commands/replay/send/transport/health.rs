//! Spares a node that is down, so that it does not cost a time-out for each request.

use std::time::{Duration, Instant};

use crate::commands::replay::send::Failure;

const SHORTEST_REST: Duration = Duration::from_secs(1);
/// One may be the fault of its request.
const TIME_OUTS_OF_A_SILENT_NODE: u32 = 2;

/// Of one node, for all lanes.
#[derive(Default)]
pub struct Health {
    /// Since its last reply.
    time_outs: u32,
    /// Until when it is not tried, and why.
    rest: Option<(Instant, Failure)>,
}

impl Health {
    pub fn note_reply(&mut self) {
        self.time_outs = 0;
    }

    pub fn note_time_out(&mut self, now: Instant, timeout: Duration, why: &Failure) {
        self.time_outs = self.time_outs.saturating_add(1);
        if self.is_silent() {
            self.rest(now, timeout, why);
        }
    }

    /// For as long as the failed attempt took.
    pub fn rest(&mut self, now: Instant, wasted: Duration, why: &Failure) {
        self.rest = Some((now + wasted.max(SHORTEST_REST), why.clone()));
    }

    fn is_silent(&self) -> bool {
        self.time_outs >= TIME_OUTS_OF_A_SILENT_NODE
    }

    pub fn may_connect(&self, now: Instant) -> Result<(), Failure> {
        match &self.rest {
            Some((until, why)) if now < *until => Err(why.clone()),
            _ => Ok(()),
        }
    }

    /// A node that takes no more connections may still serve those that it has.
    pub fn may_send(&self, now: Instant) -> Result<(), Failure> {
        if self.is_silent() { self.may_connect(now) } else { Ok(()) }
    }
}
