//! Settings that may hold passwords, tokens or encryption keys.
//!
//! In the commands that are made to carry secrets, everything is a secret unless it is known to be harmless. In all
//! other JSON and text, except documents, a secret is found by its name. Either way it becomes a field of its own, so
//! every format masks it.

mod named;

use serde::de::IgnoredAny;

use super::common;
use super::prelude::*;
pub use named::{SETTING, STATISTIC, may_be_in_compressed, text};

/// JSON in which every string is a secret, except the names of members and the values of harmless ones.
pub const JSON: Part = Part::new(json);
/// The same, where a server takes it only if the data type says that it is JSON.
pub const MARKED_JSON: Part = Part::new(|r| json(r).map(|()| common::expect_json_datatype(r)));

const HARMLESS_MEMBERS: &[&str] = &[
    "active",
    "bucket",
    "bucket_uuid",
    "buckets",
    "cipher",
    "domain",
    "family",
    "host",
    "id",
    "ip",
    "mechanism",
    "namespace",
    "privileges",
    "snapshot_uuid",
    "tag",
    "type",
    "unavailable",
    "username",
    "uuid",
];

/// All that this member holds is harmless, under whatever names of users and buckets.
const PRIVILEGES: &[u8] = b"rbac";

fn json(r: &mut Reader) -> Read {
    if r.is_cut() || serde_json::from_slice::<IgnoredAny>(r.peek()).is_err() {
        return r.rest("", As::Secret).map(drop);
    }
    if next_secret(r.peek(), false).is_none() {
        return r.rest("", As::Json.class(Class::Document)).map(drop);
    }
    let mut is_in_string = false;
    let piece = |r: &mut Reader| {
        let text =
            As::Text.with(if is_in_string { Privacy::AfterSecret(Mixed::Json) } else { Privacy::Mixed(Mixed::Json) });
        let Some(secret) = next_secret(r.peek(), is_in_string) else { return r.rest("text", text).map(drop) };
        is_in_string = true;
        r.bytes("text", secret.start, text)?;
        r.bytes("secret", secret.len(), As::Secret).map(drop)
    };
    r.rest_in_pieces("pieces", piece).map(drop)
}

/// Where the content of the next secret string lies in valid JSON. With `is_in_string`, it starts at a closing quote.
fn next_secret(json: &[u8], is_in_string: bool) -> Option<std::ops::Range<usize>> {
    let mut at = usize::from(is_in_string);
    let mut is_harmless = false;
    loop {
        let start = at + memchr::memchr(b'"', json.get(at..)?)? + 1;
        is_harmless &= !json[at..start].contains(&b'}');
        let end = start + unescaped(b"\"", &json[start..])?;
        at = end + 1;
        if let Some(value) = json[at..].trim_ascii_start().strip_prefix(b":") {
            if &json[start..end] == PRIVILEGES {
                at = json.len() - value.len() + value_length(value)?;
            }
            is_harmless = HARMLESS_MEMBERS.iter().any(|name| name.as_bytes() == &json[start..end]);
        } else if !is_harmless && end > start {
            return Some(start..end);
        }
    }
}

/// Of the JSON value that starts `json`.
fn value_length(json: &[u8]) -> Option<usize> {
    let mut values = serde_json::Deserializer::from_slice(json).into_iter::<IgnoredAny>();
    values.next()?.ok()?;
    Some(values.byte_offset())
}

/// The place of the first of `wanted` that no backslash escapes.
fn unescaped(wanted: &[u8], text: &[u8]) -> Option<usize> {
    let mut is_escaped = false;
    text.iter().position(|&byte| {
        let is_found = wanted.contains(&byte) && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        is_found
    })
}

/// The engine's module, a zero byte, and `name=value` settings parted by semicolons.
pub const BUCKET_CONFIGURATION: Part = Part::new(|r| {
    if r.peek().contains(&0) {
        r.terminated("module", As::Text, "module_end")?;
    }
    r.list("settings", setting).map(drop)
})
.forms(&[Form::of(b"ep.so\0a=b;")]);

fn setting(r: &mut Reader) -> Read {
    const SECRET_NAMES: [&[u8]; 5] = [b"encryption", b"auth", b"token", b"password", b"secret"];
    let text = r.peek();
    let length = unescaped(b";", text).map_or(r.remaining(), |end| end + 1);
    let setting = text.get(..length).unwrap_or(text);
    let name = memchr::memchr(b'=', setting).map_or(setting, |end| &setting[..=end]);
    let mentions = |word: &[u8]| name.windows(word.len()).any(|part| part.eq_ignore_ascii_case(word));
    // A quote where a name should be is JSON, cut by a semicolon that its sender did not escape.
    if name.contains(&b'"') {
        return r.bytes("secret", length, As::Secret).map(drop);
    }
    if !SECRET_NAMES.into_iter().any(mentions) && !named::is_in(setting) {
        return r.bytes("", length, As::Text).map(drop);
    }
    r.bytes(fields::NAME, name.len(), As::Text)?;
    r.bytes("secret", length - name.len(), As::Secret).map(drop)
}
