//! Which of the servers that have a bucket of one name are nodes of one cluster.

use std::net::SocketAddr;
use std::sync::Arc;

use foldhash::HashMap;

use crate::frame::names::ServerSet;

const MAX_SERVERS: usize = ServerSet::BITS as usize;
const MAX_CLIENTS: usize = 64;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ServerIndex(usize);

impl ServerIndex {
    pub fn as_set(self) -> ServerSet {
        1 << self.0
    }
}

#[derive(Debug)]
struct Server {
    /// `None` for pasted bytes.
    address: Option<SocketAddr>,
    /// The bucket's UUID in the server's latest cluster map.
    uuid: Option<Arc<str>>,
    /// The servers that share a client with it.
    linked: ServerSet,
    /// The servers that gave another name for an ID than it did.
    disagreeing: ServerSet,
}

/// Two servers are in one cluster if their maps have the same bucket UUID, or if one instance of an SDK uses both. They
/// are in different clusters if the UUIDs differ or if they disagree on a name, and this evidence is the stronger.
#[derive(Debug, Default)]
pub struct Servers {
    servers: Vec<Server>,
    /// The first server of each recent SDK instance.
    clients: HashMap<Box<str>, ServerIndex>,
}

impl Servers {
    /// `None` at the limit.
    pub fn find_or_add(&mut self, address: Option<SocketAddr>) -> Option<ServerIndex> {
        if let Some(index) = self.servers.iter().position(|server| server.address == address) {
            return Some(ServerIndex(index));
        }
        let index = Some(ServerIndex(self.servers.len())).filter(|index| index.0 < MAX_SERVERS)?;
        // Every connection without a known bucket has a list of its own, with one server in it.
        self.servers.reserve_exact(1);
        self.servers.push(Server { address, uuid: None, linked: index.as_set(), disagreeing: 0 });
        Some(index)
    }

    /// Returns whether this is news.
    pub fn note_uuid(&mut self, index: ServerIndex, uuid: Arc<str>) -> bool {
        self.servers[index.0].uuid.replace(Arc::clone(&uuid)) != Some(uuid)
    }

    /// Returns whether this is news.
    pub fn note_client(&mut self, index: ServerIndex, instance: &str) -> bool {
        if self.clients.len() >= MAX_CLIENTS && !self.clients.contains_key(instance) {
            self.clients.clear();
        }
        let first = *self.clients.entry(instance.into()).or_insert(index);
        let before = self.servers[index.0].linked;
        let linked = before | self.servers[first.0].linked;
        self.members(linked).for_each(|server| server.linked = linked);
        self.servers[first.0].linked != before
    }

    pub fn note_disagreement(&mut self, index: ServerIndex, others: ServerSet) {
        self.servers[index.0].disagreeing |= others;
        self.members(others).for_each(|server| server.disagreeing |= index.as_set());
    }

    /// As `Names::sources`.
    pub fn sources(&self, index: ServerIndex) -> [ServerSet; 3] {
        let cluster = self.cluster_of(index);
        let strangers = self.union(cluster, |node| self.known_apart(node));
        let strangers = self.union(strangers, |stranger| self.cluster_of(stranger));
        [index.as_set(), cluster, !strangers]
    }

    fn cluster_of(&self, index: ServerIndex) -> ServerSet {
        let server = &self.servers[index.0];
        let same_uuid = self.with_uuid(|uuid| server.uuid.as_deref() == Some(uuid));
        (server.linked | same_uuid) & !self.known_apart(index)
    }

    fn known_apart(&self, index: ServerIndex) -> ServerSet {
        let server = &self.servers[index.0];
        server.disagreeing | self.with_uuid(|uuid| server.uuid.as_deref().is_some_and(|own| own != uuid))
    }

    fn with_uuid(&self, holds: impl Fn(&str) -> bool) -> ServerSet {
        let matches = |index: ServerIndex| self.servers[index.0].uuid.as_deref().is_some_and(&holds);
        self.union(ServerSet::MAX, |index| if matches(index) { index.as_set() } else { 0 })
    }

    fn union(&self, set: ServerSet, of: impl Fn(ServerIndex) -> ServerSet) -> ServerSet {
        let members = (0..self.servers.len()).map(ServerIndex).filter(|index| set & index.as_set() != 0);
        members.fold(0, |union, index| union | of(index))
    }

    fn members(&mut self, set: ServerSet) -> impl Iterator<Item = &mut Server> {
        self.servers.iter_mut().enumerate().filter(move |(index, _)| set >> index & 1 == 1).map(|(_, server)| server)
    }
}
