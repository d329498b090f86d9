//! Which document a row of the report is about.

use std::hash::{BuildHasher, Hasher};

use foldhash::quality::FixedState;
use serde::Serialize;

use crate::commands::stats::FilterWords;
use crate::commands::stats::filter_words::key_pattern;
use crate::frame::Connection;
use crate::output::MAX_KEY_LENGTH;
use crate::output::text::{escaped, start_of};
use crate::protocol::{CollectionId, Labels};

/// A collection ID, and the rest of the key.
pub type Key<'a> = (Option<CollectionId>, &'a [u8]);

/// The hash of a bucket's name, which a connection works out once.
#[derive(Clone, Copy)]
pub struct BucketHash(u64);

impl BucketHash {
    pub fn of(on: &Connection) -> BucketHash {
        BucketHash(FixedState::default().hash_one(on.bucket.as_deref()))
    }

    /// Stands for a document. With 64 bits, two of the few thousand in a sketch are very unlikely to have the same.
    #[inline]
    pub fn document_id(self, (collection, key): Key) -> u64 {
        let mut hasher = FixedState::with_seed(self.0).build_hasher();
        hasher.write(key);
        hasher.write_u32(collection.unwrap_or_default().0);
        hasher.write_usize(key.len());
        hasher.finish()
    }
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Document {
    pub bucket: Option<String>,
    collection_id: Option<u32>,
    collection: Option<String>,
    key: Option<String>,
    key_hex: Option<String>,
    /// Escaped, with a collection other than the default one before it.
    #[serde(skip)]
    pub label: String,
    #[serde(skip)]
    pattern: String,
}

impl Document {
    pub fn new(on: &Connection, (id, key): Key) -> Document {
        let key = start_of(key, MAX_KEY_LENGTH);
        let collection = id.and_then(|id| on.names().collection(id).map(String::from));
        let before_key = id.filter(|&id| id != CollectionId::DEFAULT).map(|id| match &collection {
            Some(name) => format!("{}/", escaped(name)),
            None => format!("{:#04x}/", id.0),
        });
        let text = str::from_utf8(key).ok();
        Document {
            bucket: on.bucket.as_deref().map(String::from),
            collection_id: id.map(|id| id.0),
            collection,
            key: text.filter(|text| !text.is_empty()).map(String::from),
            key_hex: text.is_none().then(|| hex::encode(key)),
            label: before_key.unwrap_or_default() + &escaped(key),
            pattern: key_pattern(key),
        }
    }

    /// All the documents whose key starts with `prefix`. Its key is written with a `*`, as in `user::*`.
    pub fn with_prefix(on: &Connection, (id, prefix): Key) -> Document {
        Document { pattern: key_pattern(prefix) + "*", ..Document::new(on, (id, &[prefix, b"*"].concat())) }
    }

    pub fn filter(&self) -> FilterWords {
        let words = FilterWords::default().option("--key", &self.pattern).bucket(self.bucket.as_deref());
        match self.collection_id {
            Some(id) => words.option("--collection", id),
            None => words,
        }
    }
}
