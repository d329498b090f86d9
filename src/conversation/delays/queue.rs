//! Requests that waited behind an earlier exchange on their connection.
//!
//! On a long path every request overlaps with those before it, and none of them waits. So an exchange counts as an
//! obstacle only for the time that was its own: after the network's round trip, and after the reply before it.

use std::time::Duration;

use super::{Exchange, MIN_SERVER_DELAY, Reply, between};
use crate::frame::{Cause, Connection, Delay, FrameNumber};
use crate::protocol::{Feature, Opcode};
use crate::stream::{Stamp, Timestamp};

#[derive(Debug)]
struct Obstacle {
    request: FrameNumber,
    opcode: Opcode,
    /// How much of the time before `until` was its own.
    duration: Duration,
    until: Stamp,
    /// The length of its reply, if sending that is what took the time.
    reply_length: Option<usize>,
}

#[derive(Debug, Default)]
pub struct Queue {
    /// In nanoseconds.
    fastest_round_trip: Option<u64>,
    last_reply: Option<Timestamp>,
    /// The first time since then that the server's host acknowledged a request.
    first_ack: Option<Timestamp>,
    obstacle: Option<Box<Obstacle>>,
}

impl Queue {
    pub fn see_ack(&mut self, at: Stamp) {
        self.first_ack = self.first_ack.or(at.time);
    }

    #[inline]
    pub fn see_reply(&mut self, nanos: u64, at: Stamp) {
        self.fastest_round_trip = Some(self.fastest_round_trip.map_or(nanos, |fastest| fastest.min(nanos)));
        (self.last_reply, self.first_ack) = (at.time, None);
    }

    /// Comes before [`Self::see_reply`].
    pub(super) fn see_slow_reply(&mut self, exchange: &Exchange, reply: &Reply) {
        let until_reply = |time: Option<Timestamp>| Some(reply.at.time?.since(time?));
        let latency = between(exchange.request_at, reply.at);
        let beyond_network = match self.fastest_round_trip {
            Some(fastest) => latency.saturating_sub(Duration::from_nanos(fastest)),
            None => until_reply(self.first_ack).unwrap_or_default().min(latency),
        };
        let own_time = beyond_network.min(until_reply(self.last_reply).unwrap_or(latency));
        let sending = reply.began.map_or(Duration::ZERO, |began| between(began, reply.at));
        let duration = own_time.max(sending).max(reply.server_duration.unwrap_or_default().min(latency));
        if duration >= MIN_SERVER_DELAY {
            self.obstacle = Some(Box::new(Obstacle {
                request: exchange.request,
                opcode: exchange.opcode,
                duration,
                until: reply.at,
                reply_length: (sending >= duration / 2).then_some(reply.length),
            }));
        }
    }

    pub(super) fn explain(&self, exchange: &Exchange, reply: Option<&Reply>, on: &Connection) -> Option<Delay> {
        let (obstacle, reply) = self.obstacle.as_ref().zip(reply)?;
        let latency = between(exchange.request_at, reply.at);
        let duration = obstacle.duration.min(between(exchange.request_at, obstacle.until));
        let is_next_soon = between(obstacle.until, reply.at) <= duration;
        // The server encodes its duration with an error of a few percent.
        let worked_meanwhile = reply.server_duration.is_some_and(|own| own + duration / 2 > latency);
        let is_unordered = on.features.as_ref().map(|features| features.contains(&Feature::UNORDERED_EXECUTION));
        let has_waited = match is_unordered {
            _ if obstacle.reply_length.is_some() => is_next_soon,
            _ if obstacle.request > exchange.request => false,
            Some(false) => true,
            Some(true) => is_next_soon && reply.server_duration.is_some(),
            None => is_next_soon,
        };
        if duration < MIN_SERVER_DELAY || worked_meanwhile || !has_waited {
            return None;
        }
        let name = format!("#{} {}", obstacle.request.0, obstacle.opcode.name());
        let message = match obstacle.reply_length {
            Some(length) => format!("it waited behind the reply to {name}, which has {length} bytes"),
            None => format!("it waited behind {name} on its connection"),
        };
        let packets = [exchange.request_at.packet, obstacle.until.packet, reply.at.packet];
        Some(exchange.delay(Cause::Queued, duration, packets, message))
    }
}
