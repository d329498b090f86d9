//! Delays inside the server: one request that was slow, or a time in which it answered none.
//!
//! A silence is a pause only if the server's host acknowledged requests on at least two connections during it. The
//! acknowledgements show that the network and the kernel were at work, and the two connections show that it was not
//! one slow request.

use std::net::SocketAddr;
use std::time::Duration;

use foldhash::HashMap;

use super::{Exchange, MIN_SERVER_DELAY, Reply, between, later};
use crate::frame::{Cause, ConnectionNumber, Delay, Request};
use crate::stream::Stamp;

/// The shortest wait through a pause that is reported.
const MIN_PAUSE: Duration = Duration::from_millis(100);
/// How long the silence must go on after the second acknowledgement, which the host may itself delay by 40 ms.
const MIN_SILENCE_AFTER_ACK: Duration = Duration::from_millis(50);
pub const MAX_SERVERS: usize = 4096;
const MAX_COUNTED_CONNECTIONS: usize = 16;

#[derive(Clone, Copy, Debug)]
pub struct ServerId(u16);

#[derive(Clone, Copy, Debug)]
pub struct Pause {
    /// The server's last bytes before it, if there were any.
    since: Stamp,
    first_ack: Stamp,
    until: Stamp,
    connections: usize,
}

#[derive(Default)]
struct Server {
    last_bytes: Stamp,
    /// The connections on which its host has acknowledged a request since then.
    taken: Vec<(ConnectionNumber, Stamp)>,
    last_pause: Option<Pause>,
}

#[derive(Default)]
pub struct Servers {
    ids: HashMap<SocketAddr, ServerId>,
    servers: Vec<Server>,
}

impl Servers {
    /// `None` past the limit.
    pub fn id_of(&mut self, address: SocketAddr) -> Option<ServerId> {
        if self.servers.len() < MAX_SERVERS && !self.ids.contains_key(&address) {
            self.ids.insert(address, ServerId(self.servers.len() as u16));
            self.servers.push(Server::default());
        }
        self.ids.get(&address).copied()
    }

    pub fn see_request_taken(&mut self, id: ServerId, on: ConnectionNumber, at: Stamp) {
        let taken = &mut self.servers[usize::from(id.0)].taken;
        if taken.len() < MAX_COUNTED_CONNECTIONS && taken.iter().all(|(known, _)| *known != on) {
            taken.push((on, at));
        }
    }

    /// The server has sent bytes, on any connection.
    #[inline]
    pub fn see_activity(&mut self, id: ServerId, at: Stamp) {
        let server = &mut self.servers[usize::from(id.0)];
        if !server.taken.is_empty() {
            server.last_pause = server.pause_until(at).or(server.last_pause);
            server.taken.clear();
        }
        server.last_bytes = at;
    }

    /// The pause that is still going on at `now`, or else the last one.
    pub fn pause(&self, id: ServerId, now: Stamp) -> Option<Pause> {
        let server = &self.servers[usize::from(id.0)];
        server.pause_until(now).or(server.last_pause)
    }
}

impl Server {
    fn pause_until(&self, until: Stamp) -> Option<Pause> {
        let connections = self.taken.iter().filter(|(_, at)| between(*at, until) >= MIN_SILENCE_AFTER_ACK).count();
        let &(_, first_ack) = self.taken.first()?;
        (connections >= 2).then_some(Pause { since: self.last_bytes, first_ack, until, connections })
    }
}

impl Pause {
    pub(super) fn explain(&self, exchange: &Exchange, waited: Duration) -> Option<Delay> {
        let duration = between(later(self.since, exchange.request_at), self.until).min(waited);
        if duration < MIN_PAUSE || duration < waited / 2 {
            return None;
        }
        let at_least = if self.connections == MAX_COUNTED_CONNECTIONS { "at least " } else { "" };
        let message = format!(
            "the server's host acknowledged requests on {at_least}{} connections, and the server sent nothing on any",
            self.connections
        );
        let packets = [exchange.request_at.packet, self.first_ack.packet, self.until.packet];
        Some(exchange.delay(Cause::ServerPause, duration, packets, message))
    }
}

/// `unexplained` is the part of the round trip that has no other cause.
pub(super) fn explain_duration(
    exchange: &Exchange,
    request: &Request,
    reply: &Reply,
    unexplained: Duration,
) -> Option<Delay> {
    let duration = reply.server_duration.filter(|&duration| duration >= MIN_SERVER_DELAY.max(unexplained / 2))?;
    let durability = request.message().frame_infos().durability();
    let mut message = String::from("the server reports that it spent this time on the request");
    if let Some(durability) = durability {
        let level = durability.name().map(|name| format!(" ({name})")).unwrap_or_default();
        message += &format!(", which waited for durability{level}");
    }
    let delay = exchange.delay(Cause::ServerSlow, duration, [exchange.request_at.packet, reply.at.packet], message);
    Some(Delay { is_for_durability: durability.is_some(), ..delay })
}
