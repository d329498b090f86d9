//! Pairs a connection's replies with their requests, and says why a request has none.
//!
//! Either end may send requests, so each has its own list of `waiting` ones. A reply takes the oldest with its opcode
//! and opaque. A request leaves the list in one of three ways: its last reply comes; a later reply shows that a quiet
//! command had nothing to say; or the connection ends, and [`Pairing::why_no_reply`] decides what that means.
//!
//! A gap may have swallowed requests or replies. It is remembered, so that a pair that may be wrong is marked as a
//! guess, and a request whose reply may have been lost is not called unanswered. `clocks` decides whether a pair's two
//! times make a round trip.

pub mod clocks;
pub mod waiting;

use std::time::Duration;

use self::waiting::{Tag, Waiting};
use crate::frame::{Connection, Expected, FrameNumber, NoReply, Request};
use crate::protocol::{Feature, Header, Message, Opaque, Opcode};
use crate::stream::{Ending, Origin, Side};

/// The SDKs' default time-out. A request that had waited longer when the capture ended was not just in flight.
const REPLY_TIMEOUT: Duration = Duration::from_millis(2500);

/// How many replies a lost request may put in doubt. It may have been a quiet one, whose reply never comes.
const MAX_DOUBTS: u8 = 64;

/// One side's requests, and what is known of the other side's replies to them.
#[derive(Debug, Default)]
struct Requester {
    waiting: Waiting,
    has_sent_frames: bool,
    /// Whether some of its requests were not seen, or were given up.
    has_lost_requests: bool,
    /// The replies to requests up to this frame may have been in a gap.
    lost_replies_up_to: FrameNumber,
    /// A request may have been lost after this frame. Until its reply shows as one too many, a client that has opaque 0
    /// on everything has each later reply one place off.
    lost_request_after: Option<FrameNumber>,
    doubts_left: u8,
    latest_answered: FrameNumber,
    /// A request that was refused while it was still being sent.
    answered_early: Option<Tag>,
}

#[derive(Debug)]
pub struct Pairing {
    requesters: [Requester; 2],
    origin: Origin,
}

impl Pairing {
    pub fn new(origin: Origin) -> Pairing {
        Pairing { requesters: Default::default(), origin }
    }

    pub fn memory_bytes(&self) -> usize {
        self.requesters.iter().map(|requester| requester.waiting.memory_bytes()).sum()
    }

    /// Gives back the memory of a side that has no request waiting.
    pub fn free(&mut self) {
        for requester in self.requesters.iter_mut().filter(|requester| requester.waiting.memory_bytes() == 0) {
            requester.waiting = Waiting::default();
        }
    }

    pub fn waiting_numbers(&self) -> impl Iterator<Item = FrameNumber> {
        self.requesters.iter().flat_map(|requester| requester.waiting.numbers())
    }

    /// Pasted bytes do not tell their sender, so all their requests wait together.
    fn index(&self, side: Side) -> usize {
        if self.origin == Origin::Pasted { 0 } else { side.index() }
    }

    pub fn waiting(&mut self, requester: Side) -> &mut Waiting {
        &mut self.requesters[self.index(requester)].waiting
    }

    pub fn note_frame(&mut self, side: Side) {
        self.requesters[side.index()].has_sent_frames = true;
    }

    pub fn has_sent_frames(&self, side: Side) -> bool {
        self.requesters[side.index()].has_sent_frames
    }

    /// Some of what `side` sent after frame `latest` may have been whole frames.
    pub fn note_loss(&mut self, side: Side, latest: FrameNumber) {
        self.note_given_up(side);
        let requester = &mut self.requesters[self.index(side)];
        (requester.lost_request_after, requester.doubts_left) =
            (requester.lost_request_after.or(Some(latest)), MAX_DOUBTS);
        self.requesters[self.index(side.other())].lost_replies_up_to = latest;
    }

    pub fn note_given_up(&mut self, side: Side) {
        self.requesters[self.index(side)].has_lost_requests = true;
    }

    /// Whether every request that `side` ever sent has been seen.
    pub fn knows_all_requests(&self, side: Side) -> bool {
        let requester = &self.requesters[side.index()];
        self.origin == Origin::Handshake && requester.has_sent_frames && !requester.has_lost_requests
    }

    #[inline(always)]
    pub fn take_answered(&mut self, reply: &Message, replier: Side) -> Option<Request> {
        let requester = &mut self.requesters[self.index(replier.other())];
        let Some(mut request) = requester.waiting.take_answered(reply, requester.lost_replies_up_to) else {
            requester.lost_request_after = None;
            return None;
        };
        if let Some(lost) = requester.lost_request_after {
            request.is_in_doubt |= request.number > lost && request.header.opaque == Opaque(0);
            requester.doubts_left = requester.doubts_left.saturating_sub(1);
            requester.lost_request_after = (requester.doubts_left > 0).then_some(lost);
        }
        requester.latest_answered = requester.latest_answered.max(request.number);
        Some(request)
    }

    /// Whether a reply to this request would have been seen.
    pub fn has_no_gap_after(&self, request: &Request) -> bool {
        request.number > self.requesters[self.index(request.side)].lost_replies_up_to
    }

    pub fn note_early_answer(&mut self, requester: Side, request: &Header) {
        self.requesters[requester.index()].answered_early = Some(Tag::of(request));
    }

    #[inline]
    pub fn was_answered_early(&mut self, requester: Side, request: &Header) -> bool {
        self.requesters[requester.index()].answered_early.take() == Some(Tag::of(request))
    }

    pub fn why_no_reply(&self, request: &Request, end: &End, connection: &Connection) -> NoReply {
        let requester = &self.requesters[self.index(request.side)];
        let is_in_order = match &connection.features {
            Some(features) => !features.contains(&Feature::UNORDERED_EXECUTION),
            None => self.knows_all_requests(request.side) && connection.agent.is_none(),
        };
        // A stream's two ends answer when they are ready, whatever was negotiated.
        let is_passed_over =
            is_in_order && connection.stream_name.is_none() && requester.latest_answered > request.number;
        match end.ending {
            _ if request.expected != Expected::Always => NoReply::NoneExpected,
            Ending::Evicted => NoReply::Limit,
            _ if request.number <= requester.lost_replies_up_to => NoReply::InGap,
            _ if self.origin == Origin::Pasted => NoReply::CaptureEnded,
            _ if end.unheard == Some(request.side.other()) => NoReply::OneDirection,
            // Some clients hang up without reading it, and some servers without sending it.
            _ if request.header.opcode == Opcode::QUIT => NoReply::NoneExpected,
            Ending::Closed | Ending::Reset => NoReply::Unanswered,
            Ending::InputEnded if is_passed_over || end.waited.is_some_and(|waited| waited >= REPLY_TIMEOUT) => {
                NoReply::Unanswered
            }
            Ending::InputEnded => NoReply::CaptureEnded,
        }
    }
}

/// How a request's wait ended.
pub struct End {
    pub ending: Ending,
    /// A side of which not even an acknowledgement was captured.
    pub unheard: Option<Side>,
    pub waited: Option<Duration>,
}
