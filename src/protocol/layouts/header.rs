//! The header.

use super::prelude::*;

#[inline]
pub fn read(r: &mut Reader) -> Read {
    let header = r.message.header;
    r.u8("magic", As::Magic)?;
    r.u8("opcode", As::Opcode)?;
    if header.magic.has_framing() {
        r.u8("framing_length", length_of("framing"))?;
        r.u8("key_length", length_of(fields::KEY))?;
    } else {
        r.u16("key_length", length_of(fields::KEY))?;
    }
    r.u8("extras_length", length_of("extras"))?;
    r.u8("datatype", As::Datatype)?;
    match header.is_request() {
        true => r.u16("vbucket", As::Number)?,
        false => r.u16("status", As::Status)?,
    };
    r.u32("body_length", As::Number.measuring(Measure::Body))?;
    r.u32("opaque", As::Hex)?;
    r.u64("cas", As::Cas).map(drop)
}
