//! Cuts one direction of a connection into frames, and finds its place again after damage.

mod trust;

use self::trust::Decision;
use super::backlog::Backlog;
use super::foreign;
use super::resync::{is_sane, is_whole_frames, may_start_frame};
use crate::frame::Skip;
use crate::protocol::{Finding, Fragment, HEADER_LENGTH, Header, Magic, Message, Repair};
use crate::stream::{Gap, GapCause, Opening, Origin, Stamp};

pub enum Found<'a> {
    /// With the number of bytes from its start to the end of all that the framer has been given.
    Frame(Message<'a>, u64),
    Gap {
        gap: Gap,
        is_inside_frame: bool,
    },
    Skipped {
        bytes: u64,
        why: Skip,
    },
    /// A note on the lengths of the frame that comes next.
    Hint(&'a Finding),
    /// A line of text where a frame was expected. Its bytes are reported as skipped too.
    Text(&'a str),
}

type Out<'a> = &'a mut dyn FnMut(Found, Stamp);

/// What is known of the first byte that is not yet in a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum SyncState {
    /// It is the first of the stream.
    Start,
    /// A frame ended just before it.
    InStep,
    /// It starts the frame with this header, which takes `length` bytes of the stream.
    InFrame { header: Header, length: usize },
    /// Nothing, for this reason.
    Lost(Skip),
}

#[derive(Debug)]
pub struct Framer {
    backlog: Backlog,
    sync_state: SyncState,
    is_pasted: bool,
    /// Whether the bytes were pasted, or go to or from a port of the protocol.
    expects_frames: bool,
    max_frame: usize,
    /// Whether the connection has had a frame, in either direction.
    pub is_proven: bool,
    /// Bytes passed over and not yet reported, and where the last of them was.
    skipped: (u64, Stamp),
    /// Where a frame is known to start. A candidate that would swallow it is false.
    anchor: u64,
    /// How far the search for an anchor has come.
    searched: u64,
}

impl Framer {
    pub fn new(Opening { origin, ends, .. }: Opening, max_frame: usize) -> Framer {
        let has_usual_port = ends.iter().flatten().any(|end| foreign::is_usual_port(end.port()));
        Framer {
            backlog: Backlog::default(),
            sync_state: if origin == Origin::Midstream { SyncState::Lost(Skip::LateStart) } else { SyncState::Start },
            is_pasted: origin == Origin::Pasted,
            expects_frames: origin == Origin::Pasted || has_usual_port,
            max_frame,
            is_proven: false,
            skipped: Default::default(),
            anchor: 0,
            searched: 0,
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
        if let SyncState::InFrame { header, .. } = self.sync_state { Some(header) } else { None }
    }

    #[inline]
    pub fn data(&mut self, segment: &[u8], at: Stamp, out: Out) {
        let mut bytes = segment;
        if let SyncState::InFrame { header, length } = self.sync_state {
            let lacking = length - (self.backlog.end() - self.backlog.start()) as usize;
            let Some((tail, rest)) = bytes.split_at_checked(lacking) else { return self.backlog.extend(bytes, at) };
            if !may_start_frame(rest) || length < header.frame_length() {
                self.backlog.extend(bytes, at);
                return self.advance(false, out);
            }
            self.backlog.extend(tail, at);
            self.give_frame(header, length, rest.len(), out);
            bytes = rest;
        }
        if self.sync_state == SyncState::InStep && self.backlog.is_empty() {
            while let Some(header) = Header::parse(bytes).filter(|header| is_sane(header, self.max_frame)) {
                let Some((frame, rest)) = bytes.split_at_checked(header.frame_length()) else {
                    self.sync_state = SyncState::InFrame { header, length: header.frame_length() };
                    return self.backlog.push(bytes, at);
                };
                if !may_start_frame(rest) {
                    break;
                }
                out(Found::Frame(Message { header, bytes: frame, fragments: &[] }, bytes.len() as u64), at);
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
            if let SyncState::InFrame { header, length } = self.sync_state {
                if !is_last && self.backlog.end() < start + length as u64 {
                    return;
                }
                let repair = self.give_hint(&header, out);
                self.give_frame(header, length, 0, out);
                self.skip_uncounted(repair.map_or(start, |repair| start + repair.frame_length() as u64), out);
                continue;
            }
            let run = self.backlog.run(start);
            let Some(&first) = run.first() else {
                self.pass_hole(out);
                continue;
            };
            let is_cut = is_last || self.backlog.next_hole(start).is_some();
            match Header::parse(run) {
                Some(header) => match self.decide(&header, is_last) {
                    Decision::Wait => return,
                    Decision::Accept(reason) => self.enter_frame(header, header.frame_length(), reason, out),
                    Decision::AcceptStart(length) => {
                        self.enter_frame(header, length, Some("its lengths make sense in little-endian"), out);
                    }
                    Decision::Reject if header.is_consistent() && header.frame_length() > self.max_frame => {
                        self.skip(Skip::OverLimit(header.frame_length()));
                    }
                    Decision::Reject => self.skip(Skip::BadHeader),
                },
                None if Magic::from_byte(first).is_none() => self.skip_other_bytes(out),
                None if is_cut => self.skip(Skip::ShortHeader),
                None => return,
            }
        }
    }

    fn enter_frame(&mut self, header: Header, length: usize, reason: Option<&str>, out: Out) {
        if let Some(reason) = reason {
            log::debug!("a {} header is trusted: {reason}", header.opcode.name());
        }
        self.report_skipped(out);
        self.sync_state = SyncState::InFrame { header, length };
        self.is_proven = true;
    }

    /// Passes over bytes that do not start with a magic, and names them if a frame was expected.
    fn skip_other_bytes(&mut self, out: Out) {
        let start = self.backlog.start();
        let run = self.backlog.run(start);
        let Some(&first) = run.first() else { return };
        let why = match self.sync_state {
            SyncState::Lost(why) => why,
            _ if foreign::is_tls_record(run) => Skip::Tls,
            _ if foreign::is_text(run) => {
                if let Some(line) = foreign::first_line(run, self.sync_state == SyncState::Start) {
                    out(Found::Text(line), self.backlog.stamp(start + 1));
                }
                Skip::Text
            }
            _ => Skip::NoMagic(first),
        };
        self.skip(why);
    }

    /// Passes over one byte, and those after it that start no sane header. `why` counts if a frame was expected.
    fn skip(&mut self, why: Skip) {
        if !matches!(self.sync_state, SyncState::Lost(_)) {
            self.sync_state = SyncState::Lost(why);
        }
        let run = self.backlog.run(self.backlog.start());
        let starts_header = |at: &usize| {
            let rest = &run[*at..];
            Magic::from_byte(rest[0]).is_some()
                && (rest.len() < HEADER_LENGTH || Header::parse(rest).is_some_and(|h| is_sane(&h, self.max_frame)))
        };
        let length = (1..run.len()).find(starts_header).unwrap_or(run.len()) as u64;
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

    /// Gives a note on the frame that starts the backlog, if it does not seem to end where its header says.
    fn give_hint(&self, header: &Header, out: Out) -> Option<Repair> {
        let start = self.backlog.start();
        let end = start + header.frame_length() as u64;
        let ends_well = end <= self.backlog.end() && may_start_frame(self.backlog.run(end));
        if ends_well && header.is_consistent() {
            return None;
        }
        let repair = self.lookahead(true).repair(header);
        repair.inspect(|repair| out(Found::Hint(&repair.note(self.backlog.run(start))), self.backlog.stamp(end)))
    }

    /// Passes over the bytes up to `end`, which the header of the last frame did not count. Its sender's next frame is
    /// expected after them, and is probably miscounted too.
    fn skip_uncounted(&mut self, end: u64, out: Out) {
        let bytes = end.saturating_sub(self.backlog.start());
        if bytes > 0 && bytes <= self.backlog.run(self.backlog.start()).len() as u64 {
            out(Found::Skipped { bytes, why: Skip::Uncounted }, self.backlog.stamp(end));
            self.backlog.advance(end);
        }
    }

    /// Gives the frame that starts the backlog, with as much of its `length` bytes as there is. `later` more
    /// bytes have come, and are not in the backlog.
    fn give_frame(&mut self, header: Header, length: usize, later: usize, out: Out) {
        let start = self.backlog.start();
        let end = start + length as u64;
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
        let message = Message { header, bytes: within(start), fragments: &fragments };
        out(Found::Frame(message, self.backlog.end() - start + later as u64), self.backlog.stamp(end));
        self.sync_state = if end <= self.backlog.end() { SyncState::InStep } else { SyncState::Lost(Skip::AfterGap) };
        self.backlog.advance(resume);
    }
}

fn gap_of(bytes: u64, cause: GapCause, is_inside_frame: bool) -> Found<'static> {
    Found::Gap { gap: Gap { bytes: Some(bytes), cause }, is_inside_frame }
}
