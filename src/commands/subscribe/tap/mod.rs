//! Following a bucket over TAP.
//!
//! A TAP connection names its vbuckets once, and has no position from which it could resume. When a vbucket moves, the
//! old node just stops sending it. So the cluster map is polled, and a vbucket that has moved gets a new connection to
//! its new node, with a backfill. That repeats its documents, but it is the only way to get the changes that were made
//! before the move was noticed.

mod node;

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use tokio::task::{AbortHandle, JoinSet};

use super::polling::{POLL_INTERVAL, Poller};
use super::seqnos::last_vbucket;
use super::subscription::{Since, Subscription, describe};
use crate::client::{Address, Connection};
use crate::protocol::Vbucket;

const CLOSED: &str = "the server closed the stream";

struct Streams {
    subscription: Arc<Subscription>,
    /// Those that still have a vbucket.
    streams: Vec<Stream>,
    tasks: JoinSet<Result<()>>,
}

/// One TAP connection.
struct Stream {
    node: Address,
    vbuckets: Vec<Vbucket>,
    task: AbortHandle,
}

pub async fn follow(subscription: &Arc<Subscription>) -> Result<()> {
    let settings = &subscription.settings;
    let address = &settings.server.address;
    let mut first = subscription.connect(address).await?;
    let Some(vbuckets) = subscription.fetch_first_map(&mut first).await.with_context(|| address.to_string())? else {
        return follow_without_map(subscription, first).await.with_context(|| address.to_string());
    };
    let mut streams = Streams { subscription: Arc::clone(subscription), streams: Vec::new(), tasks: JoinSet::new() };
    streams.open(vbuckets, settings.since, Some(first));
    if settings.is_dump { streams.finish_dump().await } else { streams.follow_changes().await }
}

async fn follow_without_map(subscription: &Subscription, mut connection: Connection) -> Result<()> {
    let settings = &subscription.settings;
    // 4.6 does not check the list, and writes outside its memory for a vbucket that is beyond the bucket's count.
    if let Some(&asked) = settings.vbuckets.iter().max().filter(|_| connection.is_couchbase)
        && let Some(last) = last_vbucket(&mut connection).await?
    {
        ensure!(asked <= last, "there is no vbucket {}: the highest on this node is {}", asked.0, last.0);
    }
    node::read(subscription, connection, &settings.vbuckets, settings.since).await?;
    ensure!(settings.is_dump, CLOSED);
    Ok(())
}

impl Streams {
    /// Opens a connection to each node that holds one of the vbuckets. `first` is used if it leads to one of them.
    fn open(&mut self, vbuckets: Vec<Vbucket>, since: Since, mut first: Option<Connection>) {
        let mut by_node: BTreeMap<Address, Vec<Vbucket>> = BTreeMap::new();
        for vbucket in vbuckets {
            by_node.entry(self.subscription.node_for(vbucket)).or_default().push(vbucket);
        }
        for (node, vbuckets) in by_node {
            let ready = first.take_if(|connection| connection.address == node);
            let task =
                self.tasks.spawn(run(Arc::clone(&self.subscription), ready, node.clone(), vbuckets.clone(), since));
            self.streams.push(Stream { node, vbuckets, task });
        }
    }

    async fn follow_changes(mut self) -> Result<()> {
        let mut map = self.subscription.watch_map();
        self.subscription.needs_polling.notify_one();
        loop {
            tokio::select! {
                Ok(()) = map.changed() => self.reopen_moved_vbuckets(),
                Some(outcome) = self.tasks.join_next() => match outcome {
                    Err(error) if error.is_cancelled() => {}
                    outcome => outcome??,
                },
            }
        }
    }

    /// A node leaves a vbucket that it has lost out of its dump, just as it does an empty one. Only the map tells.
    async fn finish_dump(mut self) -> Result<()> {
        let subscription = Arc::clone(&self.subscription);
        let mut poller = Poller::new(&subscription);
        while !self.tasks.is_empty() {
            while let Some(outcome) = self.tasks.join_next().await {
                outcome??;
            }
            if let Err(error) = poller.refresh_map().await {
                let message = format!("cannot check whether a vbucket moved during the dump: {error:#}");
                subscription.feed.notice("map-unavailable", message, true);
            }
            self.reopen_moved_vbuckets();
        }
        Ok(())
    }

    fn reopen_moved_vbuckets(&mut self) {
        let subscription = &self.subscription;
        let mut moved = Vec::new();
        for Stream { node, vbuckets, .. } in &mut self.streams {
            moved.extend(vbuckets.extract_if(.., |&mut vbucket| subscription.has_moved_from(node, vbucket)));
        }
        if moved.is_empty() {
            return;
        }
        self.streams.extract_if(.., |stream| stream.vbuckets.is_empty()).for_each(|stream| stream.task.abort());
        let message = format!("{} moved. TAP cannot resume, so older documents are sent too", describe(&moved));
        subscription.feed.notice("vbucket-moved", message, false);
        let since = subscription.settings.since;
        self.open(moved, if since == Since::Now { Since::Start } else { since }, None);
    }
}

/// Ends without an error only when a dump is complete.
async fn run(
    subscription: Arc<Subscription>,
    ready: Option<Connection>,
    node: Address,
    vbuckets: Vec<Vbucket>,
    since: Since,
) -> Result<()> {
    let connection = subscription.reuse_or_connect(ready, &node).await?;
    node::read(&subscription, connection, &vbuckets, since).await.with_context(|| node.to_string())?;
    if !subscription.settings.is_dump {
        // A node that leaves the cluster closes its streams. If the next maps show that, this task is aborted.
        tokio::time::sleep(3 * POLL_INTERVAL).await;
        bail!("{node}: {CLOSED}");
    }
    Ok(())
}
