//! Asking for the cluster map again and again, to learn that a vbucket has moved.
//!
//! TAP never says so, and simply falls silent. DCP before 5.0 ends the stream, but then serves it again from the replica
//! that stays behind. The nodes are asked in turn, because one that has left the cluster keeps an old map. The
//! connections for this are not shown, or a map a second would bury the changes.

use std::collections::HashMap;
use std::convert::Infallible;
use std::time::Duration;

use anyhow::{Context, Result};

use super::subscription::Subscription;
use crate::client::{Address, Connection, Greeting};

pub const POLL_INTERVAL: Duration = Duration::from_secs(1);

/// Does nothing until the subscription needs it.
pub async fn run(subscription: &Subscription) -> Infallible {
    subscription.needs_polling.notified().await;
    let mut poller = Poller::new(subscription);
    let mut is_failing = false;
    loop {
        tokio::time::sleep(POLL_INTERVAL).await;
        let outcome = poller.refresh_map().await;
        if let Err(error) = &outcome
            && !is_failing
        {
            let message = format!("no node gives its cluster map, so a vbucket that moves is not followed: {error:#}");
            subscription.feed.notice("map-unavailable", message, true);
        }
        is_failing = outcome.is_err();
    }
}

pub struct Poller<'a> {
    subscription: &'a Subscription,
    connections: HashMap<Address, Connection>,
    turn: usize,
}

impl<'a> Poller<'a> {
    pub fn new(subscription: &'a Subscription) -> Poller<'a> {
        Poller { subscription, connections: HashMap::new(), turn: 0 }
    }

    /// Gives the subscription the map of the next node that answers. Fails if none does.
    pub async fn refresh_map(&mut self) -> Result<()> {
        let nodes = self.subscription.nodes();
        self.connections.retain(|node, _| nodes.contains(node));
        let mut outcome = Ok(());
        for _ in &nodes {
            self.turn = (self.turn + 1) % nodes.len();
            outcome = self.ask(&nodes[self.turn]).await;
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }

    async fn ask(&mut self, node: &Address) -> Result<()> {
        let settings = &self.subscription.settings;
        let greeting = Greeting { features: &[], bucket: settings.server.bucket.as_deref() };
        // A connection that fails is not put back.
        let mut connection = match self.connections.remove(node) {
            Some(connection) => connection,
            None => settings.client.connect(node, greeting, None).await?,
        };
        let json = connection.cluster_map().await.with_context(|| node.to_string())?;
        self.connections.insert(node.clone(), connection);
        self.subscription.offer_map(&json.with_context(|| format!("{node} has none"))?, node);
        Ok(())
    }
}
