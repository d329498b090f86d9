//! Finds the values in a request that hold only on the captured server, or only at the captured time.

use serde_json::Value;

use crate::commands::replay::job::{Batch, Place, Reference, Referent};
use crate::commands::replay::outcome::{Token, scan_id};
use crate::commands::replay::settings::{CollectionRule, DEFAULT_COLLECTION};
use crate::frame::{Frame, Names};
use crate::protocol::{
    As, CollectionId, Decoder, Depth, Draft, ExpiryForm, Family, Field, GroupId, Labels, Message, Opcode, ScopeId,
    Vbucket, fields, words,
};

const MAX_RELATIVE_EXPIRY: u32 = words::MAX_RELATIVE_EXPIRY as u32;

pub struct Finder<'a> {
    decoder: Decoder,
    /// Each with whether it has been used.
    rules: Vec<(&'a CollectionRule, bool)>,
}

impl<'a> Finder<'a> {
    pub fn new(rules: &'a [CollectionRule]) -> Self {
        Finder { decoder: Decoder::default(), rules: rules.iter().map(|rule| (rule, false)).collect() }
    }

    /// Takes the request that ends the batch's bytes, from `start`. Moves its dates by `age` seconds, adds its
    /// references to the batch, and gives the token that it names.
    #[inline]
    pub fn search(&mut self, frame: &Frame, batch: &mut Batch, start: usize, age: i64) -> Option<Token> {
        let request = &frame.message;
        let mut found = Found::new(frame, batch, &mut self.rules);
        found.key(frame);
        let command = request.command();
        // Extras of zeros name no date, collection or UUID. That spares most requests their decoding.
        if !request.key().is_empty() && command.names_document && request.extras().iter().all(|&byte| byte == 0) {
            return None;
        }
        // Nothing in a document is mapped, so the decoder is not shown it.
        let end = if command.names_document { request.sections().value.start } else { request.bytes.len() };
        let head = Message { bytes: request.captured(0..end), ..*request };
        let decoded = self.decoder.decode(&head, &frame.context(Depth::Fields));
        for field in decoded.fields().iter().filter(|field| ![GroupId::HEADER, GroupId::KEY].contains(&field.group)) {
            match (field.kind, field.number) {
                (As::Expiry, Some(expiry))
                    if field.group == GroupId::EXTRAS && command.expiry != ExpiryForm::DeleteTime =>
                {
                    // A moved date has four bytes, as the field has.
                    field.write_number(&mut found.batch.bytes[start..], move_expiry(expiry as u32, age).into()).ok();
                }
                (As::CollectionId, Some(id)) if field.group == GroupId::EXTRAS => {
                    found.collection(bytes_of(field), CollectionId(id as u32));
                }
                (As::Uuid, Some(uuid)) => found.uuid(bytes_of(field), uuid),
                _ => {}
            }
        }
        if command.family == Family::RangeScan
            && let (Some(field), Some(id)) = (decoded.field(fields::SCAN_ID), scan_id(&decoded))
        {
            found.token = Some(Token::Scan(id));
            found.add(bytes_of(field), Referent::Token);
        }
        if matches!(command.opcode, Opcode::RANGE_SCAN_CREATE | Opcode::DCP_STREAM_REQ) {
            let json: Value = serde_json::from_slice(request.value()).unwrap_or_default();
            if command.family == Family::RangeScan && json.is_object() && json["collection"].is_null() {
                found.collection(Place::Json("/collection".into()), CollectionId::DEFAULT);
            }
            found.json(&json);
        }
        found.token
    }

    /// Adds only the reference to the collection in the key.
    pub fn search_key(&mut self, frame: &Frame, batch: &mut Batch) {
        Found::new(frame, batch, &mut self.rules).key(frame);
    }

    /// A client's lookup of a collection that is mapped to another, as a lookup of that one.
    #[inline]
    pub fn renamed_lookup(&self, request: &Message) -> Option<Vec<u8>> {
        if request.header.opcode != Opcode::COLLECTIONS_GET_ID {
            return None;
        }
        let path = str::from_utf8(if request.key().is_empty() { request.value() } else { request.key() }).ok();
        let (rule, _) = self.rules.iter().find(|(rule, _)| rule.is_for_name(path))?;
        Some(Draft { key: &[], value: rule.to.as_bytes(), ..Draft::from_message(request) }.to_vec())
    }

    /// What the rules that nothing has matched are for.
    pub fn unused_rules(&self) -> Vec<String> {
        self.rules.iter().filter(|(_, is_used)| !is_used).map(|(rule, _)| rule.from.to_string()).collect()
    }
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

struct Found<'a, 'r> {
    batch: &'a mut Batch,
    names: &'a Names,
    rules: &'a mut [(&'r CollectionRule, bool)],
    vbucket: Vbucket,
    token: Option<Token>,
}

impl<'a, 'r> Found<'a, 'r> {
    fn new(frame: &Frame<'a>, batch: &'a mut Batch, rules: &'a mut [(&'r CollectionRule, bool)]) -> Self {
        let vbucket = Vbucket(frame.message.header.vbucket_or_status);
        Found { batch, names: frame.connection.names(), rules, vbucket, token: None }
    }

    fn add(&mut self, place: Place, to: Referent) {
        self.batch.references.push(Reference { place, to });
    }

    /// A document's key without an ID is in the default collection.
    #[inline]
    fn key(&mut self, frame: &Frame) {
        let (id, key) = frame.key();
        let is_document = frame.message.command().names_document && !key.is_empty();
        if let Some(id) = id.or(is_document.then_some(CollectionId::DEFAULT)) {
            self.collection(Place::KeyPrefix, id);
        }
    }

    #[inline]
    fn collection(&mut self, place: Place, id: CollectionId) {
        if id == CollectionId::DEFAULT && self.rules.is_empty() {
            return;
        }
        // A scope whose name is unknown stands as its number.
        let captured = self.names.collection(id).filter(|name| !name.starts_with("0x"));
        match self.mapped(id, captured).or(captured) {
            Some(DEFAULT_COLLECTION) if id == CollectionId::DEFAULT => {}
            Some(DEFAULT_COLLECTION) => self.add(place, Referent::DefaultCollection),
            Some(name) => self.name(place, name),
            None => self.add(place, Referent::Nameless(id)),
        }
    }

    /// A rule for the ID beats one for the name.
    fn mapped(&mut self, id: CollectionId, name: Option<&str>) -> Option<&'r str> {
        let place = self.rules.iter().position(|(rule, _)| rule.is_for_id(id));
        let place = place.or_else(|| self.rules.iter().position(|(rule, _)| rule.is_for_name(name)))?;
        let (rule, is_used) = &mut self.rules[place];
        *is_used = true;
        Some(&rule.to)
    }

    fn name(&mut self, place: Place, name: &str) {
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
            let place = Place::Json("/scope".into());
            match self.names.scope(ScopeId(id)) {
                Some(name) => self.name(place, name),
                None => self.add(place, Referent::NamelessScope),
            }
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
