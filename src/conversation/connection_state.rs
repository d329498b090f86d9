//! A connection that carries frames: gives each its number, its request and the findings that need history.

use super::delays::Delays;
use super::framing::foreign::is_usual_port;
use super::pairing::clocks::Clocks;
use super::pairing::waiting::Tag;
use super::pairing::{End, Pairing};
use super::rules::{ConnectionRules, Observed};
use super::session::Session;
use super::shared::Shared;
use super::slot::EarlyTiming;
use crate::frame::{
    Collections, Connection, ConnectionNumber, Event, EventSink, Expected, Frame, FrameNumber, Incident, NoReply,
    Request,
};
use crate::protocol::{Answer, Code, Depth, Family, Finding, Header, Message, Opcode, Role, Severity};
use crate::stream::{Ending, Opening, Origin, Side, Stall, Stamp};

/// A value up to this long is kept with a request whose reply cannot be understood without it.
const MAX_KEPT_VALUE_LENGTH: usize = 64 << 10;

/// What the other direction's framer is in the middle of.
#[derive(Clone, Copy)]
pub struct Peer {
    pub holds_bytes: bool,
    pub under_way: Option<Header>,
}

#[derive(Debug)]
pub struct ConnectionState {
    session: Session,
    pub pairing: Pairing,
    pub rules: ConnectionRules,
    pub clocks: Clocks,
    pub delays: Delays,
    has_guessed: bool,
}

impl ConnectionState {
    /// Starts at the connection's first frame.
    pub fn open(opening: Opening, side: Side, first: &Header, at: Stamp, shared: &mut Shared<impl EventSink>) -> Self {
        let connection = Connection {
            number: ConnectionNumber(shared.totals.connections + 1),
            ends: opening.ends,
            origin: opening.origin,
            client_side: client_side(opening, side, first),
            agent: None,
            client_id: None,
            stream_name: None,
            bucket: None,
            features: None,
            names: Default::default(),
        };
        let session = Session::new(connection, shared.settings.collections, &shared.buckets);
        shared.tell(&session.connection, &Incident::Opened, at);
        let rules = ConnectionRules::new(opening.origin);
        let EarlyTiming { clocks, evidence } = std::mem::take(&mut shared.early_timing);
        let delays = Delays::new(&session.connection, evidence, &mut shared.delays);
        ConnectionState { session, pairing: Pairing::new(opening.origin), rules, clocks, delays, has_guessed: false }
    }

    /// Takes a gap or skipped bytes.
    pub fn damage(&mut self, incident: &Incident, at: Stamp, shared: &mut Shared<impl EventSink>) {
        if let Incident::Gap { side, is_inside_frame: false, .. } | Incident::Skipped { side, .. } = *incident {
            self.pairing.note_loss(side, FrameNumber(shared.totals.frames));
            self.rules.note_loss(&mut shared.rules);
            self.delays.evidence.forget_frame(side);
        }
        shared.tell(&self.session.connection, incident, at);
    }

    pub fn stall(&mut self, stall: Stall, until: Stamp, shared: &mut Shared<impl EventSink>) {
        self.delays.see_stall(stall, until, &mut shared.delays);
        shared.tell_delays(&self.session.connection, until);
    }

    /// The host of `side` has acknowledged all that the other side has sent.
    pub fn acknowledged(&mut self, side: Side, at: Stamp, shared: &mut Shared<impl EventSink>) {
        if let Some(request) = self.pairing.waiting(side.other()).newest() {
            self.delays.see_ack(side, request, self.session.connection.number, at, &mut shared.delays);
        }
    }

    #[inline]
    pub fn frame(&mut self, side: Side, message: Message, at: Stamp, peer: Peer, shared: &mut Shared<impl EventSink>) {
        shared.totals.frames += 1;
        shared.totals.partial_frames += u64::from(!message.is_whole());
        self.pairing.note_frame(side);
        let at = self.clocks.stamp_of_frame(at);
        match message.header.is_request() {
            true => self.request(side, message, at, shared),
            false => self.reply(side, message, at, peer, shared),
        }
    }

    fn request(&mut self, side: Side, message: Message, at: Stamp, shared: &mut Shared<impl EventSink>) {
        self.session.request(&message, &mut shared.buckets);
        let is_answered = self.pairing.was_answered_early(side, &message.header);
        self.give(side, message, at, None, is_answered, shared);
        if is_answered {
            self.delays.see_other_frame(side, FrameNumber(shared.totals.frames), at, &mut shared.delays);
            return;
        }
        let mut head = shared.spare_heads.pop().unwrap_or_default();
        head.extend_from_slice(message.captured(0..kept_length(&message)));
        let request = Request {
            number: FrameNumber(shared.totals.frames),
            at: Stamp { time: at.time.filter(|_| self.clocks.knows_end(side, &message, at)), ..at },
            side,
            header: message.header,
            expected: Expected::of(&message),
            collections: self.session.collections(),
            is_in_doubt: false,
            is_suspect: shared.findings.iter().any(|finding| finding.severity > Severity::Note),
            is_known_silent: false,
            head,
        };
        self.delays.see_request(&request, &mut shared.delays);
        shared.tell_delays(&self.session.connection, at);
        if let Some(old) = self.pairing.waiting(side).add(request) {
            self.leave_unanswered(old, NoReply::NoneExpected, at, shared);
        }
    }

    fn reply(&mut self, side: Side, mut message: Message, at: Stamp, peer: Peer, shared: &mut Shared<impl EventSink>) {
        self.session.reply(&message);
        let Some(mut request) = self.pairing.take_answered(&message, side) else {
            self.delays.see_other_frame(side, FrameNumber(shared.totals.frames), at, &mut shared.delays);
            shared.findings.extend(self.judge_unpaired(side, &message, peer));
            return self.give(side, message, at, None, true, shared);
        };
        message.header.opcode = request.header.opcode;
        while let Some(mut silent) = self.pairing.waiting(request.side).take_silent(&request) {
            silent.is_known_silent = self.pairing.has_no_gap_after(&silent);
            self.leave_unanswered(silent, NoReply::NoneExpected, at, shared);
        }
        let is_last = match message.command().answer {
            Answer::Until(is_last) => is_last(&message),
            _ => true,
        };
        let sent_at = request.at;
        if !self.clocks.knows_end(side, &message, at) || !self.clocks.is_comparable(&request) {
            request.at.time = None;
        }
        if is_last {
            self.delays.see_last_reply(&request, &message, at, &self.session.connection, &mut shared.delays);
            shared.tell_delays(&self.session.connection, at);
        } else {
            self.delays.see_other_frame(side, request.number, at, &mut shared.delays);
        }
        if matches!(message.header.opcode, Opcode::COLLECTIONS_GET_ID | Opcode::COLLECTIONS_GET_SCOPE_ID) {
            let context = shared.context(Depth::Fields);
            self.session.learn_id(&shared.rules.decoder.decode(&message, &context), &request);
        }
        self.give(side, message, at, Some(&request), is_last, shared);
        match is_last {
            true => shared.recycle(request),
            false => self.pairing.waiting(request.side).restore(Request { at: sent_at, ..request }),
        }
    }

    #[cold]
    fn judge_unpaired(&mut self, side: Side, reply: &Message, peer: Peer) -> Option<Finding> {
        let header = &reply.header;
        if let Some(request) = peer.under_way.filter(|other| other.is_request() && Tag::of(other) == Tag::of(header)) {
            self.pairing.note_early_answer(side.other(), &request);
            return None;
        }
        let is_kept_for_long = !matches!(reply.command().answer, Answer::OnError | Answer::IfAsked(_));
        let is_peer_unsure = peer.holds_bytes && peer.under_way.is_none();
        (self.pairing.knows_all_requests(side.other()) && is_kept_for_long && !is_peer_unsure).then(|| Finding {
            code: Code::OrphanReply,
            severity: Severity::Warning,
            message: format!(
                "no {} request with opaque {:#010x} is waiting on this connection; a client drops such a reply, or \
                 takes it for another's",
                header.opcode.name(),
                header.opaque.0
            ),
            place: Some(12..16),
        })
    }

    #[inline]
    fn give(
        &mut self,
        side: Side,
        message: Message,
        at: Stamp,
        request: Option<&Request>,
        ends_exchange: bool,
        shared: &mut Shared<impl EventSink>,
    ) {
        let mut frame = Frame {
            number: FrameNumber(shared.totals.frames),
            at,
            connection: &self.session.connection,
            side,
            message,
            collections: self.session.collections(),
            request,
            ends_exchange,
            findings: &[],
            max_inflated: shared.settings.max_frame,
        };
        if frame.collections == Collections::Guessed && !self.has_guessed && frame.key().0.is_some() {
            self.has_guessed = true;
            shared.totals.guessed_collections += 1;
        }
        let observed = Observed { frame: &frame, hears_peer: self.pairing.has_sent_frames(side.other()) };
        self.rules.check(observed, &mut shared.rules, &mut shared.findings);
        frame.findings = &shared.findings;
        shared.sink.event(Event::Frame(&frame));
    }

    /// Ends the wait of every request up to frame `last`.
    pub fn end_waits(
        &mut self,
        last: FrameNumber,
        ending: Ending,
        unheard: Option<Side>,
        at: Stamp,
        shared: &mut Shared<impl EventSink>,
    ) {
        for side in Side::BOTH {
            while let Some(request) = self.pairing.waiting(side).take_oldest(last) {
                let end = End { ending, unheard, waited: request.waited(at) };
                let why = self.pairing.why_no_reply(&request, &end, &self.session.connection);
                self.pairing.note_given_up(side);
                if matches!(why, NoReply::Unanswered | NoReply::CaptureEnded) {
                    self.delays.see_no_reply(&request, at, &self.session.connection, &mut shared.delays);
                    shared.tell_delays(&self.session.connection, at);
                }
                self.leave_unanswered(request, why, at, shared);
            }
        }
        self.pairing.free();
    }

    pub fn close(mut self, ending: Ending, unheard: Option<Side>, at: Stamp, shared: &mut Shared<impl EventSink>) {
        self.end_waits(FrameNumber(u64::MAX), ending, unheard, at, shared);
        self.delays.close(&mut shared.delays);
        shared.tell(&self.session.connection, &Incident::Closed(ending), at);
    }

    fn leave_unanswered(&mut self, request: Request, why: NoReply, at: Stamp, shared: &mut Shared<impl EventSink>) {
        shared.rules.note_no_reply(&request, why, &self.session.connection);
        let incident = Incident::NoReply { waited: request.waited(at), request, why };
        shared.tell(&self.session.connection, &incident, at);
        if let Incident::NoReply { request, .. } = incident {
            shared.recycle(request);
        }
    }
}

#[inline]
fn kept_length(request: &Message) -> usize {
    let value = request.sections().value;
    let is_needed = request.command().reply_needs_value;
    if is_needed && value.len() <= MAX_KEPT_VALUE_LENGTH { value.end } else { value.start }
}

/// Both ends of a stream send requests, so there only the ports can tell.
fn client_side(opening: Opening, sender: Side, first: &Header) -> Side {
    let opens_stream = first.command().role == Role::OpensStreams;
    let is_streamed = matches!(first.command().family, Family::Dcp | Family::Tap) && !opens_stream;
    match opening.ends {
        _ if opening.origin == Origin::Handshake => Side::First,
        Some(ends) if is_streamed => {
            let [first, second] = ends.map(|end| (!is_usual_port(end.port()), end.port()));
            if first > second { Side::First } else { Side::Second }
        }
        _ if first.is_request() == first.opcode.is_from_server() => sender.other(),
        _ => sender,
    }
}
