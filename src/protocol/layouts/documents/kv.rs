//! Commands on whole documents.

use super::document;
use crate::protocol::layouts::key;
use crate::protocol::layouts::prelude::*;

pub const FLAGS: Extras = Extras::new(&[4], flags);
/// memcached returns the flags, Couchbase nothing, and the SDKs' mock server a mutation token.
pub const TOUCHED: Extras = Extras::new(&[0, 4, 16], |r| if r.remaining() == 4 { flags(r) } else { mutation_token(r) });
pub const EXPIRATION: Extras = Extras::new(&[4], |r| r.u32(fields::EXPIRATION, As::Expiry).map(drop));

fn flags(r: &mut Reader) -> Read {
    r.u32(fields::FLAGS, document::FLAGS).map(drop)
}

pub const STORE: Extras = Extras::new(&[8], |r| {
    r.u32(fields::FLAGS, document::FLAGS)?;
    r.u32(fields::EXPIRATION, As::Expiry).map(drop)
});

pub const MUTATION_TOKEN: Extras = Extras::new(&[0, 16], mutation_token);

fn mutation_token(r: &mut Reader) -> Read {
    r.u64(fields::VBUCKET_UUID, As::Uuid)?;
    r.u64(fields::SEQNO, As::Number).map(drop)
}

/// A number that is the content of a document.
const DATA: Spec = As::Number.class(Class::Private);

pub const ARITHMETIC: Extras = Extras::new(&[20], |r| {
    r.u64("delta", DATA)?;
    r.u64("initial", DATA)?;
    r.u32(fields::EXPIRATION, As::Expiry).map(drop)
});

pub const COUNTER: Part = Part::new(|r| r.u64("counter", DATA).map(drop)).forms(&[Form::of(&[0; 8])]);

pub const FLUSH: Extras = Extras::new(&[0, 4], |r| {
    let when = |time, out: &mut String| if time == 0 { out.push_str("at once") } else { words::expiry(time, out) };
    r.u32(fields::EXPIRATION, As::Worked(when)).map(drop)
});

pub const LOCK: Extras = Extras::new(&[0, 4], |r| {
    r.u32("lock_time", As::Worked(|time, out| words::seconds_or(time, "the bucket's default", out))).map(drop)
});

pub const RANDOM_KEY: Extras = Extras::new(&[0, 4, 5], |r| {
    r.u32(fields::COLLECTION_ID, As::CollectionId)?;
    if r.remaining() > 0 {
        r.u8("include_xattrs", document::NO_YES)?;
    }
    Ok(())
});

pub const KEY_COUNT: Extras = Extras::new(&[0, 4], |r| r.u32("count", As::Number).map(drop));

pub const KEYS: Part =
    Part::new(|r| r.list("keys", counted_key).map(drop)).optional().forms(&[Form::of(b"\0\x02\x08k")]);

fn counted_key(r: &mut Reader) -> Read {
    let length = r.u16("key_length", length_of(fields::KEY))?;
    key::embedded(r, length.into(), r.context.collections)
}

pub const OBSERVED: Part = Part::new(|r| r.list("keys", observed).map(drop)).forms(&[Form::of(b"\0\0\0\x02\x08k")]);

fn observed(r: &mut Reader) -> Read {
    r.u16(fields::VBUCKET, As::Number)?;
    counted_key(r)
}

pub const OBSERVATIONS: Part =
    Part::new(|r| r.list("keys", observation).map(drop)).optional().forms(&[Form::of(b"\0\0\0\x02\x08k\0CCCCCCCC")]);

fn observation(r: &mut Reader) -> Read {
    observed(r)?;
    r.u8_of(
        fields::STATE,
        &[(0, "not persisted"), (1, "persisted"), (0x80, "not found"), (0x81, "deleted, not persisted")],
    )?;
    r.u64(fields::CAS, As::Cas).map(drop)
}

pub const OBSERVED_UUID: Part =
    Part::new(|r| r.u64(fields::VBUCKET_UUID, As::Uuid).map(drop)).forms(&[Form::of(&[0; 8])]);

pub const OBSERVED_SEQNOS: Part = Part::new(|r| {
    let format = r.u8_of("format", &[(0, "no failover"), (1, "after a failover")])?;
    r.u16(fields::VBUCKET, As::Number)?;
    r.u64(fields::VBUCKET_UUID, As::Uuid)?;
    r.u64("persisted_seqno", As::Number)?;
    r.u64("current_seqno", As::Number)?;
    if format == 1 {
        r.u64("old_vbucket_uuid", As::Uuid)?;
        r.u64("last_received_seqno", As::Number)?;
    }
    Ok(())
})
.forms(&[Form::when("in format 0", &[], &[0; 27]), Form::when("in format 1", &[], &[1; 43])]);
