//! Keeps the bytes that cannot be read again from the input.
//!
//! They go to a temporary file that has no name and that only its owner can open. The system frees it when the last
//! page that points into it is dropped, or when the process ends in any way.

use std::io;
use std::sync::Arc;

use super::stored_file::StoredFile;

/// This much stays in memory, so that a small input needs no temporary file.
const MAX_SPOOLED_IN_MEMORY: usize = 4 << 20;

/// Where the bytes of one page are.
pub enum Spooled {
    Memory(Vec<u8>),
    File { file: Arc<StoredFile>, start: u64, length: usize },
}

impl Spooled {
    pub fn len(&self) -> usize {
        match self {
            Spooled::Memory(bytes) => bytes.len(),
            Spooled::File { length, .. } => *length,
        }
    }
}

pub struct Spool {
    /// A new file is begun past this length, so that the old one can be freed.
    max_file_length: u64,
    in_memory: usize,
    /// With its length.
    current: Option<(Arc<StoredFile>, u64)>,
}

impl Spool {
    pub fn new(max_file_length: u64) -> Spool {
        Spool { max_file_length, in_memory: 0, current: None }
    }

    pub fn store(&mut self, bytes: &[u8]) -> io::Result<Spooled> {
        if self.in_memory + bytes.len() <= MAX_SPOOLED_IN_MEMORY {
            self.in_memory += bytes.len();
            return Ok(Spooled::Memory(bytes.to_vec()));
        }
        let (file, start) = match self.current.take().filter(|(_, length)| *length < self.max_file_length) {
            Some(current) => current,
            None => (Arc::new(StoredFile::new(tempfile::tempfile()?)), 0),
        };
        file.write_at(start, bytes)?;
        self.current = Some((Arc::clone(&file), start + bytes.len() as u64));
        Ok(Spooled::File { file, start, length: bytes.len() })
    }
}
