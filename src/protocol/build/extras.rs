//! Writing and reading the numbers in a request's extras by name, cheaply enough to do it for every frame.
//!
//! The extras of one command and length always have their fields in the same places. So they are decoded once, and the
//! places are kept.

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
        let found = find_places(self.opcode, length, self.names).into_iter().zip(self.names);
        let ranges = found.map(|(range, name)| range.ok_or(FieldError::Missing { opcode: self.opcode, name }));
        Ok(Places { length, ranges: ranges.collect::<Result<_, _>>()? })
    }
}

/// Where each field lies in a request's extras of this length, if they have it.
type PlacesByName<const N: usize> = [Option<Range<usize>>; N];

fn find_places<const N: usize>(opcode: Opcode, length: usize, names: [&str; N]) -> PlacesByName<N> {
    let frame = Draft { extras: &vec![0; length], ..Draft::request(opcode) }.to_vec();
    let context = Context { collections: false, depth: Depth::Fields, max_inflated: 0 };
    let mut decoder = Decoder::default();
    let decoded = Message::parse(&frame).map(|message| decoder.decode(&message, &context));
    names.map(|name| {
        let range = decoded?.field(name).filter(|field| field.group == GroupId::EXTRAS)?.range();
        Some(range.start - HEADER_LENGTH..range.end - HEADER_LENGTH)
    })
}

/// Reads certain numbers from the extras of any client's request, without decoding it. Keep it in a `static`.
#[derive(Debug)]
pub struct ExtrasReader<const N: usize> {
    names: [&'static str; N],
    /// By opcode, and then in the order of the lengths that its extras may have.
    places: [OnceLock<Vec<PlacesByName<N>>>; 256],
}

impl<const N: usize> ExtrasReader<N> {
    pub const fn new(names: [&'static str; N]) -> Self {
        ExtrasReader { names, places: [const { OnceLock::new() }; 256] }
    }

    /// A number is `None` if these extras have no such field, or the capture lacks it. All is `None` if the extras have a
    /// length that the command does not take.
    #[inline]
    pub fn read(&self, request: &Message) -> Option<[Option<u64>; N]> {
        let opcode = Some(request.header.opcode).filter(|&opcode| opcode == Opcode::client(opcode.code()))?;
        let lengths = opcode.command().request.extras.lengths;
        let form = lengths.iter().position(|&length| length == request.header.extras_length)?;
        let find_all = || lengths.iter().map(|&length| find_places(opcode, length.into(), self.names)).collect();
        let places = self.places[usize::from(opcode.code())].get_or_init(find_all).get(form)?;
        let extras = request.extras();
        Some(places.each_ref().map(|place| read_big_endian(extras.get(place.clone()?)?)))
    }
}

#[inline]
fn read_big_endian(bytes: &[u8]) -> Option<u64> {
    match *bytes {
        [a] => Some(a.into()),
        [a, b] => Some(u16::from_be_bytes([a, b]).into()),
        [a, b, c, d] => Some(u32::from_be_bytes([a, b, c, d]).into()),
        _ => bytes.try_into().ok().map(u64::from_be_bytes),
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
    fn numbers_are_read_from_each_form_of_the_extras() {
        let reader = ExtrasReader::new([fields::REV_SEQNO, fields::DELETE_TIME]);
        let read = |length: usize| {
            let extras = hex::decode("00000000000000010000000000000002000000030000").unwrap();
            let frame = Draft { extras: &extras[..length], ..Draft::request(Opcode::DCP_DELETION) }.to_vec();
            reader.read(&Message::parse(&frame).unwrap())
        };
        assert_eq!([read(18), read(21), read(22)], [Some([Some(2), None]), Some([Some(2), Some(3)]), None]);
    }

    #[test]
    fn a_missing_field_or_a_large_number_is_an_error() {
        let error = |name, number| ExtrasLayout::new(Opcode::SET, [name]).write([number]).unwrap_err().to_string();
        assert_eq!(error(fields::BY_SEQNO, 1), "this SET has no field by_seqno");
        assert_eq!(error(fields::FLAGS, 1 << 32), "4294967296 does not fit the field flags");
    }
}
