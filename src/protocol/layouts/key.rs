//! Keys, with or without a collection ID.

use super::prelude::*;
use crate::protocol::{Change, CollectionId, Severity, ids};

/// A document's key, or else a private one.
pub const KEY: Part = Part::new(key);
/// A word of the protocol, such as the name of a parameter.
pub const WORD: Part = Part::new(|r| text(r, As::Text.mixed(Mixed::Words)));
pub const BUCKET: Part = Part::new(|r| text(r, As::Text.class(Class::Name)));
pub const USER: Part = Part::new(|r| text(r, As::Text.class(Class::User)));
pub const AGENT: Part = Part::new(|r| text(r, As::Text.mixed(Mixed::HelloKey)));
pub const STREAM_NAME: Part = Part::new(|r| text(r, As::Text.mixed(Mixed::StreamName)));
pub const COLLECTION_PATH: Part = Part::new(|r| text(r, As::Text.mixed(Mixed::CollectionPath)));
pub const STAT_GROUP: Part = Part::new(|r| text(r, As::Text.mixed(Mixed::StatArguments)));

fn text(r: &mut Reader, spec: Spec) -> Read {
    r.rest("", spec).map(drop)
}

pub const MAX_KEY_LENGTH: usize = 250;
/// Outside the default collection, a key leaves room for the longest ID.
const MAX_IN_COLLECTION: usize = 246;

fn key(r: &mut Reader) -> Read {
    match r.message.command().names_document {
        true => read(r, r.context.collections),
        false => text(r, As::Text.spec()),
    }
}

/// A document's key of `length` bytes inside a value.
pub fn embedded(r: &mut Reader, length: usize, has_collection: bool) -> Read {
    r.group(fields::KEY, |r| r.within(length, |r| read(r, has_collection)))
}

#[inline]
fn read(r: &mut Reader, has_collection: bool) -> Read {
    let is_request = r.message.header.is_request();
    let collection = if has_collection { collection_id(r, is_request)? } else { CollectionId::DEFAULT };
    let length = r.rest("", As::Text.class(Class::Key))?.len();
    let longest = if collection == CollectionId::DEFAULT { MAX_KEY_LENGTH } else { MAX_IN_COLLECTION };
    if is_request && length > longest {
        refuse(r, Code::BadValue, format!("the key has {length} bytes, and may have {longest}"));
    }
    Ok(())
}

#[inline]
fn collection_id(r: &mut Reader, is_request: bool) -> Read<CollectionId> {
    let key = r.peek();
    if ids::leb128(key).is_none() {
        if is_request && !r.is_cut() {
            r.point_at_rest();
            refuse(r, Code::BadValue, "collections are on, and the key starts with no collection ID".into());
        }
        return Ok(CollectionId::DEFAULT);
    }
    let id = r.leb128(fields::COLLECTION_ID, As::CollectionId)?;
    if is_request {
        if r.remaining() == 0 {
            refuse(r, Code::KeyMissing, "the key holds nothing but a collection ID".into());
        } else if (1..=7).contains(&id) {
            refuse(r, Code::BadValue, format!("collection ID {id} is reserved, as are all from 1 to 7"));
        } else if let [_, .., 0] = key[..key.len() - r.peek().len()] {
            refuse(r, Code::BadValue, "the collection ID is padded, and must be in its shortest form".into());
        }
    }
    Ok(CollectionId(id))
}

/// The server does not validate the key of a commit or an abort. It only fails to find the prepared write.
#[cold]
fn refuse(r: &mut Reader, code: Code, message: String) {
    match r.message.command().change {
        Some(Change::Commit | Change::Abort) => r.find(code, Severity::Warning, message),
        _ => r.refuse(code, message),
    }
}
