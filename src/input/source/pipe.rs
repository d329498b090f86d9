//! Reads a pipe or a terminal without going deaf while it is silent.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

const CHUNK_SIZE: usize = 64 << 10;
const CHUNKS: usize = 8;
/// How long a source waits before it checks again.
pub(super) const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// What a read tells and asks the stages above it.
pub(super) trait Watcher {
    /// An error once no more input is wanted.
    fn before_read(&self) -> io::Result<()>;
    /// Comes before each wait, with the length of the one before it if that was in vain.
    fn before_wait(&self, waited: Duration);
}

/// A buffer, and which of its bytes are unread.
type Chunk = (Vec<u8>, Range<usize>);

/// A thread does the reading, because no portable read has a time-out.
pub(super) struct Pipe<'a> {
    filled: Receiver<io::Result<Chunk>>,
    emptied: Sender<Vec<u8>>,
    current: Option<Chunk>,
    watcher: &'a dyn Watcher,
}

impl<'a> Pipe<'a> {
    /// `open` runs in the thread, since opening a named pipe waits for its writer.
    pub fn new(
        open: impl FnOnce() -> io::Result<Box<dyn Read>> + Send + 'static,
        watcher: &'a dyn Watcher,
    ) -> io::Result<Self> {
        let (fill, filled) = mpsc::channel();
        let (emptied, empty) = mpsc::channel();
        thread::Builder::new().name("pipe".into()).spawn(move || {
            if let Err(error) = open().and_then(|source| pump(source, &empty, &fill)) {
                _ = fill.send(Err(error));
            }
        })?;
        Ok(Self { filled, emptied, current: None, watcher })
    }

    fn receive(&self) -> io::Result<Option<Chunk>> {
        let (mut waited, mut timeout) = (Duration::ZERO, Duration::ZERO);
        loop {
            match self.filled.recv_timeout(timeout) {
                Ok(chunk) => return chunk.map(Some),
                Err(RecvTimeoutError::Disconnected) => return Ok(None),
                Err(RecvTimeoutError::Timeout) => self.watcher.before_wait(waited),
            }
            self.watcher.before_read()?;
            (waited, timeout) = (POLL_INTERVAL, POLL_INTERVAL);
        }
    }
}

fn pump(mut source: impl Read, empty: &Receiver<Vec<u8>>, fill: &Sender<io::Result<Chunk>>) -> io::Result<()> {
    for mut buffer in (0..CHUNKS).map(|_| vec![0; CHUNK_SIZE]).chain(empty) {
        let count = loop {
            match source.read(&mut buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                // The program that started this one may have left the pipe non-blocking.
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => thread::sleep(POLL_INTERVAL / 10),
                result => break result?,
            }
        };
        if count == 0 || fill.send(Ok((buffer, 0..count))).is_err() {
            break;
        }
    }
    Ok(())
}

impl Read for Pipe<'_> {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        let chunk = if self.current.is_some() { self.current.take() } else { self.receive()? };
        let Some((buffer, mut unread)) = chunk else { return Ok(0) };
        let count = (&buffer[unread.clone()]).read(target)?;
        unread.start += count;
        if unread.is_empty() {
            _ = self.emptied.send(buffer);
        } else {
            self.current = Some((buffer, unread));
        }
        Ok(count)
    }
}
