//! Following a bucket over DCP: each vbucket's stream goes to the node that holds it, also when it moves.

mod node;
mod stream;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use tokio::sync::mpsc::{self, UnboundedSender};
use tokio::task::JoinSet;

use self::node::Report;
use self::stream::Stream;
use super::{Since, Subscription};
use crate::client::{Address, Connection, VbucketMap};
use crate::protocol::{Seqno, Vbucket};

/// Before a stream is asked for again, so that a move can finish.
const PAUSE: Duration = Duration::from_millis(200);

struct Dispatcher {
    subscription: Arc<Subscription>,
    map: Option<VbucketMap>,
    /// The connection that fetched the map, until a stream needs its node.
    first: Option<Connection>,
    nodes: HashMap<Address, UnboundedSender<Stream>>,
    tasks: JoinSet<Result<()>>,
    reports: UnboundedSender<Report>,
}

pub async fn follow(subscription: Arc<Subscription>) -> Result<()> {
    let address = &subscription.settings.server.address;
    let mut first = subscription.connect(address).await?;
    ensure!(first.is_couchbase, "{address} has no DCP: it is plain memcached, or so old that it needs --tap");
    let (map, vbuckets) = survey(&subscription, &mut first).await.with_context(|| address.to_string())?;
    let start = (subscription.settings.since != Since::Now).then_some(Seqno(0));

    let (reports, mut incoming) = mpsc::unbounded_channel();
    let mut dispatcher =
        Dispatcher { subscription, map, first: Some(first), nodes: HashMap::new(), tasks: JoinSet::new(), reports };
    vbuckets.iter().for_each(|&vbucket| dispatcher.assign(Stream::new(vbucket, start)));
    dispatcher.first = None;

    let mut streams = vbuckets.len();
    while streams > 0 {
        tokio::select! {
            Some(outcome) = dispatcher.tasks.join_next() => outcome??,
            Some(report) = incoming.recv() => match report {
                Report::Finished => streams -= 1,
                Report::Map(json, sender) => dispatcher.update(&json, &sender),
                Report::Lost(stream) => dispatcher.assign_later(stream),
                Report::Waiting(stream) => dispatcher.assign(stream),
            },
        }
    }
    Ok(())
}

/// The cluster map, if there is one, and the vbuckets to follow.
async fn survey(subscription: &Subscription, node: &mut Connection) -> Result<(Option<VbucketMap>, Vec<Vbucket>)> {
    let map = node.vbucket_map().await?;
    let vbuckets = match &map {
        Some(map) => subscription.chosen_vbuckets(map)?,
        None if !subscription.settings.vbuckets.is_empty() => subscription.settings.vbuckets.clone(),
        None => node::high_seqnos(node).await?.into_keys().collect(),
    };
    let advice = match subscription.settings.server.bucket {
        Some(_) => "list them with --vbucket",
        None => "name the bucket, as in host/bucket",
    };
    ensure!(!vbuckets.is_empty(), "found no vbuckets: {advice}");
    Ok((map, vbuckets))
}

impl Dispatcher {
    fn update(&mut self, json: &[u8], sender: &Address) {
        let newer = match &self.map {
            Some(known) => known.updated(json, sender),
            None => VbucketMap::parse(json, sender, self.subscription.settings.client.uses_tls()).ok().flatten(),
        };
        self.map = newer.or(self.map.take());
    }

    fn assign_later(&mut self, stream: Stream) {
        let reports = self.reports.clone();
        tokio::spawn(async move {
            tokio::time::sleep(PAUSE).await;
            reports.send(Report::Waiting(stream)).ok();
        });
    }

    fn assign(&mut self, mut stream: Stream) {
        let owner = self.map.as_ref().and_then(|map| map.owner(stream.vbucket));
        let node = owner.unwrap_or(&self.subscription.settings.server.address).clone();
        if let Some(orders) = self.nodes.get(&node) {
            match orders.send(stream) {
                Ok(()) => return,
                Err(unsent) => stream = unsent.0,
            }
        }
        let (orders, incoming) = mpsc::unbounded_channel();
        orders.send(stream).ok();
        self.nodes.insert(node.clone(), orders);
        let ready = self.first.take_if(|connection| connection.address == node);
        let (subscription, reports) = (Arc::clone(&self.subscription), self.reports.clone());
        self.tasks.spawn(async move {
            let connection = subscription.reuse_or_connect(ready, &node).await?;
            node::read(&subscription, connection, incoming, reports).await.with_context(|| node.to_string())
        });
    }
}
