//! Sends bytes, gaps and notes to the caller, and keeps track of where each channel stands in its frames.

use std::ops::ControlFlow;

use foldhash::HashMap;

use super::frames::{self, Fit, Progress};
use super::mixing::{Mixing, Requests};
use crate::input::paste::Piece;
use crate::input::paste::error::Position;
use crate::input::paste::label::{Channel, Label, MAX_CONNECTIONS, Thread};
use crate::input::paste::notation::Notation;
use crate::input::paste::text::omission::Omission;
use crate::protocol::{HEADER_LENGTH, Header, Magic};
use crate::stream::Side;

const MAX_NOTES: usize = 20;

pub type Sink<'a> = &'a mut dyn FnMut(Piece<'_>) -> ControlFlow<()>;

#[derive(Default)]
pub struct Stream {
    pub progress: Progress,
    /// That of its last bytes.
    pub notation: Option<Notation>,
    /// How many bytes it has had, with those that are missing.
    pub position: u64,
    last_length: usize,
    /// The label of its last bytes gave reason to think that they were cut.
    may_be_cut: bool,
    /// Its present frame is a reply that must not be paired.
    is_unpaired: bool,
}

impl Stream {
    /// Whether `bytes` start a new frame although the last one is unfinished, because a log has cut it.
    fn is_restarted_by(&self, bytes: &[u8]) -> bool {
        let left = self.progress.body_left();
        if left == 0 {
            return false;
        }
        let was_only_header =
            self.last_length == HEADER_LENGTH && self.progress.frame_length() - left == HEADER_LENGTH as u64;
        let is_cut = self.may_be_cut || was_only_header && bytes.len() == HEADER_LENGTH;
        // Whole frames cannot be the rest of a body, unless they fit it exactly or are one of many equal lines.
        let may_be_body = left == bytes.len() as u64 || bytes.len() == self.last_length;
        is_cut && frames::known_header(bytes).is_some() || !may_be_body && frames::fit(bytes) == Fit::Whole
    }
}

pub struct Streams<'a> {
    sink: Sink<'a>,
    streams: HashMap<Channel, Stream>,
    requests: HashMap<u32, Requests>,
    /// The numbers of the parts that were split off from mixed connections. They count down, and labels count up.
    split_off: HashMap<(u32, Option<Thread>), u32>,
    last_split_off: u32,
    /// Until a connection is found to be mixed, no line needs to look that up.
    has_mixed: bool,
    has_noted_possible_mixing: bool,
    notes: usize,
    is_stopped: bool,
}

impl<'a> Streams<'a> {
    pub fn new(sink: Sink<'a>) -> Self {
        Self {
            sink,
            streams: HashMap::default(),
            requests: HashMap::default(),
            split_off: HashMap::default(),
            last_split_off: u32::MAX,
            has_mixed: false,
            has_noted_possible_mixing: false,
            notes: 0,
            is_stopped: false,
        }
    }

    /// Whether the caller wants no more.
    pub fn is_stopped(&self) -> bool {
        self.is_stopped
    }

    pub fn get(&self, channel: Channel) -> Option<&Stream> {
        self.streams.get(&self.key(channel))
    }

    pub fn is_inside_frame(&self, channel: Channel) -> bool {
        self.get(channel).is_some_and(|stream| stream.progress.inside_frame())
    }

    /// Whether the connection has had bytes in either direction.
    pub fn has_connection(&self, channel: Channel) -> bool {
        Side::BOTH.into_iter().any(|side| self.get(Channel { side, ..channel }).is_some())
    }

    /// Whether another thread has a request on the connection that is not answered yet.
    pub fn is_used_by_other_thread(&self, channel: Channel) -> bool {
        self.requests.get(&channel.connection).is_some_and(|requests| requests.has_other_thread(channel.thread))
    }

    /// Sends bytes that stood together in the text, at `at`.
    pub fn send(&mut self, notation: Notation, label: &Label, at: Position, bytes: &[u8]) {
        let (channel, Some(&first)) = (label.channel, bytes.first()) else { return };
        if self.streams.len() > 2 * MAX_CONNECTIONS {
            self.streams.clear();
            self.requests.clear();
            self.split_off.clear();
        }
        if let Some(stream) = self.get(channel).filter(|stream| stream.is_restarted_by(bytes)) {
            let left = stream.progress.body_left();
            self.note(at, &format!("the frame before this one lacks {left} bytes"));
            self.omit(channel, Omission::RestOfFrame);
        }
        let starts_frame = !self.is_inside_frame(channel);
        if starts_frame && let Some(header) = Header::parse(bytes) {
            self.watch_for_mixing(&header, bytes.len(), label, at);
        }
        let is_inseparable = self.mixing(channel) == Some(Mixing::Inseparable);
        let stream = self.streams.entry(self.key(channel)).or_default();
        if starts_frame {
            stream.is_unpaired = is_inseparable && Magic::from_byte(first).is_some_and(|magic| !magic.is_request());
        }
        stream.progress.advance(bytes);
        stream.position = stream.position.saturating_add(bytes.len() as u64);
        (stream.notation, stream.last_length) = (Some(notation), bytes.len());
        stream.may_be_cut = label.full_size > bytes.len() as u64;
        let is_unpaired = stream.is_unpaired;
        let connection = self.number(channel, is_unpaired);
        self.send_piece(Piece::Bytes { connection, side: channel.side, bytes });
    }

    /// Sends the gap that a remark stands for.
    pub fn omit(&mut self, channel: Channel, omission: Omission) {
        let progress = self.get(channel).map(|stream| stream.progress.clone()).unwrap_or_default();
        let left = progress.body_left();
        match omission {
            // A remark may give the length before the cut, in words that fit the count as well.
            Omission::Bytes(count) if left == 0 || count != progress.frame_length() => self.skip(channel, count),
            _ if left > 0 => self.skip(channel, left),
            Omission::RestOfFrame if !progress.inside_frame() => {}
            _ => self.send_gap(channel, None),
        }
    }

    /// Sends a gap of exactly `count` bytes.
    pub fn skip(&mut self, channel: Channel, count: u64) {
        if count > 0 {
            self.send_gap(channel, Some(count));
        }
    }

    pub fn note(&mut self, at: Position, message: &str) {
        self.notes += 1;
        if self.notes <= MAX_NOTES {
            self.send_piece(Piece::Note(&format!("line {}: {message}", at.line)));
        } else if self.notes == MAX_NOTES + 1 {
            self.send_piece(Piece::Note("further notes on the pasted text are left out"));
        }
    }

    pub fn send_piece(&mut self, piece: Piece<'_>) {
        self.is_stopped = self.is_stopped || (self.sink)(piece).is_break();
    }

    fn send_gap(&mut self, channel: Channel, count: Option<u64>) {
        let stream = self.streams.entry(self.key(channel)).or_default();
        stream.progress.skip(count.unwrap_or(u64::MAX));
        stream.position = stream.position.saturating_add(count.unwrap_or(0));
        let is_unpaired = stream.is_unpaired;
        let connection = self.number(channel, is_unpaired);
        self.send_piece(Piece::Missing { connection, side: channel.side, count });
    }

    fn watch_for_mixing(&mut self, header: &Header, length: usize, label: &Label, at: Position) {
        let requests = self.requests.entry(label.channel.connection).or_default();
        let Some(mixing) = requests.observe(header, length, label) else { return };
        self.has_mixed |= mixing != Mixing::Possible;
        if mixing != Mixing::Possible || !std::mem::replace(&mut self.has_noted_possible_mixing, true) {
            self.note(at, mixing.note());
        }
    }

    fn mixing(&self, channel: Channel) -> Option<Mixing> {
        if self.has_mixed { self.requests.get(&channel.connection)?.mixing } else { None }
    }

    /// Threads share a connection's streams, unless it has been split by thread.
    fn key(&self, channel: Channel) -> Channel {
        match self.mixing(channel) {
            Some(Mixing::ByThread(first)) if channel.thread != Some(first) => {
                Channel { thread: channel.thread.or(Some(Thread::named(""))), ..channel }
            }
            _ => Channel { thread: None, ..channel },
        }
    }

    /// The connection's number for the caller.
    fn number(&mut self, channel: Channel, is_unpaired: bool) -> u32 {
        let thread = self.key(channel).thread;
        if thread.is_none() && !is_unpaired {
            return channel.connection;
        }
        *self.split_off.entry((channel.connection, thread)).or_insert_with(|| {
            self.last_split_off = self.last_split_off.wrapping_sub(1);
            self.last_split_off
        })
    }
}
