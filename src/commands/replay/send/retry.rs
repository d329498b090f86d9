//! Decides from a reply whether its job is over, or is sent again.
//!
//! A job is sent again when its vbucket has moved, when a scan has more items than the captured one needed requests
//! for, and when the target refuses a change or a stream request for the moment. All of that ends at the time-out.
//!
//! A change is also sent again to find the bucket's dialect, which no command tells an ordinary user. The server checks
//! the options before it looks at the document, so only an answer about the document proves that the options were
//! right. EINVAL may be about the options or about this one change, and any other error says nothing.

use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::bucket::{Bucket, MAP_PAUSE};
use super::rewrite::{Dialect, Form};
use crate::client::is_temporary;
use crate::commands::replay::job::{Job, JobId};
use crate::commands::replay::outcome::Reply;
use crate::protocol::{Opcode, Route, Status, Vbucket};

/// The pause after a temporary refusal doubles from the first of these to the second.
const FIRST_PAUSE: Duration = Duration::from_millis(5);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);
/// After this many jobs in a row were refused until the time-out, none is tried again until the target takes one.
/// One alone may be the fault of its document.
const TIME_OUTS_OF_A_FULL_TARGET: u32 = 2;

/// One sending of a job.
#[derive(Clone, Copy, Debug)]
pub struct Attempt {
    pub job: JobId,
    pub vbucket: Vbucket,
    pub form: Form,
    /// The bucket's `map_version` that it was routed by.
    pub map_version: u64,
}

pub enum NextStep {
    End(Reply),
    SendAgain {
        after: Duration,
    },
    /// Its vbucket is elsewhere. Without a newer map, one must be asked for.
    Redirect {
        has_newer_map: bool,
    },
}

impl NextStep {
    pub fn pause(&self) -> Duration {
        match self {
            NextStep::SendAgain { after } => *after,
            NextStep::Redirect { has_newer_map: false } => MAP_PAUSE,
            NextStep::Redirect { has_newer_map: true } | NextStep::End(_) => Duration::ZERO,
        }
    }
}

/// Of a job that has had a reply and is not over.
struct Tries {
    /// When it was first sent, or when its scan last advanced.
    since: Instant,
    pause: Duration,
    /// Whether it met EINVAL without the option of a last-write-wins bucket.
    needs_force: bool,
    /// The reply with which a change lost its conflict.
    lost: Option<Reply>,
}

pub struct Retries {
    tries: HashMap<JobId, Tries>,
    time_outs: u32,
    timeout: Duration,
}

impl Retries {
    pub fn new(timeout: Duration) -> Retries {
        Retries { tries: HashMap::default(), time_outs: 0, timeout }
    }

    /// How the job is to be sent next.
    #[inline]
    pub fn form(&self, job: &Job, bucket: &Bucket) -> Form {
        let Some(change) = &job.change else { return Form::Captured };
        match (self.tries.get(&job.id), bucket.dialect) {
            (Some(Tries { lost: Some(_), .. }), _) => Form::VersionCheck,
            _ if change.version.is_none() => Form::Write(Dialect::Plain),
            (_, Some(dialect)) => Form::Write(dialect),
            (Some(Tries { needs_force: true, .. }), None) => Form::Write(Dialect::LastWriteWins),
            (_, None) => Form::Write(Dialect::WithMeta),
        }
    }

    /// A scan that returns items has the whole time-out again.
    pub fn note_progress(&mut self, id: JobId, now: Instant) {
        self.tries_of(id, now).since = now;
    }

    #[inline]
    pub fn forget(&mut self, id: JobId) {
        if !self.tries.is_empty() {
            self.tries.remove(&id);
        }
    }

    fn tries_of(&mut self, id: JobId, sent: Instant) -> &mut Tries {
        self.tries.entry(id).or_insert(Tries { since: sent, pause: FIRST_PAUSE, needs_force: false, lost: None })
    }

    /// Takes the answer to `Form::VersionCheck`. If the target has this very change, the conflict is no difference.
    pub fn end_check(&mut self, id: JobId, has_same_version: bool) -> Option<Reply> {
        let lost = self.tries.get(&id)?.lost?;
        Some(if has_same_version { Reply { status: Status::SUCCESS, ..lost } } else { lost })
    }

    /// Takes the last reply to an attempt that was made at `sent`.
    #[inline]
    pub fn decide(
        &mut self,
        job: &Job,
        attempt: Attempt,
        reply: Reply,
        sent: Instant,
        bucket: &mut Bucket,
    ) -> NextStep {
        let (captured, now) = (job.captured.status(), sent + reply.latency.unwrap_or_default());
        let timeout = self.timeout;
        let mut is_overdue = || now - self.tries_of(job.id, sent).since > timeout;
        let at_once = NextStep::SendAgain { after: Duration::ZERO };
        match (reply.status, attempt.form) {
            (Status::NOT_MY_VBUCKET, _) => {
                // A client asks for a stream on a wrong node too, and the same refusal is then a match.
                let is_as_captured = captured == Some(Status::NOT_MY_VBUCKET) && job.subject.document.is_none();
                if job.route == Route::Anywhere || is_as_captured || !bucket.follows(attempt.vbucket, is_overdue()) {
                    return NextStep::End(reply);
                }
                NextStep::Redirect { has_newer_map: bucket.map_version != attempt.map_version }
            }
            (Status::RANGE_SCAN_MORE, _) if captured == Some(Status::RANGE_SCAN_COMPLETE) && !is_overdue() => at_once,
            (status, _) if is_temporary(status) => {
                let is_stream_request = job.subject.opcode == Opcode::DCP_STREAM_REQ && captured != Some(status);
                if job.change.is_none() && !is_stream_request {
                    return NextStep::End(reply);
                }
                self.back_off(job.id, sent, now).map_or(NextStep::End(reply), |after| NextStep::SendAgain { after })
            }
            (_, Form::Write(tried)) if self.learn(job.id, tried, reply, sent, bucket) => at_once,
            _ => NextStep::End(reply),
        }
    }

    /// The pause before the next try. `None` if there is to be none.
    fn back_off(&mut self, id: JobId, sent: Instant, now: Instant) -> Option<Duration> {
        let (timeout, is_target_full) = (self.timeout, self.time_outs >= TIME_OUTS_OF_A_FULL_TARGET);
        let tries = self.tries_of(id, sent);
        let left = timeout.saturating_sub(now - tries.since);
        if left.is_zero() || is_target_full {
            self.time_outs = self.time_outs.saturating_add(1);
            return None;
        }
        let pause = tries.pause.min(left);
        tries.pause = (tries.pause * 2).min(LONGEST_PAUSE);
        Some(pause)
    }

    /// Takes the answer to a change. Says whether the change is to be sent again, in another form.
    fn learn(&mut self, id: JobId, tried: Dialect, reply: Reply, sent: Instant, bucket: &mut Bucket) -> bool {
        self.time_outs = 0;
        if tried == Dialect::Plain {
            return false;
        }
        match reply.status {
            Status::SUCCESS | Status::KEY_ENOENT | Status::KEY_EEXISTS => {
                bucket.dialect.get_or_insert(tried);
                let has_lost = reply.status == Status::KEY_EEXISTS;
                if has_lost {
                    self.tries_of(id, sent).lost = Some(reply);
                }
                has_lost
            }
            Status::UNKNOWN_COMMAND | Status::NOT_SUPPORTED => {
                *bucket.dialect.get_or_insert(Dialect::Plain) == Dialect::Plain
            }
            Status::EINVAL if tried == Dialect::WithMeta && bucket.dialect != Some(Dialect::WithMeta) => {
                self.tries_of(id, sent).needs_force = true;
                true
            }
            _ => false,
        }
    }
}
