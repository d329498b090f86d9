//! The cluster that is replayed to: how to connect, and what is known of each bucket.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use foldhash::{HashMap, HashSet};
use tokio::sync::OnceCell;
use tokio::task::spawn_blocking;

use super::changes::Dialects;
use super::health::Health;
use super::recording::Recording;
use crate::client::{Address, Client, Connection, Greeting, VbucketMap};
use crate::commands::replay::Guard;
use crate::commands::replay::session::Session;
use crate::protocol::{DEFAULT_MAX_FRAME, Message};

/// Keeps sums of times from overflowing.
const MAX_TIMEOUT: Duration = Duration::from_secs(1 << 32);

type BucketCell = Rc<OnceCell<Rc<Bucket>>>;

pub struct Target {
    /// The node that the user named.
    pub address: Address,
    client: Client,
    guard: Guard,
    recording: Option<Recording>,
    vetted: RefCell<HashSet<Address>>,
    nodes: RefCell<HashMap<Address, Rc<Health>>>,
    buckets: RefCell<HashMap<Option<Arc<str>>, BucketCell>>,
}

impl Target {
    pub fn new(client: Client, address: Address, guard: Guard, recording: Option<Recording>) -> Target {
        let (vetted, nodes, buckets) = Default::default();
        Target { address, client, guard, recording, vetted, nodes, buckets }
    }

    pub fn health(&self, node: &Address) -> Rc<Health> {
        Rc::clone(self.nodes.borrow_mut().entry(node.clone()).or_default())
    }

    pub fn timeout(&self) -> Duration {
        self.client.timeout().min(MAX_TIMEOUT)
    }

    /// Fails once the run must not go on.
    pub fn check(&self) -> Result<()> {
        self.guard.check()?;
        self.recording.as_ref().map_or(Ok(()), Recording::flush)
    }

    /// Fails if the node is one of the capture's servers.
    pub async fn vet(&self, node: &Address) -> Result<()> {
        if !self.vetted.borrow().contains(node) {
            let (guard, owned) = (self.guard.clone(), node.clone());
            spawn_blocking(move || guard.aim_at(&owned, true)).await?;
            self.vetted.borrow_mut().insert(node.clone());
        }
        self.guard.check()
    }

    pub async fn connect(&self, node: &Address, session: &Session) -> Result<Connection> {
        let features = Vec::from_iter(session.features.iter());
        let greeting = Greeting { features: &features, bucket: session.bucket.as_deref() };
        self.client.connect(node, greeting, self.recording.as_ref().map(Recording::observer)).await
    }

    /// The session's bucket. The first to ask also gets the connection by which it was explored.
    pub async fn bucket(&self, session: &Session) -> Result<(Rc<Bucket>, Option<Connection>)> {
        let cell = Rc::clone(self.buckets.borrow_mut().entry(session.bucket.clone()).or_default());
        let mut scout = None;
        let explore = async || -> Result<_> {
            self.vet(&self.address).await?;
            let connection = scout.insert(self.connect(&self.address, session).await?);
            let map = connection.vbucket_map().await?;
            // Any one of its nodes shows that this is the cluster that was captured.
            let owners = map.iter().flat_map(|map| map.vbuckets().filter_map(|vbucket| map.owner(vbucket)));
            for node in BTreeSet::from_iter(owners) {
                self.vet(node).await?;
            }
            Ok(Rc::new(Bucket {
                is_couchbase: connection.is_couchbase,
                dialects: Dialects::new(connection.is_couchbase),
                ids: RefCell::default(),
                map: RefCell::new(map.map(Rc::new)),
                is_map_doubted: Cell::new(false),
                uses_tls: self.client.uses_tls(),
            }))
        };
        let bucket = Rc::clone(cell.get_or_try_init(explore).await?);
        Ok((bucket, scout))
    }
}

pub struct Bucket {
    pub is_couchbase: bool,
    pub dialects: Dialects,
    /// Of collections and scopes, by name. `None` for one that the target lacks.
    pub ids: RefCell<HashMap<Vec<u8>, Option<u32>>>,
    map: RefCell<Option<Rc<VbucketMap>>>,
    /// A request has been redirected for a whole time-out under this map, so others are not kept trying.
    is_map_doubted: Cell<bool>,
    uses_tls: bool,
}

impl Bucket {
    pub fn map(&self) -> Option<Rc<VbucketMap>> {
        self.map.borrow().clone()
    }

    pub fn has_map(&self, map: Option<&Rc<VbucketMap>>) -> bool {
        self.map.borrow().as_ref().map(Rc::as_ptr) == map.map(Rc::as_ptr)
    }

    /// Takes a map that came from the node at `from`, if it is newer.
    pub fn offer_map(&self, json: &[u8], from: &Address) {
        let new = match self.map() {
            Some(old) => old.updated(json, from),
            None => VbucketMap::parse(json, from, self.uses_tls).ok().flatten(),
        };
        if let Some(new) = new {
            self.map.replace(Some(Rc::new(new)));
            self.is_map_doubted.set(false);
        }
    }

    /// Takes a NOT_MY_VBUCKET. Says whether its request is worth sending again.
    pub fn follow(&self, reply: &Message, from: &Address, is_overdue: bool) -> bool {
        self.offer_map(&reply.plain_value(DEFAULT_MAX_FRAME).unwrap_or_default(), from);
        self.is_map_doubted.set(self.is_map_doubted.get() || is_overdue);
        self.map.borrow().is_some() && !self.is_map_doubted.get()
    }
}
