//! Administration of vbuckets, buckets and nodes.

use super::prelude::*;
use super::{common, document};
use crate::protocol::decode::field::Names;
use crate::protocol::{Status, VbucketState};

pub const NEW_STATE: Extras = Extras::new(&[0, 1, 4], |r| match r.remaining() {
    1 => r.u8_of(fields::STATE, VbucketState::NAMES).map(drop),
    _ => wide_state(r),
});

pub const STATE_DETAILS: Part =
    Part::new(|r| if r.message.header.extras_length == 0 { wide_state(r) } else { common::marked_json(r) })
        .optional()
        .naming_secrets()
        .forms(&[Form::when("without extras", &[], &[0, 0, 0, 1])]);

pub const STATE: Part = Part::new(wide_state).forms(&[Form::of(&[0, 0, 0, 1])]);

fn wide_state(r: &mut Reader) -> Read {
    r.u32_of(fields::STATE, VbucketState::NAMES).map(drop)
}

pub const SEQNO_FILTER: Extras = Extras::new(&[0, 4, 8], |r| {
    r.u32_of(fields::STATE, &[(0, "any but dead"), (1, "active"), (2, "replica"), (3, "pending"), (4, "dead")])?;
    if r.remaining() > 0 {
        r.u32(fields::COLLECTION_ID, As::CollectionId)?;
    }
    Ok(())
});

pub const SEQNOS: Part =
    Part::new(|r| r.list("vbuckets", vbucket_seqno).map(drop)).optional().forms(&[Form::of(&[0; 10])]);

fn vbucket_seqno(r: &mut Reader) -> Read {
    r.u16(fields::VBUCKET, As::Number)?;
    r.u64(fields::SEQNO, As::Number).map(drop)
}

pub const SEQNO: Extras = Extras::new(&[8], |r| r.u64(fields::SEQNO, As::Number).map(drop));

pub const COMPACTION: Extras = Extras::new(&[24], |r| {
    let time = |time, out: &mut String| if time == 0 { out.push_str("none") } else { words::date(time, out) };
    r.u64("purge_before_time", As::Worked(time))?;
    r.u64("purge_before_seqno", As::Number)?;
    r.u8("drop_deletes", document::NO_YES)?;
    r.u8_of("padding", &[(0, "")])?;
    r.u16("db_file_id", As::Number)?;
    r.u32_of("padding", &[(0, "")]).map(drop)
});

pub const PARAMETER_GROUP: Extras = Extras::new(&[4], |r| {
    const GROUPS: Names =
        &[(1, "flush"), (2, "replication"), (3, "checkpoint"), (4, "DCP"), (5, "vbucket"), (6, "configuration")];
    r.u32_of("parameter_type", GROUPS).map(drop)
});

pub const WRITE_STATUS: Extras = Extras::new(&[2], |r| {
    let status = Status(r.u16("status", As::Status)?);
    let limits = Status::BUCKET_SIZE_LIMIT_EXCEEDED..=Status::BUCKET_DISK_SPACE_TOO_LOW;
    if status != Status::SUCCESS && !limits.contains(&status) {
        r.refuse(Code::BadValue, "the status must be SUCCESS or one of a bucket's limits, 0x35 to 0x38".into());
    }
    Ok(())
});

pub const LOG_LEVEL: Extras = Extras::new(&[4], |r| r.u32("level", As::Number).map(drop));
pub const AUDIT_EVENT: Extras = Extras::new(&[4], |r| r.u32("event_id", As::Number).map(drop));
pub const TIMED_COMMAND: Extras = Extras::new(&[1], |r| r.u8("opcode", As::Opcode).map(drop));
pub const CONTROL_TOKEN: Extras = Extras::new(&[8], |r| {
    if r.u64("token", As::Uuid)? == 0 {
        r.refuse(Code::BadValue, "the token may not be zero".into());
    }
    Ok(())
});

pub const CLOCK_SHIFT: Extras = Extras::new(&[9], |r| {
    r.u64("offset", As::Worked(words::signed))?;
    r.u8("clock", As::OneOf(&[(0, "time of day"), (1, "uptime")])).map(drop)
});

pub const INJECTION: Extras = Extras::new(&[12], |r| {
    const MODES: Names = &[
        (0, "next n"),
        (1, "random"),
        (2, "first"),
        (3, "sequence"),
        (4, "CAS mismatch"),
        (6, "no notify"),
        (7, "suspend"),
        (8, "resume"),
        (9, "block while a file exists"),
        (10, "set item CAS"),
        (11, "check log levels"),
        (12, "throw exception"),
        (13, "slow CAS mismatch"),
    ];
    r.u32("mode", As::OneOf(MODES))?;
    r.u32("argument", As::Number)?;
    r.u32("injected_error", As::Number).map(drop)
});
