//! What error statuses show: failed logins, temporary failures, and contention for documents.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Diagnosis, HARM_OF_A_FAILURE, HARM_OF_A_RETRY, Occurrences, harm, is_at_least_percent};
use crate::commands::stats::FilterWords;
use crate::commands::stats::counters::document::{BucketHash, Document};
use crate::commands::stats::counters::is_call;
use crate::commands::stats::counters::sketch::Sketch;
use crate::frame::{Connection, DiagnosisCode, Frame};
use crate::output::MAX_KEY_LENGTH;
use crate::output::text::start_of;
use crate::output::units::{count, grouped};
use crate::protocol::words::alternatives;
use crate::protocol::{Cas, CollectionId, Family, Opcode, Status};

/// Fewer count only if no more logins succeeded than failed.
const MIN_FAILED_LOGINS: u64 = 3;
const MIN_TEMPORARY_FAILURES: u64 = 5;
const MIN_CONFLICTS: u64 = 10;
const MIN_PERCENT_IN_CONFLICT: u64 = 5;
const MAX_CONTENDED_KEYS: usize = 200;

/// The replies that show one problem.
#[derive(Default)]
struct Refused {
    seen: Occurrences,
    opcodes: BTreeSet<Opcode>,
    statuses: BTreeSet<Status>,
}

impl Refused {
    #[cold]
    fn add(&mut self, reply: &Frame, status: Status) {
        self.seen.add_exchange(reply);
        self.opcodes.insert(reply.message.header.opcode);
        self.statuses.insert(status);
    }

    fn filter(&self) -> FilterWords {
        FilterWords::default().statuses(self.statuses.iter().copied()).commands(self.opcodes.iter().copied())
    }

    fn status_names(&self) -> String {
        alternatives(self.statuses.iter().filter_map(|status| status.name()))
    }
}

struct Contention {
    refused: Refused,
    keys: Sketch<(Arc<Connection>, Option<CollectionId>), 1>,
}

impl Default for Contention {
    fn default() -> Self {
        Contention { refused: Refused::default(), keys: Sketch::new(MAX_CONTENDED_KEYS) }
    }
}

impl Contention {
    #[cold]
    fn add(&mut self, reply: &Frame, status: Status) {
        self.refused.add(reply, status);
        let (on, (collection, key)) = (reply.connection, reply.key());
        if !key.is_empty() {
            let (id, name) = (BucketHash::of(on).document_id((collection, key)), start_of(key, MAX_KEY_LENGTH));
            self.keys.entry(id, name, || (Arc::clone(on), collection), |_, _| ()).weights[0] += 1;
        }
    }

    /// A conflict now and then is how optimistic writes and locks work. It is contention if they are a large share of
    /// the `attempts`, or if most of them are over one document. `what` is the first sentence.
    fn diagnosis(
        &self,
        code: DiagnosisCode,
        attempts: u64,
        mut what: String,
        filter: FilterWords,
    ) -> Option<Diagnosis> {
        let conflicts = self.refused.seen.count;
        let worst = self.keys.heaviest(0).next();
        let of_worst = worst.map_or(0, |(entry, _)| entry.weights[0]);
        let are_many = conflicts >= MIN_CONFLICTS && is_at_least_percent(conflicts, MIN_PERCENT_IN_CONFLICT, attempts);
        let are_over_one = of_worst >= MIN_CONFLICTS && is_at_least_percent(of_worst, 50, conflicts);
        if !are_many && !are_over_one {
            return None;
        }
        if let Some((entry, key)) = worst.filter(|_| of_worst > 1) {
            let (on, collection) = &entry.item;
            let share = match entry.doubts[0] {
                _ if of_worst == conflicts => "All".into(),
                0 => grouped(of_worst),
                _ => format!("At least {}", grouped(of_worst)),
            };
            what += &format!(" {share} of them were for the key {}.", Document::new(on, (*collection, key)).label);
        }
        Some(Diagnosis::new(code, &self.refused.seen, what, filter, harm(HARM_OF_A_RETRY, conflicts)))
    }
}

#[derive(Default)]
pub struct Refusals {
    failed_logins: Refused,
    good_logins: u64,
    temporary: Refused,
    cas: Contention,
    writes_with_cas: u64,
    locks: Contention,
}

impl Refusals {
    #[inline]
    pub fn reply(&mut self, reply: &Frame, status: Status) {
        let opcode = reply.message.header.opcode;
        if is_call(opcode.command()) {
            self.reply_to_call(reply, status);
        } else if matches!(opcode, Opcode::SASL_AUTH | Opcode::SASL_STEP) {
            match status {
                Status::SUCCESS => self.good_logins += 1,
                Status::AUTH_ERROR => self.failed_logins.add(reply, status),
                _ => {}
            }
        }
    }

    #[inline]
    fn reply_to_call(&mut self, reply: &Frame, status: Status) {
        let opcode = reply.message.header.opcode;
        // To ADD, KEY_EEXISTS says that the key is taken, and to a with-meta write that it lost to a newer document.
        let has_cas = reply.request.is_some_and(|request| request.header.cas != Cas(0));
        let is_write_with_cas = has_cas && opcode.command().family != Family::Meta;
        self.writes_with_cas += u64::from(is_write_with_cas);
        match status {
            Status::KEY_EEXISTS if is_write_with_cas => self.cas.add(reply, status),
            Status::LOCKED | Status::SYNC_WRITE_IN_PROGRESS => self.locks.add(reply, status),
            // A client that has not asked for XERROR gets this in place of LOCKED.
            Status::ETMPFAIL if opcode == Opcode::GET_LOCKED => self.locks.add(reply, status),
            Status::ETMPFAIL
            | Status::EBUSY
            | Status::ENOMEM
            | Status::EWOULD_THROTTLE
            | Status::BUCKET_PAUSED
            | Status::SYNC_WRITE_RE_COMMIT_IN_PROGRESS
            | Status::RATE_LIMITED_NETWORK_INGRESS
            | Status::RATE_LIMITED_NETWORK_EGRESS
            | Status::RATE_LIMITED_MAX_CONNECTIONS
            | Status::RATE_LIMITED_MAX_COMMANDS => self.temporary.add(reply, status),
            _ => {}
        }
    }

    pub fn diagnoses(&self, calls: u64) -> impl Iterator<Item = Diagnosis> {
        [self.failed_logins(), self.temporary_failures(), self.cas_contention(), self.lock_contention(calls)]
            .into_iter()
            .flatten()
    }

    fn failed_logins(&self) -> Option<Diagnosis> {
        let (refused, failed) = (&self.failed_logins, self.failed_logins.seen.count);
        let is_a_slip = failed < MIN_FAILED_LOGINS && failed < self.good_logins;
        if failed == 0 || is_a_slip {
            return None;
        }
        let what = format!("{} failed with AUTH_ERROR.", count(failed, "login"));
        let harm = harm(HARM_OF_A_FAILURE, failed);
        Some(Diagnosis::new(DiagnosisCode::FailedLogin, &refused.seen, what, refused.filter(), harm))
    }

    fn temporary_failures(&self) -> Option<Diagnosis> {
        let (refused, failed) = (&self.temporary, self.temporary.seen.count);
        if failed < MIN_TEMPORARY_FAILURES {
            return None;
        }
        let what =
            format!("The server refused {} for the moment, with {}.", count(failed, "request"), refused.status_names());
        let harm = harm(HARM_OF_A_RETRY, failed);
        Some(Diagnosis::new(DiagnosisCode::TemporaryFailure, &refused.seen, what, refused.filter(), harm))
    }

    fn cas_contention(&self) -> Option<Diagnosis> {
        let refused = &self.cas.refused;
        let what =
            format!("{} with a CAS failed, because the document had changed.", count(refused.seen.count, "write"));
        let filter = refused.filter().option("--where", "cas != 0");
        self.cas.diagnosis(DiagnosisCode::CasContention, self.writes_with_cas, what, filter)
    }

    fn lock_contention(&self, calls: u64) -> Option<Diagnosis> {
        let refused = &self.locks.refused;
        let requests = count(refused.seen.count, "request");
        let what = format!("{requests} failed with {}, because another held the document.", refused.status_names());
        self.locks.diagnosis(DiagnosisCode::LockContention, calls, what, refused.filter())
    }
}
