//! Counts the jobs of a dry run.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use crate::commands::replay::job::{Batch, BatchSink, Referent};
use crate::commands::replay::report::{Plan, Report, Tally};
use crate::commands::replay::session::Features;
use crate::commands::replay::warnings::{Warning, Warnings};
use crate::protocol::CollectionId;

pub struct DryRun<'a> {
    warnings: &'a Warnings,
    warned: BTreeSet<CollectionId>,
    tally: Tally,
    connections: u64,
    bytes: u64,
    duration: Duration,
    buckets: BTreeSet<Arc<str>>,
    needs: Features,
}

impl<'a> DryRun<'a> {
    pub fn new(warnings: &'a Warnings) -> Self {
        let (warned, tally, connections, bytes, duration, buckets, needs) = Default::default();
        DryRun { warnings, warned, tally, connections, bytes, duration, buckets, needs }
    }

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

impl BatchSink for DryRun<'_> {
    fn exchange(&mut self, batch: Batch) -> Batch {
        self.connections += batch.closes.len() as u64;
        for job in batch.jobs.iter().filter(|job| !job.is_done) {
            self.tally.command(job.subject.opcode).counts.planned += 1;
            self.bytes += job.bytes.len() as u64;
            self.duration = job.due;
            self.buckets.extend(job.session.bucket.clone());
            self.needs = self.needs.with(job.needs);
            for reference in &batch.references[job.references.clone()] {
                if let Referent::Nameless(id) = reference.to
                    && job.is_write()
                    && self.warnings.wants_more()
                    && self.warned.insert(id)
                {
                    self.warnings.give(Warning::NamelessCollection { id, on_target: None });
                }
            }
        }
        batch
    }

    fn is_closed(&self) -> bool {
        false
    }
}
