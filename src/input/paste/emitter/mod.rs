//! Decides what each block of bytes is (frames, a packet, or something beside the point) and hands it on.

pub mod frames;
mod packet;

use std::collections::HashMap;
use std::ops::ControlFlow;

use self::frames::{Fit, Progress};
use crate::input::paste::Format;
use crate::input::paste::Link;
use crate::input::paste::Piece;
use crate::input::paste::error::{Position, Result};
use crate::input::paste::label::{Channel, Content, Label, MAX_CONNECTIONS};
use crate::protocol::HEADER_LENGTH;

/// More than the largest packet. A longer block is a stream, and goes out in parts.
const MAX_BLOCK_LENGTH: usize = 1 << 20;
const MAX_DOUBTFUL_BLOCKS: usize = 4096;
const MAX_NOTES: usize = 20;
/// What `*` rows and repeat counts may add, each and in all.
const MAX_REPEAT: u64 = 64 << 20;
const MAX_REPEATED: u64 = 256 << 20;

/// The ways in which text holds bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    Table,
    Grid,
    VerboseLog,
    Run,
    Quoted,
    Base64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum BlockKind {
    Undecided,
    Stream,
    Ignored,
}

struct Block {
    notation: Notation,
    label: Label,
    start: Position,
    kind: BlockKind,
    bytes: Vec<u8>,
    /// How many of `bytes` have been searched for a header.
    searched: usize,
    length: u64,
}

#[derive(Default)]
struct Stream {
    progress: Progress,
    last_chunk: usize,
}

pub struct Emitter<'a> {
    sink: &'a mut dyn FnMut(Piece<'_>) -> ControlFlow<()>,
    only_packets: bool,
    block: Option<Block>,
    /// Blocks that start no frame, kept until it is known whether the paste has anything better.
    doubtful: Vec<Block>,
    doubtful_bytes: usize,
    streams: HashMap<Channel, Stream>,
    accepted: Option<Notation>,
    seen_packets: bool,
    repeated: u64,
    notes: usize,
    stopped: bool,
}

impl<'a> Emitter<'a> {
    pub fn new(format: Format, sink: &'a mut dyn FnMut(Piece<'_>) -> ControlFlow<()>) -> Self {
        Self {
            sink,
            only_packets: format == Format::Packets,
            block: None,
            doubtful: Vec::new(),
            doubtful_bytes: 0,
            streams: HashMap::new(),
            accepted: None,
            seen_packets: false,
            repeated: 0,
            notes: 0,
            stopped: false,
        }
    }

    pub fn stopped(&self) -> bool {
        self.stopped
    }

    /// The shape of the last block that was handed on.
    pub fn accepted(&self) -> Option<Notation> {
        self.accepted
    }

    pub fn fit(&self, bytes: &[u8]) -> Fit {
        if packet::recognise(bytes).is_some() { Fit::Whole } else { frames::fit(bytes) }
    }

    /// Whether text of this shape has left a frame or a packet unfinished.
    pub fn expects_more(&self, notation: Notation, channel: Channel) -> bool {
        let unfinished = |block: &Block| {
            let started = || self.fit(&block.bytes) > Fit::Magic || self.is_short_header(&block.bytes);
            block.notation == notation && block.label.channel == channel && started()
        };
        self.accepted == Some(notation) && self.progress(channel).is_some_and(Progress::inside_frame)
            || self.block.as_ref().is_some_and(unfinished)
    }

    /// Whether `bytes` would bring the channel exactly to the end of a frame.
    pub fn would_complete(&self, channel: Channel, bytes: &[u8]) -> bool {
        let mut progress = self.progress(channel).cloned().unwrap_or_default();
        let waiting = self.block.as_ref().map_or(&[][..], |block| &block.bytes);
        progress.advance(waiting) && progress.advance(bytes) && !progress.inside_frame()
    }

    pub fn has_packets(&self) -> bool {
        self.seen_packets
    }

    pub fn is_open(&self) -> bool {
        self.block.is_some()
    }

    pub fn is_streaming(&self) -> bool {
        self.block.as_ref().is_some_and(|block| block.kind == BlockKind::Stream)
    }

    pub fn begin(&mut self, notation: Notation, label: Label, start: Position) {
        self.end();
        let ignored = label.content == Content::OtherProtocol || label.content == Content::Derived && self.seen_packets;
        if label.content == Content::OtherProtocol {
            self.note(start, "skipped a dump whose title names another protocol");
        }
        let kind = if ignored { BlockKind::Ignored } else { BlockKind::Undecided };
        self.block = Some(Block { notation, label, start, kind, bytes: Vec::new(), searched: 0, length: 0 });
    }

    pub fn write(&mut self, bytes: &[u8]) {
        let Some(block) = self.block.as_mut().filter(|block| block.kind != BlockKind::Ignored) else { return };
        block.bytes.extend_from_slice(bytes);
        block.length = block.length.saturating_add(bytes.len() as u64);
        if block.bytes.len() > MAX_BLOCK_LENGTH {
            self.flush();
        }
    }

    /// Writes `count` bytes of `pattern` over and over.
    pub fn repeat(&mut self, pattern: &[u8], count: u64, at: Position) -> Result {
        self.repeated = self.repeated.saturating_add(count);
        if count > MAX_REPEAT || self.repeated > MAX_REPEATED {
            let (each, all) = (MAX_REPEAT >> 20, MAX_REPEATED >> 20);
            return Err(
                at.error(format!("this repeat stands for {count} bytes; the limit is {each} MiB, and {all} in all"))
            );
        }
        let batch = pattern.repeat((count.min(4096) as usize).div_ceil(pattern.len().max(1)));
        let mut left = count as usize;
        while left > 0 && !batch.is_empty() && !self.stopped {
            let part = &batch[..left.min(batch.len())];
            self.write(part);
            left -= part.len();
        }
        Ok(())
    }

    /// Reports bytes that the dump leaves out: `count` of them, or else the rest of the frame.
    pub fn omit(&mut self, count: Option<u64>) {
        let Some(block) = self.block.as_mut().filter(|block| block.kind != BlockKind::Ignored) else { return };
        block.length = block.length.saturating_add(count.unwrap_or(0));
        let (channel, notation, kind) = (block.label.channel, block.notation, block.kind);
        let is_packet = kind == BlockKind::Undecided && packet::recognise(&block.bytes).is_some();
        let is_doubtful =
            kind == BlockKind::Undecided && notation == Notation::Run && !self.expects_more(notation, channel);
        if is_packet || is_doubtful {
            return self.end();
        }
        self.flush();
        let count = count.unwrap_or_else(|| self.progress(channel).map_or(0, Progress::body_left));
        self.send_missing(channel, count);
    }

    /// Hands on what can be told already, so that a pipe is not kept waiting.
    pub fn settle(&mut self) {
        let Some(block) = &self.block else { return };
        if block.kind == BlockKind::Undecided && self.is_packet(block) {
            let length = packet::recognise(&block.bytes).and_then(|packet| packet.length);
            if length.is_some_and(|length| block.bytes.len() >= length) {
                self.end();
            }
        } else if self.is_stream(block) {
            self.flush();
        } else if let Some(block) = &mut self.block {
            block.searched = block.bytes.len().saturating_sub(HEADER_LENGTH);
        }
    }

    pub fn end(&mut self) {
        let Some(mut block) = self.block.take() else { return };
        if block.kind == BlockKind::Ignored || block.length == 0 {
            return;
        }
        if block.kind == BlockKind::Undecided && self.is_packet(&block) {
            let link = packet::recognise(&block.bytes).map_or(Link::Ethernet, |packet| packet.link);
            self.accept(block.notation);
            self.seen_packets = true;
            self.send(Piece::Packet { link, nanos: block.label.nanos, bytes: &block.bytes });
        } else if self.is_stream(&block) || self.accepted == Some(block.notation) && !self.seen_packets {
            self.send_block(&mut block);
            if let Some(size) =
                block.label.size.filter(|&size| block.notation == Notation::Table && size > block.length)
            {
                self.note(block.start, &format!("the title says {size} bytes, and the dump has {}", block.length));
                self.send_missing(block.label.channel, size - block.length);
            }
        } else if self.accepted.is_some() {
            self.dismiss(&block);
        } else {
            self.doubtful_bytes += block.bytes.len();
            self.doubtful.push(block);
            if self.doubtful.len() > MAX_DOUBTFUL_BLOCKS || self.doubtful_bytes > MAX_BLOCK_LENGTH {
                self.finish();
            }
        }
    }

    /// Ends the input. If it had no frames, its likeliest bytes go out for the decoder to report.
    pub fn finish(&mut self) {
        self.end();
        if let Some(best) = self.doubtful.iter().max_by_key(|block| (self.fit(&block.bytes), block.bytes.len())) {
            self.accept(best.notation);
        }
    }

    pub fn note(&mut self, at: Position, message: &str) {
        self.notes += 1;
        if self.notes <= MAX_NOTES {
            self.send(Piece::Note(&format!("line {}: {message}", at.line)));
        } else if self.notes == MAX_NOTES + 1 {
            self.send(Piece::Note("further notes on the pasted text are left out"));
        }
    }

    fn progress(&self, channel: Channel) -> Option<&Progress> {
        self.streams.get(&channel).map(|stream| &stream.progress)
    }

    fn is_short_header(&self, bytes: &[u8]) -> bool {
        bytes.len() < HEADER_LENGTH && frames::fit(bytes) == Fit::Magic
    }

    fn continues_frame(&self, block: &Block) -> bool {
        self.accepted == Some(block.notation) && self.progress(block.label.channel).is_some_and(Progress::inside_frame)
    }

    fn is_packet(&self, block: &Block) -> bool {
        let is_frames = || frames::fit(&block.bytes) == Fit::Whole || self.continues_frame(block);
        self.only_packets || packet::recognise(&block.bytes).is_some() && !is_frames()
    }

    fn is_stream(&self, block: &Block) -> bool {
        let searchable = if self.seen_packets {
            &block.bytes[..block.bytes.len().min(HEADER_LENGTH)]
        } else {
            &block.bytes[block.searched..]
        };
        block.kind == BlockKind::Stream || self.continues_frame(block) || frames::occur_in(searchable)
    }

    fn flush(&mut self) {
        let Some(mut block) = self.block.take() else { return };
        self.send_block(&mut block);
        self.block = Some(block);
    }

    fn send_block(&mut self, block: &mut Block) {
        self.accept(block.notation);
        (block.kind, block.searched) = (BlockKind::Stream, 0);
        if block.bytes.is_empty() {
            return;
        }
        if self.streams.len() > 2 * MAX_CONNECTIONS {
            self.streams.clear();
        }
        let channel = block.label.channel;
        let stream = self.streams.entry(channel).or_default();
        let (left, length) = (stream.progress.body_left(), block.bytes.len());
        // Whole frames cannot be the rest of a body, unless they fit it exactly or are one of many equal lines.
        let is_fresh = left > 0 && left != length as u64 && length != stream.last_chunk;
        stream.last_chunk = length;
        if is_fresh && frames::fit(&block.bytes) == Fit::Whole {
            self.note(block.start, &format!("a frame lacks {left} of its bytes where the next one starts"));
            self.send_missing(channel, left);
        }
        self.streams.entry(channel).or_default().progress.advance(&block.bytes);
        self.send(Piece::Bytes { connection: channel.connection, side: channel.side, bytes: &block.bytes });
        block.bytes.clear();
    }

    fn accept(&mut self, notation: Notation) {
        self.accepted = Some(notation);
        for mut block in std::mem::take(&mut self.doubtful) {
            if block.notation == notation {
                self.send_block(&mut block);
            } else {
                self.dismiss(&block);
            }
        }
    }

    /// A few stray digits in prose are not worth a word.
    fn dismiss(&mut self, block: &Block) {
        if block.bytes.len() >= HEADER_LENGTH / 2 {
            self.note(
                block.start,
                &format!("skipped {} bytes that are neither a frame nor an IP packet", block.bytes.len()),
            );
        }
    }

    fn send_missing(&mut self, channel: Channel, count: u64) {
        if count > 0 {
            self.streams.entry(channel).or_default().progress.skip(count);
            self.send(Piece::Missing { connection: channel.connection, side: channel.side, count: Some(count) });
        }
    }

    fn send(&mut self, piece: Piece<'_>) {
        self.stopped = self.stopped || (self.sink)(piece).is_break();
    }
}
