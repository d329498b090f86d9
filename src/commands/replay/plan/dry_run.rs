//! Counts the jobs of a dry run.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use crate::commands::replay::job::{Batch, BatchSink};
use crate::commands::replay::report::{Plan, Report, Tally};
use crate::commands::replay::session::Features;

#[derive(Default)]
pub struct DryRun {
    tally: Tally,
    connections: u64,
    bytes: u64,
    duration: Duration,
    buckets: BTreeSet<Arc<str>>,
    needs: Features,
}

impl DryRun {
    pub fn report(self) -> Report {
        let plan = Plan {
            bytes: self.bytes,
            buckets: self.buckets.iter().map(|bucket| bucket.to_string()).collect(),
            needs: self.needs.names(),
        };
        let (tally, connections, duration) = (self.tally, self.connections, self.duration);
        Report { tally, connections, duration, plan: Some(plan), ..Report::default() }
    }
}

impl BatchSink for DryRun {
    fn exchange(&mut self, batch: Batch) -> Batch {
        self.connections += batch.closes.len() as u64;
        for job in batch.jobs.iter().filter(|job| !job.is_done) {
            self.tally.command(job.subject.opcode).counts.planned += 1;
            self.bytes += job.bytes.len() as u64;
            self.duration = job.due;
            self.buckets.extend(job.session.bucket.clone());
            self.needs = self.needs.with(job.needs);
        }
        batch
    }

    fn is_closed(&self) -> bool {
        false
    }
}
