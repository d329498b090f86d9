//! `--grid`: a frame's bytes, drawn as the protocol's documents draw them.

use std::io::Write;

use crate::frame::record::Record;
use crate::output::out::Out;
use crate::output::text::put::Put;
use crate::output::text::units::put_rest;
use crate::protocol::{As, Field, Place};

/// Without `--full`.
const MAX_BYTES: usize = 128;
/// The grid ends at a longer one, which a header may claim at no cost.
const MAX_HOLE_LENGTH: u32 = 4096;
const HEADING: [&str; 3] = [
    "/     0       |       1       |       2       |       3       |",
    "/              |               |               |               |",
    "|0 1 2 3 4 5 6 7|0 1 2 3 4 5 6 7|0 1 2 3 4 5 6 7|0 1 2 3 4 5 6 7|",
];
const CELL_WIDTH: usize = 15;

#[derive(Clone, Copy)]
enum Byte {
    Number(u8),
    Text(u8),
    Missing,
}

pub fn draw(record: &Record, is_full: bool, out: &mut Out) {
    let length = record.frame.message.header.frame_length();
    let is_long_hole = |field: &&Field| matches!(field.kind, As::Missing) && field.length > MAX_HOLE_LENGTH;
    let long_hole = record.decoded.fields().iter().find(is_long_hole).map(|field| field.range().start);
    let shown = length.min(if is_full { long_hole.unwrap_or(length) } else { MAX_BYTES });
    let margin = (shown.ilog10() as usize + 1).max(6);
    out.bytes.spaces(margin - 2).put("Byte").put(HEADING[0]).put("\n");
    out.bytes.spaces(margin + 1).put(HEADING[1]).put("\n").spaces(margin).put(HEADING[2]).put("\n");
    put_rule(margin, 4, &mut out.bytes);

    let fields = record.decoded.fields().iter().filter(|field| field.place == Place::Frame);
    let bytes = fields.flat_map(|field| {
        let bytes = record.bytes(field);
        let is_text = field.number.is_none() && !matches!(field.kind, As::Binary | As::Snappy);
        (0..field.length as usize).map(move |index| match bytes.get(index) {
            Some(&byte) if is_text && byte.is_ascii_graphic() && byte != b'|' => Byte::Text(byte),
            Some(&byte) => Byte::Number(byte),
            None => Byte::Missing,
        })
    });
    for (offset, byte) in bytes.take(shown).enumerate() {
        if offset % 4 == 0 {
            _ = write!(out.bytes, "{offset:margin$}|");
        }
        put_cell(byte, &mut out.bytes);
        if offset % 4 == 3 || offset + 1 == shown {
            put_rule(margin, offset % 4 + 1, out.bytes.put("\n"));
            out.spill();
        }
    }
    if shown < length {
        put_rest(length - shown, out.bytes.spaces(margin - 1));
        out.bytes.put("\n");
    }
}

fn put_cell(byte: Byte, out: &mut Vec<u8>) {
    let start = out.len();
    match byte {
        Byte::Number(byte) => {
            out.put(" ").hex_number(byte.into(), 1);
        }
        Byte::Text(byte) => out.put(" ").hex_number(byte.into(), 1).put(" ('").extend([byte, b'\'', b')']),
        Byte::Missing => {
            out.put(" ??");
        }
    }
    let used = out.len() - start;
    out.spaces(CELL_WIDTH - used).put("|");
}

fn put_rule(margin: usize, cells: usize, out: &mut Vec<u8>) {
    out.spaces(margin).put(&"+---------------".repeat(cells)).put("+\n");
}
