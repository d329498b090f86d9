//! The with-meta commands, and the extended meta section that DCP once shared with them.

use super::document;
use crate::protocol::MetaOptions;
use crate::protocol::decode::field::Names;
use crate::protocol::layouts::common;
use crate::protocol::layouts::prelude::*;

pub const META_LENGTH: Spec = length_of("value.meta");

pub const VERSION: Extras = Extras::new(&[0, 1], |r| {
    r.u8_of("version", &[(0, "plain"), (1, "with the conflict resolution mode"), (2, "with the data type")]).map(drop)
});

pub const METADATA: Extras = Extras::new(&[20, 21], |r| {
    r.u32(fields::DELETED, document::NO_YES)?;
    revision(r)?;
    if r.remaining() > 0 {
        r.u8(fields::DATATYPE, As::Datatype)?;
    }
    Ok(())
});

pub const WITH_META: Extras = Extras::new(&[24, 26, 28, 30], |r| {
    revision(r)?;
    r.u64(fields::CAS, As::Cas)?;
    if r.remaining() >= 4 {
        options(r)?;
    }
    if r.remaining() == 2 {
        r.u16(fields::META_LENGTH, META_LENGTH)?;
    }
    Ok(())
});

pub const RETURN: Extras = Extras::new(&[12], |r| {
    r.u32_of("mutation", &[(1, "set"), (2, "add"), (3, "delete")])?;
    r.u32(fields::FLAGS, document::FLAGS)?;
    r.u32(fields::EXPIRATION, As::Expiry).map(drop)
});

pub const RETURNED: Extras = Extras::new(&[16], revision);

fn revision(r: &mut Reader) -> Read {
    r.u32(fields::FLAGS, document::FLAGS)?;
    r.u32(fields::EXPIRATION, As::Expiry)?;
    r.u64(fields::REV_SEQNO, As::Number).map(drop)
}

fn options(r: &mut Reader) -> Read {
    let options = MetaOptions(r.u32(fields::OPTIONS, As::Flags(MetaOptions::NAMES))?);
    // A forced write skips conflict resolution too.
    let skips = options.has(MetaOptions::SKIP_CONFLICT_RESOLUTION_FLAG) || options.has(MetaOptions::FORCE_WITH_META_OP);
    r.conflict_if(
        options.has(MetaOptions::REGENERATE_CAS) && !skips,
        "REGENERATE_CAS needs SKIP_CONFLICT_RESOLUTION_FLAG",
    );
    Ok(())
}

pub const DOCUMENT_AND_META: Part = Part::new(|r| {
    let length = match r.message.extras() {
        extras @ [.., high, low] if matches!(extras.len(), 26 | 30) => u16::from_be_bytes([*high, *low]),
        _ => 0,
    };
    document_and_meta(r, length)
})
.optional()
.seeing_snappy()
.forms(&[
    Form::of(b"b"),
    document::WITH_XATTRS,
    Form::when("with a meta_length", b"FFFFEEEERRRRRRRRCCCCCCCC\0\x05", BODY_AND_META),
    Form::variant(b"FFFFEEEERRRRRRRRCCCCCCCC\0\x0c", b"b\x01\x01\0\x08TTTTTTTT"),
    Form::variant(b"FFFFEEEERRRRRRRRCCCCCCCC\0\x05", b"b\x01\0\0\x01d"),
    Form::variant(b"FFFFEEEERRRRRRRRCCCCCCCC\0\x05", XATTRS_AND_META).with_xattrs(),
    Form::variant(b"FFFFEEEERRRRRRRRCCCCCCCC\0\0\0\0\0\x05", BODY_AND_META),
    Form::variant(b"FFFFEEEERRRRRRRRCCCCCCCC\0\0\0\0\0\x05", XATTRS_AND_META).with_xattrs(),
]);

/// Specimens whose extended meta section has five bytes.
pub const BODY_AND_META: &[u8] = b"b\x01\x02\0\x01\0";
const XATTRS_AND_META: &[u8] = b"\0\0\0\x08\0\0\0\x04k\x001\0b\x01\x02\0\x01\0";

/// The extended meta section ends the value, and is never compressed.
#[inline]
pub fn document_and_meta(r: &mut Reader, meta_length: u16) -> Read {
    let datatype = r.message.header.datatype;
    if meta_length == 0 {
        return document::stored(r, datatype);
    }
    before_meta(r, meta_length.into(), |r| document::stored(r, datatype))?;
    r.group("meta", |r| {
        if r.u8_of("version", &[(1, "a list of entries")])? != 1 {
            return r.give_up();
        }
        r.list("entries", meta_entry).map(drop)
    })
}

fn before_meta(r: &mut Reader, meta_length: usize, layout: impl FnOnce(&mut Reader) -> Read) -> Read {
    match r.remaining().checked_sub(meta_length) {
        Some(length) => r.within(length, layout),
        None => Err(r.stop(format!("meta_length is {meta_length}, and the value has {} bytes", r.remaining()))),
    }
}

fn meta_entry(r: &mut Reader) -> Read {
    const IDS: Names = &[(1, "adjusted time"), (2, "conflict resolution mode")];
    let id = r.u8("id", As::OneOf(IDS))?;
    match (id, r.u16("length", As::Number.measuring(Measure::RestOfGroup))?) {
        (1, 8) => r.u64("adjusted_time", As::Worked(words::signed)).map(drop),
        (2, 1) => r.u8("mode", As::OneOf(&[(0, "revision seqno"), (1, "last write wins")])).map(drop),
        (_, length) => r.bytes("data", length.into(), As::Binary).map(drop),
    }
}

pub const JSON_META_LENGTH: Extras = Extras::new(&[4], |r| r.u32(fields::META_LENGTH, META_LENGTH).map(drop));

/// Here Snappy covers the metadata too.
pub const DOCUMENT_AND_JSON: Part = Part::new(|r| {
    let Some(length) = common::number_at(r.message.extras(), 0, u32::from_be_bytes) else { return r.give_up() };
    let datatype = r.message.header.datatype;
    before_meta(r, length as usize, |r| document::inflated(r, datatype))?;
    r.rest("meta", As::Json.mixed(Mixed::Metadata)).map(|json| common::expect_json(r, json))
})
.forms(&[
    Form::when("", &[0, 0, 0, 2], b"b{}"),
    Form::variant(&[0, 0, 0, 2], b"\0\0\0\x08\0\0\0\x04k\x001\0b{}").with_xattrs(),
]);
