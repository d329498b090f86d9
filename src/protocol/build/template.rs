//! The fields of one form of a frame, learnt from its specimen.

use super::specimens::{PLAIN_KEY, Specimen};
use crate::protocol::decode::spec::{Encoding, Measure};
use crate::protocol::{As, Decoded, Decoder, Field, GroupId};

/// A field, with the value that it has until it is given one.
#[derive(Clone, Debug)]
pub struct Slot {
    pub path: String,
    pub kind: As,
    pub encoding: Encoding,
    pub measure: Option<Measure>,
    /// As on the wire. Zeros or nothing, unless the form depends on it.
    pub bytes: Vec<u8>,
}

#[derive(Debug)]
pub struct Template {
    /// A list has one entry.
    pub slots: Vec<Slot>,
    pub has_collections: bool,
}

impl Template {
    pub fn of(specimen: &Specimen) -> Option<Template> {
        let paths = specimen.paths()?;
        let mut decoder = Decoder::measuring();
        let decoded = specimen.decode(&mut decoder)?;
        let slot = |(index, (field, path)): (usize, (&Field, &String))| {
            let measure = decoded.measure(index);
            let is_kept = measure.is_none() && decides_form(field, &decoded, specimen, &paths);
            let bytes = match field.encoding {
                _ if is_kept => decoded.bytes(field).to_vec(),
                Encoding::Bytes => Vec::new(),
                Encoding::Leb128 => vec![0],
                Encoding::BigEndian | Encoding::LittleEndian | Encoding::FixedBytes => vec![0; field.length as usize],
            };
            Slot { path: path.clone(), kind: field.kind, encoding: field.encoding, measure, bytes }
        };
        let slots = decoded.fields().iter().zip(&paths).enumerate().map(slot).collect();
        Some(Template { slots, has_collections: specimen.has_collections })
    }
}

/// Whether the specimen would have other fields without this one's value. A version, a flag or a mechanism may.
fn decides_form(field: &Field, decoded: &Decoded, specimen: &Specimen, paths: &[String]) -> bool {
    let without = match (field.kind, field.encoding) {
        (As::Magic | As::Opcode, _) if field.group == GroupId::HEADER => return true,
        (_, Encoding::Bytes) if field.group == GroupId::KEY && !specimen.has_collections => {
            specimen.with_key(PLAIN_KEY)
        }
        (_, Encoding::Bytes | Encoding::Leb128) => return false,
        _ if decoded.bytes(field).iter().all(|&byte| byte == 0) => return false,
        _ => {
            let mut zeroed = specimen.clone();
            zeroed.bytes[field.range()].fill(0);
            Some(zeroed)
        }
    };
    without.and_then(|specimen| specimen.paths()).is_none_or(|others| others != paths)
}
