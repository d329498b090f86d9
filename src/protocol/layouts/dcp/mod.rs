//! The DCP messages that open, steer and close connections and streams.

pub mod control;
mod flatbuffer;
pub mod item;
pub mod system_event;

use serde::Deserialize;

use crate::protocol::layouts::common::{self, number_at};
use crate::protocol::layouts::prelude::*;
use crate::protocol::{
    DcpOpenFlags, MarkerFlags, Message, OsoFlags, Status, StreamEndReason, StreamFlags, VbucketState,
};

pub fn opens_consumer(request: &Message) -> bool {
    !number_at(request.extras(), 4, u32::from_be_bytes).is_some_and(|it| DcpOpenFlags(it).has(DcpOpenFlags::PRODUCER))
}

pub fn takes_over(request: &Message) -> bool {
    number_at(request.extras(), 0, u32::from_be_bytes).is_some_and(|it| StreamFlags(it).has(StreamFlags::TAKEOVER))
}

pub fn marker_asks(marker: &Message) -> bool {
    let section = if marker.header.extras_length == 1 { marker.value() } else { marker.extras() };
    number_at(section, 16, u32::from_be_bytes).is_some_and(|it| MarkerFlags(it).has(MarkerFlags::ACK))
}

pub const OPEN: Extras = Extras::new(&[8], |r| {
    use DcpOpenFlags as F;
    r.u32(fields::SEQNO, As::Number)?;
    let flags = F(r.u32_flags(fields::FLAGS, F::NAMES)?);
    r.conflict_if(
        flags.has(F::NO_VALUE) && flags.has(F::NO_VALUE_WITH_UNDERLYING_DATATYPE),
        "NO_VALUE excludes NO_VALUE_WITH_UNDERLYING_DATATYPE",
    );
    r.conflict_if(
        flags.has(F::INCLUDE_DELETED_USER_XATTRS) && !flags.has(F::INCLUDE_XATTRS),
        "INCLUDE_DELETED_USER_XATTRS needs INCLUDE_XATTRS",
    );
    r.conflict_if(
        flags.has(F::SKIP_DELETES_IN_INITIAL_BACKFILL) && !flags.has(F::PRODUCER),
        "SKIP_DELETES_IN_INITIAL_BACKFILL needs PRODUCER",
    );
    r.conflict_if(flags.has(F::PITR) && !flags.has(F::PRODUCER), "PITR needs PRODUCER");
    if flags.has(F::NOTIFIER) || flags.has(F::PITR) {
        r.outdated(Code::BadValue, "NOTIFIER and PITR are retired");
    }
    Ok(())
});

/// The server takes no other member.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct OpenSettings {
    consumer_name: Option<String>,
}

pub const OPEN_SETTINGS: Part = Part::new(|r| {
    let json = common::json(r, Privacy::Mixed(Mixed::DcpSettings))?;
    common::expect_json_datatype(r);
    match serde_json::from_slice::<OpenSettings>(json) {
        Err(error) if !error.is_data() => {}
        Ok(settings) if json.trim_ascii_start().starts_with(b"{") => {
            let is_misplaced = settings.consumer_name.is_some() && !opens_consumer(r.message);
            r.conflict_if(is_misplaced, "consumer_name excludes PRODUCER");
        }
        _ => r.refuse(Code::ValueLayout, "the value must be an object with only the string consumer_name".into()),
    }
    Ok(())
})
.optional()
.naming_secrets();

pub const STREAM_FILTER: Part =
    Part::new(|r| common::json(r, Privacy::Mixed(Mixed::DcpSettings)).map(drop)).optional().naming_secrets();

pub const ADD_STREAM: Extras = Extras::new(&[4], stream_flags);
pub const STREAM_OPAQUE: Extras = Extras::new(&[4], |r| r.u32("stream_opaque", As::Hex).map(drop));

fn stream_flags(r: &mut Reader) -> Read {
    use StreamFlags as F;
    let flags = F(r.u32_flags(fields::FLAGS, F::NAMES)?);
    r.conflict_if(
        flags.has(F::CACHE_TRANSFER) && !F::CACHE_TRANSFER.with(F::TAKEOVER).with(F::ACTIVE_VB_ONLY).has(flags),
        "CACHE_TRANSFER goes only with TAKEOVER and ACTIVE_VB_ONLY",
    );
    if flags.has(F::NO_VALUE) {
        r.outdated(Code::BadValue, "NO_VALUE belongs in the flags of DCP_OPEN");
    }
    Ok(())
}

/// Whether its seqnos must fit each other depends on the connection, so a rule of the conversation checks them.
pub const STREAM_REQUEST: Extras = Extras::new(&[48], |r| {
    const END: As =
        As::Worked(|end, out| if end == u64::MAX { out.push_str("no end") } else { words::number(end, out) });
    stream_flags(r)?;
    r.u32("reserved", As::Hex)?;
    r.u64(fields::START_SEQNO, As::Number)?;
    r.u64(fields::END_SEQNO, END)?;
    r.u64(fields::VBUCKET_UUID, As::Uuid)?;
    r.u64(fields::SNAPSHOT_START_SEQNO, As::Number)?;
    r.u64(fields::SNAPSHOT_END_SEQNO, As::Number).map(drop)
});

pub const FAILOVER_LOG: Part = Part::new(failover_log).optional().forms(&[Form::of(&[0; 16])]);

pub const STREAM_ANSWER: Part = Part::new(|r| match r.message.header.status() {
    Some(Status::ROLLBACK) => r.u64(fields::ROLLBACK_SEQNO, As::Number).map(drop),
    _ => failover_log(r),
})
.optional()
.forms(&[
    Form::when("on success", &[], &[0; 16]),
    Form { status: Status::ROLLBACK, ..Form::when("with ROLLBACK", &[], &[0; 8]) },
]);

fn failover_log(r: &mut Reader) -> Read {
    let entry = |r: &mut Reader| {
        r.u64(fields::VBUCKET_UUID, As::Uuid)?;
        r.u64(fields::SEQNO, As::Number).map(drop)
    };
    r.list("failover_log", entry).map(drop)
}

pub const STREAM_END: Extras =
    Extras::new(&[4], |r| r.u32(fields::REASON, As::OneOf(StreamEndReason::NAMES)).map(drop));
pub const VBUCKET_STATE: Extras = Extras::new(&[1], |r| r.u8_of(fields::STATE, VbucketState::NAMES).map(drop));
pub const BUFFER_ACKNOWLEDGEMENT: Extras = Extras::new(&[4], |r| r.u32(fields::BYTES, As::Number).map(drop));
pub const OSO: Extras = Extras::new(&[4], |r| r.u32(fields::FLAGS, As::Flags(OsoFlags::NAMES)).map(drop));

pub const MARKER: Extras = Extras::new(&[1, 20], |r| match r.remaining() {
    1 => r.u8_of("version", &[(0, "2.0"), (1, "2.1"), (2, "2.2")]).map(drop),
    _ => marker(r),
});

pub const MARKER_VALUE: Part = Part::new(marker_value).optional().forms(&[
    Form::when("in version 2.0", &[0], &[0; 36]),
    Form::when("in version 2.1", &[1], &[0; 44]),
    Form::when("in version 2.2", &[2], &[0; 52]),
]);

fn marker(r: &mut Reader) -> Read {
    let (start, end) = (r.u64(fields::START_SEQNO, As::Number)?, r.u64(fields::END_SEQNO, As::Number)?);
    if start > end {
        r.refuse(Code::BadValue, format!("the snapshot starts at {start}, after its end at {end}"));
    }
    r.u32(fields::FLAGS, As::Flags(MarkerFlags::NAMES)).map(drop)
}

fn marker_value(r: &mut Reader) -> Read {
    let version = match r.message.extras() {
        [version @ 0..=2] => *version,
        extras if extras.len() == 20 => return r.unexpected_value("a marker with 20 bytes of extras"),
        _ => return r.give_up(),
    };
    marker(r)?;
    r.u64("max_visible_seqno", As::Number)?;
    r.u64("high_completed_seqno", As::Number)?;
    if version == 1 {
        r.u64("timestamp", As::Number)?;
        r.outdated(Code::BadValue, "version 2.1 of the marker is retired");
    }
    if version == 2 {
        r.u64("purge_seqno", As::Number)?;
        // The first builds with version 2.2 ended here.
        if r.remaining() > 0 {
            r.u64("high_prepared_seqno", As::Number)?;
        }
    }
    Ok(())
}
