//! Whether the times of a request and its reply make a round trip that someone saw.
//!
//! They do not if the end of either frame fell in a gap, since a gap has the time of the packet that showed it. Nor do
//! they if the two come from different captures of the connection.

use std::collections::VecDeque;

use crate::frame::{FrameNumber, Request};
use crate::protocol::Message;
use crate::stream::{Gap, GapCause, Side, Stamp, Viewpoint};

/// A request that is older than this many changes of viewpoint gets no round trip.
const MAX_CHANGES: usize = 32;

#[derive(Debug, Default)]
pub struct Clocks {
    /// `None` until there is a gap or another viewpoint.
    doubts: Option<Box<Doubts>>,
}

#[derive(Debug, Default)]
struct Doubts {
    /// The stamp of each side's latest gap, if that hides when its bytes were sent.
    gaps: [Option<Stamp>; 2],
    /// `None` while everything has come from one capture.
    viewpoints: Option<Viewpoints>,
}

#[derive(Debug, Default)]
struct Viewpoints {
    /// For each side, the first frame after each change, and the viewpoint from there on.
    changes: [VecDeque<(FrameNumber, Viewpoint)>; 2],
    has_forgotten: bool,
    /// Of the segment that is being read.
    segment: Stamp,
}

impl Clocks {
    #[inline]
    pub fn see_segment(&mut self, at: Stamp) {
        if let Some(viewpoints) = self.doubts.as_mut().and_then(|doubts| doubts.viewpoints.as_mut()) {
            viewpoints.segment = at;
        }
    }

    pub fn see_gap(&mut self, side: Side, gap: Gap, at: Stamp) {
        let has_own_time = matches!(gap.cause, GapCause::Snaplen | GapCause::Omitted);
        if !has_own_time || self.doubts.is_some() {
            self.doubts.get_or_insert_default().gaps[side.index()] = (!has_own_time).then_some(at);
        }
        self.see_segment(at);
    }

    pub fn change_viewpoint(&mut self, side: Side, viewpoint: Viewpoint, next_frame: FrameNumber) {
        let viewpoints = self.doubts.get_or_insert_default().viewpoints.get_or_insert_default();
        let changes = &mut viewpoints.changes[side.index()];
        if changes.len() == MAX_CHANGES {
            changes.pop_front();
            viewpoints.has_forgotten = true;
        }
        changes.push_back((next_frame, viewpoint));
    }

    /// A frame has the stamp of its latest packet. If that only filled a hole from another capture, the packet that
    /// holds the frame's end is the one that counts.
    #[inline]
    pub fn stamp_of_frame(&self, at: Stamp) -> Stamp {
        match self.viewpoints() {
            Some(viewpoints) if at.packet > viewpoints.segment.packet => viewpoints.segment,
            _ => at,
        }
    }

    /// Whether `at` is when the frame's last byte was sent.
    #[inline]
    pub fn knows_end(&self, side: Side, message: &Message, at: Stamp) -> bool {
        if self.doubts.as_ref().is_none_or(|doubts| doubts.gaps[side.index()] != Some(at)) {
            return true;
        }
        let known = message.fragments.last().map_or(message.bytes.len(), |last| last.offset + last.bytes.len());
        known == message.header.frame_length()
    }

    /// Whether a reply that comes now has its time from the same capture as its request.
    #[inline]
    pub fn is_comparable(&self, request: &Request) -> bool {
        self.viewpoints().is_none_or(|viewpoints| {
            viewpoints.of(request.side, request.number) == viewpoints.of(request.side.other(), FrameNumber(u64::MAX))
        })
    }

    #[inline]
    fn viewpoints(&self) -> Option<&Viewpoints> {
        self.doubts.as_ref()?.viewpoints.as_ref()
    }
}

impl Viewpoints {
    fn of(&self, side: Side, frame: FrameNumber) -> Option<Viewpoint> {
        let changes = &self.changes[side.index()];
        match changes.iter().rfind(|(first, _)| *first <= frame) {
            Some((_, viewpoint)) => Some(*viewpoint),
            None => (changes.is_empty() || !self.has_forgotten).then(Viewpoint::default),
        }
    }
}
