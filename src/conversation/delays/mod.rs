//! Finds out why an exchange was slow.
//!
//! In come a connection's frames with their times, and the `TcpEvent`s that reassembly found without knowing the
//! protocol. Out go [`Delay`]s. When an exchange ends, the causes are tried in this order, and a later one is not
//! claimed for time that an earlier one explains:
//!
//! 1. `network`: the stalls that held up the request or the reply. `evidence` keeps a connection's latest ones.
//! 2. `server`: the duration that the server itself reports, or else a time in which it answered nobody.
//! 3. `queue`: an earlier exchange on the connection that took the time.
//!
//! A capture at the server shows a reply first and its loss later, so the latest exchanges that have ended are kept,
//! and a stall is checked against them too.
//!
//! A wrong cause is worse than none. Every rule needs evidence of its own, and an exchange may be slow with no cause.
//! An exchange gets at most one delay of each cause. A quick exchange on a connection without stalls costs a few
//! comparisons and one entry in the list of ended exchanges.

mod evidence;
mod network;
mod queue;
mod server;

use std::num::NonZeroU64;
use std::time::Duration;

pub use self::evidence::Evidence;
use self::queue::Queue;
use self::server::{ServerId, Servers};
use crate::bounded_queue::{BoundedQueue, Budget};
use crate::frame::{Cause, Connection, ConnectionNumber, Delay, Expected, FrameNumber, Request};
use crate::protocol::{Message, Opaque, Opcode};
use crate::stream::{Origin, Side, Stall, Stamp};

/// The shortest delay that is reported for a cause that TCP shows.
const MIN_NETWORK_DELAY: Duration = Duration::from_millis(20);
/// The shortest for a slow server and for a queue. Logins and durable writes often take tens of milliseconds.
const MIN_SERVER_DELAY: Duration = Duration::from_millis(50);
/// Ended exchanges of one connection, which a later retransmission may turn out to have held up.
pub const MAX_ENDED: usize = 256;
pub const MAX_ENDED_BYTES: usize = 8 << 20;
const MAX_PACKETS: usize = 8;

/// What all connections have in common.
#[derive(Default)]
pub struct SharedDelays {
    servers: Servers,
    budget: Budget<MAX_ENDED_BYTES>,
    /// Those that have been found and not yet given to the sink.
    pub found: Vec<Delay>,
}

/// What a delay says about its request.
#[derive(Clone, Copy, Debug)]
struct Exchange {
    request: FrameNumber,
    request_at: Stamp,
    side: Side,
    is_from_client: bool,
    opcode: Opcode,
    opaque: Opaque,
}

#[derive(Debug)]
struct Ended {
    exchange: Exchange,
    /// The stamp of the last reply, or of the stream message that is the whole exchange.
    at: Stamp,
    is_stream_message: bool,
    has_packet_loss: bool,
}

/// Follows one connection.
#[derive(Debug)]
pub struct Delays {
    pub evidence: Evidence,
    client_side: Side,
    server: Option<ServerId>,
    queue: Queue,
    ended: BoundedQueue<Ended, MAX_ENDED>,
}

impl Delays {
    pub fn new(connection: &Connection, evidence: Evidence, shared: &mut SharedDelays) -> Delays {
        let server = connection.server().and_then(|address| shared.servers.id_of(address));
        let (queue, ended) = Default::default();
        Delays { evidence, client_side: connection.client_side, server, queue, ended }
    }

    pub fn close(&mut self, shared: &mut SharedDelays) {
        self.ended.clear(&mut shared.budget);
    }

    /// Takes a segment that leaves a frame unfinished.
    #[inline]
    pub fn see_part_of_frame(&mut self, side: Side, at: Stamp, shared: &mut SharedDelays) {
        self.evidence.see_part_of_frame(side, at);
        self.see_bytes(side, at, shared);
    }

    pub fn see_stall(&mut self, stall: Stall, until: Stamp, shared: &mut SharedDelays) {
        let stall = self.evidence.add(stall, until);
        network::explain_ended(stall, self.ended.iter_mut(), &mut shared.found);
    }

    /// The host of `side` has acknowledged everything, including `waiting`, the latest request that has no reply yet.
    pub fn see_ack(
        &mut self,
        side: Side,
        waiting: &Request,
        on: ConnectionNumber,
        at: Stamp,
        shared: &mut SharedDelays,
    ) {
        if side == self.client_side || waiting.expected != Expected::Always || self.evidence.is_in_frame(side) {
            return;
        }
        self.queue.see_ack(at);
        // A durable write is meant to wait.
        if let Some(server) = self.server.filter(|_| waiting.message().frame_infos().durability().is_none()) {
            shared.servers.see_request_taken(server, on, at);
        }
    }

    #[inline]
    pub fn see_request(&mut self, request: &Request, shared: &mut SharedDelays) {
        self.evidence.end_frame(request.side, request.number, request.at);
        self.see_bytes(request.side, request.at, shared);
        let is_stream_message = request.expected == Expected::Never;
        if !is_stream_message && !self.evidence.may_concern(request) {
            return;
        }
        let (exchange, mut has_packet_loss) = (self.exchange(request), false);
        if self.evidence.may_concern(request) {
            let before = shared.found.len();
            network::explain_request(&exchange, is_stream_message, self.evidence.stalls(), &mut shared.found);
            has_packet_loss = shared.found[before..].iter().any(|delay| delay.cause == Cause::PacketLoss);
        }
        if is_stream_message {
            let ended = Ended { exchange, at: request.at, is_stream_message, has_packet_loss };
            self.ended.push_over_oldest(ended, &mut shared.budget);
        }
    }

    /// Takes a frame that is neither a waiting request nor the last reply to one.
    pub fn see_other_frame(&mut self, side: Side, exchange: FrameNumber, at: Stamp, shared: &mut SharedDelays) {
        self.evidence.end_frame(side, exchange, at);
        self.see_bytes(side, at, shared);
    }

    #[inline]
    pub fn see_last_reply(
        &mut self,
        request: &Request,
        reply: &Message,
        at: Stamp,
        on: &Connection,
        shared: &mut SharedDelays,
    ) {
        let began = self.evidence.end_frame(request.side.other(), request.number, at);
        self.see_bytes(request.side.other(), at, shared);
        let Some((answered, sent)) = at.time.zip(request.at.time) else { return };
        if request.expected == Expected::Never {
            return;
        }
        let latency_nanos = answered.nanos_since(sent);
        let (exchange, mut has_packet_loss) = (self.exchange(request), false);
        if u128::from(latency_nanos) >= MIN_SERVER_DELAY.as_nanos() || self.evidence.may_concern(request) {
            let reply = Reply {
                began,
                at,
                length: reply.header.frame_length(),
                server_duration: reply.frame_infos().server_duration().map(|encoded| encoded.get()),
            };
            has_packet_loss = self.explain(request, Some(&reply), at, on, shared);
        }
        if exchange.is_from_client {
            self.queue.see_reply(latency_nanos, at);
        }
        let ended = Ended { exchange, at, is_stream_message: false, has_packet_loss };
        self.ended.push_over_oldest(ended, &mut shared.budget);
    }

    /// The request was still waiting when its connection or the input ended.
    pub fn see_no_reply(&mut self, request: &Request, at: Stamp, on: &Connection, shared: &mut SharedDelays) {
        self.explain(request, None, at, on, shared);
    }

    /// Returns whether packet loss is among the causes.
    #[cold]
    fn explain(
        &mut self,
        request: &Request,
        reply: Option<&Reply>,
        end: Stamp,
        on: &Connection,
        shared: &mut SharedDelays,
    ) -> bool {
        let Some(waited) = request.waited(end) else { return false };
        let exchange = self.exchange(request);
        let mut delays = network::explain(&exchange, reply.is_some(), end, self.evidence.stalls());
        let has_packet_loss = delays.iter().any(|delay| delay.cause == Cause::PacketLoss);
        if exchange.is_from_client && waited >= MIN_SERVER_DELAY {
            let time_of = |is_counted: fn(Cause) -> bool, delays: &[Delay]| -> Duration {
                delays.iter().filter(|delay| is_counted(delay.cause)).map(|delay| delay.duration).sum()
            };
            // A server that pauses also stops reading, so that is no rival explanation.
            let in_network = time_of(|cause| cause != Cause::ServerNotReading, &delays);
            let pause = self.server.and_then(|server| shared.servers.pause(server, end));
            let pause = pause.and_then(|pause| pause.explain(&exchange, waited)).filter(|_| in_network < waited / 2);
            let may_queue = on.origin != Origin::Pasted && on.stream_name.is_none();
            let is_open = pause.is_none() && time_of(|_| true, &delays) < waited / 2;
            if may_queue && is_open {
                delays.extend(self.queue.explain(&exchange, reply, on));
            }
            let unexplained = waited.saturating_sub(time_of(|_| true, &delays));
            let slow = reply.and_then(|reply| server::explain_duration(&exchange, request, reply, unexplained));
            delays.extend(slow.or(pause));
            if let Some(reply) = reply.filter(|_| may_queue) {
                self.queue.see_slow_reply(&exchange, reply);
            }
        }
        shared.found.append(&mut delays);
        has_packet_loss
    }

    #[inline]
    fn see_bytes(&self, side: Side, at: Stamp, shared: &mut SharedDelays) {
        if let Some(server) = self.server.filter(|_| side != self.client_side) {
            shared.servers.see_activity(server, at);
        }
    }

    #[inline]
    fn exchange(&self, request: &Request) -> Exchange {
        Exchange {
            request: request.number,
            request_at: request.at,
            side: request.side,
            is_from_client: request.side == self.client_side,
            opcode: request.header.opcode,
            opaque: request.header.opaque,
        }
    }
}

/// The last reply of an exchange.
struct Reply {
    /// The stamp of its first segment, if it had several.
    began: Option<Stamp>,
    at: Stamp,
    length: usize,
    server_duration: Option<Duration>,
}

impl Exchange {
    fn delay(
        &self,
        cause: Cause,
        duration: Duration,
        packets: impl IntoIterator<Item = Option<NonZeroU64>>,
        message: String,
    ) -> Delay {
        let mut packets: Vec<_> = packets.into_iter().flatten().collect();
        packets.sort_unstable();
        packets.dedup();
        // The last shows how it ended.
        if packets.len() > MAX_PACKETS {
            packets.drain(MAX_PACKETS - 1..packets.len() - 1);
        }
        Delay {
            cause,
            request: self.request,
            request_at: self.request_at,
            is_from_client: self.is_from_client,
            opcode: self.opcode,
            opaque: self.opaque,
            duration,
            packets,
            message,
            is_for_durability: false,
        }
    }

    /// "client" or "server".
    fn name_of(&self, side: Side) -> &'static str {
        if (side == self.side) == self.is_from_client { "client" } else { "server" }
    }
}

/// Zero if `until` is the earlier, or if either has no time.
fn between(since: Stamp, until: Stamp) -> Duration {
    until.time.zip(since.time).map_or(Duration::ZERO, |(until, since)| until.since(since))
}

fn later(one: Stamp, other: Stamp) -> Stamp {
    if one.time >= other.time { one } else { other }
}

fn earlier(one: Stamp, other: Stamp) -> Stamp {
    if one.time <= other.time { one } else { other }
}
