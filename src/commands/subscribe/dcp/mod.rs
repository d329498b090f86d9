//! Following a bucket over DCP.
//!
//! Each vbucket has one [`Stream`], which remembers the last change that came. The dispatcher hands it to the task of
//! the node that holds the vbucket. That task opens it, and hands it back when it is refused, ends early or has moved.
//! The dispatcher then looks in the newest map and hands it out again, so the stream resumes where it stopped. At any
//! moment exactly one of them has the stream.

mod node;
mod setup;
mod stream;

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use tokio::sync::mpsc::{self, UnboundedSender};
use tokio::task::JoinSet;

use self::node::Returned;
use self::stream::Stream;
use super::seqnos::active_seqnos;
use super::subscription::{Since, Subscription};
use crate::client::{Address, Connection, RETRY_PAUSE};
use crate::protocol::{Seqno, Vbucket};

struct Dispatcher {
    subscription: Arc<Subscription>,
    /// The connection that fetched the map, until a stream needs its node.
    first: Option<Connection>,
    nodes: HashMap<Address, UnboundedSender<Stream>>,
    tasks: JoinSet<Result<()>>,
    returned: UnboundedSender<Returned>,
}

pub async fn follow(subscription: &Arc<Subscription>) -> Result<()> {
    let address = &subscription.settings.server.address;
    let mut first = subscription.connect(address).await?;
    ensure!(first.is_couchbase, "{address} has no DCP: it is plain memcached, or so old that it needs --tap");
    let vbuckets = find_vbuckets(subscription, &mut first).await.with_context(|| address.to_string())?;
    if first.is_before_version_5() {
        subscription.needs_polling.notify_one();
    }

    let (returned, mut incoming) = mpsc::unbounded_channel();
    let (nodes, tasks) = Default::default();
    let mut dispatcher =
        Dispatcher { subscription: Arc::clone(subscription), first: Some(first), nodes, tasks, returned };
    let start = (subscription.settings.since != Since::Now).then_some(Seqno(0));
    for &vbucket in &vbuckets {
        dispatcher.assign(Stream::new(vbucket, start));
    }
    dispatcher.first = None;

    let mut unfinished = vbuckets.len();
    while unfinished > 0 {
        tokio::select! {
            Some(outcome) = dispatcher.tasks.join_next() => outcome??,
            Some(returned) = incoming.recv() => match returned {
                Returned::Finished => unfinished -= 1,
                Returned::RetryNow(stream) => dispatcher.assign(stream),
                Returned::RetryLater(stream) => dispatcher.assign_later(stream),
            },
        }
    }
    Ok(())
}

async fn find_vbuckets(subscription: &Subscription, connection: &mut Connection) -> Result<Vec<Vbucket>> {
    let settings = &subscription.settings;
    let vbuckets = match subscription.fetch_first_map(connection).await? {
        Some(vbuckets) => vbuckets,
        None if !settings.vbuckets.is_empty() => settings.vbuckets.clone(),
        None => active_seqnos(connection).await?.into_keys().collect(),
    };
    let advice = match settings.server.bucket {
        Some(_) => "list them with --vbucket. A memcached bucket has no change stream",
        None => "name the bucket, as in host/bucket",
    };
    ensure!(!vbuckets.is_empty(), "found no vbuckets: {advice}");
    Ok(vbuckets)
}

impl Dispatcher {
    fn assign_later(&mut self, stream: Stream) {
        // A refusal need not bring a map.
        self.subscription.needs_polling.notify_one();
        let returned = self.returned.clone();
        tokio::spawn(async move {
            tokio::time::sleep(RETRY_PAUSE).await;
            returned.send(Returned::RetryNow(stream)).ok();
        });
    }

    fn assign(&mut self, mut stream: Stream) {
        let node = self.subscription.node_for(stream.vbucket);
        if let Some(task) = self.nodes.get(&node) {
            match task.send(stream) {
                Ok(()) => return,
                Err(unsent) => stream = unsent.0,
            }
        }
        let (task, assigned) = mpsc::unbounded_channel();
        task.send(stream).ok();
        self.nodes.insert(node.clone(), task);
        let ready = self.first.take_if(|connection| connection.address == node);
        let (subscription, returned) = (Arc::clone(&self.subscription), self.returned.clone());
        self.tasks.spawn(async move {
            let connection = subscription.reuse_or_connect(ready, &node).await?;
            node::serve(&subscription, connection, assigned, returned).await.with_context(|| node.to_string())
        });
    }
}
