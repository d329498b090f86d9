//! Cuts one direction of a connection into frames, and finds its place again after damage.

use super::backlog::Backlog;
use super::resync::{Judge, Verdict, is_sane, is_typical, is_whole_frames};
use crate::frame::Skip;
use crate::protocol::{Fragment, HEADER_LENGTH, Header, Magic, Message};
use crate::stream::{Gap, GapCause, Origin, Stamp};

pub enum Found<'a> {
    Frame(Message<'a>),
    Gap { gap: Gap, is_inside_frame: bool },
    Skipped { bytes: u64, why: Skip },
}

type Out<'a> = &'a mut dyn FnMut(Found, Stamp);

/// What is known of the first byte that is not yet in a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum SyncState {
    /// It is the first of the stream.
    Start,
    /// A frame ended just before it.
    InStep,
    /// It starts the frame with this header.
    InFrame(Header),
    /// Nothing, for this reason.
    Lost(Skip),
}

enum Step {
    Accept,
    Reject,
    Wait,
}

#[derive(Debug)]
pub struct Framer {
    backlog: Backlog,
    sync_state: SyncState,
    is_given: bool,
    max_frame: usize,
    /// Whether the connection has had a frame, in either direction.
    pub is_proven: bool,
    /// Bytes passed over and not yet reported, and where the last of them was.
    skipped: (u64, Stamp),
    /// Where a frame is known to start. A candidate that would swallow it is false.
    anchor: u64,
    /// How far the search for an anchor has come.
    scouted: u64,
}

impl Framer {
    pub fn new(origin: Origin, max_frame: usize) -> Framer {
        Framer {
            backlog: Backlog::default(),
            sync_state: if origin == Origin::Midstream { SyncState::Lost(Skip::LateStart) } else { SyncState::Start },
            is_given: origin == Origin::Pasted,
            max_frame,
            is_proven: false,
            skipped: Default::default(),
            anchor: 0,
            scouted: 0,
        }
    }

    pub fn memory_bytes(&self) -> usize {
        self.backlog.memory_bytes()
    }

    pub fn holds_bytes(&self) -> bool {
        !self.backlog.is_empty()
    }

    /// The header of the frame that has begun and not ended.
    pub fn under_way(&self) -> Option<Header> {
        if let SyncState::InFrame(header) = self.sync_state { Some(header) } else { None }
    }

    #[inline]
    pub fn data(&mut self, segment: &[u8], at: Stamp, out: Out) {
        let mut bytes = segment;
        if let SyncState::InFrame(header) = self.sync_state {
            let lacking = header.frame_length() - (self.backlog.end() - self.backlog.start()) as usize;
            let Some((tail, rest)) = bytes.split_at_checked(lacking) else { return self.backlog.extend(bytes, at) };
            self.backlog.extend(tail, at);
            self.give_frame(header, out);
            bytes = rest;
        }
        if self.sync_state == SyncState::InStep && self.backlog.is_empty() {
            while let Some(header) = Header::parse(bytes).filter(|header| is_sane(header, self.max_frame)) {
                let Some((frame, rest)) = bytes.split_at_checked(header.frame_length()) else {
                    self.sync_state = SyncState::InFrame(header);
                    return self.backlog.push(bytes, at);
                };
                out(Found::Frame(Message { header, bytes: frame, fragments: &[] }), at);
                bytes = rest;
            }
        }
        if !bytes.is_empty() {
            self.take_slowly(bytes, bytes.len() == segment.len(), at, out);
        }
    }

    fn take_slowly(&mut self, bytes: &[u8], is_whole_segment: bool, at: Stamp, out: Out) {
        if is_whole_segment && self.backlog.is_empty() {
            self.backlog.mark_boundary(at);
        } else if is_whole_segment && is_whole_frames(bytes, self.max_frame) {
            self.anchor = self.backlog.end();
        }
        self.backlog.push(bytes, at);
        self.advance(false, out);
    }

    pub fn gap(&mut self, gap: Gap, at: Stamp, out: Out) {
        match gap.bytes.and_then(|bytes| u32::try_from(bytes).ok()) {
            Some(0) => {}
            Some(length) => {
                self.backlog.push_hole(length, gap.cause, at);
                self.advance(false, out);
            }
            None => {
                self.finish(out);
                self.sync_state = SyncState::Lost(Skip::AfterGap);
                out(Found::Gap { gap, is_inside_frame: false }, at);
            }
        }
    }

    /// Makes what it can of the bytes that it holds, and frees its memory.
    pub fn finish(&mut self, out: Out) {
        self.advance(true, out);
        self.report_skipped(out);
        self.backlog.free();
    }

    fn advance(&mut self, is_last: bool, out: Out) {
        while !self.backlog.is_empty() {
            let start = self.backlog.start();
            if let SyncState::InFrame(header) = self.sync_state {
                if !is_last && self.backlog.end() < start + header.frame_length() as u64 {
                    return;
                }
                self.give_frame(header, out);
                continue;
            }
            let run = self.backlog.run(start);
            let Some(&first) = run.first() else {
                self.pass_hole(out);
                continue;
            };
            let is_cut = is_last || self.backlog.next_hole(start).is_some();
            match Header::parse(run) {
                Some(header) => match self.weigh(&header, is_last) {
                    Step::Wait => return,
                    Step::Accept => {
                        self.report_skipped(out);
                        (self.sync_state, self.is_proven) = (SyncState::InFrame(header), true);
                    }
                    Step::Reject if header.is_consistent() && header.frame_length() > self.max_frame => {
                        self.skip(Skip::OverLimit(header.frame_length()));
                    }
                    Step::Reject => self.skip(Skip::BadHeader),
                },
                None if Magic::from_byte(first).is_none() => self.skip(Skip::NoMagic(first)),
                None if is_cut => self.skip(Skip::ShortHeader),
                None => return,
            }
        }
    }

    /// Decides on the header that starts the backlog. The less its place is trusted, the more it must show.
    fn weigh(&mut self, header: &Header, is_last: bool) -> Step {
        let is_due = !matches!(self.sync_state, SyncState::Lost(_));
        let is_sane = is_sane(header, self.max_frame);
        if is_sane && self.sync_state == SyncState::InStep {
            return Step::Accept;
        }
        let is_typical = is_sane && is_typical(header, self.max_frame);
        if is_typical && is_due {
            return Step::Accept;
        }
        let start = self.backlog.start();
        let end = start + header.frame_length() as u64;
        let is_possible = is_typical || is_due && header.frame_length() <= self.max_frame || is_sane && self.is_proven;
        if !is_possible || (start + 1..end).contains(&self.anchor) {
            return Step::Reject;
        }
        let judge = Judge { backlog: &self.backlog, max_frame: self.max_frame, is_given: self.is_given, is_last };
        match judge.follows(end) {
            Verdict::Confirmed => Step::Accept,
            Verdict::Open if is_typical || is_due => Step::Wait,
            Verdict::Unknowable => {
                let is_likely = match is_due {
                    true => self.is_given && (is_sane || header.command().is_known()),
                    false => is_typical && (self.is_proven || self.backlog.is_boundary(start)),
                };
                if is_likely && self.anchor <= start {
                    let found = judge.first_confirmed(self.scouted.max(start + 1));
                    self.scouted = found;
                    self.anchor = if found < self.backlog.end() { found } else { 0 };
                }
                if is_likely && !(start + 1..end).contains(&self.anchor) { Step::Accept } else { Step::Reject }
            }
            Verdict::Open | Verdict::Refuted => Step::Reject,
        }
    }

    /// Passes over one byte, and those after it that start no sane header. `why` counts if a frame was due.
    fn skip(&mut self, why: Skip) {
        if !matches!(self.sync_state, SyncState::Lost(_)) {
            self.sync_state = SyncState::Lost(why);
        }
        let run = self.backlog.run(self.backlog.start());
        let may_start_frame = |at: &usize| {
            let rest = &run[*at..];
            Magic::from_byte(rest[0]).is_some()
                && (rest.len() < HEADER_LENGTH || Header::parse(rest).is_some_and(|h| is_sane(&h, self.max_frame)))
        };
        let length = (1..run.len()).find(may_start_frame).unwrap_or(run.len()) as u64;
        let end = self.backlog.start() + length;
        self.skipped = (self.skipped.0 + length, self.backlog.stamp(end));
        self.backlog.advance(end);
    }

    fn report_skipped(&mut self, out: Out) {
        if let ((bytes @ 1.., at), SyncState::Lost(why)) = (std::mem::take(&mut self.skipped), self.sync_state) {
            out(Found::Skipped { bytes, why }, at);
        }
    }

    fn pass_hole(&mut self, out: Out) {
        let start = self.backlog.start();
        let Some(hole) = self.backlog.next_hole(start).cloned() else { return self.backlog.advance(u64::MAX) };
        self.report_skipped(out);
        out(gap_of(hole.range.end - start, hole.cause, false), hole.at);
        self.sync_state = SyncState::Lost(Skip::AfterGap);
        self.backlog.advance(hole.range.end);
    }

    /// Gives the frame that starts the backlog, with as much of it as there is.
    fn give_frame(&mut self, header: Header, out: Out) {
        let start = self.backlog.start();
        let end = start + header.frame_length() as u64;
        let within = |offset: u64| {
            let run = self.backlog.run(offset);
            run.get(..(end - offset) as usize).unwrap_or(run)
        };
        let mut fragments = Vec::new();
        let mut offset = start;
        let mut resume = end;
        // A hole that runs on past the frame is left for `pass_hole`, to be reported once and whole.
        while let Some(hole) = self.backlog.next_hole(offset).filter(|hole| hole.range.start < end) {
            if hole.range.end > end {
                resume = hole.range.start;
                break;
            }
            out(gap_of(hole.range.end - hole.range.start, hole.cause, true), hole.at);
            offset = hole.range.end;
            if let bytes @ [_, ..] = within(offset) {
                fragments.push(Fragment { offset: (offset - start) as usize, bytes: bytes.to_vec() });
            }
        }
        out(Found::Frame(Message { header, bytes: within(start), fragments: &fragments }), self.backlog.stamp(end));
        self.sync_state = if end <= self.backlog.end() { SyncState::InStep } else { SyncState::Lost(Skip::AfterGap) };
        self.backlog.advance(resume);
    }
}

fn gap_of(bytes: u64, cause: GapCause, is_inside_frame: bool) -> Found<'static> {
    Found::Gap { gap: Gap { bytes: Some(bytes), cause }, is_inside_frame }
}
