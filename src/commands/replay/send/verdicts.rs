//! Enters the end of each job in the report.

use std::mem;
use std::time::Duration;

use foldhash::HashMap;

use super::Progress;
use super::issued::Substitutes;
use crate::commands::replay::job::{JobId, Subject};
use crate::commands::replay::outcome::{Captured, Comparison, Outcome, compare};
use crate::commands::replay::report::{Difference, Mismatch, Report};
use crate::protocol::Vbucket;

/// A job that the target has answered.
#[derive(Clone, Copy)]
pub struct Answered {
    pub subject: Subject,
    pub live: Outcome,
    /// As it was sent.
    pub vbucket: Vbucket,
}

pub struct Verdicts {
    pub report: Report,
    pub substitutes: Substitutes,
    /// With their keys. The planner has not come to their captured replies yet.
    early: HashMap<JobId, (Answered, Vec<u8>)>,
    progress: Box<dyn Progress>,
}

impl Verdicts {
    pub fn new(progress: Box<dyn Progress>) -> Verdicts {
        Verdicts { report: Report::default(), substitutes: Substitutes::default(), early: HashMap::default(), progress }
    }

    pub fn show_progress(&mut self, elapsed: Duration) {
        self.progress.progress(&self.report, elapsed);
    }

    pub fn judge<'a>(&mut self, id: JobId, answered: &Answered, captured: &Captured, key: impl Fn() -> &'a [u8]) {
        if *captured == Captured::Pending {
            self.early.insert(id, (*answered, key().to_vec()));
            return;
        }
        let Answered { subject, live, vbucket } = answered;
        let before = captured.outcome().and_then(Outcome::reply);
        if let Some(before) = before {
            self.substitutes.learn(subject, before, live.reply(), *vbucket);
        }
        let command = self.report.tally.command(subject.opcode);
        command.add_replies(before, live.reply());
        let mismatch = match compare(subject.check, subject.opcode, captured, live) {
            Comparison::Matched => return command.counts.matched += 1,
            Comparison::Unchecked => return command.counts.unchecked += 1,
            Comparison::StatusDiffers => Mismatch::Status(*live),
            Comparison::ValueDiffers => Mismatch::Value(*live),
        };
        command.counts.differed += 1;
        self.tell(subject, captured, key(), mismatch);
    }

    /// Takes a captured reply that comes after the live one.
    pub fn judge_early(&mut self, id: JobId, captured: &Captured) {
        if let Some((answered, key)) = self.early.remove(&id) {
            self.judge(id, &answered, captured, || &key);
        }
    }

    pub fn fail(&mut self, subject: &Subject, captured: &Captured, key: &[u8], why: &str) {
        if let Some(before) = captured.outcome().and_then(Outcome::reply) {
            self.substitutes.learn(subject, before, None, subject.vbucket);
        }
        self.report.tally.command(subject.opcode).counts.failed += 1;
        self.tell(subject, captured, key, Mismatch::Failed(why.to_owned()));
    }

    fn tell(&mut self, subject: &Subject, captured: &Captured, key: &[u8], mismatch: Mismatch) {
        let difference =
            Difference { subject: *subject, key: key.to_vec(), captured: captured.outcome().copied(), mismatch };
        self.progress.difference(&difference);
        self.report.add_difference(difference);
    }

    pub fn close(&mut self) -> Report {
        for id in Vec::from_iter(self.early.keys().copied()) {
            self.judge_early(id, &Captured::Absent);
        }
        mem::take(&mut self.report)
    }
}
