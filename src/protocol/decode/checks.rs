//! The reader's findings, and reads that check what they read.

use std::ops::Range;

use crate::protocol::decode::field::{Names, name_in};
use crate::protocol::decode::reader::{Read, Reader, Stopped};
use crate::protocol::{As, Code, Finding, GroupId, Severity, Status, words};

const MAX_FINDINGS: usize = 16;

impl Reader<'_, '_> {
    /// A finding on the field read last.
    #[cold]
    pub fn find(&mut self, code: Code, severity: Severity, message: String) {
        if self.out.findings.len() < MAX_FINDINGS {
            self.out.findings.push(Finding { code, severity, message, place: Some(self.last.clone()) });
        }
    }

    /// A finding on the field read last, of something that a server refuses in a request and never sends in a reply.
    #[cold]
    pub fn refuse(&mut self, code: Code, message: String) {
        self.refuse_with(self.refusal, code, message);
    }

    #[cold]
    pub fn refuse_with(&mut self, status: Status, code: Code, message: String) {
        match (self.message.header.is_request(), status.name()) {
            (true, Some(answer)) => self.find(code, Severity::Error, format!("{message}; a server answers {answer}")),
            _ => self.find(code, Severity::Warning, message),
        }
    }

    /// A warning on a request that some server takes, though not those that `refusal` names.
    #[cold]
    pub fn doubt(&mut self, code: Code, message: &str, refusal: &str) {
        if self.message.header.is_request() {
            self.find(code, Severity::Warning, format!("{message}; {refusal}"));
        }
    }

    /// For a form that only memcached or an old release takes. A frame does not say which server it is for, but no such
    /// server has collections.
    #[cold]
    pub fn outdated(&mut self, code: Code, message: &str) {
        if self.context.collections {
            self.doubt(code, message, "a current Couchbase Server answers EINVAL");
        }
    }

    /// Runs `layout`, whose faults a server answers with `status`.
    #[inline]
    pub fn refusing_with<T>(&mut self, status: Status, layout: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.refusal, status);
        let outcome = layout(self);
        self.refusal = outer;
        outcome
    }

    #[inline]
    pub fn conflict_if(&mut self, is_broken: bool, rule: &str) {
        if is_broken {
            self.refuse(Code::OptionConflict, rule.into());
        }
    }

    #[cold]
    pub fn suspect_at(&mut self, place: Range<usize>, code: Code, message: &str) {
        self.last = place;
        self.find(code, Severity::Warning, message.into());
    }

    /// Makes findings point at what is left.
    pub fn point_at_rest(&mut self) {
        self.last = self.at..self.end;
    }

    /// Gives up on what is left, with a finding.
    #[cold]
    pub fn stop(&mut self, message: String) -> Stopped {
        self.point_at_rest();
        // A wrong length has been reported already, and explains whatever follows from it.
        let explains = |finding: &Finding| match finding.code {
            Code::ExtrasLength => self.section == GroupId::EXTRAS,
            code => code == Code::BodyLength,
        };
        if !self.out.findings.iter().any(explains) {
            let code = match self.section {
                GroupId::EXTRAS => Code::ExtrasLength,
                GroupId::VALUE if self.message.sections().value.is_empty() => Code::ValueMissing,
                _ => Code::ValueLayout,
            };
            self.refuse(code, message);
        }
        Stopped
    }

    /// Bytes that the frame has and the capture lacks are no fault of the frame.
    #[cold]
    pub fn stop_unless_cut(&mut self, message: &str) -> Stopped {
        if self.is_cut() { Stopped } else { self.stop(message.into()) }
    }

    /// Gives up on what is left, because of a fault that has its finding already.
    pub fn give_up(&self) -> Read {
        Err(Stopped)
    }

    /// For the form of a command that takes no value, where other forms do.
    pub fn unexpected_value(&mut self, form: &str) -> Read {
        if !self.rest("", As::Text)?.is_empty() {
            self.refuse(Code::ValueUnexpected, format!("{form} takes no value, and this has one"));
        }
        Ok(())
    }

    /// Reads a number that must be one of `names`.
    pub fn u8_of(&mut self, name: &'static str, names: Names) -> Read<u8> {
        self.u8(name, As::OneOf(names)).inspect(|&number| self.expect_one_of(name, number.into(), names))
    }

    pub fn u32_of(&mut self, name: &'static str, names: Names) -> Read<u32> {
        self.u32(name, As::OneOf(names)).inspect(|&number| self.expect_one_of(name, number.into(), names))
    }

    /// Reads flags of which only those in `names` may be set.
    pub fn u32_flags(&mut self, name: &'static str, names: Names) -> Read<u32> {
        let flags = self.u32(name, As::Flags(names))?;
        let unknown = names.iter().fold(u64::from(flags), |rest, (bit, _)| rest & !bit);
        if unknown != 0 {
            self.refuse(
                Code::BadValue,
                format!("{} has bits that no known server takes: {unknown:#x}", self.path(name)),
            );
        }
        Ok(flags)
    }

    fn expect_one_of(&mut self, name: &str, number: u64, names: Names) {
        if name_in(names, number).is_none() {
            let choices = words::alternatives(names.iter().map(|(known, _)| known));
            self.refuse(Code::BadValue, format!("{} is {number}, and must be {choices}", self.path(name)));
        }
    }
}
