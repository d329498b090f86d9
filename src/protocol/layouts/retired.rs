//! Commands that no server takes any more.

use super::document;
use super::prelude::*;
use crate::protocol::VbucketState;

pub const RANGE: Extras = Extras::new(&[8], |r| {
    r.u16("end_key_length", As::Number)?;
    r.u8("reserved", As::Hex)?;
    r.u8(fields::FLAGS, As::Hex)?;
    r.u32("max_results", As::Number).map(drop)
});

pub const DRIFT: Extras = Extras::new(&[9], |r| {
    r.u64("initial_drift", As::Worked(words::signed))?;
    r.u8("time_sync", document::NO_YES).map(drop)
});

const EIGHT_BYTES: &[Form] = &[Form::of(&[0; 8])];

pub const ADJUSTED_TIME: Part =
    Part::new(|r| r.u64("adjusted_time", As::Worked(words::signed)).map(drop)).forms(EIGHT_BYTES);
pub const CHECKPOINT: Part = Part::new(checkpoint).forms(EIGHT_BYTES);
pub const BATCH_COUNT: Part = Part::new(|r| r.u32("count", As::Number).map(drop)).forms(&[Form::of(&[0; 4])]);

fn checkpoint(r: &mut Reader) -> Read {
    r.u64("checkpoint_id", As::Number).map(drop)
}

pub const NEW_CHECKPOINT: Part = Part::new(|r| {
    checkpoint(r)?;
    if r.remaining() > 0 {
        r.u64("persisted_checkpoint_id", As::Number)?;
    }
    Ok(())
})
.forms(&[Form::of(&[0; 16])]);

pub const VBUCKET_STATES: Part =
    Part::new(|r| r.list("vbuckets", vbucket_state).map(drop)).optional().forms(&[Form::of(&[0; 14])]);

fn vbucket_state(r: &mut Reader) -> Read {
    r.u16(fields::VBUCKET, As::Number)?;
    r.u32(fields::STATE, As::OneOf(VbucketState::NAMES))?;
    checkpoint(r)
}

pub const FILE_UPDATE: Part = Part::new(|r| {
    r.u64("file_version", As::Number)?;
    r.u64("header_offset", As::Number)?;
    r.u32("update_type", As::Hex)?;
    r.u32(fields::STATE, As::OneOf(VbucketState::NAMES))?;
    checkpoint(r)
})
.forms(&[Form::of(&[0; 32])]);
