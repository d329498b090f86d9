//! The frames that tell names: manifests, lookups of an ID, system events, and cluster maps.

use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::buckets::BucketOnServer;
use crate::protocol::{CollectionId, Decoded, Message, ScopeId, SystemEvent};

const MAX_MANIFEST_LENGTH: usize = 8 << 20;
const MAX_UUID_LENGTH: usize = 64;

#[derive(Deserialize)]
struct Manifest {
    scopes: Vec<Entry>,
}

#[derive(Deserialize)]
struct Entry {
    name: String,
    uid: String,
    #[serde(default)]
    collections: Vec<Entry>,
}

impl Entry {
    fn id(&self) -> Option<u32> {
        u32::from_str_radix(&self.uid, 16).ok()
    }
}

#[derive(Deserialize)]
struct BucketIdentity {
    uuid: String,
}

fn parse_value<T: DeserializeOwned>(message: &Message) -> Option<T> {
    let json = message.plain_value(MAX_MANIFEST_LENGTH).filter(|json| json.len() <= MAX_MANIFEST_LENGTH)?;
    serde_json::from_slice(&json).ok()
}

pub fn learn_manifest(message: &Message, bucket: &BucketOnServer) {
    let Some(manifest) = parse_value::<Manifest>(message) else { return };
    for scope in &manifest.scopes {
        let Some(scope_id) = scope.id() else { continue };
        bucket.learn_scope(ScopeId(scope_id), &scope.name);
        for collection in &scope.collections {
            if let Some(id) = collection.id() {
                bucket.learn_path(CollectionId(id), &format!("{}.{}", scope.name, collection.name));
            }
        }
    }
}

/// Takes the reply to a lookup of a collection's or a scope's ID.
pub fn learn_id(reply: &Decoded, request: &Message, bucket: &BucketOnServer) {
    let path = if request.key().is_empty() { request.value() } else { request.key() };
    let path = String::from_utf8_lossy(path);
    if let Some(id) = reply.number("collection_id") {
        bucket.learn_path(CollectionId(id as u32), &path);
    } else if let Some(id) = reply.number("scope_id") {
        bucket.learn_scope(ScopeId(id as u32), path.split('.').next().unwrap_or_default());
    }
}

pub fn learn_system_event(message: &Message, event: &Decoded, bucket: &BucketOnServer) -> Option<()> {
    let name = event.field("name").map_or(message.key(), |field| event.bytes(field));
    let name = str::from_utf8(name).ok().filter(|name| !name.is_empty())?;
    // A FlatBuffers value leaves out an ID of zero.
    let scope = event.number("scope_id").or(message.is_whole().then_some(0)).map(|id| ScopeId(id as u32))?;
    match SystemEvent::of(event.number("event")?) {
        SystemEvent::CREATE_SCOPE => bucket.learn_scope(scope, name),
        SystemEvent::CREATE_COLLECTION | SystemEvent::MODIFY_COLLECTION => {
            bucket.learn_collection(CollectionId(event.number("collection_id")? as u32), scope, name);
        }
        _ => {}
    }
    Some(())
}

pub fn learn_uuid(map: &Message, bucket: &BucketOnServer) {
    if let Some(identity) = parse_value::<BucketIdentity>(map).filter(|it| it.uuid.len() <= MAX_UUID_LENGTH) {
        bucket.note_uuid(identity.uuid.into());
    }
}
