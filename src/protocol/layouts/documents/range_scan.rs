//! Range scans.

use std::borrow::Cow;
use std::fmt::Write;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::document;
use crate::protocol::layouts::common;
use crate::protocol::layouts::key::MAX_KEY_LENGTH;
use crate::protocol::layouts::prelude::*;
use crate::protocol::{Datatype, ids};

const KEYS: u32 = 0;
const DOCUMENTS: u32 = 1;
const MAX_NAME_LENGTH: usize = 50;

pub const ID: Extras = Extras::new(&[16], scan_id);
pub const NEW_ID: Part = Part::new(scan_id).forms(&[Form::of(&[0; 16])]);

fn scan_id(r: &mut Reader) -> Read {
    r.fixed(fields::SCAN_ID, 16, As::Binary.class(Class::Public)).map(drop)
}

pub const CONTINUE: Extras = Extras::new(&[28], |r| {
    const LIMIT: As =
        As::Worked(|limit, out| if limit == 0 { out.push_str("no limit") } else { words::number(limit, out) });
    scan_id(r)?;
    r.u32(fields::ITEM_LIMIT, LIMIT)?;
    r.u32("time_limit", As::Worked(|limit, out| words::millis_or(limit, "no limit", out)))?;
    r.u32("byte_limit", LIMIT).map(drop)
});

pub const CONTENT: Extras = Extras::new(&[0, 4], |r| {
    r.u32_of(fields::FLAGS, &[(KEYS as u64, "keys"), (DOCUMENTS as u64, "documents")]).map(drop)
});

pub const ITEMS: Part = Part::new(items).optional().forms(&[
    Form::when("with flags 0", &[0; 4], b"\x01k"),
    Form::when("with flags 1", &[0, 0, 0, 1], b"FFFFEEEESSSSSSSSCCCCCCCC\0\x01k\x01v"),
    Form::variant(&[0, 0, 0, 1], b"FFFFEEEESSSSSSSSCCCCCCCC\x04\x01k\x0d\0\0\0\x08\0\0\0\x04k\x001\0b"),
]);

fn items(r: &mut Reader) -> Read {
    let content = common::number_at(r.message.extras(), 0, u32::from_be_bytes);
    match content.unwrap_or_else(|| if is_key_list(r.peek()) { KEYS } else { DOCUMENTS }) {
        KEYS => r.list("keys", key).map(drop),
        DOCUMENTS => r.list("documents", scanned_document).map(drop),
        _ => r.give_up(),
    }
}

/// For a reply without extras, which the server's manual allows in one place.
fn is_key_list(mut value: &[u8]) -> bool {
    while let Some((length @ 1..=250, start)) = ids::leb128(value)
        && let Some(rest) = value.get(start + length as usize..)
    {
        value = rest;
    }
    value.is_empty()
}

fn key(r: &mut Reader) -> Read {
    let length = r.leb128("key_length", length_of(fields::KEY))?;
    r.bytes(fields::KEY, length as usize, As::Text.class(Class::Key)).map(drop)
}

fn scanned_document(r: &mut Reader) -> Read {
    r.u32(fields::FLAGS, document::FLAGS)?;
    r.u32(fields::EXPIRATION, As::Expiry)?;
    r.u64(fields::SEQNO, As::Number)?;
    r.u64(fields::CAS, As::Cas)?;
    let datatype = Datatype(r.u8(fields::DATATYPE, As::Datatype)?);
    key(r)?;
    let length = r.leb128("value_length", length_of("value"))?;
    document::embedded(r, length as usize, datatype)
}

pub const DEFINITION: Part = Part::new(|r| {
    let json = r.rest("", As::Described(describe).mixed(Mixed::ScanRequest))?;
    common::expect_json_datatype(r);
    if !json.trim_ascii_start().starts_with(b"{") && serde_json::from_slice::<IgnoredAny>(json).is_ok() {
        r.doubt(Code::ValueLayout, "the value is no JSON object", "a server finds no range in it");
        return Ok(());
    }
    match serde_json::from_slice::<Definition>(json) {
        Ok(definition) => definition.check(r),
        Err(error) => r.refuse(Code::ValueLayout, format!("the value defines no scan: {error}")),
    }
    Ok(())
});

#[derive(Deserialize)]
struct Definition<'a> {
    #[serde(borrow)]
    name: Option<Text<'a>>,
    collection: Option<Text<'a>>,
    #[serde(default)]
    key_only: bool,
    #[serde(default)]
    include_xattrs: bool,
    range: Option<Bounds<'a>>,
    sampling: Option<Sampling>,
}

#[derive(Deserialize)]
struct Bounds<'a> {
    #[serde(borrow)]
    start: Option<Text<'a>>,
    excl_start: Option<Text<'a>>,
    end: Option<Text<'a>>,
    excl_end: Option<Text<'a>>,
}

/// Inside an `Option`, serde would copy a bare `Cow`.
#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

#[derive(Deserialize)]
struct Sampling {
    samples: u64,
}

impl Bounds<'_> {
    fn given(&self) -> impl Iterator<Item = (&'static str, &str)> {
        [("from", &self.start), ("after", &self.excl_start), ("to", &self.end), ("before", &self.excl_end)]
            .into_iter()
            .filter_map(|(word, bound)| Some((word, &*bound.as_ref()?.0)))
    }
}

impl Definition<'_> {
    fn check(&self, r: &mut Reader) {
        r.conflict_if(self.key_only && self.include_xattrs, "key_only excludes include_xattrs");
        if self.name.as_ref().is_some_and(|name| name.0.len() > MAX_NAME_LENGTH) {
            r.refuse(Code::BadValue, format!("the scan's name has more than {MAX_NAME_LENGTH} bytes"));
        }
        let is_id = |id: &str| (1..=8).contains(&id.len()) && id.bytes().all(|digit| digit.is_ascii_hexdigit());
        if self.collection.as_ref().is_some_and(|collection| !is_id(&collection.0)) {
            r.refuse(Code::BadValue, "the collection must be an ID of up to 8 hex digits, without 0x".into());
        }
        let Some(bounds) = &self.range else { return };
        r.conflict_if(self.sampling.is_some(), "a range excludes a sampling");
        r.conflict_if(
            bounds.start.is_some() == bounds.excl_start.is_some(),
            "a range needs one of start and excl_start",
        );
        r.conflict_if(bounds.end.is_some() == bounds.excl_end.is_some(), "a range needs one of end and excl_end");
        if bounds.given().any(|(_, bound)| decode_bound(bound, &mut [0; MAX_KEY_LENGTH]).is_none()) {
            r.refuse(
                Code::BadValue,
                format!("a bound of the range is not a key of up to {MAX_KEY_LENGTH} bytes in base64"),
            );
        }
    }
}

fn decode_bound<'a>(bound: &str, key: &'a mut [u8; MAX_KEY_LENGTH]) -> Option<&'a [u8]> {
    let length = BASE64_STANDARD.decode_slice(bound, key).ok()?;
    key.get(..length)
}

fn describe(json: &[u8], out: &mut String) {
    let Ok(definition) = serde_json::from_slice::<Definition>(json) else { return };
    if let Some(sampling) = &definition.sampling {
        let _ = write!(out, "a sample of {} ", sampling.samples);
    }
    out.push_str(if definition.key_only { "keys" } else { "documents" });
    for (word, bound) in definition.range.iter().flat_map(Bounds::given) {
        let _ = match decode_bound(bound, &mut [0; MAX_KEY_LENGTH]) {
            Some(key) => write!(out, " {word} \"{}\"", key.escape_ascii()),
            None => write!(out, " {word} an unreadable key"),
        };
    }
    if let Some(Text(collection)) = &definition.collection {
        let _ = write!(out, " in collection 0x{collection}");
    }
}
