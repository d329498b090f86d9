//! What all connections of a subscription share: the settings, the feed and the newest map.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use anyhow::{Result, bail};
use tokio::sync::{Notify, watch};

use crate::client::{Address, Client, Connection, Greeting, Server, VbucketMap};
use crate::output::units::count;
use crate::pipeline::feed::Feed;
use crate::protocol::{Feature, Vbucket};

pub struct Settings {
    pub server: Server,
    pub client: Client,
    pub protocol: Protocol,
    pub since: Since,
    /// End with what exists, and wait for no changes.
    pub is_dump: bool,
    pub keys_only: bool,
    /// All, if there are none.
    pub vbuckets: Vec<Vbucket>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protocol {
    Dcp,
    Tap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Since {
    Now,
    Start,
    /// Seconds since the Unix epoch. Only TAP can ask for a time.
    Time(u64),
}

pub struct Subscription {
    pub settings: Settings,
    pub feed: Feed,
    /// Notified once it is necessary to poll for the cluster map.
    pub needs_polling: Notify,
    map: watch::Sender<Option<VbucketMap>>,
}

impl Subscription {
    pub fn new(settings: Settings, feed: Feed) -> Subscription {
        Subscription { settings, feed, needs_polling: Notify::new(), map: watch::Sender::new(None) }
    }

    /// A connection whose frames are shown.
    pub async fn connect(&self, node: &Address) -> Result<Connection> {
        let features: &[Feature] = match self.settings.protocol {
            Protocol::Dcp => &[Feature::COLLECTIONS, Feature::XATTR, Feature::JSON, Feature::SNAPPY],
            Protocol::Tap => &[],
        };
        let greeting = Greeting { features, bucket: self.settings.server.bucket.as_deref() };
        self.settings.client.connect(node, greeting, Some(Arc::new(self.feed.flow()))).await
    }

    pub async fn reuse_or_connect(&self, ready: Option<Connection>, node: &Address) -> Result<Connection> {
        match ready {
            Some(connection) => Ok(connection),
            None => self.connect(node).await,
        }
    }

    /// Fetches the first map, and returns the vbuckets to follow. `None` if the server has no map.
    pub async fn fetch_first_map(&self, connection: &mut Connection) -> Result<Option<Vec<Vbucket>>> {
        let Some(map) = connection.vbucket_map().await? else { return Ok(None) };
        let vbuckets = self.chosen_vbuckets(&map)?;
        self.map.send_replace(Some(map));
        Ok(Some(vbuckets))
    }

    /// Takes what may be a newer map.
    pub fn offer_map(&self, json: &[u8], sender: &Address) {
        self.map.send_if_modified(|map| {
            let newer = match map {
                Some(known) => known.updated(json, sender),
                None => VbucketMap::parse(json, sender, self.settings.client.uses_tls()).ok().flatten(),
            };
            let Some(newer) = newer else { return false };
            log::debug!("{sender} has sent a newer cluster map");
            *map = Some(newer);
            true
        });
    }

    /// Wakes its owner each time that the map changes.
    pub fn watch_map(&self) -> watch::Receiver<Option<VbucketMap>> {
        self.map.subscribe()
    }

    pub fn nodes(&self) -> Vec<Address> {
        self.map.borrow().as_ref().map_or_else(Vec::new, |map| map.nodes().to_vec())
    }

    /// The node to ask for a vbucket: the one that holds it, or else the one that the user named.
    pub fn node_for(&self, vbucket: Vbucket) -> Address {
        let map = self.map.borrow();
        map.as_ref().and_then(|map| map.owner(vbucket)).unwrap_or(&self.settings.server.address).clone()
    }

    /// Whether the map says that another node holds the vbucket.
    pub fn has_moved_from(&self, node: &Address, vbucket: Vbucket) -> bool {
        self.map.borrow().as_ref().and_then(|map| map.owner(vbucket)).is_some_and(|owner| owner != node)
    }

    /// Those of the map's vbuckets that were asked for and have an active copy.
    fn chosen_vbuckets(&self, map: &VbucketMap) -> Result<Vec<Vbucket>> {
        let (asked, total) = (&self.settings.vbuckets, map.vbuckets().len());
        if let Some(beyond) = asked.iter().find(|vbucket| usize::from(vbucket.0) >= total) {
            bail!("there is no vbucket {}: the bucket has 0 to {}", beyond.0, total - 1);
        }
        let chosen = if asked.is_empty() { map.vbuckets().collect() } else { asked.clone() };
        let (owned, unowned): (Vec<_>, Vec<_>) = chosen.into_iter().partition(|&vbucket| map.owner(vbucket).is_some());
        if owned.is_empty() {
            bail!("no node holds any of the vbuckets");
        }
        if !unowned.is_empty() {
            self.feed.notice("vbucket-unowned", format!("left out {}, which no node holds", describe(&unowned)), true);
        }
        Ok(owned)
    }
}

/// Names the vbuckets for a message, or the first few of many.
pub fn describe(vbuckets: &[Vbucket]) -> String {
    const MAX_NAMED: usize = 8;
    let numbers: Vec<_> = vbuckets.iter().take(MAX_NAMED).map(|vbucket| vbucket.0.to_string()).collect();
    match vbuckets.len() {
        1 => format!("vbucket {}", numbers[0]),
        0..=MAX_NAMED => format!("vbuckets {}", numbers.join(", ")),
        total => format!("{} ({}, …)", count(total as u64, "vbucket"), numbers.join(", ")),
    }
}

/// A new name for a DCP or TAP connection. Under a name that is in use, the server would disconnect its holder.
pub fn connection_name() -> String {
    format!("{}:{}-{:016x}", env!("CARGO_PKG_NAME"), std::process::id(), RandomState::new().hash_one(()))
}
