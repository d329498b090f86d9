//! The documents that are asked for most, and keys grouped by their prefix.
//!
//! A frame is counted only for its key. A key's counts go to its prefix when the sketch drops the key, or when the
//! report is made. So a prefix loses nothing when its keys are dropped, and costs a frame no second look-up.

use std::net::SocketAddr;
use std::sync::Arc;

use serde::Serialize;

use super::Measures;
use super::document::{BucketHash, Document, Key};
use super::nodes::Nodes;
use super::prefix::prefix_of;
use super::reads::{HitRate, Lookup, Reads};
use super::sketch::{Entry, Sketch};
use crate::frame::{Connection, Frame, FrameNumber, Request};
use crate::output::MAX_KEY_LENGTH;
use crate::output::text::start_of;
use crate::protocol::CollectionId;

/// Up to this many distinct keys every count is exact.
const MAX_KEYS: usize = 3500;
/// The same for prefixes.
const MAX_PREFIXES: usize = 880;

/// The two weights of a key or a prefix.
const REQUESTS: usize = 0;
const BYTES: usize = 1;

/// A key or a prefix. An approximate figure is the least that it can be.
#[derive(Debug, Serialize)]
pub struct KeyRow {
    #[serde(flatten)]
    pub document: Document,
    pub count: u64,
    pub bytes: u64,
    /// Of the figure by which its list is sorted.
    pub approximate: bool,
    pub at_most: Option<u64>,
    #[serde(flatten)]
    pub reads: Option<HitRate>,
    /// The first that was counted.
    pub first_frame: u64,
    /// The server of that frame.
    pub node: Option<SocketAddr>,
}

#[derive(Clone)]
struct KeyCounter {
    /// That of the first frame, which gives the bucket and the collection's name.
    connection: Arc<Connection>,
    bucket: BucketHash,
    collection: Option<CollectionId>,
    first_frame: FrameNumber,
    reads: Reads,
}

type KeySketch = Sketch<KeyCounter, 2>;
type KeyEntry = Entry<KeyCounter, 2>;

pub struct Keys {
    keys: KeySketch,
    prefixes_of_dropped_keys: KeySketch,
    /// Of all keys together.
    pub requests: u64,
    pub bytes: u64,
}

impl Default for Keys {
    fn default() -> Self {
        Keys { keys: Sketch::new(MAX_KEYS), prefixes_of_dropped_keys: Sketch::new(MAX_PREFIXES), requests: 0, bytes: 0 }
    }
}

impl Keys {
    #[inline]
    pub fn add_frame(&mut self, frame: &Frame, bucket: BucketHash, measures: &Measures) {
        // The request of GET_RANDOM_KEY has no key, so its bytes come in with the reply, which has one.
        let keyless_request = frame.request.filter(|request| request.header.key_length == 0);
        let bytes = measures.counts.bytes + keyless_request.map_or(0, |request| request.header.frame_length() as u64);
        let requests = measures.counts.requests;
        let Some(entry) = self.entry(frame.connection, bucket, frame.key(), frame.exchange()) else { return };
        entry.weights[REQUESTS] += requests;
        entry.weights[BYTES] += bytes;
        entry.item.reads.add(measures.lookup);
        self.requests += requests;
        self.bytes += bytes;
    }

    pub fn add_quiet_miss(&mut self, on: &Arc<Connection>, bucket: BucketHash, request: &Request) {
        if let Some(entry) = self.entry(on, bucket, request.key(), request.number) {
            entry.item.reads.add(Some(Lookup::Miss));
        }
    }

    /// `None` for an empty key.
    #[inline]
    fn entry(
        &mut self,
        on: &Arc<Connection>,
        bucket: BucketHash,
        (collection, key): Key,
        frame: FrameNumber,
    ) -> Option<&mut KeyEntry> {
        if key.is_empty() {
            return None;
        }
        Some(self.keys.entry(
            bucket.document_id((collection, key)),
            start_of(key, MAX_KEY_LENGTH),
            || KeyCounter {
                connection: Arc::clone(on),
                bucket,
                collection,
                first_frame: frame,
                reads: Reads::default(),
            },
            |dropped, key| add_to_prefix(dropped, key, &mut self.prefixes_of_dropped_keys),
        ))
    }

    pub fn by_requests(&self, most: usize, nodes: &Nodes) -> Vec<KeyRow> {
        rows(&self.keys, REQUESTS, nodes, Document::new).take(most).collect()
    }

    pub fn by_bytes(&self, most: usize, nodes: &Nodes) -> Vec<KeyRow> {
        rows(&self.keys, BYTES, nodes, Document::new).take(most).collect()
    }

    /// By their requests. The key of each is a pattern, such as `user::*`.
    pub fn prefixes(&self, most: usize, nodes: &Nodes) -> Vec<KeyRow> {
        let mut prefixes = self.prefixes_of_dropped_keys.clone();
        for (entry, key) in self.keys.entries() {
            add_to_prefix(entry, key, &mut prefixes);
        }
        // The keys of a prefix are spread over all nodes.
        rows(&prefixes, REQUESTS, nodes, Document::with_prefix)
            .take(most)
            .map(|row| KeyRow { node: None, ..row })
            .collect()
    }
}

fn add_to_prefix(of_key: &KeyEntry, key: &[u8], prefixes: &mut KeySketch) {
    let (counter, prefix) = (&of_key.item, prefix_of(key));
    if prefix.is_empty() {
        return;
    }
    let id = counter.bucket.document_id((counter.collection, prefix));
    let of_prefix = prefixes.entry(id, prefix, || KeyCounter { reads: Reads::default(), ..counter.clone() }, |_, _| ());
    of_prefix.weights[REQUESTS] += of_key.weights[REQUESTS];
    of_prefix.weights[BYTES] += of_key.weights[BYTES];
    of_prefix.item.reads.merge(counter.reads);
    of_prefix.item.first_frame = of_prefix.item.first_frame.min(counter.first_frame);
}

fn rows(
    sketch: &KeySketch,
    sorted_by: usize,
    nodes: &Nodes,
    document: fn(&Connection, Key) -> Document,
) -> impl Iterator<Item = KeyRow> {
    sketch.heaviest(sorted_by).map(move |(entry, name)| {
        let counter = &entry.item;
        let approximate = entry.doubts[sorted_by] > 0;
        KeyRow {
            document: document(nodes.with_later_names(&counter.connection), (counter.collection, name)),
            count: entry.weights[REQUESTS],
            bytes: entry.weights[BYTES],
            approximate,
            at_most: approximate.then(|| entry.at_most(sorted_by)),
            reads: counter.reads.hit_rate(),
            first_frame: counter.first_frame.0,
            node: counter.connection.server(),
        }
    })
}
