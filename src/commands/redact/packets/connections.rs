//! The TCP connections whose packets are in the spool: which are kept, and which are copies of others.

use std::collections::hash_map::Entry;

use foldhash::{HashMap, HashSet};

use super::direction::{Direction, Payload};
use super::spool::{Offset, Spool};
use crate::conversation::is_usual_port;
use crate::input::net::{Control, Reassembler, Route};

const MAX_CONNECTIONS: usize = 100_000;
/// Of all connections together: segments that wait for their frames, and packets that wait for a first frame.
const MAX_WAITING_PACKETS: usize = 1_000_000;
/// A repeated segment gets its bytes from an earlier one within this much of the output.
const HISTORY_BYTES: u64 = 32 << 20;

/// Names a direction of a connection. It names nothing once that connection is forgotten.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DirectionId {
    index: u32,
    generation: u32,
    is_reversed: bool,
}

impl DirectionId {
    pub fn reversed(self) -> DirectionId {
        DirectionId { is_reversed: !self.is_reversed, ..self }
    }

    fn side(self) -> usize {
        usize::from(self.is_reversed)
    }
}

struct Connection {
    route: Route,
    directions: [Direction; 2],
    /// The direction that fills each of its own, if this is a copy from the other side of NAT.
    originals: [Option<DirectionId>; 2],
    /// The sequence number after each side's SYN.
    first_seqs: [Option<u32>; 2],
    has_payload: [bool; 2],
    /// Whether the reassembler has delivered bytes of each direction.
    is_delivered: [bool; 2],
    /// Its blocks, until it is known to carry frames. `None` from then on.
    undecided: Option<Vec<Offset>>,
    is_closed: bool,
    last_block: Offset,
}

#[derive(Default)]
pub struct Connections {
    /// Each place has the number of connections that it held before.
    places: Vec<(u32, Option<Box<Connection>>)>,
    free_places: Vec<u32>,
    by_route: HashMap<Route, DirectionId>,
    server_ports: HashSet<u16>,
    /// Segments that were left as zeros at a limit.
    pub given_up: u64,
}

impl Connections {
    /// Finds or begins the connection of a segment.
    pub fn of_segment(&mut self, control: &Control) -> DirectionId {
        let known = self.by_route.get(&control.route).copied().filter(|&id| !self.starts_anew(id, control));
        let id = known.unwrap_or_else(|| self.begin(control.route));
        if let Some(connection) = self.get_mut(id).filter(|_| control.syn) {
            connection.first_seqs[id.side()] = Some(control.data_seq().0);
        }
        id
    }

    pub fn add_block(&mut self, id: DirectionId, block: Offset, spool: &mut Spool) {
        let Some(connection) = self.get_mut(id) else { return };
        connection.last_block = block;
        match &mut connection.undecided {
            Some(blocks) => blocks.push(block),
            None => spool.keep(block),
        }
    }

    pub fn add_payload(&mut self, id: DirectionId, payload: Payload, spool: &mut Spool) {
        if let Some(connection) = self.get_mut(id) {
            connection.has_payload[id.side()] = true;
        }
        if let Some(direction) = self.direction_mut(id) {
            direction.add(payload, spool);
        }
    }

    /// The direction that holds the segments of `id`.
    pub fn direction_mut(&mut self, id: DirectionId) -> Option<&mut Direction> {
        let id = self.original(id);
        Some(&mut self.get_mut(id)?.directions[id.side()])
    }

    /// Where a direction started, if the other has sent nothing yet.
    pub fn start_if_first_to_speak(&self, id: DirectionId) -> Option<u32> {
        let connection = self.get(id)?;
        connection.first_seqs[id.side()].filter(|_| !connection.has_payload[id.reversed().side()])
    }

    pub fn is_known(&self, id: DirectionId) -> bool {
        self.get(id).is_some()
    }

    pub fn note_delivery(&mut self, id: DirectionId) {
        if let Some(connection) = self.get_mut(id) {
            connection.is_delivered[id.side()] = true;
        }
    }

    pub fn note_close(&mut self, id: DirectionId) {
        if let Some(connection) = self.get_mut(id) {
            connection.is_closed = true;
        }
    }

    pub fn note_server_port(&mut self, port: u16) {
        self.server_ports.insert(port);
    }

    /// The connection carries frames, so all its packets belong in the output.
    #[inline]
    pub fn keep(&mut self, id: DirectionId, spool: &mut Spool) {
        if let Some(blocks) = self.get_mut(id).and_then(|connection| connection.undecided.take()) {
            blocks.into_iter().for_each(|block| spool.keep(block));
        }
    }

    /// From now on, `copy` is filled with the bytes of `original`.
    pub fn join(&mut self, copy: DirectionId, original: DirectionId, spool: &mut Spool) {
        let (copy, original) = (self.original(copy), self.original(original));
        if copy == original || !self.is_known(original) {
            return;
        }
        let Some(connection) = self.get_mut(copy) else { return };
        connection.originals[copy.side()] = Some(original);
        for payload in connection.directions[copy.side()].take_waiting() {
            self.add_payload(original, payload, spool);
        }
    }

    /// The reassembler delivers no byte of a segment that it has seen under another route, so it has to be asked.
    pub fn join_if_copy(&mut self, id: DirectionId, reassembler: &Reassembler, spool: &mut Spool) {
        let Some(connection) = self.get(id) else { return };
        if !connection.is_delivered[id.side()] && connection.originals[id.side()].is_none() {
            let route = if id.is_reversed { connection.route.reversed() } else { connection.route };
            let original_route = Some(reassembler.original_route(route)).filter(|original| *original != route);
            if let Some(&original) = original_route.and_then(|route| self.by_route.get(&route)) {
                self.join(id, original, spool);
            }
        }
        if self.get(self.original(id)).is_some_and(|original| original.undecided.is_none()) {
            self.keep(id, spool);
        }
    }

    pub fn is_full(&self) -> bool {
        self.places.len() - self.free_places.len() >= MAX_CONNECTIONS
    }

    /// Brings memory back within its limits.
    pub fn forget_old(&mut self, reassembler: &Reassembler, spool: &mut Spool) {
        let horizon = spool.end().saturating_sub(HISTORY_BYTES);
        let mut by_age: Vec<_> = self.all().map(|(id, it)| (!it.is_closed, it.last_block, id.index, id)).collect();
        let surplus = if self.is_full() { by_age.len() / 4 } else { 0 };
        if surplus > 0 {
            by_age.select_nth_unstable_by_key(surplus, |&(is_open, last_block, index, _)| (is_open, last_block, index));
        }
        for (rank, (is_open, last_block, _, id)) in by_age.into_iter().enumerate() {
            if rank < surplus || !is_open && last_block < horizon {
                self.forget(id, reassembler, spool);
            } else if let Some(connection) = self.get_mut(id) {
                connection.directions.iter_mut().for_each(|direction| direction.forget_history(horizon));
            }
        }
        // Most of what waits for long is other traffic, so that goes first.
        for is_kept in [false, true] {
            if self.all().map(|(_, connection)| connection.waiting_packets()).sum::<usize>() > MAX_WAITING_PACKETS {
                self.give_up(is_kept, horizon);
            }
        }
    }

    pub fn finish(&mut self, reassembler: &Reassembler, spool: &mut Spool) {
        for id in self.all().map(|(id, _)| id).collect::<Vec<_>>() {
            self.decide(id, reassembler, spool);
        }
    }

    fn give_up(&mut self, is_kept: bool, horizon: Offset) {
        let connections = self.places.iter_mut().filter_map(|(_, place)| place.as_mut());
        for connection in connections.filter(|connection| connection.undecided.is_none() == is_kept) {
            let count: usize = connection.directions.iter_mut().map(|direction| direction.give_up(horizon)).sum();
            match &mut connection.undecided {
                Some(blocks) => *blocks = blocks.iter().copied().filter(|&block| block >= horizon).collect(),
                None => self.given_up += count as u64,
            }
        }
    }

    /// The last chance of a connection to be kept. An attempt to reach a server is part of the story, too.
    fn decide(&mut self, id: DirectionId, reassembler: &Reassembler, spool: &mut Spool) {
        self.join_if_copy(id, reassembler, spool);
        self.join_if_copy(id.reversed(), reassembler, spool);
        let Some(connection) = self.get(id) else { return };
        let is_to_server =
            connection.route.ports.iter().any(|port| is_usual_port(*port) || self.server_ports.contains(port));
        if is_to_server && connection.has_payload == [false; 2] {
            self.keep(id, spool);
        }
    }

    fn forget(&mut self, id: DirectionId, reassembler: &Reassembler, spool: &mut Spool) {
        self.decide(id, reassembler, spool);
        let (generation, place) = &mut self.places[id.index as usize];
        let Some(connection) = place.take() else { return };
        *generation = generation.wrapping_add(1);
        self.free_places.push(id.index);
        if connection.undecided.is_none() && !connection.is_closed {
            self.given_up += connection.directions.iter().map(|it| it.waiting_segments() as u64).sum::<u64>();
        }
        for route in [connection.route, connection.route.reversed()] {
            if let Entry::Occupied(entry) = self.by_route.entry(route)
                && entry.get().index == id.index
            {
                entry.remove();
            }
        }
    }

    /// Whether a segment is the SYN of a later connection on the same ports.
    fn starts_anew(&self, id: DirectionId, control: &Control) -> bool {
        let is_other = |connection: &Connection| match connection.first_seqs[id.side()] {
            Some(first) => first != control.data_seq().0 || connection.is_closed,
            None => connection.has_payload[id.side()],
        };
        control.syn && self.get(id).is_some_and(is_other)
    }

    fn begin(&mut self, route: Route) -> DirectionId {
        let index = self.free_places.pop().unwrap_or_else(|| {
            self.places.push((0, None));
            self.places.len() as u32 - 1
        });
        let (generation, place) = &mut self.places[index as usize];
        *place = Some(Box::new(Connection {
            route,
            directions: Default::default(),
            originals: [None; 2],
            first_seqs: [None; 2],
            has_payload: [false; 2],
            is_delivered: [false; 2],
            undecided: Some(Vec::new()),
            is_closed: false,
            last_block: 0,
        }));
        let id = DirectionId { index, generation: *generation, is_reversed: false };
        self.by_route.insert(route.reversed(), id.reversed());
        self.by_route.insert(route, id);
        id
    }

    /// Only a direction that is no copy is ever joined to, so this ends.
    fn original(&self, mut id: DirectionId) -> DirectionId {
        while let Some(original) = self.get(id).and_then(|it| it.originals[id.side()]).filter(|&it| self.is_known(it)) {
            id = original;
        }
        id
    }

    fn all(&self) -> impl Iterator<Item = (DirectionId, &Connection)> {
        self.places.iter().zip(0..).filter_map(|((generation, place), index)| {
            Some((DirectionId { index, generation: *generation, is_reversed: false }, place.as_deref()?))
        })
    }

    fn get(&self, id: DirectionId) -> Option<&Connection> {
        let (generation, place) = self.places.get(id.index as usize)?;
        place.as_deref().filter(|_| *generation == id.generation)
    }

    fn get_mut(&mut self, id: DirectionId) -> Option<&mut Connection> {
        let (generation, place) = self.places.get_mut(id.index as usize)?;
        place.as_deref_mut().filter(|_| *generation == id.generation)
    }
}

impl Connection {
    fn waiting_packets(&self) -> usize {
        let segments: usize = self.directions.iter().map(Direction::waiting_segments).sum();
        segments + self.undecided.as_ref().map_or(0, Vec::len)
    }
}
