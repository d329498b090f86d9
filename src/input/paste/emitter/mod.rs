//! Chooses which blocks of bytes are the data of a paste, and sends those to the caller.
//!
//! A notation calls [`Emitter::begin`], writes the bytes that it reads, and ends the block. Text is full of numbers that
//! are no frames, so a block is undecided until one of these holds:
//!
//! - It starts like an IP packet. It is sent whole, as a packet.
//! - It has a frame's header, or goes on with a frame that the same notation began on its channel. It is a stream, and
//!   is sent line by line. Its notation is now the *accepted* one.
//! - It ends. If its notation is the accepted one, it is sent for the decoder to report, and if another is, it is
//!   skipped with a note. While none is, it is kept as *doubtful*, and judged when one is or when the input ends.
//!
//! Bytes leave in the order of the text, and every block of some size is either sent or mentioned in a note.

pub mod frames;
mod mixing;
mod named;
mod packet;
mod streams;

pub use self::named::HeaderBytes;

use self::frames::Fit;
use self::named::NamedFrame;
use self::streams::{Sink, Streams};
use super::error::{Position, Result};
use super::label::{Channel, Content, Label};
use super::notation::Notation;
use super::text::omission::Omission;
use super::{Format, Link, Piece};
use crate::protocol::HEADER_LENGTH;

/// More than the largest packet. A longer block is a stream, and goes out in parts.
const MAX_BLOCK_LENGTH: usize = 1 << 20;
const MAX_DOUBTFUL_BLOCKS: usize = 4096;
/// What `*` rows and repeat counts may add, each and in all.
const MAX_REPEAT: u64 = 64 << 20;
const MAX_REPEATED: u64 = 256 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
enum BlockKind {
    Undecided,
    Stream,
    /// A part of the body of a frame whose header was spelt out.
    Section,
    Ignored,
}

struct Block {
    notation: Notation,
    label: Label,
    /// Where the bytes that have not been sent start.
    start: Position,
    kind: BlockKind,
    bytes: Vec<u8>,
    /// How many of `bytes` have been searched for a header.
    searched: usize,
    length: u64,
}

pub struct Emitter<'a> {
    pub streams: Streams<'a>,
    only_packets: bool,
    block: Option<Block>,
    doubtful: Vec<Block>,
    doubtful_bytes: usize,
    accepted: Option<Notation>,
    named: Option<NamedFrame>,
    /// The first header of the last dump that was sent, which named fields may describe.
    last_dump: Option<(Notation, HeaderBytes)>,
    last_channel: Channel,
    has_packets: bool,
    repeated: u64,
}

impl<'a> Emitter<'a> {
    pub fn new(format: Format, sink: Sink<'a>) -> Self {
        Self {
            streams: Streams::new(sink),
            only_packets: format == Format::Packets,
            block: None,
            doubtful: Vec::new(),
            doubtful_bytes: 0,
            accepted: None,
            named: None,
            last_dump: None,
            last_channel: Channel::default(),
            has_packets: false,
            repeated: 0,
        }
    }

    /// The notation of the last block that was sent.
    pub fn accepted(&self) -> Option<Notation> {
        self.accepted
    }

    /// How much `bytes` look like frames. A packet is as good as whole frames.
    pub fn fit(bytes: &[u8]) -> Fit {
        if packet::recognise(bytes).is_some() { Fit::Whole } else { frames::fit(bytes) }
    }

    /// Whether text in this notation has left a frame or a packet unfinished.
    pub fn expects_more(&self, notation: Notation, channel: Channel) -> bool {
        let has_started = |bytes: &[u8]| match Self::fit(bytes) {
            Fit::Magic => bytes.len() < HEADER_LENGTH,
            fit => fit > Fit::Magic,
        };
        let block = self.block.as_ref().filter(|block| block.notation == notation && block.label.channel == channel);
        let awaits_section = notation == Notation::Table && self.named.as_ref().is_some_and(|it| it.awaits_section);
        self.continues_frame(notation, channel)
            || awaits_section
            || block.is_some_and(|block| has_started(&block.bytes))
    }

    /// Whether `bytes` would bring the channel exactly to the end of a frame.
    pub fn would_complete(&self, channel: Channel, bytes: &[u8]) -> bool {
        let mut progress = self.streams.get(channel).map(|stream| stream.progress.clone()).unwrap_or_default();
        let waiting = self.block.as_ref().map_or(&[][..], |block| &block.bytes);
        progress.advance(waiting) && progress.advance(bytes) && !progress.inside_frame()
    }

    /// The channel of the last bytes, if they left a frame unfinished.
    pub fn unfinished_channel(&self) -> Option<Channel> {
        Some(self.last_channel).filter(|&channel| self.streams.is_inside_frame(channel))
    }

    pub fn has_packets(&self) -> bool {
        self.has_packets
    }

    pub fn is_open(&self) -> bool {
        self.block.is_some()
    }

    pub fn is_streaming(&self) -> bool {
        self.block.as_ref().is_some_and(|block| block.kind == BlockKind::Stream)
    }

    pub fn begin(&mut self, notation: Notation, label: Label, start: Position) {
        self.end();
        let (kind, label) = match label.content {
            Content::OtherProtocol => {
                self.note(start, "skipped a dump whose title names another protocol");
                (BlockKind::Ignored, label)
            }
            Content::Derived if self.has_packets => {
                log::debug!("line {}: this dump is a second view of the packets above, so it is left out", start.line);
                (BlockKind::Ignored, label)
            }
            _ => self.take_section(notation).unwrap_or((BlockKind::Undecided, label)),
        };
        self.block = Some(Block { notation, label, start, kind, bytes: Vec::new(), searched: 0, length: 0 });
    }

    /// The block goes on in a line at `at`, which may have a label of its own.
    pub fn next_line(&mut self, label: Label, at: Position) {
        if let Some(block) =
            self.block.as_mut().filter(|block| block.kind == BlockKind::Stream && block.bytes.is_empty())
        {
            (block.label.full_size, block.label.is_first, block.start) = (label.full_size, label.is_first, at);
        }
    }

    pub fn write(&mut self, bytes: &[u8]) {
        let Some(block) = self.block.as_mut().filter(|block| block.kind != BlockKind::Ignored) else { return };
        block.bytes.extend_from_slice(bytes);
        block.length = block.length.saturating_add(bytes.len() as u64);
        if block.bytes.len() > MAX_BLOCK_LENGTH {
            self.flush();
        }
    }

    /// Sends bytes that are known to belong to a stream, followed by a gap of `missing` bytes.
    pub fn write_stream(&mut self, notation: Notation, label: Label, at: Position, bytes: &[u8], missing: u64) {
        self.begin(notation, label, at);
        bytes.chunks(MAX_BLOCK_LENGTH).for_each(|part| self.write(part));
        self.flush();
        self.streams.skip(label.channel, missing);
        self.block = None;
    }

    /// Writes `count` bytes of `pattern` over and over.
    pub fn repeat(&mut self, pattern: &[u8], count: u64, at: Position) -> Result {
        const BATCH_LENGTH: u64 = 4096;
        self.repeated = self.repeated.saturating_add(count);
        if count > MAX_REPEAT || self.repeated > MAX_REPEATED {
            let (each, all) = (MAX_REPEAT >> 20, MAX_REPEATED >> 20);
            let limits = format!("the limit is {each} MiB for one, and {all} MiB for all");
            return Err(at.error(format!("this repeat stands for {count} bytes; {limits}")));
        }
        let batch = pattern.repeat((count.min(BATCH_LENGTH) as usize).div_ceil(pattern.len().max(1)));
        let mut left = count as usize;
        while left > 0 && !batch.is_empty() && !self.streams.is_stopped() {
            let part = &batch[..left.min(batch.len())];
            self.write(part);
            left -= part.len();
        }
        Ok(())
    }

    /// Reports bytes that the block leaves out at this point.
    pub fn omit(&mut self, omission: Omission) {
        let Some(block) = self.block.as_mut().filter(|block| block.kind != BlockKind::Ignored) else { return };
        if let Omission::Bytes(count) = omission {
            block.length = block.length.saturating_add(count);
        }
        let (channel, notation, is_undecided) =
            (block.label.channel, block.notation, block.kind == BlockKind::Undecided);
        let is_packet = packet::recognise(&block.bytes).is_some();
        let has_header = frames::known_header(&block.bytes).is_some();
        let may_be_prose = notation == Notation::Run && !has_header && !self.expects_more(notation, channel);
        if is_undecided && (is_packet || may_be_prose) {
            return self.end();
        }
        self.flush();
        self.streams.omit(channel, omission);
    }

    /// Sends what can be decided already, so that a pipe is not kept waiting.
    pub fn settle(&mut self) {
        let Some(block) = &self.block else { return };
        if self.is_packet(block) {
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
        if self.is_packet(&block) {
            self.send_packet(&block);
        } else if self.is_stream(&block) || self.accepted == Some(block.notation) && !self.has_packets {
            self.send_block(&mut block);
            let size =
                block.label.size.filter(|_| block.notation == Notation::Table && block.kind == BlockKind::Stream);
            if let Some(size) = size.filter(|&size| size > block.length) {
                self.note(block.start, &format!("the title says {size} bytes, and the dump has {}", block.length));
                self.streams.skip(block.label.channel, size - block.length);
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
        self.end_named(&[]);
        if let Some(best) = self.doubtful.iter().max_by_key(|block| (Self::fit(&block.bytes), block.bytes.len())) {
            log::debug!("no block has a frame; the one at line {} comes nearest", best.start.line);
            self.accept(best.notation, best.start);
        }
    }

    pub fn note(&mut self, at: Position, message: &str) {
        self.streams.note(at, message);
    }

    fn continues_frame(&self, notation: Notation, channel: Channel) -> bool {
        self.streams
            .get(channel)
            .is_some_and(|stream| stream.notation == Some(notation) && stream.progress.inside_frame())
    }

    fn is_packet(&self, block: &Block) -> bool {
        let is_frames =
            || frames::fit(&block.bytes) == Fit::Whole || self.continues_frame(block.notation, block.label.channel);
        block.kind == BlockKind::Undecided
            && (self.only_packets || packet::recognise(&block.bytes).is_some() && !is_frames())
    }

    fn is_stream(&self, block: &Block) -> bool {
        // Among packets, a block that has a header further on is a packet of an unknown kind.
        let searched =
            if self.has_packets { 0..block.bytes.len().min(HEADER_LENGTH) } else { block.searched..block.bytes.len() };
        matches!(block.kind, BlockKind::Stream | BlockKind::Section)
            || self.continues_frame(block.notation, block.label.channel)
            || frames::occur_in(&block.bytes[searched])
            || !self.has_packets && frames::known_header(&block.bytes).is_some()
    }

    fn flush(&mut self) {
        let Some(mut block) = self.block.take() else { return };
        self.send_block(&mut block);
        self.block = Some(block);
    }

    fn send_packet(&mut self, block: &Block) {
        let link = packet::recognise(&block.bytes).map_or(Link::Ethernet, |packet| packet.link);
        self.accept(block.notation, block.start);
        self.end_named(&[]);
        if !std::mem::replace(&mut self.has_packets, true) {
            log::debug!("line {}: the bytes are a whole packet, with a header of type {link:?}", block.start.line);
        }
        self.streams.send_piece(Piece::Packet { link, nanos: block.label.nanos, bytes: &block.bytes });
    }

    fn send_block(&mut self, block: &mut Block) {
        self.accept(block.notation, block.start);
        let channel = block.label.channel;
        let is_new = block.kind == BlockKind::Undecided;
        if is_new {
            let Channel { connection, side, .. } = channel;
            log::debug!(
                "line {}: its label puts the block on connection {connection}, {side:?} side",
                block.start.line
            );
            self.end_named(&block.bytes);
            block.kind = BlockKind::Stream;
        }
        let may_start_frame = is_new || block.kind == BlockKind::Stream && !self.streams.is_inside_frame(channel);
        if may_start_frame && !block.bytes.is_empty() {
            self.last_dump = block.bytes.first_chunk().map(|&header| (block.notation, header));
        }
        self.streams.send(block.notation, &block.label, block.start, &block.bytes);
        (block.searched, self.last_channel) = (0, channel);
        block.bytes.clear();
    }

    fn accept(&mut self, notation: Notation, at: Position) {
        if self.accepted.replace(notation) != Some(notation) {
            log::debug!("line {}: the text is read as {}", at.line, notation.about());
        }
        for mut block in std::mem::take(&mut self.doubtful) {
            if block.notation == notation {
                self.send_block(&mut block);
            } else {
                self.dismiss(&block);
            }
        }
    }

    fn dismiss(&mut self, block: &Block) {
        let message = format!("skipped {} bytes that are neither a frame nor an IP packet", block.bytes.len());
        // A few stray digits in prose are not worth a note.
        if block.bytes.len() >= HEADER_LENGTH / 2 {
            self.note(block.start, &message);
        } else {
            log::debug!("line {}: {message}", block.start.line);
        }
    }
}
