//! Opening a change stream. Nothing here asks for a takeover, or changes anything on the server.

mod dcp;
mod tap;

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use anyhow::{Result, bail};

use crate::client::{Address, Client, Connection, Greeting, Server, VbucketMap};
use crate::pipeline::delivery::deliver;
use crate::pipeline::feed::{Feed, Overflow};
use crate::protocol::{Feature, Vbucket};
use crate::stop::Stop;
use crate::stream::StreamSink;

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
    /// Seconds since the Unix epoch. Only TAP can start at a time.
    Time(u64),
}

/// Runs until the streams end, `stop` is raised or the sink is done. A slow sink slows the server, and loses nothing.
pub fn run(settings: Settings, stop: &Stop, sink: &mut impl StreamSink) -> Result<()> {
    let feed = Feed::new(Overflow::Wait, None);
    let subscription = Arc::new(Subscription { settings, feed: feed.clone() });
    let network = async move {
        match subscription.settings.protocol {
            Protocol::Dcp => dcp::follow(subscription).await,
            Protocol::Tap => tap::follow(subscription).await,
        }
    };
    deliver(network, &feed, stop, sink).map(drop)
}

struct Subscription {
    settings: Settings,
    feed: Feed,
}

impl Subscription {
    async fn connect(&self, node: &Address) -> Result<Connection> {
        let features: &[Feature] = match self.settings.protocol {
            Protocol::Dcp => &[Feature::COLLECTIONS, Feature::XATTR, Feature::JSON, Feature::SNAPPY],
            Protocol::Tap => &[],
        };
        let greeting = Greeting { features, bucket: self.settings.server.bucket.as_deref() };
        self.settings.client.connect(node, greeting, Some(Arc::new(self.feed.flow()))).await
    }

    async fn reuse_or_connect(&self, ready: Option<Connection>, node: &Address) -> Result<Connection> {
        match ready {
            Some(connection) => Ok(connection),
            None => self.connect(node).await,
        }
    }

    /// Those of the map's vbuckets that were asked for and have an active copy.
    fn chosen_vbuckets(&self, map: &VbucketMap) -> Result<Vec<Vbucket>> {
        let (asked, count) = (&self.settings.vbuckets, map.vbuckets().len());
        if let Some(beyond) = asked.iter().find(|vbucket| usize::from(vbucket.0) >= count) {
            bail!("there is no vbucket {}: the bucket has 0 to {}", beyond.0, count - 1);
        }
        let chosen = if asked.is_empty() { map.vbuckets().collect() } else { asked.clone() };
        let (held, lost): (Vec<_>, Vec<_>) = chosen.into_iter().partition(|&vbucket| map.owner(vbucket).is_some());
        match lost.first() {
            Some(_) if held.is_empty() => bail!("no node holds any of the vbuckets"),
            Some(first) => {
                let message = format!("left out {} vbuckets that no node holds, such as {}", lost.len(), first.0);
                self.feed.notice("vbucket-unowned", message, true);
            }
            None => {}
        }
        Ok(held)
    }
}

/// A name that is in use would disconnect its holder.
fn connection_name() -> String {
    format!("{}:{}-{:016x}", env!("CARGO_PKG_NAME"), std::process::id(), RandomState::new().hash_one(()))
}
