//! Telling a frame's header from bytes that only look like one.

use super::backlog::Backlog;
use crate::protocol::{Datatype, Family, HEADER_LENGTH, Header, Magic, Need, Status};

/// How many following headers settle it. More than one, because a document may hold frames.
const LINKS_IN_TCP: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Confirmed,
    Refuted,
    /// The bytes that would tell have not come yet.
    Open,
    /// The bytes that would tell are not in the capture.
    Unknowable,
}

/// Judges candidates by what follows them in a backlog.
pub struct Judge<'a> {
    pub backlog: &'a Backlog,
    pub max_frame: usize,
    /// Whether the bytes were pasted or raw, and so may have anything between their frames.
    pub is_given: bool,
    /// Whether no more bytes will come.
    pub is_last: bool,
}

impl Judge<'_> {
    /// Whether a frame could end at `end`: another starts there, or a segment ends.
    pub fn follows(&self, end: u64) -> Verdict {
        let mut next = end;
        for link in 0..if self.is_given { 1 } else { LINKS_IN_TCP } {
            let untold = |verdict| if link > 0 { Verdict::Confirmed } else { verdict };
            let run = self.backlog.run(next);
            let is_boundary = self.backlog.is_boundary(next);
            match Header::parse(run).filter(|header| is_sane(header, self.max_frame)) {
                Some(_) if is_boundary => break,
                Some(header) => next += header.frame_length() as u64,
                None if run.len() >= HEADER_LENGTH || run.first().is_some_and(|&b| Magic::from_byte(b).is_none()) => {
                    return if is_boundary && (self.is_given || link > 0) {
                        Verdict::Confirmed
                    } else {
                        Verdict::Refuted
                    };
                }
                None if is_boundary => break,
                None if !self.is_last && next + run.len() as u64 >= self.backlog.end() => return untold(Verdict::Open),
                None => return untold(Verdict::Unknowable),
            }
        }
        Verdict::Confirmed
    }

    /// The offset of the first typical and confirmed header from `offset` on, or else the end of the backlog.
    pub fn first_confirmed(&self, mut offset: u64) -> u64 {
        while offset < self.backlog.end() {
            let run = self.backlog.run(offset);
            let mut headers = (0..run.len()).filter_map(|at| Some((offset + at as u64, Header::parse(&run[at..])?)));
            let found = headers.find(|(at, header)| {
                is_typical(header, self.max_frame)
                    && self.follows(at + header.frame_length() as u64) == Verdict::Confirmed
            });
            if let Some((at, _)) = found {
                return at;
            }
            offset = self.backlog.next_hole(offset).map_or(self.backlog.end(), |hole| hole.range.end);
        }
        offset
    }
}

#[inline]
pub fn is_sane(header: &Header, max_frame: usize) -> bool {
    header.is_consistent() && header.frame_length() <= max_frame
}

/// Whether working software sends such headers. Chance bytes all but never pass.
pub fn is_typical(header: &Header, max_frame: usize) -> bool {
    const MAX_KEY_LENGTH: u16 = 1024;
    const MAX_EXTRAS_LENGTH: u8 = 64;
    is_sane(header, max_frame)
        && header.command().is_known()
        && header.key_length <= MAX_KEY_LENGTH
        && header.extras_length <= MAX_EXTRAS_LENGTH
        && header.status().is_none_or(|status| status.name().is_some())
        // A hit read one byte early has its length of extras here.
        && (has_value(header) || !header.datatype.has(Datatype::XATTR))
        && has_its_commands_shape(header)
}

fn has_its_commands_shape(header: &Header) -> bool {
    let command = header.command();
    let shape = match header.status() {
        None => &command.request,
        Some(Status::SUCCESS) => &command.reply,
        Some(_) => return header.extras_length == 0 || command.reply.extras.takes(header.extras_length),
    };
    let fits = |need, is_there: bool| if is_there { need != Need::Never } else { need != Need::Must };
    shape.extras.takes(header.extras_length)
        && (!header.is_request() || fits(shape.key.need, header.key_length > 0))
        // In TAP, what counts as a value here may be engine-specific data.
        && (command.family == Family::Tap || fits(shape.value.need, has_value(header)))
}

fn has_value(header: &Header) -> bool {
    header.body_length as usize > header.claimed_length()
}

/// Whether `bytes` are typical frames from the first to the last.
pub fn is_whole_frames(mut bytes: &[u8], max_frame: usize) -> bool {
    while let Some(header) = Header::parse(bytes).filter(|header| is_typical(header, max_frame)) {
        match bytes.get(header.frame_length()..) {
            Some([]) => return true,
            Some(rest) => bytes = rest,
            None => break,
        }
    }
    false
}
