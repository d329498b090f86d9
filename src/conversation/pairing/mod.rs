//! Pairs a connection's replies with their requests, and says why a request has none.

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
struct Asker {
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
    askers: [Asker; 2],
    origin: Origin,
}

impl Pairing {
    pub fn new(origin: Origin) -> Pairing {
        Pairing { askers: Default::default(), origin }
    }

    pub fn memory_bytes(&self) -> usize {
        self.askers.iter().map(|asker| asker.waiting.memory_bytes()).sum()
    }

    /// Gives back the memory of a side that has no request waiting.
    pub fn free(&mut self) {
        for asker in self.askers.iter_mut().filter(|asker| asker.waiting.memory_bytes() == 0) {
            asker.waiting = Waiting::default();
        }
    }

    pub fn waiting_numbers(&self) -> impl Iterator<Item = FrameNumber> {
        self.askers.iter().flat_map(|asker| asker.waiting.numbers())
    }

    /// Pasted bytes do not tell their sender, so all their requests wait together.
    fn index(&self, side: Side) -> usize {
        if self.origin == Origin::Pasted { 0 } else { side.index() }
    }

    pub fn waiting(&mut self, asker: Side) -> &mut Waiting {
        &mut self.askers[self.index(asker)].waiting
    }

    pub fn note_frame(&mut self, side: Side) {
        self.askers[side.index()].has_sent_frames = true;
    }

    pub fn has_sent_frames(&self, side: Side) -> bool {
        self.askers[side.index()].has_sent_frames
    }

    /// Some of what `side` sent after frame `latest` may have been whole frames.
    pub fn note_loss(&mut self, side: Side, latest: FrameNumber) {
        self.note_given_up(side);
        let asker = &mut self.askers[self.index(side)];
        (asker.lost_request_after, asker.doubts_left) = (asker.lost_request_after.or(Some(latest)), MAX_DOUBTS);
        self.askers[self.index(side.other())].lost_replies_up_to = latest;
    }

    pub fn note_given_up(&mut self, side: Side) {
        self.askers[self.index(side)].has_lost_requests = true;
    }

    /// Whether every request that `side` ever sent has been seen.
    pub fn knows_all_requests(&self, side: Side) -> bool {
        let asker = &self.askers[side.index()];
        self.origin == Origin::Handshake && asker.has_sent_frames && !asker.has_lost_requests
    }

    #[inline(always)]
    pub fn take_answered(&mut self, reply: &Message, replier: Side) -> Option<Request> {
        let asker = &mut self.askers[self.index(replier.other())];
        let Some(mut request) = asker.waiting.take_answered(reply, asker.lost_replies_up_to) else {
            asker.lost_request_after = None;
            return None;
        };
        if let Some(lost) = asker.lost_request_after {
            request.is_in_doubt |= request.number > lost && request.header.opaque == Opaque(0);
            asker.doubts_left = asker.doubts_left.saturating_sub(1);
            asker.lost_request_after = (asker.doubts_left > 0).then_some(lost);
        }
        asker.latest_answered = asker.latest_answered.max(request.number);
        Some(request)
    }

    pub fn note_early_answer(&mut self, asker: Side, request: &Header) {
        self.askers[asker.index()].answered_early = Some(Tag::of(request));
    }

    #[inline]
    pub fn was_answered_early(&mut self, asker: Side, request: &Header) -> bool {
        self.askers[asker.index()].answered_early.take() == Some(Tag::of(request))
    }

    pub fn why_no_reply(&self, request: &Request, end: &End, connection: &Connection) -> NoReply {
        let asker = &self.askers[self.index(request.side)];
        let is_in_order = match &connection.features {
            Some(features) => !features.contains(&Feature::UNORDERED_EXECUTION),
            None => self.knows_all_requests(request.side) && connection.agent.is_none(),
        };
        // A stream's two ends answer when they are ready, whatever was negotiated.
        let is_passed_over = is_in_order && connection.stream_name.is_none() && asker.latest_answered > request.number;
        match end.ending {
            _ if request.expected != Expected::Always => NoReply::NoneExpected,
            Ending::Evicted => NoReply::Limit,
            _ if request.number <= asker.lost_replies_up_to => NoReply::InGap,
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
