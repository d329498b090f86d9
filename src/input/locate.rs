//! Finds where in a capture file the bytes of a frame lie, so that they can be read again instead of being kept.
//!
//! Reassembly passes on no file offsets, which keeps it fast. So the locator reads the files a second time, just behind
//! it. For each pair of ports it holds the payloads that no frame has used yet, in the order of the file, and looks for
//! a frame's bytes among them. It knows nothing of TCP: a frame that was decrypted, or whose segments came out of
//! order, is simply not found. What it does find is right, because it has compared every byte.

use std::collections::VecDeque;
use std::fs::File;
use std::num::NonZeroU64;
use std::path::PathBuf;

use foldhash::HashMap;
use memchr::memmem;

use super::capture::{self, Buffer, Fault, PacketRecord, Reader, Record};
use super::net::Packet;

/// Each file takes two descriptors, and macOS allows 256 by default.
const MAX_FILES: usize = 100;
/// For the payloads that wait, of all ports together. Past it, all are forgotten.
const MAX_WAITING_BYTES: usize = 16 << 20;
/// Bounds the time that is spent on a packet whose frames are not in it, as with TLS.
const MAX_MISSES_IN_A_PACKET: u8 = 2;

/// Some bytes of one of the files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileRange {
    /// The file's place among the inputs.
    pub file: u8,
    pub offset: u64,
    pub length: u32,
}

pub struct Locator {
    /// Those that have a packet left, with the one whose packet is due at the end.
    captures: Vec<Capture>,
    packets_read: u64,
    waiting: HashMap<[u16; 2], Payloads>,
    waiting_bytes: usize,
    bytes_read: u64,
    total_bytes: u64,
}

struct Capture {
    file: u8,
    reader: Reader<'static>,
    next: PacketRecord,
    position: u64,
}

/// The payloads of one direction that no frame has used yet.
#[derive(Default)]
struct Payloads {
    /// They stand here one after the other, from `start` on.
    bytes: Vec<u8>,
    start: usize,
    /// Where each lies, with the number of its packet.
    ranges: VecDeque<(u64, FileRange)>,
    /// The packet in which a frame was last missed, and how often.
    misses: (u64, u8),
}

impl Locator {
    /// Also gives a handle on each file. `None` unless all inputs are capture files that are not compressed.
    pub fn open(paths: &[PathBuf]) -> Option<(Locator, Vec<File>)> {
        if paths.is_empty() || paths.len() > MAX_FILES {
            return None;
        }
        let (mut captures, mut files, mut total_bytes) = (Vec::new(), Vec::new(), 0);
        for (file, path) in (0..).zip(paths) {
            // Opening a named pipe would take bytes from its real reader.
            total_bytes += path.metadata().ok().filter(|metadata| metadata.is_file())?.len();
            let mut buffer = Buffer::new(File::open(path).ok()?);
            if !capture::is_capture(&mut buffer).ok()? {
                return None;
            }
            let mut reader = Reader::new(buffer);
            captures.extend(next_packet(&mut reader).map(|next| Capture { file, reader, next, position: 0 }));
            files.push(File::open(path).ok()?);
        }
        let waiting = HashMap::default();
        let mut locator = Locator { captures, packets_read: 0, waiting, waiting_bytes: 0, bytes_read: 0, total_bytes };
        locator.order_captures();
        Some((locator, files))
    }

    /// How much of the files lies behind it.
    pub fn percent_read(&self) -> u64 {
        (self.bytes_read.saturating_mul(100) / self.total_bytes.max(1)).min(100)
    }

    /// Looks for the bytes of a frame that went from the first port to the second, and was complete with this packet.
    /// Returns whether it found them, and then has given `found` their ranges in order.
    pub fn find(&mut self, ports: [u16; 2], packet: u64, bytes: &[u8], mut found: impl FnMut(FileRange)) -> bool {
        while self.packets_read < packet && self.read_packet() {}
        let Some(payloads) = self.waiting.get_mut(&ports) else { return false };
        if payloads.misses == (packet, MAX_MISSES_IN_A_PACKET) {
            return false;
        }
        let unused = &payloads.bytes[payloads.start..];
        let position = if unused.starts_with(bytes) { Some(0) } else { memmem::find(unused, bytes) };
        let Some(position) = position else {
            payloads.note_miss(packet);
            return false;
        };
        payloads.take(position, &mut |_| {});
        payloads.take(bytes.len(), &mut found);
        true
    }

    /// Returns whether there was one.
    fn read_packet(&mut self) -> bool {
        let Some(capture) = self.captures.last_mut() else { return false };
        let number = NonZeroU64::MIN.saturating_add(self.packets_read);
        self.packets_read += 1;
        let PacketRecord { time, link, data, wire_length } = capture.next;
        let packet = Packet { number, time, link, data: capture.reader.bytes(data), wire_length };
        let position = capture.reader.offset_of(data);
        self.bytes_read += position.saturating_sub(std::mem::replace(&mut capture.position, position));
        if let Some((ports, payload)) = packet.tcp_payload() {
            let offset = position + payload.start as u64;
            let range = FileRange { file: capture.file, offset, length: payload.len() as u32 };
            let payloads = self.waiting.entry(ports).or_default();
            let before = payloads.memory_bytes();
            payloads.add(self.packets_read, range, &packet.data[payload]);
            self.waiting_bytes += payloads.memory_bytes() - before;
        }
        match next_packet(&mut capture.reader) {
            Some(next) => capture.next = next,
            None => self.captures.truncate(self.captures.len() - 1),
        }
        if self.captures.len() > 1 {
            self.order_captures();
        }
        if self.waiting_bytes > MAX_WAITING_BYTES {
            (self.waiting, self.waiting_bytes) = (HashMap::default(), 0);
        }
        true
    }

    /// Packets are numbered in the order of their times, and of their files where the times are equal.
    fn order_captures(&mut self) {
        self.captures.sort_by_key(|capture| std::cmp::Reverse((capture.next.time, capture.file)));
    }
}

/// Damage is passed over in silence, since the first reading reports it.
fn next_packet(reader: &mut Reader) -> Option<PacketRecord> {
    loop {
        match reader.next_record() {
            Ok(Some(Record::Packet(packet))) => return Some(packet),
            Ok(Some(_)) | Err(Fault::Skipped { .. }) => {}
            Ok(None) | Err(_) => return None,
        }
    }
}

impl Payloads {
    fn memory_bytes(&self) -> usize {
        self.bytes.capacity() + self.ranges.capacity() * size_of::<(u64, FileRange)>()
    }

    fn add(&mut self, packet: u64, range: FileRange, payload: &[u8]) {
        if self.start >= self.bytes.len() / 2 {
            self.bytes.drain(..std::mem::take(&mut self.start));
        }
        self.bytes.extend_from_slice(payload);
        self.ranges.push_back((packet, range));
    }

    /// Uses up the first `length` bytes.
    fn take(&mut self, mut length: usize, taken: &mut impl FnMut(FileRange)) {
        self.start += length;
        while length > 0
            && let Some((_, first)) = self.ranges.front_mut()
        {
            let part = length.min(first.length as usize) as u32;
            taken(FileRange { length: part, ..*first });
            first.offset += u64::from(part);
            first.length -= part;
            length -= part as usize;
            if first.length == 0 {
                self.ranges.pop_front();
            }
        }
    }

    /// A later frame cannot begin before the packet that ended this one.
    fn note_miss(&mut self, packet: u64) {
        let earlier = self.ranges.iter().take_while(|(number, _)| *number < packet);
        self.take(earlier.map(|(_, range)| range.length as usize).sum(), &mut |_| {});
        let before = if self.misses.0 == packet { self.misses.1 } else { 0 };
        self.misses = (packet, before + 1);
    }
}
