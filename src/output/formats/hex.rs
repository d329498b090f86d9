//! `--format hex`: one whole frame a line.

use super::Formatter;
use crate::frame::record::Record;
use crate::output::MAX_PIECE_LENGTH;
use crate::output::out::Out;
use crate::output::text::put::Put;
use crate::protocol::{Depth, Place};

pub struct Hex;

impl Formatter for Hex {
    /// Only the fields tell where the secrets are.
    fn depth(&self) -> Depth {
        Depth::Fields
    }

    fn frame(&mut self, record: &Record, out: &mut Out) {
        for field in record.decoded.fields().iter().filter(|field| field.place == Place::Frame) {
            for piece in record.bytes(field).chunks(MAX_PIECE_LENGTH) {
                out.spill();
                out.bytes.hex(piece);
            }
        }
        out.bytes.put("\n");
    }

    fn shows_partial_frames(&self) -> bool {
        false
    }
}
