//! A frame, with what history tells of it.

use std::sync::Arc;
use std::time::Duration;

use super::Connection;
use crate::protocol::{Answer, CollectionId, Context, Depth, Finding, Header, Message, Opcode};
use crate::stream::{Origin, Side, Stamp};

/// Counts frames from 1, before filtering.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FrameNumber(pub u64);

/// Whether documents' keys start with a collection ID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Collections {
    Off,
    On,
    /// No HELLO was seen, and the keys look as if they do.
    Guessed,
    /// No HELLO was seen, and the keys so far can be read either way. They are read as having no ID.
    Undecided,
}

impl Collections {
    pub fn are_on(self) -> bool {
        matches!(self, Collections::On | Collections::Guessed)
    }
}

/// When a request is answered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expected {
    Always,
    /// A quiet read.
    OnHit,
    /// A quiet write.
    OnFailure,
    /// A stream message, answered only if it is refused.
    Never,
}

impl Expected {
    pub fn of(request: &Message) -> Expected {
        match request.command().answer {
            Answer::Once | Answer::Until(_) => Expected::Always,
            Answer::UnlessMissing => Expected::OnHit,
            Answer::UnlessSuccessful => Expected::OnFailure,
            Answer::IfAsked(asks) if asks(request) => Expected::Always,
            Answer::IfAsked(_) | Answer::OnError => Expected::Never,
        }
    }
}

/// What is kept of a request while it waits for its replies.
#[derive(Clone, Debug)]
pub struct Request {
    pub number: FrameNumber,
    /// Without a time where the capture cannot give a round trip: a gap hides the end of the request or of the reply, or
    /// the two come from different captures.
    pub at: Stamp,
    pub side: Side,
    pub header: Header,
    pub expected: Expected,
    pub collections: Collections,
    /// Whether others have its opaque, and the capture cannot tell which of them a reply answers.
    pub is_in_doubt: bool,
    /// Whether it broke a rule of its stream, which makes it the likely cause of an error reply.
    pub is_suspect: bool,
    /// Whether it is a quiet command, and a later reply has proved that the server had nothing to say to it.
    pub is_known_silent: bool,
    /// Its bytes up to the value, and the value too if the reply cannot be understood without it.
    pub head: Vec<u8>,
}

impl Request {
    /// As a rule without its value.
    #[inline(always)]
    pub fn message(&self) -> Message<'_> {
        Message { header: self.header, bytes: &self.head, fragments: &[] }
    }

    #[inline(always)]
    pub fn key(&self) -> (Option<CollectionId>, &[u8]) {
        self.message().split_key(self.collections.are_on())
    }

    /// How long it had been waiting at `at`.
    #[inline]
    pub fn waited(&self, at: Stamp) -> Option<Duration> {
        Some(at.time?.since(self.at.time?))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Frame<'a> {
    pub number: FrameNumber,
    /// The packet that completed it.
    pub at: Stamp,
    pub connection: &'a Arc<Connection>,
    pub side: Side,
    pub message: Message<'a>,
    pub collections: Collections,
    /// What a reply answers.
    pub request: Option<&'a Request>,
    /// Whether nothing more of its exchange follows. Otherwise a later frame or an `Event::NoReply` ends it.
    pub ends_exchange: bool,
    /// Those that need history. Decoding gives the others.
    pub findings: &'a [Finding],
    /// The limit on what its values inflate to.
    pub max_inflated: usize,
}

impl<'a> Frame<'a> {
    /// The number of the first frame of its exchange.
    pub fn exchange(&self) -> FrameNumber {
        self.request.map_or(self.number, |request| request.number)
    }

    /// Pasted bytes may hold both directions in one stream, so there the frame itself has to tell.
    pub fn is_from_client(&self) -> bool {
        let header = &self.message.header;
        match self.connection.origin {
            Origin::Pasted => header.is_request() != header.opcode.is_from_server(),
            _ => self.side == self.connection.client_side,
        }
    }

    /// The collection ID and the rest of the key. A reply has its request's, but each statistic has its own name.
    #[inline(always)]
    pub fn key(&self) -> (Option<CollectionId>, &'a [u8]) {
        let header = &self.message.header;
        let is_statistic = header.opcode == Opcode::STAT && header.key_length > 0;
        match self.request {
            Some(request) if !is_statistic && request.header.key_length > 0 => request.key(),
            _ => self.message.split_key(self.collections.are_on()),
        }
    }

    /// From the request's last byte to this reply's.
    #[inline]
    pub fn latency(&self) -> Option<Duration> {
        self.request?.waited(self.at)
    }

    #[inline]
    pub fn server_duration(&self) -> Option<Duration> {
        self.message.frame_infos().server_duration().map(|encoded| encoded.get())
    }

    /// How to decode it.
    pub fn context(&self, depth: Depth) -> Context {
        Context { collections: self.collections.are_on(), depth, max_inflated: self.max_inflated }
    }
}
