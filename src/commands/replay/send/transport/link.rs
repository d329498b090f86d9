//! One connection to the target: what is to be written, and which request each reply answers.

use std::iter;
use std::mem;
use std::time::{Duration, Instant};

use tokio::sync::mpsc::UnboundedSender;

use super::in_flight::{InFlight, Outstanding};
use super::{Arrival, LinkId, Purpose};
use crate::client::{Address, Consumer};
use crate::commands::replay::send::Failure;
use crate::commands::replay::session::Features;
use crate::frame::Expected;
use crate::protocol::{
    Answer, Context, Decoder, Depth, Draft, HEADER_LENGTH, Header, Message, Opcode, Role, TapConnectFlags, fields,
};

/// A quiet request that nothing has followed for this long gets a NOOP behind it.
const FENCE_AFTER: Duration = Duration::from_millis(100);
/// A request that is answered only if it is refused, and behind which nothing can be asked, is taken as accepted after
/// this long.
const ACCEPTED_AFTER: Duration = Duration::from_millis(500);
const MAX_RESERVED_BYTES: usize = 16 << 10;

pub struct Link {
    pub id: LinkId,
    pub address: Address,
    /// Those that the server granted.
    pub features: Features,
    /// The way to its socket's task. `None` while it connects.
    socket: Option<UnboundedSender<Vec<u8>>>,
    out: Vec<u8>,
    /// The length of the last write, from which that of the next is guessed.
    last_write: usize,
    in_flight: InFlight,
    consumer: Consumer,
    wants_fence: bool,
    /// Whether the server is due to close the connection: after QUIT, or at the end of a TAP dump.
    expects_close: bool,
    has_quit: bool,
    /// When the oldest request was last answered, or connecting began.
    pub last_progress: Instant,
}

impl Link {
    pub fn connecting(id: LinkId, address: Address, now: Instant) -> Link {
        Link {
            id,
            address,
            features: Features::default(),
            socket: None,
            out: Vec::new(),
            last_write: 0,
            in_flight: InFlight::default(),
            consumer: Consumer::default(),
            wants_fence: false,
            expects_close: false,
            has_quit: false,
            last_progress: now,
        }
    }

    pub fn open(&mut self, features: Features, socket: UnboundedSender<Vec<u8>>) {
        self.features = features;
        self.socket = Some(socket);
    }

    pub fn is_connecting(&self) -> bool {
        self.socket.is_none()
    }

    pub fn has_quit(&self) -> bool {
        self.has_quit
    }

    /// Has a NOOP follow the last request if that is quiet, so that its silence shows.
    pub fn fence(&mut self) {
        self.wants_fence = true;
    }

    /// The request's `header` counts, and not the first of its bytes.
    #[inline]
    pub fn send(&mut self, request: &Message, purpose: Purpose, now: Instant) {
        let mut expected = Expected::of(request);
        match request.command().role {
            Role::Quit => {
                // A server that has died would hang up just the same.
                self.add_fence(now);
                (self.has_quit, self.expects_close) = (true, true);
                if expected != Expected::Always {
                    expected = Expected::Never;
                }
            }
            Role::OpensStreams => self.expects_close = asks_for_tap_dump(request),
            _ if request.header.opcode == Opcode::DCP_CONTROL => self.consumer.note_control(request),
            _ => {}
        }
        let opaque = self.in_flight.opaque_for(request.header.opaque);
        if self.out.is_empty() {
            self.out.reserve(request.bytes.len() + 2 * self.last_write);
        }
        self.out.extend_from_slice(&Header { opaque, ..request.header }.to_bytes());
        self.out.extend_from_slice(&request.bytes[HEADER_LENGTH..]);
        self.in_flight.push(Outstanding { opaque, sent: now, expected, purpose });
    }

    pub fn send_draft(&mut self, request: Draft, purpose: Purpose, now: Instant) {
        if let Some(request) = Message::parse(&request.to_vec()) {
            self.send(&request, purpose, now);
        }
    }

    fn add_fence(&mut self, now: Instant) {
        let is_quiet = |request: &Outstanding| matches!(request.expected, Expected::OnHit | Expected::OnFailure);
        if self.in_flight.last().is_some_and(is_quiet) {
            self.send_draft(Draft::request(Opcode::NOOP), Purpose::Housekeeping, now);
        }
    }

    /// Hands all that was sent to the socket's task.
    pub fn flush(&mut self, now: Instant) {
        if mem::take(&mut self.wants_fence) {
            self.add_fence(now);
        }
        if let Some(socket) = self.socket.as_ref().filter(|_| !self.out.is_empty()) {
            // A task that has ended has reported why.
            self.last_write = self.out.len().min(MAX_RESERVED_BYTES);
            socket.send(mem::take(&mut self.out)).ok();
        }
    }

    /// Takes whole frames from the server.
    pub fn receive<'a>(&mut self, mut frames: &'a [u8], now: Instant, arrivals: &mut Vec<Arrival<'a>>) {
        arrivals.reserve(self.in_flight.len().min(frames.len() / HEADER_LENGTH));
        while let Some(message) = Message::parse(frames) {
            frames = &frames[message.bytes.len()..];
            if message.header.is_request() {
                self.take_request(message, arrivals);
            } else {
                self.take_reply(message, now, arrivals);
            }
        }
        self.consumer.acknowledge(&mut self.out);
    }

    #[inline]
    fn take_reply<'a>(&mut self, message: Message<'a>, now: Instant, arrivals: &mut Vec<Arrival<'a>>) {
        let silent = |request: Outstanding| arrivals.push(Arrival::Silent(request.purpose));
        let Some(place) = self.in_flight.find(message.header.opaque, silent) else { return };
        if place == 0 {
            self.last_progress = now;
        }
        let is_last = match message.command().answer {
            Answer::Until(is_last) => is_last(&message),
            _ => true,
        };
        if let Some(Outstanding { purpose, sent, .. }) = self.in_flight.answer(place, is_last) {
            arrivals.push(Arrival::Reply { purpose, message, sent, is_last });
        }
    }

    fn take_request<'a>(&mut self, request: Message<'a>, arrivals: &mut Vec<Arrival<'a>>) {
        self.consumer.take(&request, &mut self.out);
        arrivals.push(Arrival::Request(request));
        // A stream that has begun was not refused.
        if !request.header.opcode.is_from_server()
            && let Some(accepted) = self.in_flight.take_first_if(|first| first.expected == Expected::Never)
        {
            arrivals.push(Arrival::Silent(accepted.purpose));
        }
    }

    pub fn is_overdue(&self, now: Instant, timeout: Duration) -> bool {
        self.in_flight.oldest_owed().is_some_and(|request| now - request.sent.max(self.last_progress) > timeout)
    }

    /// Makes sure that the requests which may stay silent come to an end.
    pub fn settle_quiet(&mut self, now: Instant, arrivals: &mut Vec<Arrival>) {
        if self.in_flight.last().is_some_and(|request| request.expected == Expected::Never) {
            let is_accepted = |request: &Outstanding| request.may_be_silent() && now - request.sent > ACCEPTED_AFTER;
            let accepted = iter::from_fn(|| self.in_flight.take_first_if(is_accepted));
            arrivals.extend(accepted.map(|request| Arrival::Silent(request.purpose)));
        } else if self.in_flight.first().is_some_and(|request| now - request.sent > FENCE_AFTER) {
            self.fence();
        }
    }

    /// Ends the requests in flight on a connection that the server has closed.
    pub fn end_at_close(mut self, why: &Failure, arrivals: &mut Vec<Arrival>) {
        while let Some(request) = self.in_flight.take_first_if(|_| true) {
            // Some servers hang up without answering QUIT.
            let is_quit = self.has_quit && self.in_flight.first().is_none();
            let is_as_asked = is_quit || (self.expects_close && request.expected == Expected::Never);
            arrivals.push(match is_as_asked {
                true => Arrival::Silent(request.purpose),
                false => Arrival::Lost(request.purpose, why.clone()),
            });
        }
    }

    /// Ends the requests in flight on a connection that we give up.
    pub fn abandon(mut self, why: &Failure, arrivals: &mut Vec<Arrival>) {
        let lost = iter::from_fn(|| self.in_flight.take_first_if(|_| true));
        arrivals.extend(lost.map(|request| Arrival::Lost(request.purpose, why.clone())));
    }
}

fn asks_for_tap_dump(request: &Message) -> bool {
    let context = Context { collections: false, depth: Depth::Fields, max_inflated: 0 };
    let flags = Decoder::default().decode(request, &context).number(fields::FLAGS).map(TapConnectFlags::of);
    request.header.opcode == Opcode::TAP_CONNECT && flags.is_some_and(|flags| flags.has(TapConnectFlags::DUMP))
}
