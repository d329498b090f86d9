//! What a replay did and found. `page` writes it for people, and `json` for programs.

pub mod json;
pub mod page;

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::Error;
use foldhash::HashMap;

use super::job::Subject;
use super::outcome::{Outcome, Reply};
use crate::output::percentiles::Times;
use crate::protocol::{Opcode, Status};

/// How many differences a report keeps.
const MAX_DIFFERENCES: usize = 10;

/// Why a captured request is not sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Skip {
    Admin,
    Write,
    Partial,
    Change,
    NoValue,
    Malformed,
    NoPrepare,
    Limit,
    Flush,
    SystemEvent,
    Uncommitted,
    Aborted,
    Prepared,
    Duplicate,
    NoChange,
    Redirected,
    Login,
    Greeting,
    FromServer,
    FlowControl,
    ToTarget,
}

impl Skip {
    /// Its name in JSON, and its explanation.
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Skip::Admin => ("admin", "destroys or administers, or is unknown; --allow-admin sends it"),
            Skip::Write => ("write", "writes, under --read-only"),
            Skip::Partial => ("partial", "not whole in the capture"),
            Skip::Change => ("change", "a streamed change; --apply-changes writes it"),
            Skip::NoValue => ("no-value", "the stream has no values, or does not show that an empty one is real"),
            Skip::Malformed => ("malformed", "a change whose fields cannot be read"),
            Skip::NoPrepare => ("no-prepare", "a commit whose prepare was not captured, not chosen or not usable"),
            Skip::Limit => ("limit", "too many prepared writes were waiting for their commits"),
            Skip::Flush => ("flush", "would delete every document, which is never applied"),
            Skip::SystemEvent => ("system-event", "creates, changes or drops a collection or a scope"),
            Skip::Uncommitted => ("uncommitted", "a durable write whose commit was not captured or not chosen"),
            Skip::Aborted => ("aborted", "a durable write that was aborted"),
            Skip::Prepared => ("prepared", "a durable write, which is applied and counted at its commit"),
            Skip::Duplicate => ("duplicate", "the same change came earlier"),
            Skip::NoChange => ("no-change", "not a streamed change, under --apply-changes"),
            Skip::Redirected => ("redirected", "met NOT_MY_VBUCKET in the capture, and was left to its client's retry"),
            Skip::Login => ("login", "the captured login"),
            Skip::Greeting => ("greeting", "the captured greeting, which is made anew"),
            Skip::FromServer => ("from-server", "sent by the server"),
            Skip::ToTarget => ("to-target", "captured live on its way to the target, like the replay's own"),
            Skip::FlowControl => ("flow-control", "flow control, which follows the live stream"),
        }
    }

    /// Whether the target lacks a change because of it, although the change is whole in the capture.
    pub fn loses_change(self) -> bool {
        matches!(self, Skip::NoValue | Skip::Malformed | Skip::NoPrepare | Skip::Limit)
    }
}

/// Of the capture's requests.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    /// What a dry run would send.
    pub planned: u64,
    pub sent: u64,
    pub matched: u64,
    pub differed: u64,
    /// With no reply to compare.
    pub unchecked: u64,
    pub skipped: u64,
    pub failed: u64,
}

impl Counts {
    fn plus(self, other: Counts) -> Counts {
        Counts {
            planned: self.planned + other.planned,
            sent: self.sent + other.sent,
            matched: self.matched + other.matched,
            differed: self.differed + other.differed,
            unchecked: self.unchecked + other.unchecked,
            skipped: self.skipped + other.skipped,
            failed: self.failed + other.failed,
        }
    }
}

#[derive(Default)]
pub struct CommandTally {
    pub counts: Counts,
    pub captured: Times,
    pub live: Times,
    /// Of the live replies.
    pub statuses: BTreeMap<Status, u64>,
}

impl CommandTally {
    pub fn add_replies(&mut self, captured: Option<&Reply>, live: Option<&Reply>) {
        if let Some(latency) = captured.and_then(|reply| reply.latency) {
            self.captured.add(latency);
        }
        if let Some(&Reply { status, latency: Some(latency), .. }) = live {
            self.live.add(latency);
            *self.statuses.entry(status).or_default() += 1;
        }
    }
}

#[derive(Default)]
pub struct Tally {
    commands: HashMap<Opcode, CommandTally>,
    pub skips: BTreeMap<Skip, BTreeMap<Opcode, u64>>,
}

impl Tally {
    pub fn command(&mut self, opcode: Opcode) -> &mut CommandTally {
        self.commands.entry(opcode).or_default()
    }

    pub fn skip(&mut self, opcode: Opcode, why: Skip) {
        self.skip_many(opcode, why, 1);
    }

    pub fn skip_many(&mut self, opcode: Opcode, why: Skip, count: u64) {
        if count == 0 {
            return;
        }
        self.command(opcode).counts.skipped += count;
        *self.skips.entry(why).or_default().entry(opcode).or_default() += count;
    }

    /// The commonest first.
    pub fn commands(&self) -> Vec<(Opcode, &CommandTally)> {
        let weight = |counts: Counts| [counts.planned + counts.sent, counts.failed + counts.matched, counts.skipped];
        let all = self.commands.iter().map(|(&opcode, command)| (opcode, command));
        let mut commands = Vec::from_iter(all.filter(|(_, command)| weight(command.counts) != [0; 3]));
        commands.sort_by_key(|&(opcode, command)| (std::cmp::Reverse(weight(command.counts)), opcode));
        commands
    }

    pub fn total(&self) -> Counts {
        self.commands.values().fold(Counts::default(), |total, command| total.plus(command.counts))
    }

    pub fn statuses(&self) -> BTreeMap<Status, u64> {
        let mut statuses = BTreeMap::new();
        for (&status, count) in self.commands.values().flat_map(|command| &command.statuses) {
            *statuses.entry(status).or_default() += count;
        }
        statuses
    }
}

/// Values that could not be carried over to the target. Most were sent as they were captured, because the capture does
/// not show where they came from.
#[derive(Clone, Copy, Debug, Default)]
pub struct Unmapped {
    pub cas: u64,
    pub collections: u64,
    /// Scan IDs and vbucket UUIDs.
    pub tokens: u64,
    /// Changes whose extended attributes the target does not take.
    pub xattrs: u64,
}

impl Unmapped {
    pub fn add(&mut self, more: Unmapped) {
        self.cas += more.cas;
        self.collections += more.collections;
        self.tokens += more.tokens;
        self.xattrs += more.xattrs;
    }
}

#[derive(Clone, Debug)]
pub enum Mismatch {
    Status(Outcome),
    Value(Outcome),
    /// Why there was no live reply.
    Failed(String),
}

#[derive(Clone, Debug)]
pub struct Difference {
    pub subject: Subject,
    pub key: Vec<u8>,
    pub captured: Option<Outcome>,
    pub mismatch: Mismatch,
}

/// What only a dry run reports.
pub struct Plan {
    pub bytes: u64,
    pub buckets: Vec<String>,
    pub needs: Vec<&'static str>,
}

/// The planner's part of a report.
pub struct Planned {
    pub skipped: Tally,
    pub failure: Option<Error>,
}

#[derive(Default)]
pub struct Report {
    pub tally: Tally,
    /// Those with the lowest frame numbers, in that order.
    pub first_differences: Vec<Difference>,
    pub connections: u64,
    pub duration: Duration,
    /// How long after its time each request was sent.
    pub lateness: Times,
    pub unmapped: Unmapped,
    pub redirects: u64,
    /// Temporary refusals after which the request was sent again.
    pub retries: u64,
    /// Changes that lost their conflict to the same change.
    pub already_applied: u64,
    /// Those that are unchecked because the target has another number of vbuckets.
    pub unchecked_scan_requests: u64,
    pub server_requests: u64,
    pub is_order_given_up: bool,
    pub is_interrupted: bool,
    pub plan: Option<Plan>,
    /// What ended it early.
    pub failure: Option<Error>,
}

impl Report {
    /// The changes that did not reach the target and are missed there, by reason.
    pub fn withheld_changes(&self) -> impl Iterator<Item = (Skip, u64)> {
        let is_missed = |why: Skip| why.loses_change() || matches!(why, Skip::Partial | Skip::Flush);
        let counts = self.tally.skips.iter().map(|(&why, commands)| (why, commands.values().sum()));
        counts.filter(move |&(why, _)| is_missed(why))
    }

    pub(super) fn add_difference(&mut self, difference: Difference) {
        let place = self.first_differences.partition_point(|other| other.subject.number <= difference.subject.number);
        self.first_differences.insert(place, difference);
        self.first_differences.truncate(MAX_DIFFERENCES);
    }

    pub(super) fn with_plan(mut self, planned: Planned) -> Report {
        for (why, commands) in planned.skipped.skips {
            commands.into_iter().for_each(|(opcode, count)| self.tally.skip_many(opcode, why, count));
        }
        Report { failure: self.failure.or(planned.failure), ..self }
    }
}
