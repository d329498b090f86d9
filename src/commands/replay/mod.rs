//! Sends a capture's requests to a target, and compares the replies.
//!
//! Frames go in, and a `Report` comes out. Two threads share the work:
//!
//! 1. `plan` runs on the calling thread. It decides of each request whether it may be sent, and makes a `Job` of it:
//!    its bytes, its time, the session that it needs, and what the captured server answered.
//! 2. `send` runs on a thread of its own. It sends each job when it is due, with the target's values in place of the
//!    captured server's, and compares the reply.
//!
//! Jobs pass between the two in batches. The jobs of one captured connection form a *lane*, which keeps their order.
//! A reply is *captured* if it is in the input, and *live* if it comes from the target.
//!
//! What must stay true:
//!
//! - Nothing is written that the capture does not mean. What it does not show is withheld, or warned of first.
//! - A filter chooses requests, and never changes what they mean.
//! - Every chosen request is counted once, and one that is not sent has a reason.
//! - Memory does not grow with the input: the planner waits while the sender is far behind.

mod change;
mod guard;
mod outcome;
mod plan;
pub mod report;
mod send;
mod session;
mod settings;

mod job;
#[cfg(test)]
mod tests;
mod vbuckets;
mod warnings;

use std::thread;

use anyhow::{Result, anyhow};

pub use self::guard::Guard;
use self::plan::{History, Planner};
pub use self::report::{Difference, Report};
pub use self::send::{Destination, Progress};
pub use self::settings::{BucketRule, CollectionRule, Pace, Permission, Settings, Shard};
pub use self::warnings::Warnings;
use crate::frame::EventSink;
use crate::stop::Stop;

/// What both threads of a replay use.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub settings: &'a Settings,
    pub guard: &'a Guard,
    pub stop: &'a Stop,
    pub warnings: &'a Warnings,
}

/// Reads the input once. The first sink gets every event, and the second those that pass the filters.
pub trait Input: FnMut(&mut dyn EventSink, &mut dyn EventSink) -> Result<()> {}

impl<F: FnMut(&mut dyn EventSink, &mut dyn EventSink) -> Result<()>> Input for F {}

impl Run<'_> {
    /// Calls `input` once for each loop. What ends a replay early is in the report, with what was done until then.
    pub fn replay(self, destination: Destination, input: impl Input) -> Result<Report> {
        let (mut batches, receiver) = job::channel();
        thread::scope(|scope| {
            let sender = scope.spawn(|| send::run(self, destination, receiver));
            let planned = Planner::new(self, &History::default(), &mut batches).run(input);
            drop(batches);
            let sent = sender.join().map_err(|_| anyhow!("the thread that sends requests failed"))??;
            Ok(sent.with_plan(planned))
        })
    }

    /// Says what `replay` would send.
    pub fn dry_run(self, input: impl Input) -> Report {
        let mut dry_run = plan::DryRun::new(self.warnings);
        let planned = Planner::new(self, &History::default(), &mut dry_run).run(input);
        dry_run.report().with_plan(planned)
    }
}
