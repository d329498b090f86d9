//! A FlatBuffers value that is one table of numbers and strings.
//!
//! Its parts point at each other and lie in any order. They are found first, and then read in the order of their bytes.
//! A member that has its default value takes no bytes, and so has no field.

use crate::protocol::layouts::common::number_at;
use crate::protocol::layouts::prelude::*;

#[derive(Clone, Copy)]
pub enum Type {
    U8,
    U32,
    U64,
    String,
}

/// In the order of the schema.
pub type Member = (&'static str, Type, Spec);

#[derive(Clone, Copy)]
enum Piece {
    Number(Member),
    Vtable { slots: usize },
    String(Member),
}

/// Three for any table, one for each number and two for each string.
const MAX_PIECES: usize = 16;
const FILLER: Spec = As::Binary.class(Class::Undecoded);

pub fn read(r: &mut Reader, members: &[Member]) -> Read {
    let buffer = r.peek();
    let mut room = [(0, Piece::Vtable { slots: 0 }); MAX_PIECES];
    let Some(pieces) = locate(buffer, members, &mut room) else {
        return Err(r.stop_unless_cut("the value is no FlatBuffers table: an offset points outside it"));
    };
    let has_unknown_members = pieces.iter().any(|it| matches!(it.1, Piece::Vtable { slots } if slots > members.len()));
    let filler = if has_unknown_members { fields::UNDECODED } else { "padding" };
    pieces.sort_unstable_by_key(|(offset, _)| *offset);
    for &mut (offset, piece) in pieces {
        let Some(gap) = offset.checked_sub(buffer.len() - r.peek().len()) else {
            return Err(r.stop("the parts of the FlatBuffers table overlap".into()));
        };
        r.fixed(filler, gap, FILLER)?;
        read_piece(r, piece)?;
    }
    r.fixed(filler, r.remaining(), FILLER).map(drop)
}

/// Fills the start of `room` with each piece and its offset.
fn locate<'p>(buffer: &[u8], members: &[Member], room: &'p mut [(usize, Piece)]) -> Option<&'p mut [(usize, Piece)]> {
    let follow = |at: usize| at.checked_add(number_at(buffer, at, u32::from_le_bytes)? as usize);
    let short = |at: usize| number_at(buffer, at, u16::from_le_bytes).map(usize::from);
    let offset = |name| Piece::Number((name, Type::U32, As::Hex.spec()));
    let table = follow(0)?;
    let vtable = table.checked_add_signed((number_at(buffer, table, i32::from_le_bytes)? as isize).checked_neg()?)?;
    let slots = short(vtable)?.checked_sub(4)? / 2;
    let mut count = 0;
    let mut add = |at, piece| {
        *room.get_mut(count)? = (at, piece);
        count += 1;
        Some(())
    };
    add(0, offset("table_offset"))?;
    add(table, offset("vtable_offset"))?;
    add(vtable, Piece::Vtable { slots })?;
    for (slot, &member) in members.iter().take(slots).enumerate() {
        match (short(vtable + 4 + 2 * slot)?, member.1) {
            (0, _) => {}
            (at, Type::String) => {
                add(table + at, offset("string_offset"))?;
                add(follow(table + at)?, Piece::String(member))?;
            }
            (at, _) => add(table + at, Piece::Number(member))?,
        }
    }
    room.get_mut(..count)
}

fn read_piece(r: &mut Reader, piece: Piece) -> Read {
    match piece {
        Piece::Number((name, Type::U8, kind)) => r.u8(name, kind).map(drop),
        Piece::Number((name, Type::U64, kind)) => r.u64_little_endian(name, kind).map(drop),
        Piece::Number((name, _, kind)) => r.u32_little_endian(name, kind).map(drop),
        Piece::Vtable { slots } => r.fixed(fields::VTABLE, 4 + 2 * slots, As::Binary.class(Class::Public)).map(drop),
        Piece::String((name, _, kind)) => {
            let length = r.u32_little_endian("string_length", length_of(name))?;
            r.bytes(name, length as usize, kind).map(drop)
        }
    }
}
