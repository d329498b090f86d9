//! Turns a streamed mutation or deletion into a with-meta command.

use super::references::move_expiry;
use crate::commands::replay::report::Skip;
use crate::frame::Frame;
use crate::protocol::{Cas, Decoder, Depth, Draft, Family, Opcode, TapFlags};

/// Appends the command to `out`. Its dates are moved by `age` seconds.
pub fn write(frame: &Frame, decoder: &mut Decoder, age: i64, out: &mut Vec<u8>) -> Result<(), Skip> {
    let change = &frame.message;
    if !change.is_whole() || !change.header.is_consistent() {
        return Err(Skip::Partial);
    }
    let decoded = decoder.decode(change, &frame.context(Depth::Fields));
    let number = |name| decoded.number(name).unwrap_or(0);
    let is_tap = change.command().family == Family::Tap;
    let is_mutation = matches!(change.header.opcode, Opcode::DCP_MUTATION | Opcode::TAP_MUTATION);
    if is_tap && is_mutation && TapFlags::of(number("tap_flags")).has(TapFlags::NO_VALUE) {
        return Err(Skip::NoValue);
    }
    let mut extras = [0; 24];
    if is_mutation {
        let flags = number(if is_tap { "item_flags" } else { "flags" });
        extras[..4].copy_from_slice(&(flags as u32).to_be_bytes());
        extras[4..8].copy_from_slice(&move_expiry(number("expiration") as u32, age).to_be_bytes());
    }
    extras[8..16].copy_from_slice(&number("rev_seqno").max(1).to_be_bytes());
    extras[16..].copy_from_slice(&change.header.cas.0.max(1).to_be_bytes());
    let value = change.value();
    Draft {
        opcode: if is_mutation { Opcode::SET_WITH_META } else { Opcode::DEL_WITH_META },
        cas: Cas(0),
        framing: &[],
        extras: &extras,
        value: &value[..value.len().saturating_sub(number("meta_length") as usize)],
        ..Draft::from_message(change)
    }
    .write(out);
    Ok(())
}
