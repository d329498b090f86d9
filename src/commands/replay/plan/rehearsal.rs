//! Counts the steps of a dry run.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use crate::commands::replay::report::{Plan, Report, Tally};
use crate::commands::replay::session::Features;
use crate::commands::replay::step::{Batch, Outlet};

#[derive(Default)]
pub struct Rehearsal {
    tally: Tally,
    connections: u64,
    bytes: u64,
    duration: Duration,
    buckets: BTreeSet<Arc<str>>,
    needs: Features,
}

impl Rehearsal {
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

impl Outlet for Rehearsal {
    fn exchange(&mut self, batch: Batch) -> Batch {
        self.connections += batch.closes.len() as u64;
        for step in batch.steps.iter().filter(|step| !step.is_done) {
            self.tally.command(step.subject.opcode).counts.planned += 1;
            self.bytes += step.bytes.len() as u64;
            self.duration = step.due;
            self.buckets.extend(step.session.bucket.clone());
            self.needs = self.needs.with(step.needs);
        }
        batch
    }

    fn is_closed(&self) -> bool {
        false
    }
}
