//! A document's value: Snappy around extended attributes and a body.

use crate::protocol::layouts::prelude::*;
use crate::protocol::{Datatype, Status};

pub const XATTRS_SPECIMEN: &[u8] = b"\0\0\0\x08\0\0\0\x04k\0v\0b";
pub const WITH_XATTRS: Form =
    Form { datatype: Datatype::XATTR, ..Form::when("with the xattr data type", &[], XATTRS_SPECIMEN) };

pub const DOCUMENT: Part = PLAIN_DOCUMENT.forms(&[Form::of(b"b"), WITH_XATTRS]);
/// Of a command whose data type may not have the xattr bit.
pub const PLAIN_DOCUMENT: Part = Part::new(|r| inflated(r, r.message.header.datatype)).optional();

const MAX_XATTR_NAME_LENGTH: usize = 15;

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
        return r.rest("", As::Json).map(drop);
    }
    r.refusing_with(Status::XATTR_EINVAL, |r| {
        let length = r.u32("xattrs_length", As::Number)?;
        r.within(length as usize, |r| r.list("xattrs", xattr).map(drop))
    })?;
    r.rest("body", As::Json).map(drop)
}

fn xattr(r: &mut Reader) -> Read {
    let length = r.u32("length", As::Number)?;
    r.within(length as usize, |r| {
        let key = r.terminated("key", As::Text, "key_end")?;
        check_xattr_name(r, key);
        r.terminated("value", As::Json, "value_end").map(drop)
    })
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
