//! Writing a request's extras from named numbers, cheaply enough to do it for every frame.

use std::ops::{Deref, Range};
use std::sync::OnceLock;

use crate::protocol::{Context, Decoder, Depth, Draft, Field, FieldError, GroupId, HEADER_LENGTH, Message, Opcode};

/// Those of DCP_STREAM_REQ are the longest.
const MAX_LENGTH: usize = 48;

/// The shortest extras of a request that hold certain fields. Keep it in a `static`: the first use finds the places of
/// the fields, by decoding.
#[derive(Debug)]
pub struct ExtrasLayout<const N: usize> {
    opcode: Opcode,
    names: [&'static str; N],
    places: OnceLock<Result<Places, FieldError>>,
}

#[derive(Debug)]
struct Places {
    length: usize,
    /// In the order of the names.
    ranges: Vec<Range<usize>>,
}

/// The bytes of extras.
#[derive(Clone, Copy, Debug)]
pub struct WrittenExtras {
    bytes: [u8; MAX_LENGTH],
    length: usize,
}

impl Deref for WrittenExtras {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[..self.length]
    }
}

impl<const N: usize> ExtrasLayout<N> {
    pub const fn new(opcode: Opcode, names: [&'static str; N]) -> Self {
        ExtrasLayout { opcode, names, places: OnceLock::new() }
    }

    /// `numbers` are in the order of the names. Every other field is zero.
    pub fn write(&self, numbers: [u64; N]) -> Result<WrittenExtras, FieldError> {
        let places = self.places.get_or_init(|| self.find_places()).as_ref().map_err(|error| *error)?;
        let mut extras = WrittenExtras { bytes: [0; MAX_LENGTH], length: places.length };
        for ((range, name), number) in places.ranges.iter().zip(self.names).zip(numbers) {
            write_big_endian(number, &mut extras.bytes[range.clone()]).ok_or(FieldError::TooLarge { name, number })?;
        }
        Ok(extras)
    }

    fn find_places(&self) -> Result<Places, FieldError> {
        let mut outcome = self.places_in(0);
        for &length in self.opcode.command().request.extras.lengths {
            outcome = self.places_in(usize::from(length).min(MAX_LENGTH));
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }

    fn places_in(&self, length: usize) -> Result<Places, FieldError> {
        let frame = Draft { extras: &[0; MAX_LENGTH][..length], ..Draft::request(self.opcode) }.to_vec();
        let context = Context { collections: false, depth: Depth::Fields, max_inflated: 0 };
        let mut decoder = Decoder::default();
        let decoded = Message::parse(&frame).map(|message| decoder.decode(&message, &context));
        let place = |&name: &&'static str| {
            let field = decoded.and_then(|decoded| decoded.field(name)).filter(|field| field.group == GroupId::EXTRAS);
            let range = field.ok_or(FieldError::Missing { opcode: self.opcode, name })?.range();
            Ok(range.start - HEADER_LENGTH..range.end - HEADER_LENGTH)
        };
        Ok(Places { length, ranges: self.names.iter().map(place).collect::<Result<_, _>>()? })
    }
}

impl Field {
    /// Writes a number over this field, in a copy of the frame that it was decoded from. It is for the big-endian
    /// numbers of the header and the extras.
    pub fn write_number(&self, frame: &mut [u8], number: u64) -> Result<(), FieldError> {
        let written = frame.get_mut(self.range()).and_then(|place| write_big_endian(number, place));
        written.ok_or(FieldError::TooLarge { name: self.name, number })
    }
}

/// Fills `place` with `number`. `None` if it does not fit.
pub(super) fn write_big_endian(number: u64, place: &mut [u8]) -> Option<()> {
    let bytes = number.to_be_bytes();
    let (cut, kept) = bytes.split_at(bytes.len().checked_sub(place.len())?);
    cut.iter().all(|&byte| byte == 0).then(|| place.copy_from_slice(kept))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::fields;

    #[test]
    fn the_shortest_extras_with_the_fields_are_written() {
        let plain = ExtrasLayout::new(Opcode::DEL_WITH_META, [fields::CAS, fields::FLAGS]);
        assert_eq!(hex::encode(&*plain.write([30, 7]).unwrap()), "00000007000000000000000000000000000000000000001e");
        let with_options = ExtrasLayout::new(Opcode::DEL_WITH_META, [fields::OPTIONS]);
        assert_eq!(with_options.write([2]).unwrap()[24..], [0, 0, 0, 2]);
    }

    #[test]
    fn a_missing_field_or_a_large_number_is_an_error() {
        let error = |name, number| ExtrasLayout::new(Opcode::SET, [name]).write([number]).unwrap_err().to_string();
        assert_eq!(error(fields::BY_SEQNO, 1), "this SET has no field by_seqno");
        assert_eq!(error(fields::FLAGS, 1 << 32), "4294967296 does not fit the field flags");
    }
}
