//! The DCP messages that carry a change to a document.

use crate::protocol::layouts::common::number_at;
use crate::protocol::layouts::prelude::*;
use crate::protocol::layouts::{document, key, meta};
use crate::protocol::{Datatype, Durability, Opcode};

pub const MUTATION: Extras = Extras::new(&[31], |r| {
    stored(r)?;
    r.u16(fields::META_LENGTH, meta::META_LENGTH)?;
    r.u8("nru", As::Number).map(drop)
});

pub const PREPARE: Extras = Extras::new(&[31], |r| {
    stored(r)?;
    r.u8("nru", As::Number)?;
    r.u8(fields::DELETED, document::NO_YES)?;
    r.u8_of("durability_level", Durability::NAMES).map(drop)
});

fn stored(r: &mut Reader) -> Read {
    if r.u64(fields::BY_SEQNO, As::Number)? == 0 {
        r.refuse(Code::BadValue, "by_seqno is 0, and seqnos start at 1".into());
    }
    r.u64(fields::REV_SEQNO, As::Number)?;
    r.u32(fields::FLAGS, document::FLAGS)?;
    r.u32(fields::EXPIRATION, As::Expiry)?;
    r.u32("lock_time", As::Number).map(drop)
}

/// The longer form is for connections that asked for delete times.
pub const DELETION: Extras = Extras::new(&[18, 21], removed);
/// The shorter form is of older releases.
pub const EXPIRATION: Extras = Extras::new(&[18, 20], removed);

fn removed(r: &mut Reader) -> Read {
    r.u64(fields::BY_SEQNO, As::Number)?;
    r.u64(fields::REV_SEQNO, As::Number)?;
    if r.remaining() == 2 {
        return r.u16(fields::META_LENGTH, meta::META_LENGTH).map(drop);
    }
    r.u32(fields::DELETE_TIME, document::DELETE_TIME)?;
    if r.remaining() == 1 {
        r.u8("unused", As::Hex)?;
    }
    Ok(())
}

pub const DOCUMENT_AND_META: Part = Part::new(|r| {
    let extras = r.message.extras();
    let meta_length = match (r.message.header.opcode, extras.len()) {
        (Opcode::DCP_MUTATION, 31) => number_at(extras, 28, u16::from_be_bytes),
        (Opcode::DCP_DELETION | Opcode::DCP_EXPIRATION, 18) => number_at(extras, 16, u16::from_be_bytes),
        _ => None,
    };
    meta::document_and_meta(r, meta_length.unwrap_or(0))
})
.optional()
.seeing_snappy()
.forms(&[
    Form::of(b"b"),
    document::WITH_XATTRS,
    Form::variant(b"SSSSSSSSRRRRRRRRFFFFEEEELLLL\0\x05N", meta::BODY_AND_META),
    Form::variant(b"SSSSSSSSRRRRRRRR\0\x05", meta::BODY_AND_META),
]);

pub const ACKNOWLEDGED: Extras = Extras::new(&[8], |r| r.u64(fields::PREPARED_SEQNO, As::Number).map(drop));
pub const ADVANCED: Extras = Extras::new(&[8], |r| r.u64(fields::BY_SEQNO, As::Number).map(drop));

/// Of a commit or an abort.
pub const RESOLUTION: Extras = Extras::new(&[16], |r| {
    r.u64(fields::PREPARED_SEQNO, As::Number)?;
    r.u64(fields::BY_SEQNO, As::Number).map(drop)
});

pub const CACHED: Part = Part::new(|r| r.list("documents", cached).map(drop)).forms(&[
    Form::of(b"CCCCCCCCSSSSSSSSRRRRRRRR\0\0\0\x01FFFFEEEE\0\x02\0\0\x08kv"),
    Form::variant(&[], b"CCCCCCCCSSSSSSSSRRRRRRRR\0\0\0\x0dFFFFEEEE\0\x02\x04\0\x08k\0\0\0\x08\0\0\0\x04k\x001\0b"),
]);

/// Its seqno is not named `by_seqno`, because it is not the stream's position.
fn cached(r: &mut Reader) -> Read {
    r.u64(fields::CAS, As::Cas)?;
    r.u64(fields::SEQNO, As::Number)?;
    r.u64(fields::REV_SEQNO, As::Number)?;
    let value_length = r.u32("value_length", length_of("value"))?;
    r.u32(fields::FLAGS, document::FLAGS)?;
    r.u32(fields::EXPIRATION, As::Expiry)?;
    let key_length = r.u16("key_length", length_of(fields::KEY))?;
    let datatype = Datatype(r.u8(fields::DATATYPE, As::Datatype)?);
    r.u8("cache_hint", As::Number)?;
    key::embedded(r, key_length.into(), true)?;
    document::embedded(r, value_length as usize, datatype)
}
