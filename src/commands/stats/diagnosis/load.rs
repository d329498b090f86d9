//! One key, or one node, that takes most of the load.
//!
//! A capture that was taken on a node has all the calls to that node, and few to the others. So nodes are compared only
//! by the calls of clients that are seen to use several nodes for one bucket.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use super::{Diagnosis, Occurrences, Totals};
use crate::commands::stats::FilterWords;
use crate::commands::stats::counters::connections::OpenConnection;
use crate::commands::stats::counters::keys::KeyRow;
use crate::commands::stats::report::percent;
use crate::frame::{DiagnosisCode, FrameNumber};
use crate::output::text::escaped;
use crate::output::units::{grouped, size};

/// Shares of fewer calls are chance.
const MIN_CALLS: u64 = 100;
/// Of one or two keys, one always has half.
const MIN_KEYS: usize = 3;
/// How many times the calls of the average other node a hot node has.
const MIN_IMBALANCE: u64 = 3;
/// Sets of a bucket, a client and a node.
const MAX_ROUTES: usize = 16_384;

pub fn hot_key(totals: &Totals) -> Option<Diagnosis> {
    let keys = totals.keys;
    let (by_requests, by_bytes) = (keys.by_requests(MIN_KEYS, totals.nodes), keys.by_bytes(1, totals.nodes));
    if keys.requests < MIN_CALLS || by_requests.len() < MIN_KEYS {
        return None;
    }
    let most_asked = by_requests.first().filter(|key| key.count > keys.requests / 2);
    // One large document that is read a few times is no load.
    let heaviest = by_bytes.first().filter(|key| key.bytes > keys.bytes / 2 && key.count >= MIN_CALLS);
    let (key, share): (&KeyRow, _) = match (most_asked, heaviest) {
        (Some(key), _) => (key, format!("{} of all calls", percent(key.count, keys.requests))),
        (None, Some(key)) => (key, format!("{} of the bytes of all calls", percent(key.bytes, keys.bytes))),
        (None, None) => return None,
    };
    let what = format!(
        "The key {} took {share}: {} requests, with {}.",
        key.document.label,
        grouped(key.count),
        size(key.bytes)
    );
    let seen = Occurrences::on_node(key.node, key.count, FrameNumber(key.first_frame), totals.span);
    Some(Diagnosis::new(DiagnosisCode::HotKey, &seen, what, key.document.filter(), Duration::ZERO))
}

#[derive(Clone, Copy)]
struct Calls {
    count: u64,
    first_frame: FrameNumber,
}

type CallsByNode = BTreeMap<SocketAddr, Calls>;
type Bucket = Option<Arc<str>>;

fn add_calls(by_node: &mut CallsByNode, node: SocketAddr, calls: Calls) {
    let sum = by_node.entry(node).or_insert(Calls { count: 0, ..calls });
    sum.count += calls.count;
    sum.first_frame = sum.first_frame.min(calls.first_frame);
}

#[derive(Clone, Default)]
pub struct NodeLoad {
    by_client: BTreeMap<(Bucket, IpAddr), CallsByNode>,
    routes: usize,
    /// Then some calls are missing, and no node is judged.
    is_full: bool,
}

impl NodeLoad {
    pub fn add(&mut self, connection: &OpenConnection) {
        let on = &connection.info;
        let (Some(client), Some(node)) = (on.client(), on.server()) else { return };
        let Some(first_frame) = connection.first_call.filter(|_| !self.is_full) else { return };
        let by_node = self.by_client.entry((on.bucket.clone(), client.ip())).or_default();
        self.routes += usize::from(!by_node.contains_key(&node));
        add_calls(by_node, node, Calls { count: connection.calls, first_frame });
        self.is_full = self.routes > MAX_ROUTES;
    }

    /// Of the hot nodes of all buckets, the one with the most calls.
    pub fn hot_node(&self, totals: &Totals) -> Option<Diagnosis> {
        let mut all = self.clone();
        for connection in totals.connections.open() {
            all.add(connection);
        }
        if all.is_full {
            return None;
        }
        let mut by_bucket: BTreeMap<&Bucket, CallsByNode> = BTreeMap::new();
        for ((bucket, _), by_node) in all.by_client.iter().filter(|(_, by_node)| by_node.len() > 1) {
            for (&node, &calls) in by_node {
                add_calls(by_bucket.entry(bucket).or_default(), node, calls);
            }
        }
        let diagnoses =
            by_bucket.iter().filter_map(|(bucket, by_node)| hot_node_of(bucket.as_deref(), by_node, totals));
        diagnoses.min_by_key(|diagnosis| Reverse(diagnosis.count))
    }
}

fn hot_node_of(bucket: Option<&str>, by_node: &CallsByNode, totals: &Totals) -> Option<Diagnosis> {
    let (&node, calls) = by_node.iter().max_by_key(|(_, calls)| calls.count)?;
    let all_calls: u64 = by_node.values().map(|calls| calls.count).sum();
    let (other_nodes, other_calls) = (by_node.len() as u64 - 1, all_calls - calls.count);
    let is_far_above_average = calls.count * other_nodes >= MIN_IMBALANCE * other_calls;
    if all_calls < MIN_CALLS || calls.count <= other_calls || !is_far_above_average {
        return None;
    }
    let to_bucket = bucket.map(|name| format!(" to the bucket {}", escaped(name))).unwrap_or_default();
    let what = format!(
        "One of {} nodes took {} of the calls{to_bucket}: {} requests.",
        by_node.len(),
        percent(calls.count, all_calls),
        grouped(calls.count)
    );
    let seen = Occurrences::on_node(Some(node), calls.count, calls.first_frame, totals.span);
    let filter = FilterWords::default().node(node).bucket(bucket);
    Some(Diagnosis::new(DiagnosisCode::HotNode, &seen, what, filter, Duration::ZERO))
}
