//! Spares a node that is down, so that it does not cost a time-out for each request.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use tokio::time::Instant;

use super::Failure;

const SHORTEST_REST: Duration = Duration::from_secs(1);
/// One may be the fault of its request.
const TIME_OUTS_OF_A_SILENT_NODE: u32 = 2;

/// Of one node, for all lanes.
#[derive(Default)]
pub struct Health {
    /// Since its last reply.
    time_outs: Cell<u32>,
    /// Until when it is not tried, and why.
    rest: RefCell<Option<(Instant, Failure)>>,
}

impl Health {
    pub fn note_reply(&self) {
        self.time_outs.set(0);
    }

    pub fn note_time_out(&self, timeout: Duration, why: &Failure) {
        self.time_outs.update(|count| count.saturating_add(1));
        if self.is_silent() {
            self.rest(timeout, why);
        }
    }

    /// For as long as the failed attempt took.
    pub fn rest(&self, wasted: Duration, why: &Failure) {
        self.rest.replace(Some((Instant::now() + wasted.max(SHORTEST_REST), Rc::clone(why))));
    }

    fn is_silent(&self) -> bool {
        self.time_outs.get() >= TIME_OUTS_OF_A_SILENT_NODE
    }

    pub fn may_connect(&self) -> Result<(), Failure> {
        match &*self.rest.borrow() {
            Some((until, why)) if Instant::now() < *until => Err(Rc::clone(why)),
            _ => Ok(()),
        }
    }

    /// A node that takes no more connections may still serve those that it has.
    pub fn may_send(&self) -> Result<(), Failure> {
        if self.is_silent() { self.may_connect() } else { Ok(()) }
    }
}
