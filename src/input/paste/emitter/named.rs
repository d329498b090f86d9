//! Puts together a frame whose header was spelt out as named fields, from whatever parts of its body are shown.
//!
//! Such a header often only describes a dump that stands above or below it. It is then left out, so that the frame is
//! shown once. For that, it is sent only when its body or the next block comes.

use super::{BlockKind, Emitter};
use crate::input::paste::error::Position;
use crate::input::paste::label::{Channel, Label};
use crate::input::paste::notation::Notation;
use crate::input::paste::text::omission::Omission;
use crate::protocol::HEADER_LENGTH;

pub type HeaderBytes = [u8; HEADER_LENGTH];

pub struct NamedFrame {
    header: HeaderBytes,
    label: Label,
    at: Position,
    /// Said when the header is sent.
    note: Option<String>,
    state: State,
    /// A title has named a part of the body, so the next block is that part.
    pub awaits_section: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Waiting,
    /// The header went out at this position of its stream.
    Sent(u64),
    /// It describes a dump that has been sent.
    Repeated,
}

impl Emitter<'_> {
    /// `is_table` is set for a table of fields and offsets, which the protocol's documents put below each grid.
    pub fn begin_named(
        &mut self,
        header: HeaderBytes,
        is_table: bool,
        label: Label,
        at: Position,
        note: Option<String>,
    ) {
        self.end();
        self.end_named(&[]);
        let dumped = self
            .last_dump
            .take()
            .filter(|(notation, bytes)| is_table && *notation == Notation::Grid || *bytes == header);
        if dumped.is_some_and(|(_, bytes)| bytes != header) {
            self.note(at, "these fields disagree with the grid above them; the grid was read");
        }
        if dumped.is_some() {
            log::debug!("line {}: the named fields describe the dump above them, so they are left out", at.line);
        } else if self.accepted.is_none() {
            self.accept(Notation::Fields, at);
        }
        let state = if dumped.is_some() { State::Repeated } else { State::Waiting };
        self.named = Some(NamedFrame { header, label, at, note, state, awaits_section: false });
    }

    /// Sends `bytes` at `offset` in the frame. Returns false if the frame has passed that offset.
    pub fn write_named(&mut self, offset: u64, bytes: &[u8]) -> bool {
        self.send_named_header();
        let Some(named) = &mut self.named else { return false };
        named.awaits_section = false;
        let NamedFrame { state: State::Sent(start), label, at, .. } = *named else { return true };
        let Some(gap) = offset.checked_sub(self.position(label.channel).saturating_sub(start)) else { return false };
        self.streams.skip(label.channel, gap);
        self.streams.send(Notation::Fields, &label, at, bytes);
        true
    }

    /// The next block holds the bytes of the frame from `offset` on.
    pub fn expect_section(&mut self, offset: u64) {
        let is_in_order = self.write_named(offset, &[]);
        if let Some(named) = &mut self.named {
            named.awaits_section = is_in_order;
        }
    }

    /// Ends the frame. `next` is the start of the bytes that follow it in the text.
    pub fn end_named(&mut self, next: &[u8]) {
        if let Some(named) =
            self.named.take_if(|named| named.state == State::Waiting && next.starts_with(&named.header))
        {
            log::debug!("line {}: the named fields describe the dump below them, so they are left out", named.at.line);
        }
        self.send_named_header();
        if let Some(NamedFrame { state: State::Sent(_), label, .. }) = self.named.take() {
            self.streams.omit(label.channel, Omission::RestOfFrame);
        }
    }

    /// If a section is awaited, says what kind of block it is and where it goes.
    pub(super) fn take_section(&mut self, notation: Notation) -> Option<(BlockKind, Label)> {
        let named = self.named.as_mut()?;
        // A grid or a trace always starts with a header.
        if !std::mem::take(&mut named.awaits_section) || matches!(notation, Notation::Grid | Notation::Trace) {
            return None;
        }
        Some((if named.state == State::Repeated { BlockKind::Ignored } else { BlockKind::Section }, named.label))
    }

    fn send_named_header(&mut self) {
        let Some(mut named) = self.named.take_if(|named| named.state == State::Waiting) else { return };
        let channel = named.label.channel;
        self.streams.omit(channel, Omission::RestOfFrame);
        if let Some(note) = &named.note {
            self.note(named.at, note);
        }
        self.streams.send(Notation::Fields, &named.label, named.at, &named.header);
        named.state = State::Sent(self.position(channel).saturating_sub(HEADER_LENGTH as u64));
        self.named = Some(named);
    }

    fn position(&self, channel: Channel) -> u64 {
        self.streams.get(channel).map_or(0, |stream| stream.position)
    }
}
