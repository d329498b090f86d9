//! Joins captured replies to their jobs.

use foldhash::HashMap;

use super::outbox::Outbox;
use crate::commands::replay::job::{Job, JobId};
use crate::commands::replay::outcome::{Captured, Check, Digest, Examiner, Outcome, Token};
use crate::frame::{Frame, FrameNumber};
use crate::protocol::{Opcode, Status, Vbucket};
use crate::recent::Recent;

const MAX_TOKENS: usize = 20_000;

#[derive(Clone, Copy)]
struct Waiting {
    id: JobId,
    check: Check,
    vbucket: Vbucket,
    token: Option<Token>,
}

#[derive(Default)]
pub struct Replies {
    waiting: HashMap<FrameNumber, Waiting>,
    origins: Recent<Token, JobId, MAX_TOKENS>,
    /// What each scan has returned so far. `None` if the capture lacks some of it.
    items: Recent<Token, Option<Digest>, MAX_TOKENS>,
    examiner: Examiner,
}

impl Replies {
    /// Also tells the job which reply it depends on.
    pub fn expect(&mut self, job: &mut Job) {
        let id = job.id;
        job.origin = job.token.and_then(|token| self.origins.get(&token));
        if let Some(scan @ Token::Scan(_)) = job.token {
            self.origins.insert(scan, id);
        }
        if job.captured == Captured::Pending {
            let waiting = Waiting { id, check: job.subject.check, vbucket: job.subject.vbucket, token: job.token };
            self.waiting.insert(job.subject.number, waiting);
        }
    }

    /// Gives the opcode of a job that it takes back: one that went to the wrong node, and which its client sent again.
    pub fn take(&mut self, frame: &Frame, outbox: &mut Outbox) -> Option<Opcode> {
        let number = frame.request?.number;
        let waiting = *self.waiting.get(&number)?;
        let mut reply = self.examiner.examine(&frame.message, waiting.check, frame.latency());
        if let Some(token) = reply.issued.map(|issued| issued.token(waiting.vbucket)) {
            self.origins.insert(token, waiting.id);
            if matches!(token, Token::Scan(_)) {
                self.items.insert(token, Some(Digest::default()));
            }
        }
        if let (Check::Items, Some(scan)) = (waiting.check, waiting.token) {
            reply.value = self.items.get(&scan).flatten().zip(reply.value).map(|(sum, batch)| sum.plus(batch));
            self.items.insert(scan, reply.value);
        }
        if !frame.ends_exchange {
            return None;
        }
        self.end(number, Captured::of(frame.request?, Outcome::Replied(reply)), outbox);
        let job = outbox.job(waiting.id).filter(|_| reply.status == Status::NOT_MY_VBUCKET)?;
        job.is_done = job.subject.document.is_some();
        job.is_done.then_some(job.subject.opcode)
    }

    pub fn end(&mut self, request: FrameNumber, captured: Captured, outbox: &mut Outbox) {
        let Some(waiting) = self.waiting.remove(&request) else { return };
        if let (Captured::Absent, Some(scan @ Token::Scan(_))) = (captured, waiting.token) {
            self.items.insert(scan, None);
        }
        match outbox.job(waiting.id) {
            Some(job) => job.captured = captured,
            None => outbox.current.late.push((waiting.id, captured)),
        }
    }

    /// Ends every exchange that the input left open.
    pub fn give_up(&mut self, outbox: &mut Outbox) {
        for request in Vec::from_iter(self.waiting.keys().copied()) {
            self.end(request, Captured::Absent, outbox);
        }
    }
}
