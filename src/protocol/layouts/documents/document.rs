//! A document's value: Snappy around extended attributes and a body.

use foldhash::HashSet;
use serde::de::IgnoredAny;

use crate::protocol::layouts::prelude::*;
use crate::protocol::{Datatype, Role, Status};

pub const XATTRS_SPECIMEN: &[u8] = b"\0\0\0\x08\0\0\0\x04k\x001\0b";
pub const WITH_XATTRS: Form =
    Form { datatype: Datatype::XATTR, ..Form::when("with the xattr data type", &[], XATTRS_SPECIMEN) };

pub const DOCUMENT: Part = PLAIN_DOCUMENT.forms(&[Form::of(b"b"), WITH_XATTRS]);
/// Of a command whose data type may not have the xattr bit.
pub const PLAIN_DOCUMENT: Part = Part::new(|r| inflated(r, r.message.header.datatype)).optional();

const MAX_XATTR_NAME_LENGTH: usize = 15;

pub const BODY: Spec = As::Json.class(Class::Document);
pub const FLAGS: As = As::Worked(|flags, out| out.push_str(sdk_format(flags).unwrap_or_default()));

/// Reads the rest as a document that may still be compressed.
pub fn stored(r: &mut Reader, datatype: Datatype) -> Read {
    match datatype.has(Datatype::SNAPPY) {
        true => r.snappy(|r| inflated(r, datatype)),
        false => inflated(r, datatype),
    }
}

/// A document of `length` bytes in a list entry.
pub fn embedded(r: &mut Reader, length: usize, datatype: Datatype) -> Read {
    r.group("value", |r| r.within(length, |r| stored(r, datatype)))
}

#[inline]
pub fn inflated(r: &mut Reader, datatype: Datatype) -> Read {
    if !datatype.has(Datatype::XATTR) || r.remaining() == 0 {
        return r.rest("", BODY).map(drop);
    }
    r.refusing_with(Status::XATTR_EINVAL, |r| {
        let length = r.u32("xattrs_length", length_of("xattrs"))?;
        r.within(length as usize, xattrs)
    })?;
    r.rest("body", BODY).map(drop)
}

fn xattrs(r: &mut Reader) -> Read {
    // A server has checked what it streams or returns, so only what a client writes is worth parsing.
    let is_from_client = r.message.header.is_request() && r.message.command().role != Role::InStream;
    let mut names = HashSet::default();
    let xattr = |r: &mut Reader| {
        let length = r.u32("length", As::Number.measuring(Measure::RestOfGroup))?;
        r.within(length as usize, |r| {
            let name = r.terminated(fields::KEY, As::Text.mixed(Mixed::XattrPath), "key_end")?;
            check_xattr_name(r, name);
            if is_from_client && !names.insert(name.to_vec()) {
                r.refuse(Code::BadValue, "two extended attributes have this name".into());
            }
            let value = r.terminated("value", BODY, "value_end")?;
            let may_be_json =
                matches!(value.trim_ascii_start(), [b'{' | b'[' | b'"' | b'-' | b'0'..=b'9' | b't' | b'f' | b'n', ..]);
            if !may_be_json || is_from_client && serde_json::from_slice::<IgnoredAny>(value).is_err() {
                r.doubt(Code::BadValue, "the extended attribute is not JSON", "a current server answers XATTR_EINVAL");
            }
            Ok(())
        })
    };
    r.list("xattrs", xattr).map(drop)
}

/// Checks the name of an extended attribute, which ends where a path into it starts.
pub fn check_xattr_name(r: &mut Reader, path: &[u8]) {
    let name = path.split(|byte| b".[".contains(byte)).next().unwrap_or_default();
    let problem = match name {
        [] | [b'_' | b'$'] => "is empty",
        _ if name.len() > MAX_XATTR_NAME_LENGTH => "has more than 15 bytes",
        [first, ..] if first.is_ascii_control() || first.is_ascii_punctuation() && !b"_$".contains(first) => {
            "starts with a sign other than _ or $"
        }
        _ if path.contains(&0) || str::from_utf8(path).is_err() => "is not text",
        _ => return,
    };
    r.refuse_with(Status::XATTR_EINVAL, Code::BadValue, format!("the name of the extended attribute {problem}"));
}

/// Couchbase's SDKs agree on the top byte of the flags. The rest is each client's own.
pub fn sdk_format(flags: u64) -> Option<&'static str> {
    match flags >> 24 {
        1 => Some("SDK format: private"),
        2 => Some("SDK format: JSON"),
        3 => Some("SDK format: binary"),
        4 => Some("SDK format: string"),
        _ => None,
    }
}

pub const DELETE_TIME: As = As::Worked(|seconds, out| match seconds {
    0 => out.push_str("not recorded"),
    _ => words::date(seconds, out),
});

pub const NO_YES: As = As::OneOf(&[(0, "no"), (1, "yes")]);
