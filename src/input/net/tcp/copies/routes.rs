//! Finds routes that are one connection, and gives their segments one route.

use super::{Fingerprint, Lane, Numbers};
use crate::input::net::tcp::{Control, Endpoint, Route, Segment, Seq};
use crate::recent::Recent;

/// How many of the latest segments a copy is compared with, at least.
pub const MAX_SIGHTINGS: usize = 7168;
/// How many of the latest translated routes are remembered, at least. A connection has two.
pub const MAX_ALIASES: usize = 57_344;
/// A route may be joined to one that is later joined to a third.
const MAX_TRANSLATIONS: usize = 4;
/// How far a sequence number may be from the peer's acknowledgement of it, in the first segments of a connection.
const MAX_IN_FLIGHT: i64 = 1 << 20;

/// Two routes that carry the same direction of one connection.
#[derive(Clone, Copy, Debug)]
pub struct Join {
    pub earlier: Route,
    pub later: Route,
    /// Whether both carry the same packets. Otherwise each pair of addresses has only one of the two directions.
    pub is_copy: bool,
    pub numbers: Numbers,
}

#[derive(Clone, Copy)]
struct Alias {
    to: Route,
    translation: u8,
}

#[derive(Clone, Copy)]
struct Sighting {
    fingerprint: Fingerprint,
    lane: Lane,
    /// The value of `Routes::turns` at the time.
    turn: u64,
    /// Whether several sockets of one client have just sent it, which shows that its numbers prove nothing.
    is_common: bool,
}

/// The latest segment of a client whose other direction has not been seen.
#[derive(Clone, Copy)]
struct OneDirection {
    route: Route,
    lane: Lane,
    is_from_client: bool,
    end: Seq,
    ack: Option<Seq>,
    has_other_direction: bool,
}

#[derive(Default)]
pub struct Routes {
    aliases: Recent<Route, Alias, MAX_ALIASES>,
    sightings: Recent<u64, Sighting, MAX_SIGHTINGS>,
    one_direction: Recent<Endpoint, OneDirection, MAX_SIGHTINGS>,
    /// Counts the changes between traffic to servers and traffic from them.
    turns: u64,
    is_clients_turn: bool,
    translations: u8,
    /// Whether two lanes are known to hold the same packets. Until then, they are parts of one capture.
    pub lanes_overlap: bool,
}

impl Routes {
    /// Gives a segment the route that its own was joined to. Returns whether there is one.
    #[inline]
    pub fn translate(&mut self, control: &mut Control) -> bool {
        let Some(alias) = self.aliases.get(&control.route) else { return false };
        // One that is in use must not be forgotten.
        self.aliases.insert(control.route, alias);
        control.route = self.original(alias.to);
        control.view.translation = alias.translation;
        true
    }

    /// The route under which the segments of `route` are delivered.
    pub fn original(&self, mut route: Route) -> Route {
        for _ in 0..MAX_TRANSLATIONS {
            let Some(alias) = self.aliases.get(&route) else { break };
            route = alias.to;
        }
        route
    }

    pub fn join(&mut self, route: Route, to: Route, is_copy: bool) {
        self.translations = self.translations % u8::MAX + 1;
        let translation = if is_copy { self.translations } else { 0 };
        self.aliases.insert(route, Alias { to, translation });
        self.aliases.insert(route.reversed(), Alias { to: to.reversed(), translation });
    }

    /// A new connection has taken the ports.
    pub fn separate(&mut self, route: Route) {
        self.aliases.remove(&route);
        self.aliases.remove(&route.reversed());
    }

    /// Remembers a segment, and looks for one that had the same numbers and bytes on another route.
    pub fn find_copy(&mut self, segment: &Segment<'_>) -> Option<Join> {
        let Control { route, view, .. } = segment.control;
        self.turns += u64::from(route.is_from_client() != self.is_clients_turn);
        self.is_clients_turn = route.is_from_client();
        let fingerprint = Fingerprint::of(segment)?;
        let mut sighting = Sighting { fingerprint, lane: view.lane, turn: self.turns, is_common: false };
        if let Some(known) = self.sightings.get(&fingerprint.key) {
            let (is_other_lane, is_same_turn) = (known.lane != view.lane, known.turn == self.turns);
            // Within one capture, a translated packet is recorded before any answer to it.
            let is_in_time = is_other_lane || is_same_turn && !known.is_common;
            if fingerprint.may_be_copy_of(&known.fingerprint) && (is_in_time || fingerprint.numbers == Numbers::Random)
            {
                self.lanes_overlap |= is_other_lane;
                let earlier = self.original(known.fingerprint.route);
                let join = Join { earlier, later: route, is_copy: true, numbers: fingerprint.numbers };
                return (earlier != route).then_some(join);
            }
            sighting.is_common =
                is_same_turn && (known.is_common || fingerprint.is_from_neighbour_of(&known.fingerprint));
        }
        self.sightings.insert(fingerprint.key, sighting);
        None
    }

    /// Remembers a segment whose other direction has not been seen, and looks for that direction on another route. A
    /// sidecar's redirection changes the server's address in one direction only.
    pub fn find_other_direction(&mut self, segment: &Segment<'_>) -> Option<Join> {
        let Control { route, view, seq, ack, syn, .. } = segment.control;
        let is_from_client = if syn { ack.is_none() } else { route.is_from_client() };
        let client = if is_from_client { route.source() } else { route.reversed().source() };
        let known = self.one_direction.get(&client).filter(|known| known.lane == view.lane && (!syn || ack.is_some()));
        if let Some(known) = known {
            if known.route == route.reversed() {
                self.one_direction.insert(client, OneDirection { has_other_direction: true, ..known });
                return None;
            }
            let is_near = |one: Seq, other: Seq| one.after(other).abs() < MAX_IN_FLIGHT;
            let numbers_fit =
                ack.is_some_and(|ack| is_near(ack, known.end)) && known.ack.is_none_or(|ack| is_near(ack, seq));
            if numbers_fit && known.is_from_client != is_from_client && !known.has_other_direction {
                let earlier = self.original(known.route.reversed());
                let join = Join { earlier, later: route, is_copy: false, numbers: Numbers::Random };
                return (earlier != route).then_some(join);
            }
        }
        let has_other_direction = known.is_some_and(|known| known.route == route && known.has_other_direction);
        let latest =
            OneDirection { route, lane: view.lane, is_from_client, end: segment.end(), ack, has_other_direction };
        self.one_direction.insert(client, latest);
        None
    }
}
