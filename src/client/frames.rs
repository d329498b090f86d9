//! Reading and writing frames in batches.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use tokio::io::AsyncWriteExt;

use super::{Client, Observer, ReadHalf, WriteHalf, excerpt, within};
use crate::protocol::{DEFAULT_MAX_FRAME, Draft, Header, Magic, Message, whole_frames};

const READ_SIZE: usize = 64 << 10;
const TLS_RECORD: usize = 16 << 10;

pub struct FrameReader {
    half: ReadHalf,
    buffer: Vec<u8>,
    /// Where the first frame not yet handed out starts.
    start: usize,
    observer: Option<Arc<dyn Observer>>,
}

impl FrameReader {
    pub(super) fn new(half: ReadHalf, observer: Option<Arc<dyn Observer>>) -> FrameReader {
        FrameReader { half, buffer: Vec::new(), start: 0, observer }
    }

    /// The next frame, or `None` if the server closed between frames. It has no time-out, and is safe to cancel.
    pub async fn next(&mut self) -> Result<Option<Message<'_>>> {
        Ok(if self.await_frame().await? { self.buffered() } else { None })
    }

    /// As `next`, but gives all whole frames that have been read.
    pub async fn next_frames(&mut self) -> Result<Option<&[u8]>> {
        if !self.await_frame().await? {
            return Ok(None);
        }
        let frames = whole_frames(&self.buffer[self.start..]);
        self.start += frames.len();
        Ok(Some(frames))
    }

    /// Says whether a whole frame has been read. If not, the server has closed.
    async fn await_frame(&mut self) -> Result<bool> {
        while Message::parse(&self.buffer[self.start..]).is_none() {
            self.buffer.drain(..self.start);
            self.start = 0;
            let outcome = self.fill().await;
            if let Some(observer) = &self.observer {
                // Only whole frames, so that a run that is stopped does not end inside one.
                let seen = if outcome.is_ok() { whole_frames(&self.buffer) } else { &self.buffer };
                if !seen.is_empty() {
                    observer.received(seen);
                }
            }
            if outcome? == 0 {
                return Ok(false);
            }
        }
        Ok(true)
    }

    async fn fill(&mut self) -> Result<usize> {
        check_start(&self.buffer)?;
        self.buffer.reserve(READ_SIZE);
        let count = self.half.append_to(&mut self.buffer).await?;
        ensure!(count > 0 || self.buffer.is_empty(), "the server closed the connection inside a frame");
        Ok(count)
    }

    /// The next frame, if it has been read already.
    pub fn buffered(&mut self) -> Option<Message<'_>> {
        let message = Message::parse(&self.buffer[self.start..])?;
        self.start += message.bytes.len();
        Some(message)
    }
}

/// Fails if `bytes` cannot grow into a frame.
fn check_start(bytes: &[u8]) -> Result<()> {
    match (bytes, Header::parse(bytes)) {
        ([0x15 | 0x16, 0x03, ..], _) => bail!("the server speaks TLS: use couchbases://"),
        ([first, ..], _) if Magic::from_byte(*first).is_none() => {
            bail!("the server sent \"{}\", which is not the binary protocol", excerpt(&bytes[..bytes.len().min(40)]))
        }
        (_, Some(header)) if header.frame_length() > DEFAULT_MAX_FRAME => {
            bail!("the server sent a frame of {} bytes, over the limit of {DEFAULT_MAX_FRAME}", header.frame_length())
        }
        _ => Ok(()),
    }
}

/// Gathers frames until `flush`, so that a pipeline of them costs one write.
pub struct FrameWriter {
    half: WriteHalf,
    buffer: Vec<u8>,
    written: usize,
    /// Where the piece that is being written ends.
    piece_end: usize,
    observed: usize,
    uses_tls: bool,
    timeout: Duration,
    observer: Option<Arc<dyn Observer>>,
}

impl FrameWriter {
    pub(super) fn new(half: WriteHalf, client: &Client, observer: Option<Arc<dyn Observer>>) -> FrameWriter {
        let (uses_tls, timeout) = (client.uses_tls(), client.timeout);
        FrameWriter { half, buffer: Vec::new(), written: 0, piece_end: 0, observed: 0, uses_tls, timeout, observer }
    }

    pub fn push(&mut self, draft: &Draft<'_>) {
        draft.write(&mut self.buffer);
    }

    /// For appending whole frames.
    pub fn buffer(&mut self) -> &mut Vec<u8> {
        &mut self.buffer
    }

    /// Takes frames that are encoded already, and leaves `frames` empty.
    pub fn take_bytes(&mut self, frames: &mut Vec<u8>) {
        if self.buffer.is_empty() { std::mem::swap(&mut self.buffer, frames) } else { self.buffer.append(frames) }
    }

    /// How many bytes wait for `flush`.
    pub fn pending(&self) -> usize {
        self.buffer.len() - self.written
    }

    /// Fails if the server takes no byte for the length of the time-out. It is safe to cancel.
    pub async fn flush(&mut self) -> Result<()> {
        if self.buffer.is_empty() {
            return Ok(());
        }
        if let Some(observer) = self.observer.as_ref().filter(|_| self.observed < self.buffer.len()) {
            observer.sent(&self.buffer[self.observed..]);
        }
        self.observed = self.buffer.len();
        while self.pending() > 0 {
            if self.written == self.piece_end {
                self.piece_end += self.next_piece();
            }
            let count = within(self.timeout, self.half.write(&self.buffer[self.written..self.piece_end])).await?;
            ensure!(count > 0, "the server closed the connection");
            self.written += count;
        }
        within(self.timeout, self.half.flush()).await?;
        self.buffer.clear();
        (self.written, self.piece_end, self.observed) = (0, 0, 0);
        Ok(())
    }

    /// memcached overlooks requests that follow the end of a value in a TLS record, if the value began in an earlier
    /// one. So a piece is as many whole frames as fit a record, or one frame.
    fn next_piece(&self) -> usize {
        let rest = &self.buffer[self.written..];
        if !self.uses_tls {
            return rest.len();
        }
        let first = Message::parse(rest).map_or(rest.len(), |frame| frame.bytes.len());
        whole_frames(&rest[..rest.len().min(TLS_RECORD)]).len().max(first)
    }
}
