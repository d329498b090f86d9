//! Whether to trust the header that starts the backlog. `resync` has the table that this follows.

use super::{Framer, SyncState};
use crate::conversation::framing::resync::{Lookahead, Support, is_sane, is_typical};
use crate::protocol::Header;

/// What to do with a header.
pub enum Decision {
    /// With the reason, unless it is the usual one.
    Accept(Option<&'static str>),
    /// It claims more than any frame may have. Only this many bytes are taken for it, and the rest are missing.
    AcceptStart(usize),
    Reject,
    Wait,
}

impl Framer {
    pub(super) fn decide(&mut self, header: &Header, is_last: bool) -> Decision {
        let is_sane = is_sane(header, self.max_frame);
        if is_sane && self.sync_state == SyncState::InStep {
            return Decision::Accept(None);
        }
        let is_typical = is_sane && is_typical(header, self.max_frame);
        match self.sync_state {
            SyncState::Lost(_) if is_typical || is_sane && self.is_proven => {
                self.decide_lost(header, is_typical, is_last)
            }
            SyncState::Lost(_) if self.expects_frames && self.lookahead(is_last).fills_a_segment(header) => {
                Decision::Accept(Some("it is malformed, but is exactly as long as its segment"))
            }
            SyncState::Lost(_) => Decision::Reject,
            _ if is_typical => Decision::Accept(Some("it starts the stream and is typical of its command")),
            _ => self.decide_malformed(header, is_last),
        }
    }

    /// For a header at a place where nothing says that a frame starts.
    fn decide_lost(&mut self, header: &Header, is_typical: bool, is_last: bool) -> Decision {
        if self.covers_anchor(header) {
            return Decision::Reject;
        }
        let start = self.backlog.start();
        let is_likely = is_typical && (self.is_proven || self.backlog.is_boundary(start));
        match self.lookahead(is_last).support(start + header.frame_length() as u64) {
            Support::Confirmed => Decision::Accept(Some("another header or the end of a segment is where it says")),
            Support::Pending if is_typical => Decision::Wait,
            Support::Unknowable if is_likely && !self.covers_a_frame(header, is_last) => {
                Decision::Accept(Some("it is typical of its command, and what would follow it was not captured"))
            }
            _ => Decision::Reject,
        }
    }

    /// For a header that stands where one is expected, and that working software would not send.
    fn decide_malformed(&mut self, header: &Header, is_last: bool) -> Decision {
        let is_expected = self.expects_frames || self.is_proven;
        let repair = self.lookahead(is_last).repair(header);
        if header.frame_length() > self.max_frame {
            let length = repair.map(|repair| repair.frame_length()).filter(|&length| length <= self.max_frame);
            return length.filter(|_| is_expected).map_or(Decision::Reject, Decision::AcceptStart);
        }
        if repair.is_some() {
            return Decision::Accept(Some("a header is expected here, and a usual mistake explains its lengths"));
        }
        if self.covers_anchor(header) {
            return Decision::Reject;
        }
        let is_likely = is_expected && (header.is_consistent() || header.command().is_known());
        match self.lookahead(is_last).support(self.backlog.start() + header.frame_length() as u64) {
            Support::Confirmed => Decision::Accept(Some("it is malformed, but its length leads to the next frame")),
            Support::Pending => Decision::Wait,
            Support::Refuted | Support::Unknowable if is_likely && !self.covers_a_frame(header, is_last) => {
                Decision::Accept(Some("it is malformed, but a header is expected here and it hides no other frame"))
            }
            Support::Refuted | Support::Unknowable => Decision::Reject,
        }
    }

    pub(super) fn lookahead(&self, is_last: bool) -> Lookahead<'_> {
        Lookahead { backlog: &self.backlog, max_frame: self.max_frame, is_pasted: self.is_pasted, is_last }
    }

    fn covers_anchor(&self, header: &Header) -> bool {
        let start = self.backlog.start();
        (start + 1..start + header.frame_length() as u64).contains(&self.anchor)
    }

    /// Like `covers_anchor`, but first searches for an anchor if none lies ahead.
    fn covers_a_frame(&mut self, header: &Header, is_last: bool) -> bool {
        let start = self.backlog.start();
        if self.anchor <= start {
            let found = self.lookahead(is_last).first_confirmed(self.searched.max(start + 1));
            self.searched = found;
            self.anchor = if found < self.backlog.end() { found } else { 0 };
        }
        self.covers_anchor(header)
    }
}
