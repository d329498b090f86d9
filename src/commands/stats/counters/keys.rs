//! The documents that are asked for most, by requests and by bytes.

use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::quality::FixedState;
use serde::Serialize;

use super::sketch::Sketch;
use crate::commands::stats::report::Document;
use crate::frame::Connection;
use crate::output::MAX_KEY_LENGTH;
use crate::output::text::start_of;
use crate::protocol::{CollectionId, Family, Header};

/// Up to this many distinct keys every count is exact.
const MAX_KEYS: usize = 3500;

type Key<'a> = (Option<CollectionId>, &'a [u8]);
type Keys = Sketch<(Arc<Connection>, Option<CollectionId>)>;

/// An approximate figure is the least that it can be.
#[derive(Debug, Serialize)]
pub struct HotKey {
    #[serde(flatten)]
    pub document: Document,
    pub count: Option<u64>,
    pub bytes: Option<u64>,
    pub approximate: bool,
    pub at_most: Option<u64>,
}

pub struct HotKeys {
    by_count: Keys,
    by_bytes: Keys,
}

impl Default for HotKeys {
    fn default() -> Self {
        HotKeys { by_count: Sketch::new(MAX_KEYS), by_bytes: Sketch::new(MAX_KEYS) }
    }
}

impl HotKeys {
    /// A change stream only repeats what clients have written.
    #[inline]
    pub fn counts(header: &Header) -> bool {
        let command = header.command();
        command.names_document && !matches!(command.family, Family::Dcp | Family::Tap)
    }

    #[inline]
    pub fn add_request(&mut self, on: &Arc<Connection>, key: Key) {
        add(&mut self.by_count, on, key, 1);
    }

    #[inline]
    pub fn add_bytes(&mut self, on: &Arc<Connection>, key: Key, bytes: usize) {
        add(&mut self.by_bytes, on, key, bytes as u64);
    }

    pub fn by_count(&self, most: usize) -> Vec<HotKey> {
        rows(&self.by_count, most).map(|(row, count)| HotKey { count: Some(count), ..row }).collect()
    }

    pub fn by_bytes(&self, most: usize) -> Vec<HotKey> {
        rows(&self.by_bytes, most).map(|(row, bytes)| HotKey { bytes: Some(bytes), ..row }).collect()
    }
}

#[inline]
fn add(keys: &mut Keys, on: &Arc<Connection>, (collection, key): Key, weight: u64) {
    if !key.is_empty() {
        let id = FixedState::default().hash_one((on.bucket.as_deref(), collection.unwrap_or_default(), key));
        keys.add(id, weight, start_of(key, MAX_KEY_LENGTH), || (Arc::clone(on), collection));
    }
}

fn rows(keys: &Keys, most: usize) -> impl Iterator<Item = (HotKey, u64)> {
    keys.heaviest(most).map(|(entry, key)| {
        let (document, approximate) = (Document::new(&entry.owner.0, (entry.owner.1, key)), entry.doubt > 0);
        let at_most = approximate.then_some(entry.weight + entry.doubt);
        (HotKey { document, count: None, bytes: None, approximate, at_most }, entry.weight)
    })
}
