//! Finds the values in a request that hold only on the captured server, or only at the captured time.

use serde_json::Value;

use crate::commands::replay::job::{Batch, Place, Reference, Referent};
use crate::commands::replay::outcome::{Token, scan_id};
use crate::frame::{Frame, Names};
use crate::protocol::{
    As, CollectionId, Decoder, Depth, Family, Field, GroupId, Labels, Message, Opcode, ScopeId, Vbucket, words,
};

const MAX_RELATIVE_EXPIRY: u32 = words::MAX_RELATIVE_EXPIRY as u32;

#[derive(Default)]
pub struct Finder {
    decoder: Decoder,
}

impl Finder {
    /// Takes the request that ends the batch's bytes, from `start`. Moves its dates by `age` seconds, adds its
    /// references to the batch, and gives the token that it names.
    pub fn search(&mut self, frame: &Frame, batch: &mut Batch, start: usize, age: i64) -> Option<Token> {
        let request = &frame.message;
        let names = frame.connection.names();
        let mut found = Found { batch, names, vbucket: Vbucket(request.header.vbucket_or_status), token: None };
        found.key(frame);
        let command = request.command();
        if command.names_document && request.header.extras_length == 0 {
            return None;
        }
        // Nothing in a document is mapped, so the decoder is not shown it.
        let end = if command.names_document { request.sections().value.start } else { request.bytes.len() };
        let head = Message { bytes: request.captured(0..end), ..*request };
        let decoded = self.decoder.decode(&head, &frame.context(Depth::Fields));
        for field in decoded.fields().iter().filter(|field| ![GroupId::HEADER, GroupId::KEY].contains(&field.group)) {
            match (field.kind, field.number) {
                (As::Expiry, Some(expiry)) if field.length == 4 => {
                    let moved = move_expiry(expiry as u32, age).to_be_bytes();
                    found.batch.bytes[start..][field.range()].copy_from_slice(&moved);
                }
                (As::CollectionId, Some(id)) if field.group == GroupId::EXTRAS => {
                    found.collection(bytes_of(field), CollectionId(id as u32));
                }
                (As::Uuid, Some(uuid)) => found.uuid(bytes_of(field), uuid),
                _ => {}
            }
        }
        if command.family == Family::RangeScan
            && let (Some(field), Some(id)) = (decoded.field("scan_id"), scan_id(&decoded))
        {
            found.token = Some(Token::Scan(id));
            found.add(bytes_of(field), Referent::Token);
        }
        if matches!(command.opcode, Opcode::RANGE_SCAN_CREATE | Opcode::DCP_STREAM_REQ) {
            found.json(&serde_json::from_slice(request.value()).unwrap_or_default());
        }
        found.token
    }
}

/// Adds only the reference to the collection in the key.
pub fn search_key(frame: &Frame, batch: &mut Batch) {
    Found { batch, names: frame.connection.names(), vbucket: Vbucket(0), token: None }.key(frame);
}

/// The highest value tells INCREMENT not to create its counter.
pub fn move_expiry(expiry: u32, age: i64) -> u32 {
    if expiry <= MAX_RELATIVE_EXPIRY || expiry == u32::MAX {
        return expiry;
    }
    (i64::from(expiry) + age).clamp(i64::from(MAX_RELATIVE_EXPIRY) + 1, i64::from(u32::MAX) - 1) as u32
}

fn bytes_of(field: &Field) -> Place {
    Place::Bytes(field.range())
}

struct Found<'a> {
    batch: &'a mut Batch,
    names: &'a Names,
    vbucket: Vbucket,
    token: Option<Token>,
}

impl Found<'_> {
    fn add(&mut self, place: Place, to: Referent) {
        self.batch.references.push(Reference { place, to });
    }

    fn key(&mut self, frame: &Frame) {
        if let (Some(id), _) = frame.key() {
            self.collection(Place::KeyPrefix, id);
        }
    }

    fn collection(&mut self, place: Place, id: CollectionId) {
        if id != CollectionId::DEFAULT {
            // A scope whose name is unknown stands as its number.
            let is_numbered = |name: &str| name.starts_with("0x");
            self.name(place, self.names.collection(id).filter(|name| !is_numbered(name)));
        }
    }

    fn name(&mut self, place: Place, name: Option<&str>) {
        let Some(name) = name else { return self.add(place, Referent::Nameless) };
        let start = self.batch.names.len();
        self.batch.names.extend_from_slice(name.as_bytes());
        self.add(place, Referent::Name(start..start + name.len()));
    }

    fn uuid(&mut self, place: Place, uuid: u64) {
        if uuid != 0 && self.token.is_none() {
            self.token = Some(Token::Uuid(self.vbucket, uuid));
            self.add(place, Referent::Token);
        }
    }

    /// The definition of a scan, or the filter of a stream.
    fn json(&mut self, json: &Value) {
        let id = |value: &Value| u32::from_str_radix(value.as_str()?, 16).ok();
        if let Some(id) = id(&json["collection"]) {
            self.collection(Place::Json("/collection".into()), CollectionId(id));
        }
        for (index, entry) in json["collections"].as_array().into_iter().flatten().enumerate() {
            if let Some(id) = id(entry) {
                self.collection(Place::Json(format!("/collections/{index}")), CollectionId(id));
            }
        }
        if let Some(id) = id(&json["scope"]).filter(|&id| id != 0) {
            self.name(Place::Json("/scope".into()), self.names.scope(ScopeId(id)));
        }
        if let Some(uuid) = json["snapshot_requirements"]["vb_uuid"].as_str().and_then(|text| text.parse().ok()) {
            self.uuid(Place::Json("/snapshot_requirements/vb_uuid".into()), uuid);
            self.add(Place::Json("/snapshot_requirements/seqno".into()), Referent::Seqno);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_dates_move_and_they_stay_dates() {
        let month = MAX_RELATIVE_EXPIRY;
        assert_eq!([0, 60, month, u32::MAX].map(|expiry| move_expiry(expiry, 500)), [0, 60, month, u32::MAX]);
        assert_eq!(move_expiry(1_700_000_000, 500), 1_700_000_500);
        assert_eq!(move_expiry(month + 5, -500), month + 1);
        assert_eq!(move_expiry(u32::MAX - 5, 500), u32::MAX - 1);
    }
}
