//! The file that packets are written to, in which they can still be changed.

use std::collections::VecDeque;
use std::fs::File;
use std::{io, mem};

use super::chunk_writer::ChunkWriter;
use crate::input::capture::Blocks;
use crate::input::net::Packet;
use crate::stream::Timestamp;

const CHUNK_SIZE: usize = 256 << 10;
/// So much of the end of the file is kept in memory, where nearly all changes are made.
const MAX_BYTES_IN_MEMORY: usize = 16 << 20;
/// The last byte of a block's type. With its high bit set, the block is one that every reader passes over.
const MARK_OFFSET: u64 = 3;
const UNDECIDED: u8 = 0x80;

/// Counts bytes from the start of the file.
pub type Offset = u64;

pub struct Spool {
    file: ChunkWriter,
    /// Each holds whole blocks, and comes with its offset.
    chunks: VecDeque<(Offset, Vec<u8>)>,
    /// The chunk that is being filled.
    blocks: Blocks,
    blocks_offset: Offset,
    outcome: io::Result<()>,
    pub packets: u64,
    /// Those of them that are not marked as undecided.
    pub kept_packets: u64,
}

/// Where a packet was written.
#[derive(Clone, Copy)]
pub struct Written {
    pub block: Offset,
    pub data: Offset,
}

impl Spool {
    pub fn new(file: File) -> Spool {
        let (file, chunks, blocks) = (ChunkWriter::new(file), VecDeque::new(), Blocks::new_section());
        Spool { file, chunks, blocks, blocks_offset: 0, outcome: Ok(()), packets: 0, kept_packets: 0 }
    }

    pub fn end(&self) -> Offset {
        self.blocks_offset + self.blocks.bytes.len() as u64
    }

    pub fn has_failed(&self) -> bool {
        self.outcome.is_err()
    }

    /// Adds a packet with the time and the lengths of `like`, and lets `fill` write over its zeros. It is undecided.
    pub fn add(&mut self, like: &Packet, fill: impl FnOnce(&mut [u8])) -> Written {
        if self.blocks.bytes.len() >= CHUNK_SIZE {
            self.start_chunk();
        }
        let time = like.time.unwrap_or(Timestamp(0));
        let (block, data) = self.blocks.packet_of_zeros(like.link, time, like.data.len(), like.wire_length);
        self.blocks.bytes[block + MARK_OFFSET as usize] = UNDECIDED;
        fill(&mut self.blocks.bytes[data..][..like.data.len()]);
        self.packets += 1;
        Written { block: self.blocks_offset + block as u64, data: self.blocks_offset + data as u64 }
    }

    /// Makes an undecided block a packet.
    pub fn keep(&mut self, block: Offset) {
        self.edit(block + MARK_OFFSET, 1, |mark| mark.fill(0));
        self.kept_packets += 1;
    }

    /// Lets `change` read and write some bytes of one block.
    #[inline]
    pub fn edit(&mut self, offset: Offset, length: usize, change: impl FnOnce(&mut [u8])) {
        if let Some(start) = offset.checked_sub(self.blocks_offset) {
            return change(&mut self.blocks.bytes[start as usize..][..length]);
        }
        let later_chunk = self.chunks.partition_point(|(start, _)| *start <= offset);
        if let Some((start, bytes)) = later_chunk.checked_sub(1).and_then(|index| self.chunks.get_mut(index)) {
            change(&mut bytes[(offset - *start) as usize..][..length]);
        } else if self.outcome.is_ok() {
            self.outcome = self.file.edit(offset, length, change);
        }
    }

    /// `dropped` is how many packets the kernel dropped during the capture.
    pub fn finish(mut self, dropped: u64) -> io::Result<()> {
        if dropped > 0 && self.packets > 0 {
            self.blocks.statistics(Timestamp(0), dropped);
        }
        self.chunks.push_back((self.blocks_offset, mem::take(&mut self.blocks.bytes)));
        while self.write_oldest_chunk().is_some() {}
        self.outcome.and(self.file.flush())
    }

    fn start_chunk(&mut self) {
        let is_full = self.chunks.front().is_some_and(|(start, _)| self.end() - start > MAX_BYTES_IN_MEMORY as u64);
        let mut next = if is_full { self.write_oldest_chunk().unwrap_or_default() } else { Vec::new() };
        next.clear();
        next.reserve(CHUNK_SIZE + CHUNK_SIZE / 4);
        let end = self.end();
        self.chunks.push_back((self.blocks_offset, mem::replace(&mut self.blocks.bytes, next)));
        self.blocks_offset = end;
    }

    /// Returns a buffer to use again.
    fn write_oldest_chunk(&mut self) -> Option<Vec<u8>> {
        let (offset, bytes) = self.chunks.pop_front()?;
        if self.outcome.is_err() {
            return Some(bytes);
        }
        Some(self.file.write(offset, bytes).map_err(|error| self.outcome = Err(error)).unwrap_or_default())
    }
}
