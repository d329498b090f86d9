//! Tells a frame's header from bytes that only look like one.
//!
//! One byte in 43 is a magic, and a document may even hold whole frames, so a header alone proves little. Two kinds of
//! evidence are used.
//!
//! The header itself is *sane* if its lengths add up, and *typical* if it also has a known opcode and the shape of its
//! command. What follows it is the [`Support`]: the claimed length must lead to another sane header, or to the end of a
//! segment.
//!
//! The less is known of the place, the more evidence is needed:
//!
//! | The header stands | It is trusted if it is |
//! |---|---|
//! | Just after a frame | Sane |
//! | At the start of the stream | Typical |
//! | At either of these, and is malformed | Supported, or explained by a usual mistake; or sane or of a known command, where frames are expected |
//! | Anywhere else | Typical and supported. On a connection that has had frames, sane and supported will do |
//! | At the start of a segment, on a port of the protocol | Of a known command, and exactly as long as the segment |
//!
//! Where the bytes that would support a header are not in the capture, a typical one is still trusted, if the
//! connection has had frames or a segment starts with it. But a header without support is never trusted if its body
//! would swallow a frame that has support. The start of that frame is called the *anchor*.

use super::backlog::Backlog;
use crate::protocol::{Datatype, Family, HEADER_LENGTH, Header, Magic, Need, Repair, Status};

/// How many following headers settle it. More than one, because a document may hold frames.
const LINKS_IN_TCP: usize = 4;

/// What the bytes after a candidate frame say about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Support {
    Confirmed,
    Refuted,
    /// The bytes that would tell have not come yet.
    Pending,
    /// The bytes that would tell are not in the capture.
    Unknowable,
}

/// Lookaheads candidates by what follows them in a backlog.
pub struct Lookahead<'a> {
    pub backlog: &'a Backlog,
    pub max_frame: usize,
    /// Whether the bytes were pasted or raw, and so may have anything between their frames.
    pub is_pasted: bool,
    /// Whether no more bytes will come.
    pub is_last: bool,
}

impl Lookahead<'_> {
    /// Whether a frame could end at `end`: another starts there, or a segment ends.
    pub fn support(&self, end: u64) -> Support {
        let links = if self.is_pasted { 1 } else { LINKS_IN_TCP };
        let mut next = end;
        for link in 0..links {
            let run = self.backlog.run(next);
            let is_boundary = self.backlog.is_boundary(next);
            if let Some(header) = Header::parse(run).filter(|header| is_sane(header, self.max_frame)) {
                if is_boundary {
                    return Support::Confirmed;
                }
                next += header.frame_length() as u64;
                continue;
            }
            let has_followers = link > 0;
            let is_no_header =
                run.len() >= HEADER_LENGTH || run.first().is_some_and(|&b| Magic::from_byte(b).is_none());
            if is_no_header {
                // Other bytes may follow frames, but then as a block of text or a segment of their own.
                let may_end_here = is_boundary && (self.is_pasted || has_followers);
                return if may_end_here { Support::Confirmed } else { Support::Refuted };
            }
            if is_boundary || has_followers {
                return Support::Confirmed;
            }
            let reaches_the_end = next + run.len() as u64 >= self.backlog.end();
            return if reaches_the_end && !self.is_last { Support::Pending } else { Support::Unknowable };
        }
        Support::Confirmed
    }

    /// Whether the frame at the start of the backlog is of a known command, and is exactly one segment.
    pub fn fills_a_segment(&self, header: &Header) -> bool {
        let start = self.backlog.start();
        let is_plausible = header.command().is_known() && Datatype::ALL.has(header.datatype) && !is_shifted_hit(header);
        is_plausible && self.backlog.is_segment(start..start + header.frame_length() as u64)
    }

    /// The usual mistake that explains why the frame at the start of the backlog does not end where `header` says.
    pub fn repair(&self, header: &Header) -> Option<Repair> {
        let start = self.backlog.start();
        Repair::with_other_end(*header, self.backlog.run(start), |length| {
            let end = start + length as u64;
            let next = Header::parse(self.backlog.run(end));
            let is_whole = self.backlog.run(start).len() >= length;
            // The segments of a long frame end anywhere, so only the last one counts.
            let is_end_of_bytes = end == self.backlog.end() || self.is_pasted && self.backlog.is_boundary(end);
            is_whole && (is_end_of_bytes || next.is_some_and(|next| next.command().is_known() && is_near_sane(&next)))
        })
    }

    /// The offset of the first typical and confirmed header from `offset` on, or else the end of the backlog.
    pub fn first_confirmed(&self, mut offset: u64) -> u64 {
        while offset < self.backlog.end() {
            let run = self.backlog.run(offset);
            let mut headers = (0..run.len()).filter_map(|at| Some((offset + at as u64, Header::parse(&run[at..])?)));
            let found = headers.find(|(at, header)| {
                is_typical(header, self.max_frame)
                    && self.support(at + header.frame_length() as u64) == Support::Confirmed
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

/// A sender that miscounts one frame miscounts the next too, but not by much.
fn is_near_sane(header: &Header) -> bool {
    Datatype::ALL.has(header.datatype) && (header.body_length < 1 << 24 || Repair::of_byte_order(*header).is_some())
}

/// A quick look at the bytes after a frame. They pass if there are none, or if they start with a magic and claim less
/// than 32 MiB. Bytes that do not pass send the frame before them down the slow path, and nothing else.
#[inline]
pub fn may_start_frame(bytes: &[u8]) -> bool {
    const HIGH_BYTE_OF_BODY_LENGTH: usize = 8;
    bytes.first().is_none_or(|&byte| Magic::from_byte(byte).is_some())
        && bytes.get(HIGH_BYTE_OF_BODY_LENGTH).is_none_or(|&byte| byte < 2)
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
        && !is_shifted_hit(header)
        && has_its_commands_shape(header)
}

/// A hit that is read one byte early has its length of extras in the place of the data type.
fn is_shifted_hit(header: &Header) -> bool {
    header.datatype.has(Datatype::XATTR) && !has_value(header)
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
