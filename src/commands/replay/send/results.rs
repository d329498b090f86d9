//! Compares the end of each job with its captured reply, and enters it in the report.

use std::time::Duration;

use foldhash::HashMap;

use super::Progress;
use crate::commands::replay::job::{JobId, Subject};
use crate::commands::replay::outcome::{Captured, Comparison, Outcome, compare};
use crate::commands::replay::report::{Difference, Mismatch, Report, Unmapped};
use crate::protocol::{Opcode, Vbucket};

/// A job that the target has answered.
#[derive(Clone, Copy)]
pub struct Answered {
    pub subject: Subject,
    pub live: Outcome,
    /// As it was sent.
    pub vbucket: Vbucket,
    /// Whether it is part of a scan, and the vbucket holds other keys on the target than it did in the capture.
    pub scans_other_keys: bool,
}

pub struct Results {
    pub report: Report,
    /// With their keys. The planner has not come to their captured replies yet.
    early: HashMap<JobId, (Answered, Vec<u8>)>,
    /// The changes in flight that were last sent as another command than they were planned as.
    sent_as: HashMap<JobId, Opcode>,
    progress: Box<dyn Progress>,
}

impl Results {
    pub fn new(progress: Box<dyn Progress>) -> Results {
        Results { report: Report::default(), early: HashMap::default(), sent_as: HashMap::default(), progress }
    }

    pub fn show_progress(&mut self, elapsed: Duration) {
        self.progress.progress(&self.report, elapsed);
    }

    /// A job has been sent for the first time.
    #[inline]
    pub fn note_sent(&mut self, subject: &Subject, unmapped: Unmapped, lateness: Option<Duration>) {
        self.report.tally.command(subject.opcode).counts.sent += 1;
        self.report.unmapped.add(unmapped);
        if let Some(lateness) = lateness {
            self.report.lateness.add(lateness);
        }
    }

    /// A change counts as the command that it was last sent as.
    pub fn note_sent_as(&mut self, id: JobId, subject: &Subject, opcode: Opcode) {
        let before = self.sent_as.get(&id).copied().unwrap_or(subject.opcode);
        if before != opcode {
            self.report.tally.command(before).counts.sent -= 1;
            self.report.tally.command(opcode).counts.sent += 1;
            self.sent_as.insert(id, opcode);
        }
    }

    #[inline]
    fn as_sent(&mut self, id: JobId, subject: &Subject) -> Subject {
        let other = if self.sent_as.is_empty() { None } else { self.sent_as.remove(&id) };
        Subject { opcode: other.unwrap_or(subject.opcode), ..*subject }
    }

    /// Keeps a job whose captured reply has not been read yet.
    pub fn defer(&mut self, id: JobId, answered: Answered, key: &[u8]) {
        self.early.insert(id, (answered, key.to_vec()));
    }

    pub fn take_deferred(&mut self, id: JobId) -> Option<(Answered, Vec<u8>)> {
        self.early.remove(&id)
    }

    #[inline]
    pub fn judge<'a>(&mut self, id: JobId, answered: &Answered, captured: &Captured, key: impl Fn() -> &'a [u8]) {
        let (subject, live) = (self.as_sent(id, &answered.subject), &answered.live);
        let command = self.report.tally.command(subject.opcode);
        command.add_replies(captured.outcome().and_then(Outcome::reply), live.reply());
        if answered.scans_other_keys {
            return self.leave_scan_unchecked(&subject);
        }
        match compare(subject.check, subject.opcode, captured, live) {
            Comparison::Matched => command.counts.matched += 1,
            Comparison::Unchecked => command.counts.unchecked += 1,
            Comparison::StatusDiffers => self.add_difference(subject, captured, key(), Mismatch::Status(*live)),
            Comparison::ValueDiffers => self.add_difference(subject, captured, key(), Mismatch::Value(*live)),
        }
    }

    pub fn leave_scan_unchecked(&mut self, subject: &Subject) {
        self.report.tally.command(subject.opcode).counts.unchecked += 1;
        self.report.unchecked_scan_requests += 1;
    }

    pub fn fail(&mut self, id: JobId, subject: &Subject, captured: &Captured, key: &[u8], why: &str) {
        let subject = self.as_sent(id, subject);
        self.add_difference(subject, captured, key, Mismatch::Failed(why.to_owned()));
    }

    fn add_difference(&mut self, subject: Subject, captured: &Captured, key: &[u8], mismatch: Mismatch) {
        let counts = &mut self.report.tally.command(subject.opcode).counts;
        match mismatch {
            Mismatch::Failed(_) => counts.failed += 1,
            Mismatch::Status(_) | Mismatch::Value(_) => counts.differed += 1,
        }
        let difference = Difference { subject, key: key.to_vec(), captured: captured.outcome().copied(), mismatch };
        self.progress.difference(&difference);
        self.report.add_difference(difference);
    }

    /// A job that is still in flight was cut short by us, and is no failure of the target's.
    pub fn cut_short(&mut self, id: JobId, subject: &Subject) {
        let opcode = self.as_sent(id, subject).opcode;
        self.report.tally.command(opcode).counts.unchecked += 1;
    }

    pub fn finish(mut self) -> Report {
        for (id, (answered, key)) in std::mem::take(&mut self.early) {
            self.judge(id, &answered, &Captured::Absent, || &key);
        }
        self.report
    }
}
