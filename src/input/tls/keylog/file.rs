//! Reads what has been added to a file since the last look.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::lines::{Entry, Lines};

const ENDING_LEN: usize = 128;
/// A device may never end.
const MAX_STREAM_LEN: u64 = 256 << 20;

pub struct GrowingFile {
    path: PathBuf,
    offset: u64,
    modified: Option<SystemTime>,
    /// The bytes before `offset`. If the file has others there, it was truncated or replaced.
    ending: Vec<u8>,
    /// A pipe is read once, to its end: opening it again would block.
    is_spent: bool,
}

impl GrowingFile {
    pub fn new(path: &Path) -> Self {
        Self { path: path.to_owned(), offset: 0, modified: None, ending: Vec::new(), is_spent: false }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn read_new(&mut self, lines: &mut Lines, add: &mut dyn FnMut(Entry)) -> io::Result<()> {
        if self.is_spent {
            return Ok(());
        }
        let metadata = fs::metadata(&self.path)?;
        if !metadata.is_file() {
            self.is_spent = true;
            return self.read_to_end(File::open(&self.path)?.take(MAX_STREAM_LEN), lines, add);
        }
        let modified = metadata.modified().ok();
        if (metadata.len(), modified) == (self.offset, self.modified) {
            return Ok(());
        }
        let mut file = File::open(&self.path)?;
        if !self.seek_past_ending(&mut file) {
            file.rewind()?;
            *self = Self::new(&self.path);
            *lines = Lines::default();
        }
        self.modified = modified;
        self.read_to_end(file, lines, add)
    }

    fn seek_past_ending(&self, file: &mut File) -> bool {
        let found = &mut [0; ENDING_LEN][..self.ending.len()];
        file.seek(SeekFrom::Start(self.offset - found.len() as u64)).is_ok()
            && file.read_exact(found).is_ok()
            && *found == *self.ending
    }

    fn read_to_end(&mut self, source: impl Read, lines: &mut Lines, add: &mut dyn FnMut(Entry)) -> io::Result<()> {
        let mut reader = BufReader::new(source);
        loop {
            let chunk = match reader.fill_buf() {
                Ok([]) => break,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                other => other?,
            };
            lines.push(chunk, add);
            let len = chunk.len();
            self.offset += len as u64;
            self.ending.extend_from_slice(&chunk[len.saturating_sub(ENDING_LEN)..]);
            self.ending.drain(..self.ending.len().saturating_sub(ENDING_LEN));
            reader.consume(len);
        }
        lines.peek_at_unfinished(add);
        Ok(())
    }
}
