//! The little that must be known of frames to choose between readings of a text.

use crate::protocol::{HEADER_LENGTH, Magic, frame_length};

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
        end = end.saturating_add(length);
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

/// Follows one direction of a connection, to tell whether it stands inside a frame.
#[derive(Clone, Default)]
pub struct Progress {
    header: Vec<u8>,
    body_left: u64,
}

impl Progress {
    pub fn inside_frame(&self) -> bool {
        self.body_left > 0 || !self.header.is_empty()
    }

    pub fn body_left(&self) -> u64 {
        self.body_left
    }

    /// Returns whether the bytes were all part of frames.
    pub fn advance(&mut self, mut bytes: &[u8]) -> bool {
        loop {
            let body = self.body_left.min(bytes.len() as u64);
            self.body_left -= body;
            bytes = &bytes[body as usize..];
            let Some(&first) = bytes.first() else { return true };
            if self.header.is_empty() && !is_magic(first) {
                return false;
            }
            let (header, rest) = bytes.split_at(bytes.len().min(HEADER_LENGTH - self.header.len()));
            self.header.extend_from_slice(header);
            bytes = rest;
            if self.header.len() == HEADER_LENGTH {
                let length = frame_length(&self.header);
                self.header.clear();
                let Some(length) = length else { return false };
                self.body_left = (length - HEADER_LENGTH) as u64;
            }
        }
    }

    pub fn skip(&mut self, count: u64) {
        self.header.clear();
        self.body_left = self.body_left.saturating_sub(count);
    }
}
