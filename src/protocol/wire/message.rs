//! A frame's bytes, cut into sections.

use std::borrow::Cow;
use std::ops::Range;

use super::flags::DocFlags;
use crate::protocol::layouts::subdoc;
use crate::protocol::{CollectionId, Command, Datatype, Effect, Family, FrameInfos, HEADER_LENGTH, Header, Opcode};

/// Bytes of a frame that come after a hole in it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fragment {
    pub offset: usize,
    pub bytes: Vec<u8>,
}

/// A frame, whole or not. A section is cut short where the body or the captured bytes end.
#[derive(Clone, Copy, Debug)]
pub struct Message<'a> {
    pub header: Header,
    /// From the magic to the end of the frame, or to the first missing byte.
    pub bytes: &'a [u8],
    pub fragments: &'a [Fragment],
}

/// Where each section lies in the frame. They follow each other and end where the frame ends.
#[derive(Clone, Debug)]
pub struct Sections {
    pub framing: Range<usize>,
    pub extras: Range<usize>,
    /// TAP's engine-specific data.
    pub engine: Range<usize>,
    pub key: Range<usize>,
    pub value: Range<usize>,
}

impl<'a> Message<'a> {
    /// The frame that starts `bytes`, if all of it is there.
    pub fn parse(bytes: &'a [u8]) -> Option<Message<'a>> {
        let header = Header::parse(bytes)?;
        Some(Message { header, bytes: bytes.get(..header.frame_length())?, fragments: &[] })
    }

    pub fn command(&self) -> &'static Command {
        self.header.command()
    }

    /// What sending this request does to a server, which for some commands depends on its flags or key.
    pub fn effect(&self) -> Effect {
        let command = self.command();
        if command.escalates.is_some_and(|escalates| escalates(self)) { Effect::Admin } else { command.effect }
    }

    /// Whether this request is for a replica of its vbucket, by its command or by a sub-document flag.
    pub fn reads_replica(&self) -> bool {
        let command = self.command();
        command.goes_to_replica
            || command.family == Family::Subdoc && subdoc::doc_flags(self).has(DocFlags::REPLICA_READ)
    }

    /// How many of its bytes the capture lacks.
    pub fn missing(&self) -> usize {
        let held = self.bytes.len() + self.fragments.iter().map(|fragment| fragment.bytes.len()).sum::<usize>();
        self.header.frame_length().saturating_sub(held)
    }

    pub fn is_whole(&self) -> bool {
        self.bytes.len() == self.header.frame_length()
    }

    #[inline(always)]
    pub fn sections(&self) -> Sections {
        let end = self.header.frame_length();
        let after = |start: usize, length: usize| start..(start + length).min(end);
        let framing = after(HEADER_LENGTH, self.header.framing_length.into());
        let extras = after(framing.end, self.header.extras_length.into());
        let engine = after(extras.end, self.engine_length(&extras));
        let key = after(engine.end, self.header.key_length.into());
        Sections { value: key.end..end, framing, extras, engine, key }
    }

    #[inline]
    pub(in crate::protocol) fn engine_length(&self, extras: &Range<usize>) -> usize {
        // A range of opcodes and not a column, because this runs several times for every frame.
        let is_tap_message = (Opcode::TAP_MUTATION..=Opcode::TAP_CHECKPOINT_END).contains(&self.header.opcode);
        if !is_tap_message || !self.header.is_request() {
            return 0;
        }
        self.captured(extras.clone()).first_chunk().map_or(0, |length| u16::from_be_bytes(*length).into())
    }

    /// The part of `range` that lies before the first missing byte.
    #[inline]
    pub fn captured(&self, range: Range<usize>) -> &'a [u8] {
        self.bytes.get(range.start..range.end.min(self.bytes.len())).unwrap_or_default()
    }

    #[inline]
    pub fn frame_infos(&self) -> FrameInfos<'a> {
        FrameInfos::new(self.captured(self.sections().framing), self.header.is_request())
    }

    pub fn extras(&self) -> &'a [u8] {
        self.captured(self.sections().extras)
    }

    /// With its collection ID, if it has one.
    #[inline(always)]
    pub fn key(&self) -> &'a [u8] {
        self.captured(self.sections().key)
    }

    pub fn value(&self) -> &'a [u8] {
        self.captured(self.sections().value)
    }

    /// The collection ID and the rest of the key, on a connection with or without collections.
    #[inline(always)]
    pub fn split_key(&self, collections: bool) -> (Option<CollectionId>, &'a [u8]) {
        let key = self.key();
        match CollectionId::split(key) {
            Some((id, rest)) if collections && self.command().names_document => (Some(id), rest),
            _ => (None, key),
        }
    }

    /// The value, inflated if it is compressed. `None` if it is incomplete, corrupt or longer than `limit`.
    pub fn plain_value(&self, limit: usize) -> Option<Cow<'a, [u8]>> {
        if !self.is_whole() {
            return None;
        }
        if !self.header.datatype.has(Datatype::SNAPPY) || self.value().is_empty() {
            return Some(Cow::Borrowed(self.value()));
        }
        let mut plain = Vec::new();
        crate::protocol::wire::snappy::inflate(self.value(), limit, &mut plain).ok()?;
        Some(Cow::Owned(plain))
    }
}
