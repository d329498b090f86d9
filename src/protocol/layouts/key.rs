//! Keys, with or without a collection ID.

use super::prelude::*;
use crate::protocol::{CollectionId, ids};

pub const KEY: Part = Part::new(key);

pub const MAX_KEY_LENGTH: usize = 250;
/// Outside the default collection, a key leaves room for the longest ID.
const MAX_IN_COLLECTION: usize = 246;

fn key(r: &mut Reader) -> Read {
    read(r, r.context.collections && r.message.command().names_document)
}

/// A document's key of `length` bytes inside a value.
pub fn embedded(r: &mut Reader, length: usize, has_collection: bool) -> Read {
    r.group(fields::KEY, |r| r.within(length, |r| read(r, has_collection)))
}

#[inline]
fn read(r: &mut Reader, has_collection: bool) -> Read {
    let is_request = r.message.header.is_request();
    let collection = if has_collection { collection_id(r, is_request)? } else { CollectionId::DEFAULT };
    let length = r.rest("", As::Text)?.len();
    let longest = if collection == CollectionId::DEFAULT { MAX_KEY_LENGTH } else { MAX_IN_COLLECTION };
    if is_request && length > longest {
        r.refuse(Code::BadValue, format!("the key has {length} bytes, and may have {longest}"));
    }
    Ok(())
}

#[inline]
fn collection_id(r: &mut Reader, is_request: bool) -> Read<CollectionId> {
    let key = r.peek();
    if ids::leb128(key).is_none() {
        if is_request && !r.is_cut() {
            r.point_at_rest();
            r.refuse(Code::BadValue, "collections are on, and the key starts with no collection ID".into());
        }
        return Ok(CollectionId::DEFAULT);
    }
    let id = r.leb128(fields::COLLECTION_ID, As::CollectionId)?;
    if is_request {
        if r.remaining() == 0 {
            r.refuse(Code::KeyMissing, "the key holds nothing but a collection ID".into());
        } else if (1..=7).contains(&id) {
            r.refuse(Code::BadValue, format!("collection ID {id} is reserved, as are all from 1 to 7"));
        } else if let [_, .., 0] = key[..key.len() - r.peek().len()] {
            r.refuse(Code::BadValue, "the collection ID is padded, and must be in its shortest form".into());
        }
    }
    Ok(CollectionId(id))
}
