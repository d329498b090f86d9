//! The little that must be known of frames to choose between readings of a text.

use crate::protocol::{DEFAULT_MAX_FRAME, Datatype, HEADER_LENGTH, Header, Magic, Piece, Splitter, frame_length};

pub fn is_magic(byte: u8) -> bool {
    Magic::from_byte(byte).is_some()
}

/// How much some bytes look like frames, from worst to best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    Nothing,
    Magic,
    Header,
    Whole,
}

pub fn fit(bytes: &[u8]) -> Fit {
    let mut end = 0;
    while let Some(length) = bytes.get(end..).and_then(frame_length) {
        end += length;
    }
    match end {
        0 if bytes.first().copied().is_some_and(is_magic) => Fit::Magic,
        0 => Fit::Nothing,
        _ if end == bytes.len() => Fit::Whole,
        _ => Fit::Header,
    }
}

pub fn occur_in(bytes: &[u8]) -> bool {
    bytes.windows(HEADER_LENGTH).any(|window| frame_length(window).is_some())
}

/// The header of a known command that starts `bytes`. Its lengths may disagree: a broken frame is often what is pasted.
pub fn known_header(bytes: &[u8]) -> Option<Header> {
    Header::parse(bytes).filter(|header| is_possible(header) && header.command().is_known())
}

fn is_possible(header: &Header) -> bool {
    Datatype::ALL.has(header.datatype) && header.frame_length() <= DEFAULT_MAX_FRAME
}

/// Follows one direction of a connection, to tell whether it stands inside a frame.
#[derive(Clone, Default)]
pub struct Progress {
    splitter: Splitter,
    frame_length: usize,
}

impl Progress {
    pub fn inside_frame(&self) -> bool {
        self.splitter.is_inside_frame()
    }

    pub fn body_left(&self) -> u64 {
        self.splitter.body_left() as u64
    }

    /// The length of the last frame that has begun.
    pub fn frame_length(&self) -> u64 {
        self.frame_length as u64
    }

    /// Returns whether the bytes were all part of frames.
    pub fn advance(&mut self, mut bytes: &[u8]) -> bool {
        let is_frame = |header: &Header| is_possible(header) && (header.is_consistent() || header.command().is_known());
        while let Some((piece, _)) = self.splitter.take(&mut bytes) {
            match piece {
                Piece::HeaderStart | Piece::Body => {}
                Piece::HeaderEnd(header) if is_frame(&header) => self.frame_length = header.frame_length(),
                Piece::HeaderEnd(_) | Piece::NoFrame => {
                    self.splitter = Splitter::default();
                    return false;
                }
            }
        }
        true
    }

    pub fn skip(&mut self, count: u64) {
        self.splitter.skip(count.try_into().unwrap_or(usize::MAX));
    }
}
