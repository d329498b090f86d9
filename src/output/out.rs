//! The buffer that formats write to.

use std::io::{self, Write};

const WRITE_SIZE: usize = 64 << 10;
/// Far more than the text of an ordinary batch of frames.
const MAX_IN_MEMORY: usize = 4 << 20;

/// Formats append to `bytes`, and call `spill` often enough that it stays small. They have no error to pass on.
pub struct Out {
    pub bytes: Vec<u8>,
    spill_at: usize,
    destination: Destination,
}

enum Destination {
    /// Nothing is written after the first error.
    Stream { stream: Box<dyn Write + Send>, error: Option<io::Error> },
    /// At the limit, all text after the first `committed` bytes is lost.
    Memory { committed: usize, has_overflowed: bool },
}

impl Default for Out {
    /// One that keeps its text in memory.
    fn default() -> Out {
        let destination = Destination::Memory { committed: 0, has_overflowed: false };
        Out { bytes: Vec::new(), spill_at: MAX_IN_MEMORY, destination }
    }
}

impl Out {
    pub fn new(stream: Box<dyn Write + Send>) -> Out {
        let destination = Destination::Stream { stream, error: None };
        Out { bytes: Vec::with_capacity(2 * WRITE_SIZE), spill_at: WRITE_SIZE, destination }
    }

    /// One that keeps its text in this buffer, which it clears.
    pub fn reusing(mut bytes: Vec<u8>) -> Out {
        bytes.clear();
        Out { bytes, ..Out::default() }
    }

    /// Writes if much has gathered. Called between frames, and between the pieces of a long value.
    #[inline]
    pub fn spill(&mut self) {
        if self.bytes.len() >= self.spill_at {
            self.flush();
        }
    }

    /// Appends text that may be long. Long text goes to a stream without being copied.
    pub fn append(&mut self, text: &[u8]) {
        if text.len() >= WRITE_SIZE / 4 && matches!(self.destination, Destination::Stream { .. }) {
            self.flush();
            self.destination.write(text);
        } else {
            self.bytes.extend_from_slice(text);
            self.spill();
        }
    }

    pub fn flush(&mut self) {
        let kept = self.destination.write(&self.bytes);
        self.bytes.truncate(kept);
    }

    /// For text in memory. Keeps what was written since the last commit if all of it had room, and returns whether it
    /// had.
    #[inline]
    pub fn commit(&mut self) -> bool {
        self.spill();
        match &mut self.destination {
            Destination::Memory { committed, has_overflowed: false } => *committed = self.bytes.len(),
            _ => self.flush(),
        }
        !self.has_failed()
    }

    #[inline]
    pub fn has_failed(&self) -> bool {
        match &self.destination {
            Destination::Stream { error, .. } => error.is_some(),
            Destination::Memory { has_overflowed, .. } => *has_overflowed,
        }
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.flush();
        match self.destination {
            Destination::Stream { error: Some(error), .. } => Err(error),
            _ => Ok(()),
        }
    }
}

impl Destination {
    /// Returns how many of the bytes stay in their buffer.
    fn write(&mut self, bytes: &[u8]) -> usize {
        match self {
            Destination::Stream { stream, error } => {
                if error.is_none() && !bytes.is_empty() {
                    *error = stream.write_all(bytes).and_then(|()| stream.flush()).err();
                }
                0
            }
            Destination::Memory { committed, has_overflowed } => {
                *has_overflowed = true;
                *committed
            }
        }
    }
}
