//! The connections, found by route or by deadline, and the limits on how many there are and how much they hold.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::connection::Connection;
use super::lifecycle::{Context, Stage};
use super::segment::Route;
use crate::input::net::clock::Moment;
use crate::stream::{Ending, FlowIds, GapCause, Notice, Side, Stamp, StreamSink};

pub const MAX_HELD_BYTES: usize = 64 << 20;
pub const MAX_OPEN: usize = 65_536;
/// Connections that have carried nothing yet, or have closed.
pub const MAX_DORMANT: usize = 16_384;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot(u32);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Limit {
    Held,
    Open,
    HalfOpen,
}

#[derive(Default)]
pub struct Table {
    /// Has one of each connection's two routes, the one that `key_of` gives, and the side that sends on it.
    routes: HashMap<Route, (Slot, Side)>,
    slots: Vec<Option<Connection>>,
    vacant: Vec<Slot>,
    ids: FlowIds,
    deadlines: BTreeSet<(Moment, Slot)>,
    held_bytes: usize,
    limits_told: Vec<Limit>,
}

impl Table {
    /// A connection that is changed through this must keep its deadline and what it holds.
    #[inline(always)]
    pub fn find(&mut self, route: &Route) -> Option<(Slot, Side, &mut Connection)> {
        let (key, is_reversed) = key_of(*route);
        let &(slot, side) = self.routes.get(&key)?;
        let side = if is_reversed { side.other() } else { side };
        Some((slot, side, self.slots[slot.0 as usize].as_mut()?))
    }

    pub fn insert(&mut self, connection: Connection) -> Slot {
        let slot = self.vacant.pop().unwrap_or_else(|| {
            // Doubling would go far past the most that there can be.
            if self.slots.len() >= MAX_OPEN && self.slots.len() == self.slots.capacity() {
                self.slots.reserve_exact(MAX_DORMANT / 8);
            }
            self.slots.push(None);
            Slot(self.slots.len() as u32 - 1)
        });
        let (key, is_reversed) = key_of(connection.route());
        self.routes.insert(key, (slot, if is_reversed { Side::Second } else { Side::First }));
        self.slots[slot.0 as usize] = Some(connection);
        slot
    }

    /// Changes a connection, and keeps the deadlines and the count of held bytes up to date.
    pub fn update(&mut self, slot: Slot, change: impl FnOnce(&mut Connection, &mut FlowIds)) {
        let Some(connection) = &mut self.slots[slot.0 as usize] else { return };
        let deadline = connection.deadline();
        self.held_bytes -= connection.held_bytes();
        change(connection, &mut self.ids);
        self.held_bytes += connection.held_bytes();
        if connection.deadline() != deadline {
            if let Some(deadline) = deadline {
                self.deadlines.remove(&(deadline, slot));
            }
            self.deadlines.extend(connection.deadline().map(|deadline| (deadline, slot)));
        }
    }

    pub fn remove(&mut self, slot: Slot, ending: Ending, at: Stamp, cx: &mut Context<impl StreamSink>) {
        self.update(slot, |connection, ids| connection.close(ending, at, ids, cx));
        if let Some(connection) = self.slots[slot.0 as usize].take() {
            self.routes.remove(&key_of(connection.route()).0);
            self.vacant.push(slot);
        }
    }

    #[inline]
    pub fn has_overdue(&self, now: Moment) -> bool {
        self.deadlines.first().is_some_and(|&(deadline, _)| deadline <= now)
    }

    /// Ends the waits that are overdue, except that of `spared`.
    pub fn expire(&mut self, spared: Option<Slot>, cx: &mut Context<impl StreamSink>) {
        let overdue = self.deadlines.iter().take_while(|&&(deadline, _)| deadline <= cx.now);
        for slot in overdue.map(|&(_, slot)| slot).filter(|&slot| Some(slot) != spared).collect::<Vec<_>>() {
            self.update(slot, |connection, ids| connection.stop_waiting(ids, cx));
        }
    }

    pub fn enforce_limits(&mut self, at: Stamp, cx: &mut Context<impl StreamSink>) {
        while self.held_bytes > MAX_HELD_BYTES
            && let Some(&(_, slot)) = self.deadlines.first()
        {
            self.tell(Limit::Held, at, cx);
            cx.counters.waits_given_up += 1;
            self.update(slot, |connection, ids| connection.flush(GapCause::Limit, ids, cx));
        }
        if self.ids.in_use() > MAX_OPEN {
            self.evict(MAX_OPEN / 8, |stage| matches!(stage, Stage::Open(_)), at, cx);
        }
        if self.slots.len() - self.vacant.len() - self.ids.in_use() > MAX_DORMANT {
            self.evict(MAX_DORMANT / 4, |stage| !matches!(stage, Stage::Open(_)), at, cx);
        }
    }

    pub fn finish(&mut self, at: Stamp, cx: &mut Context<impl StreamSink>) {
        // What is held comes before any connection's end.
        while let Some(&(_, slot)) = self.deadlines.first() {
            self.update(slot, |connection, ids| connection.flush(GapCause::Lost, ids, cx));
        }
        for slot in 0..self.slots.len() as u32 {
            self.remove(Slot(slot), Ending::InputEnded, at, cx);
        }
    }

    /// Removes the connections that have been quiet longest: many at once, so that no packet has to keep them sorted.
    fn evict(&mut self, count: usize, is_kind: fn(Stage) -> bool, at: Stamp, cx: &mut Context<impl StreamSink>) {
        let connections = (0..).zip(&self.slots).filter_map(|(slot, entry)| Some((Slot(slot), entry.as_ref()?)));
        let mut candidates: Vec<_> = connections
            .filter(|(_, connection)| is_kind(connection.stage()))
            .map(|(slot, connection)| (connection.latest().packet, slot, connection.stage()))
            .collect();
        candidates.sort_unstable_by_key(|&(packet, ..)| packet);
        for &(_, slot, stage) in candidates.iter().take(count) {
            if stage != Stage::Closed {
                self.tell(if stage == Stage::Empty { Limit::HalfOpen } else { Limit::Open }, at, cx);
                cx.counters.connections_evicted += 1;
            }
            self.remove(slot, Ending::Evicted, at, cx);
        }
    }

    fn tell(&mut self, limit: Limit, at: Stamp, cx: &mut Context<impl StreamSink>) {
        if self.limits_told.contains(&limit) {
            return;
        }
        self.limits_told.push(limit);
        let (code, message) = match limit {
            Limit::Held => (
                "reassembly-limit",
                format!(
                    "over {} MiB of segments are waiting for missing ones, so the waits that would end first become gaps",
                    MAX_HELD_BYTES >> 20
                ),
            ),
            Limit::Open => (
                "connection-limit",
                format!(
                    "over {MAX_OPEN} connections are open, so those quiet longest are given up; one that sends again \
                     counts as a new connection"
                ),
            ),
            Limit::HalfOpen => (
                "half-open-limit",
                format!(
                    "over {MAX_DORMANT} connections are half-open, unused or closed, so those quiet longest are given up; \
                     one that sends later is read as if its handshake had not been captured"
                ),
            ),
        };
        cx.sink.notice(Notice { flow: None, code, message: &message, is_damage: limit != Limit::HalfOpen }, at);
    }
}

/// The same for both directions of a connection, which halves the map. Also tells whether `route` had to be reversed.
#[inline(always)]
fn key_of(route: Route) -> (Route, bool) {
    let is_reversed = (route.ports[0], route.hosts.source) < (route.ports[1], route.hosts.destination);
    (if is_reversed { route.reversed() } else { route }, is_reversed)
}
