//! Finding where frames start and end in one direction of a connection that has lost no byte.
//!
//! It believes every header and keeps no body. Bytes from a capture, which may be damaged or begin inside a frame, go
//! to `conversation::framing` instead.

use crate::protocol::{HEADER_LENGTH, Header, Magic};

#[derive(Clone, Debug, Default)]
pub struct Splitter {
    header: [u8; HEADER_LENGTH],
    /// How much of `header` has come.
    header_filled: usize,
    body_left: usize,
}

/// What a piece of the input is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Piece {
    /// Part of a header, which more bytes will complete.
    HeaderStart,
    /// The bytes that complete this header.
    HeaderEnd(Header),
    Body,
    /// All the rest of the input, because no magic stands where a frame must start.
    NoFrame,
}

impl Splitter {
    /// Takes the next piece off the front of `input`. A piece never reaches into a second frame.
    #[inline]
    pub fn take<'a>(&mut self, input: &mut &'a [u8]) -> Option<(Piece, &'a [u8])> {
        let first = *input.first()?;
        let (piece, length) = if self.body_left > 0 {
            let length = self.body_left.min(input.len());
            self.body_left -= length;
            (Piece::Body, length)
        } else if self.header_filled == 0 && Magic::from_byte(first).is_none() {
            (Piece::NoFrame, input.len())
        } else {
            let length = (HEADER_LENGTH - self.header_filled).min(input.len());
            (self.extend_header(&input[..length]), length)
        };
        Some((piece, input.split_off(..length)?))
    }

    pub fn is_inside_frame(&self) -> bool {
        self.header_filled > 0 || self.body_left > 0
    }

    /// How many bytes of the current body have not come.
    pub fn body_left(&self) -> usize {
        self.body_left
    }

    /// Passes over bytes that are not at hand. A header that was incomplete is forgotten.
    pub fn skip(&mut self, count: usize) {
        self.header_filled = 0;
        self.body_left = self.body_left.saturating_sub(count);
    }

    #[inline]
    fn extend_header(&mut self, bytes: &[u8]) -> Piece {
        let end = self.header_filled + bytes.len();
        self.header[self.header_filled..end].copy_from_slice(bytes);
        match Header::parse(&self.header[..end]) {
            Some(header) => {
                self.header_filled = 0;
                self.body_left = header.body_length as usize;
                Piece::HeaderEnd(header)
            }
            None => {
                self.header_filled = end;
                Piece::HeaderStart
            }
        }
    }
}

/// The whole frames at the start of `bytes`.
pub fn whole_frames(bytes: &[u8]) -> &[u8] {
    let (mut splitter, mut rest, mut end) = (Splitter::default(), bytes, 0);
    while splitter.take(&mut rest).is_some_and(|(piece, _)| piece != Piece::NoFrame) {
        if !splitter.is_inside_frame() {
            end = bytes.len() - rest.len();
        }
    }
    &bytes[..end]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::{Draft, Opcode};

    fn two_frames() -> Vec<u8> {
        [Draft { key: b"key", ..Draft::request(Opcode::GET) }, Draft::request(Opcode::NOOP)].map(Draft::to_vec).concat()
    }

    #[test]
    fn frames_end_at_the_same_places_however_the_input_is_cut() {
        let bytes = two_frames();
        for size in 1..=bytes.len() {
            let (mut splitter, mut taken, mut opcodes, mut ends) = (Splitter::default(), 0, Vec::new(), Vec::new());
            for mut chunk in bytes.chunks(size) {
                while let Some((piece, bytes)) = splitter.take(&mut chunk) {
                    taken += bytes.len();
                    if let Piece::HeaderEnd(header) = piece {
                        opcodes.push(header.opcode);
                    }
                    if !splitter.is_inside_frame() {
                        ends.push(taken);
                    }
                }
            }
            assert_eq!((opcodes, ends), (vec![Opcode::GET, Opcode::NOOP], vec![27, 51]), "in pieces of {size}");
        }
    }

    #[test]
    fn whole_frames_stop_before_a_cut_frame_and_before_other_bytes() {
        let bytes = two_frames();
        assert_eq!([26, 27, 50, 51].map(|length| whole_frames(&bytes[..length]).len()), [0, 27, 27, 51]);
        assert_eq!(whole_frames(&[&bytes[..], b"END\r\n", &bytes].concat()).len(), 51);
    }
}
