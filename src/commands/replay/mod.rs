//! Sends a capture's requests to a target, and compares the replies.
//!
//! `plan` turns frames into jobs on the calling thread, `send` performs them on another, and `job` is what passes
//! between the two.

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

use std::thread;

use anyhow::{Result, anyhow};

pub use self::guard::Guard;
use self::plan::Planner;
pub use self::report::{Difference, Report};
pub use self::send::{Destination, Progress};
pub use self::settings::{BucketRule, Permission, Settings, Shard, Speed};
use crate::frame::EventSink;
use crate::stop::Stop;

/// Calls `feed` once for each loop. What ends a replay early is in the report, with what was done until then.
pub fn run(
    settings: &Settings,
    guard: &Guard,
    live: Destination,
    stop: &Stop,
    feed: impl FnMut(&mut dyn EventSink) -> Result<()>,
) -> Result<Report> {
    let (mut batches, intake) = job::channel();
    thread::scope(|scope| {
        let sender = scope.spawn(|| send::run(settings, guard, live, stop, intake));
        let planned = Planner::new(settings, guard, stop, &mut batches).run(feed);
        drop(batches);
        let sent = sender.join().map_err(|_| anyhow!("the thread that sends requests failed"))??;
        Ok(sent.with_plan(planned))
    })
}

/// Says what `run` would send.
pub fn dry_run(
    settings: &Settings,
    guard: &Guard,
    stop: &Stop,
    feed: impl FnMut(&mut dyn EventSink) -> Result<()>,
) -> Report {
    let mut dry_run = plan::DryRun::default();
    let planned = Planner::new(settings, guard, stop, &mut dry_run).run(feed);
    dry_run.report().with_plan(planned)
}
