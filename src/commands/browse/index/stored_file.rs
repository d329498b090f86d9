//! A file that several threads read at any offset, each through its own cache of blocks.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use super::lock;

const BLOCK_LENGTH: u64 = 64 << 10;
/// A reply needs its request too, which as a rule lies less than this many blocks back.
const CACHED_BLOCKS: usize = 64;

pub struct StoredFile {
    /// Tells its blocks from those of other files.
    id: u64,
    file: Mutex<File>,
}

impl StoredFile {
    pub fn new(file: File) -> StoredFile {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        StoredFile { id: NEXT_ID.fetch_add(1, Ordering::Relaxed), file: Mutex::new(file) }
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut file = lock(&self.file);
        file.seek(SeekFrom::Start(offset))?;
        file.write_all(bytes)
    }

    /// Reads less at the end of the file.
    fn read_block(&self, number: u64, bytes: &mut Vec<u8>) -> io::Result<()> {
        bytes.resize(BLOCK_LENGTH as usize, 0);
        let (mut file, mut filled) = (lock(&self.file), 0);
        file.seek(SeekFrom::Start(number * BLOCK_LENGTH))?;
        while let read @ 1.. = file.read(&mut bytes[filled..])? {
            filled += read;
            if filled == bytes.len() {
                break;
            }
        }
        bytes.truncate(filled);
        Ok(())
    }
}

#[derive(Clone, Default)]
struct Block {
    /// The ID of its file, and its number there.
    place: Option<(u64, u64)>,
    bytes: Vec<u8>,
}

pub struct BlockCache(Vec<Block>);

impl Default for BlockCache {
    fn default() -> Self {
        BlockCache(vec![Block::default(); CACHED_BLOCKS])
    }
}

impl BlockCache {
    /// Appends exactly `length` bytes to `out`.
    pub fn read(&mut self, file: &StoredFile, mut offset: u64, length: usize, out: &mut Vec<u8>) -> io::Result<()> {
        let end = offset + length as u64;
        while offset < end {
            let (number, start) = (offset / BLOCK_LENGTH, offset % BLOCK_LENGTH);
            let wanted = start as usize..(start + end - offset).min(BLOCK_LENGTH) as usize;
            // The factor keeps two files that are read side by side out of each other's places.
            let block = &mut self.0[(number + file.id * 17) as usize % CACHED_BLOCKS];
            // A block is short if the file has grown since.
            if block.place != Some((file.id, number)) || block.bytes.len() < wanted.end {
                block.place = None;
                file.read_block(number, &mut block.bytes)?;
                block.place = Some((file.id, number));
            }
            offset += wanted.len() as u64;
            out.extend_from_slice(block.bytes.get(wanted).ok_or_else(changed)?);
        }
        Ok(())
    }
}

pub fn changed() -> io::Error {
    io::Error::other("the file has changed since it was opened")
}
