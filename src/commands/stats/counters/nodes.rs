//! Counts and round trips for each node and each bucket, which is how one bad node is found.
//!
//! A frame is counted once, for its pair of a node and a bucket. The report adds the pairs up both ways.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;

use serde::Serialize;

use super::reads::{HitRate, Reads};
use super::{Counts, Measures};
use crate::frame::Connection;
use crate::output::percentiles::{Percentiles, Times};

/// Each has a histogram, of 96 KiB at most.
const MAX_NODE_BUCKETS: usize = 512;

/// What clients asked, and what came of it.
#[derive(Default)]
pub struct Traffic {
    pub counts: Counts,
    pub reads: Reads,
    latency: Times,
}

#[derive(Debug, Serialize)]
pub struct TrafficRow {
    #[serde(flatten)]
    pub counts: Counts,
    #[serde(flatten)]
    pub reads: Option<HitRate>,
    pub latency_us: Option<Percentiles>,
}

#[derive(Debug, Serialize)]
pub struct BucketRow {
    pub bucket: String,
    #[serde(flatten)]
    pub traffic: TrafficRow,
}

#[derive(Debug, Serialize)]
pub struct NodeRow {
    pub node: SocketAddr,
    #[serde(flatten)]
    pub traffic: TrafficRow,
    /// Frames of no known bucket, such as those of a login, count only for the node.
    pub buckets: Vec<BucketRow>,
}

impl Traffic {
    #[inline]
    pub fn add_frame(&mut self, measures: &Measures) {
        self.counts.add(measures.counts);
        self.reads.add(measures.lookup);
        if let Some(latency) = measures.latency {
            self.latency.add(latency);
        }
    }

    fn merge(&mut self, other: &Traffic) {
        self.counts.add(other.counts);
        self.reads.merge(other.reads);
        self.latency.merge(&other.latency);
    }

    fn row(&self) -> TrafficRow {
        TrafficRow { counts: self.counts, reads: self.reads.hit_rate(), latency_us: self.latency.percentiles() }
    }

    fn is_empty(&self) -> bool {
        self.counts.bytes == 0 && self.counts.unanswered == 0
    }
}

impl TrafficRow {
    fn slowest_first(&self) -> impl Ord + use<> {
        Reverse((self.latency_us.map(|latency| latency.p99), self.counts.requests))
    }
}

/// Stands for a pair of a node and a bucket, so that a frame needs no look-up by name.
#[derive(Clone, Copy, Debug)]
pub struct NodeIndex(usize);

#[derive(Default)]
pub struct Nodes {
    indexes: BTreeMap<(Option<SocketAddr>, Option<Arc<str>>), NodeIndex>,
    traffic: Vec<Traffic>,
    /// For each pair, the connection that changed last.
    latest: Vec<Arc<Connection>>,
    pub is_full: bool,
}

impl Nodes {
    /// `None` if there is no room for another pair.
    #[cold]
    pub fn index_of(&mut self, on: &Arc<Connection>) -> Option<NodeIndex> {
        let pair = (on.server(), on.bucket.clone());
        if let Some(&index) = self.indexes.get(&pair) {
            self.latest[index.0] = Arc::clone(on);
            return Some(index);
        }
        if self.traffic.len() >= MAX_NODE_BUCKETS {
            self.is_full = true;
            return None;
        }
        let index = NodeIndex(self.traffic.len());
        self.traffic.push(Traffic::default());
        self.latest.push(Arc::clone(on));
        self.indexes.insert(pair, index);
        Some(index)
    }

    #[inline]
    pub fn traffic(&mut self, index: Option<NodeIndex>) -> Option<&mut Traffic> {
        self.traffic.get_mut(index?.0)
    }

    /// A snapshot with the same node and bucket, which also has the names of collections that were learnt after `on`.
    pub fn with_later_names<'a>(&'a self, on: &'a Connection) -> &'a Connection {
        let latest = self.indexes.get(&(on.server(), on.bucket.clone())).map(|index| &*self.latest[index.0]);
        latest.filter(|latest| on.bucket.is_some() || latest.number == on.number).unwrap_or(on)
    }

    /// The slowest first.
    pub fn by_node(&self) -> Vec<NodeRow> {
        let row = |(node, traffic): (SocketAddr, Traffic)| NodeRow {
            node,
            traffic: traffic.row(),
            buckets: self.buckets_on(|other| other == Some(node)),
        };
        let mut rows: Vec<_> = self.sums(|node, _| node).into_iter().map(row).collect();
        rows.sort_by_key(|row| row.traffic.slowest_first());
        rows
    }

    /// The slowest first.
    pub fn by_bucket(&self) -> Vec<BucketRow> {
        self.buckets_on(|_| true)
    }

    fn buckets_on(&self, is_wanted: impl Fn(Option<SocketAddr>) -> bool) -> Vec<BucketRow> {
        let sums = self.sums(|node, bucket| bucket.filter(|_| is_wanted(node)).map(String::from));
        let mut rows: Vec<_> =
            sums.into_iter().map(|(bucket, traffic)| BucketRow { bucket, traffic: traffic.row() }).collect();
        rows.sort_by_key(|row| row.traffic.slowest_first());
        rows
    }

    /// Adds up the pairs to which `group` gives the same key.
    fn sums<K: Ord>(&self, group: impl Fn(Option<SocketAddr>, Option<&str>) -> Option<K>) -> BTreeMap<K, Traffic> {
        let mut sums: BTreeMap<K, Traffic> = BTreeMap::new();
        for ((node, bucket), index) in &self.indexes {
            let traffic = &self.traffic[index.0];
            if !traffic.is_empty()
                && let Some(key) = group(*node, bucket.as_deref())
            {
                sums.entry(key).or_default().merge(traffic);
            }
        }
        sums
    }
}
