//! Replies by status, and NOT_MY_VBUCKET by node and vbucket.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::net::SocketAddr;

use foldhash::HashMap;
use serde::Serialize;

use crate::frame::Frame;
use crate::protocol::{Status, Vbucket};

/// Pairs of a node and a vbucket: enough for every vbucket of a hundred nodes.
const MAX_NODE_VBUCKETS: usize = 102_400;

#[derive(Debug, Serialize)]
pub struct StatusRow {
    pub status: u16,
    pub name: Option<&'static str>,
    pub count: u64,
    pub first_frame: u64,
}

#[derive(Debug, Serialize)]
pub struct VbucketCount {
    pub vbucket: u16,
    pub count: u64,
}

#[derive(Debug, Serialize)]
pub struct MisroutedRow {
    pub node: Option<SocketAddr>,
    pub count: u64,
    /// The most frequent first. A reply whose request was not captured has none.
    pub vbuckets: Vec<VbucketCount>,
}

#[derive(Default)]
pub struct Statuses {
    rows: HashMap<Status, StatusRow>,
    misrouted: BTreeMap<(Option<SocketAddr>, Option<Vbucket>), u64>,
}

impl Statuses {
    #[inline]
    pub fn add(&mut self, status: Status, reply: &Frame) {
        let new = || StatusRow { status: status.0, name: status.name(), count: 0, first_frame: reply.number.0 };
        self.rows.entry(status).or_insert_with(new).count += 1;
        if status == Status::NOT_MY_VBUCKET {
            let pair = (reply.connection.address(reply.side), reply.request.and_then(|it| it.header.vbucket()));
            if !self.is_full() || self.misrouted.contains_key(&pair) {
                *self.misrouted.entry(pair).or_default() += 1;
            }
        }
    }

    pub fn is_full(&self) -> bool {
        self.misrouted.len() >= MAX_NODE_VBUCKETS
    }

    pub fn rows(&self) -> Vec<StatusRow> {
        let mut rows: Vec<_> = self.rows.values().map(|row| StatusRow { ..*row }).collect();
        rows.sort_by_key(|row| (Reverse(row.count), row.status));
        rows
    }

    pub fn misrouted(&self) -> Vec<MisroutedRow> {
        let mut rows = BTreeMap::new();
        for (&(node, vbucket), &count) in &self.misrouted {
            let row = rows.entry(node).or_insert(MisroutedRow { node, count: 0, vbuckets: Vec::new() });
            row.count += count;
            row.vbuckets.extend(vbucket.map(|vbucket| VbucketCount { vbucket: vbucket.0, count }));
        }
        let mut rows: Vec<_> = rows.into_values().collect();
        for row in &mut rows {
            row.vbuckets.sort_by_key(|vbucket| Reverse(vbucket.count));
        }
        rows.sort_by_key(|row| Reverse(row.count));
        rows
    }
}
