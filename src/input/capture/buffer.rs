//! A reused window on an input, in which a whole record can be read in place.

use std::io::{self, BufRead, Read};
use std::ops::Range;

/// Small enough that what the kernel copies in is still in the cache when it is decoded.
const USUAL_SIZE: usize = 128 << 10;

pub struct Buffer<'a> {
    source: Box<dyn Read + 'a>,
    bytes: Vec<u8>,
    unread: Range<usize>,
    /// How many bytes of the input came before `bytes`.
    discarded: u64,
    has_ended: bool,
    is_cut_off: bool,
}

impl<'a> Buffer<'a> {
    pub fn new(source: impl Read + 'a) -> Self {
        let bytes = vec![0; USUAL_SIZE];
        Self { source: Box::new(source), bytes, unread: 0..0, discarded: 0, has_ended: false, is_cut_off: false }
    }

    #[inline]
    pub fn unread(&self) -> &[u8] {
        &self.bytes[self.unread.clone()]
    }

    /// Reads until `count` bytes are unread or the input ends. It never waits for more than those.
    #[inline]
    pub fn peek(&mut self, count: usize) -> io::Result<&[u8]> {
        if self.unread.len() < count {
            self.refill(count)?;
        }
        Ok(self.unread())
    }

    /// Whether a compressed stream ended before its trailer.
    pub fn is_cut_off(&self) -> bool {
        self.is_cut_off
    }

    /// All the bytes that it holds, read or not.
    pub(super) fn window(&self) -> &[u8] {
        &self.bytes[..self.unread.end]
    }

    /// The offset in the input of the first unread byte.
    pub fn position(&self) -> u64 {
        self.discarded + self.unread.start as u64
    }

    /// Names a part of the unread bytes. It can be looked up after they are consumed, until the next `peek`.
    #[inline]
    pub(super) fn span(&self, offset: usize, length: usize) -> Span {
        Span { start: self.unread.start + offset, length }
    }

    #[inline]
    pub(super) fn at(&self, span: Span) -> &[u8] {
        &self.bytes[span.start..][..span.length]
    }

    pub(super) fn offset_of(&self, span: Span) -> u64 {
        self.discarded + span.start as u64
    }

    #[cold]
    fn refill(&mut self, count: usize) -> io::Result<()> {
        // Moving the bytes only when that frees half as many keeps a run of false lengths from being quadratic.
        if self.unread.len() <= 2 * self.unread.start {
            self.bytes.copy_within(self.unread.clone(), 0);
            self.discarded += self.unread.start as u64;
            self.unread = 0..self.unread.len();
        }
        while self.unread.len() < count && !self.has_ended {
            // Growing only as bytes arrive, a length that is merely claimed costs nothing.
            if self.unread.end == self.bytes.len() {
                let size = (count + count / 2 + USUAL_SIZE).min(2 * self.bytes.len());
                self.bytes.reserve_exact(size - self.bytes.len());
                self.bytes.resize(size, 0);
            }
            let end = self.bytes.len().min(self.unread.end + USUAL_SIZE);
            match self.source.read(&mut self.bytes[self.unread.end..end]) {
                Ok(0) => self.has_ended = true,
                Ok(read) => self.unread.end += read,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                    (self.has_ended, self.is_cut_off) = (true, true);
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

/// Where some bytes lie in a [`Buffer`].
#[derive(Clone, Copy, Debug)]
pub struct Span {
    start: usize,
    length: usize,
}

impl Read for Buffer<'_> {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        let count = self.peek(1)?.read(target)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Buffer<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek(1)
    }

    #[inline]
    fn consume(&mut self, count: usize) {
        self.unread.start = self.unread.end.min(self.unread.start + count);
    }
}
