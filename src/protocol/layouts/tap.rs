//! TAP.

use std::fmt::Write;

use super::common::{self, number_at};
use super::document;
use super::prelude::*;
use crate::protocol::{Message, Opcode, Severity, TapConnectFlags, TapFlags, TapOpaqueCommand, VbucketState};

fn connect_flags(request: &Message) -> TapConnectFlags {
    TapConnectFlags(number_at(request.extras(), 0, u32::from_be_bytes).unwrap_or(0))
}

/// A registered client leaves a cursor on the server that outlives the connection.
pub fn changes_server(request: &Message) -> bool {
    let flags = connect_flags(request);
    flags.has(TapConnectFlags::TAKEOVER_VBUCKETS) || flags.has(TapConnectFlags::REGISTERED_CLIENT)
}

pub fn asks_for_ack(message: &Message) -> bool {
    message_flags(message).has(TapFlags::ACK)
}

fn message_flags(message: &Message) -> TapFlags {
    TapFlags(number_at(message.extras(), 2, u16::from_be_bytes).unwrap_or(0))
}

/// Without it, the item flags are in the byte order of the server. Couchbase ran only on little-endian machines.
pub fn has_network_byte_order(message: &Message) -> bool {
    message_flags(message).has(TapFlags::NETWORK_BYTE_ORDER)
}

pub const CONNECT: Extras = Extras::new(&[0, 4], |r| {
    let flags = TapConnectFlags(r.u32(fields::FLAGS, As::Flags(TapConnectFlags::NAMES))?);
    if flags.has(TapConnectFlags::TAKEOVER_VBUCKETS) && !flags.has(TapConnectFlags::LIST_VBUCKETS) {
        r.find(Code::OptionConflict, Severity::Warning, "TAKEOVER_VBUCKETS goes with LIST_VBUCKETS".into());
    }
    Ok(())
});

pub const OPTIONS: Part = Part::new(options).optional().combining().forms(&[
    Form::when("with BACKFILL", &[0, 0, 0, 0x01], &[0; 8]),
    Form::when("with LIST_VBUCKETS", &[0, 0, 0, 0x04], &[0, 1, 0, 0]),
    Form::when("with CHECKPOINT", &[0, 0, 0, 0x40], ONE_CHECKPOINT),
    Form::when("with REGISTERED_CLIENT", &[0, 0, 0, 0x80], &[0]),
]);

fn options(r: &mut Reader) -> Read {
    let flags = connect_flags(r.message);
    if flags.has(TapConnectFlags::BACKFILL) {
        r.u64("backfill", As::Worked(backfill))?;
    }
    if flags.has(TapConnectFlags::LIST_VBUCKETS) {
        let all = |count, out: &mut String| if count == 0 { out.push_str("all") } else { words::number(count, out) };
        for index in 0..r.u16("vbucket_count", As::Worked(all).measuring(Measure::EntriesOf("vbuckets")))? {
            r.entry("vbuckets", index.into(), |r| r.u16("", As::Number))?;
        }
    }
    if flags.has(TapConnectFlags::CHECKPOINT) && r.remaining() > 0 {
        checkpoints(r)?;
    }
    if flags.has(TapConnectFlags::REGISTERED_CLIENT) && r.remaining() > 0 {
        r.u8("closed_checkpoints_only", document::NO_YES)?;
    }
    Ok(())
}

fn backfill(since: u64, out: &mut String) {
    match since {
        0 => out.push_str("everything"),
        words::LAST_DATE.. => out.push_str("future changes only"),
        _ => {
            out.push_str("changes since ");
            words::date(since, out);
        }
    }
}

const ONE_CHECKPOINT: &[u8] = b"\0\x01VVCCCCCCCC";
pub const CHECKPOINTS: Part = Part::new(checkpoints).forms(&[Form::of(ONE_CHECKPOINT)]);

fn checkpoints(r: &mut Reader) -> Read {
    for index in 0..r.u16("checkpoint_count", As::Number.measuring(Measure::EntriesOf("checkpoints")))? {
        r.entry("checkpoints", index.into(), |r| {
            r.u16(fields::VBUCKET, As::Number)?;
            r.u64("checkpoint_id", As::Number)
        })?;
    }
    Ok(())
}

pub const MESSAGE: Extras = Extras::new(&[8], message);

pub const MUTATION: Extras = Extras::new(&[16], item);
/// Servers sent a checkpoint as an item, with 16 bytes. The 8 that all messages share are taken too.
pub const CHECKPOINT_EXTRAS: Extras = Extras::new(&[8, 16], |r| if r.remaining() == 8 { message(r) } else { item(r) });

fn item(r: &mut Reader) -> Read {
    message(r)?;
    let is_in_order = has_network_byte_order(r.message);
    r.u32(fields::ITEM_FLAGS, if is_in_order { document::FLAGS } else { As::Worked(swapped_item_flags) })?;
    r.u32(fields::EXPIRATION, As::Expiry).map(drop)
}

fn swapped_item_flags(on_wire: u64, out: &mut String) {
    if on_wire == 0 {
        return;
    }
    let flags = (on_wire as u32).swap_bytes();
    let _ = write!(out, "{flags:#010x} in the server's byte order");
    if let Some(format) = document::sdk_format(flags.into()) {
        out.push_str("; ");
        out.push_str(format);
    }
}

fn message(r: &mut Reader) -> Read {
    r.u16("engine_length", length_of("engine"))?;
    r.u16(fields::FLAGS, As::Flags(TapFlags::NAMES))?;
    if r.u8("ttl", As::Worked(|hops, out| words::count(hops, "hop", out)))? == 0 {
        r.refuse(Code::BadValue, "the TTL is 0, so the message has run out of hops".into());
    }
    r.fixed("reserved", 3, As::Binary.class(Class::Undecoded)).map(drop)
}

/// The engine-specific data, as Couchbase's engine wrote it. Any other engine's is plain bytes.
pub fn engine(r: &mut Reader) -> Read {
    match (r.message.header.opcode, r.remaining()) {
        (Opcode::TAP_MUTATION | Opcode::TAP_DELETE, 8) => r.u64(fields::REV_SEQNO, As::Number).map(drop),
        (Opcode::TAP_MUTATION, 9) => {
            r.u64(fields::REV_SEQNO, As::Number)?;
            r.u8("nru", As::Number).map(drop)
        }
        (Opcode::TAP_CHECKPOINT_START, 8) => r.u64("max_deleted_rev_seqno", As::Number).map(drop),
        (Opcode::TAP_OPAQUE, 4) => r.u32(fields::COMMAND, As::OneOf(TapOpaqueCommand::NAMES)).map(drop),
        (Opcode::TAP_VBUCKET_SET, 4) => state(r),
        _ => common::binary(r),
    }
}

fn state(r: &mut Reader) -> Read {
    r.u32_of(fields::STATE, VbucketState::NAMES).map(drop)
}

const FOUR_ENGINE_BYTES: &[u8] = &[0, 4, 0, 0, 0, 0, 0, 0];

pub const MUTATION_FORMS: &[Form] = &[
    Form::when("", b"\0\x09\0\0\0\0\0\0FFFFEEEE", b"RRRRRRRRNb"),
    Form::variant(b"\0\x08\0\0\0\0\0\0FFFFEEEE", b"RRRRRRRRb"),
];
pub const DELETE_FORMS: &[Form] = &[Form::when("", &[0, 8, 0, 0, 0, 0, 0, 0], &[0; 8])];
pub const OPAQUE: Part = common::BINARY.tolerated().forms(&[Form::when("", FOUR_ENGINE_BYTES, &[0; 4])]);
pub const CHECKPOINT: Part = Part::new(|r| r.u64("checkpoint_id", As::Number).map(drop))
    .forms(&[Form::of(&[0; 8]), Form::variant(&[0, 8, 0, 0, 0, 0, 0, 0], &[0; 16])]);

/// Servers sent the state as engine-specific data. TAP's manual also shows it as the value.
pub const STATE: Part = Part::new(|r| match r.message.sections().engine.len() {
    4 => r.unexpected_value("a message whose engine-specific data is the state"),
    _ => state(r),
})
.optional()
.forms(&[Form::when("", FOUR_ENGINE_BYTES, &[0, 0, 0, 1])]);
