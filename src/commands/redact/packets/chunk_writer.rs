//! Writes the spool's chunks to its file on another thread. That is about a fifth of the work of a run.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use super::spool::Offset;

/// Chunks that may wait to be written.
const MAX_PENDING: usize = 4;

pub struct ChunkWriter {
    /// The two threads share its position, so this one uses it only while no chunk is pending.
    file: Arc<File>,
    full: Sender<(Offset, Vec<u8>)>,
    written: Receiver<io::Result<Vec<u8>>>,
    pending: usize,
}

impl ChunkWriter {
    pub fn new(file: File) -> ChunkWriter {
        let file = Arc::new(file);
        let ((full, chunks), (give_back, written)) = (mpsc::channel::<(Offset, Vec<u8>)>(), mpsc::channel());
        let shared = Arc::clone(&file);
        // If the system refuses the thread, the channel closes, and `write` does the work itself.
        _ = thread::Builder::new().spawn(move || {
            for (offset, bytes) in chunks {
                _ = give_back.send(write_at(&shared, offset, &bytes).map(|()| bytes));
            }
        });
        ChunkWriter { file, full, written, pending: 0 }
    }

    /// Returns a buffer to use again. An error may be that of an earlier chunk.
    pub fn write(&mut self, offset: Offset, bytes: Vec<u8>) -> io::Result<Vec<u8>> {
        if let Err(mpsc::SendError((_, bytes))) = self.full.send((offset, bytes)) {
            return write_at(&self.file, offset, &bytes).map(|()| bytes);
        }
        self.pending += 1;
        if self.pending > MAX_PENDING { self.wait_for_chunk() } else { Ok(Vec::new()) }
    }

    /// Lets `change` read and write bytes that were given to `write`.
    #[cold]
    pub fn edit(&mut self, offset: Offset, length: usize, change: impl FnOnce(&mut [u8])) -> io::Result<()> {
        self.flush()?;
        let (mut file, mut bytes) = (&*self.file, vec![0; length]);
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(&mut bytes)?;
        change(&mut bytes);
        write_at(file, offset, &bytes)
    }

    /// Returns when no chunk is pending, also if one has failed.
    pub fn flush(&mut self) -> io::Result<()> {
        let mut outcome = Ok(());
        while self.pending > 0 {
            outcome = outcome.and(self.wait_for_chunk().map(drop));
        }
        outcome
    }

    fn wait_for_chunk(&mut self) -> io::Result<Vec<u8>> {
        self.pending -= 1;
        self.written.recv().map_err(io::Error::other)?
    }
}

fn write_at(mut file: &File, offset: Offset, bytes: &[u8]) -> io::Result<()> {
    file.seek(SeekFrom::Start(offset))?;
    file.write_all(bytes)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use tempfile::NamedTempFile;

    use super::*;

    #[test]
    fn an_edit_sees_every_chunk_that_was_given_before_it() {
        let file = NamedTempFile::new().unwrap();
        let mut writer = ChunkWriter::new(file.reopen().unwrap());
        for number in 0..20u8 {
            let offset = 1000 * u64::from(number);
            writer.write(offset, vec![number; 1000]).unwrap();
            if number % 7 == 6 {
                writer.edit(offset + 998, 2, |bytes| bytes[1] += 100).unwrap();
            }
        }
        writer.flush().unwrap();
        let mut expected: Vec<u8> = (0..20).flat_map(|number| [number; 1000]).collect();
        (expected[6999], expected[13_999]) = (106, 113);
        assert_eq!(fs::read(file.path()).unwrap(), expected);
    }

    #[test]
    fn a_failure_to_write_the_last_chunk_is_reported() {
        let file = NamedTempFile::new().unwrap();
        let mut writer = ChunkWriter::new(File::open(file.path()).unwrap());
        assert!(writer.write(0, vec![1; 10]).and_then(|_| writer.flush()).is_err());
    }
}
