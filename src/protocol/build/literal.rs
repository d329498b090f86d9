//! The values that people type, and their bytes in a field.

use super::error::BuildError;
use super::extras::write_big_endian;
use super::template::Slot;
use crate::protocol::decode::field::Names;
use crate::protocol::decode::spec::Encoding;
use crate::protocol::names::{self, is_same};
use crate::protocol::{As, Datatype, ids, words};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Literal {
    /// A number, names or text, as the field needs.
    Text(String),
    /// The content of a field of bytes.
    Content(Vec<u8>),
    /// The bytes as they stand on the wire. They are never compressed.
    Wire(Vec<u8>),
}

impl Slot {
    pub fn set(&mut self, literal: &Literal) -> Result<(), BuildError> {
        let bytes = match literal {
            Literal::Text(text) if !matches!(self.encoding, Encoding::Bytes | Encoding::FixedBytes) => {
                let number = self.parse_number(text.trim()).map_err(|problem| self.bad(problem))?;
                return self.set_number(number);
            }
            Literal::Text(text) => text.as_bytes(),
            Literal::Content(bytes) | Literal::Wire(bytes) => bytes,
        };
        if !matches!(self.encoding, Encoding::Bytes | Encoding::Leb128) && bytes.len() != self.bytes.len() {
            let (wanted, given) = (self.bytes.len(), bytes.len());
            return Err(self.bad(format!("has {wanted} bytes, and {given} were given; write them as hex:…")));
        }
        self.bytes = bytes.to_vec();
        Ok(())
    }

    pub fn set_number(&mut self, number: u64) -> Result<(), BuildError> {
        let largest = self.largest();
        if number > largest {
            return Err(self.bad(format!("holds a number from 0 to {largest}, and {number} does not fit")));
        }
        if self.encoding == Encoding::Leb128 {
            self.bytes.clear();
            ids::write_leb128(number as u32, &mut self.bytes);
            return Ok(());
        }
        write_big_endian(number, &mut self.bytes);
        if self.encoding == Encoding::LittleEndian {
            self.bytes.reverse();
        }
        Ok(())
    }

    fn largest(&self) -> u64 {
        let width = if self.encoding == Encoding::Leb128 { 4 } else { self.bytes.len().clamp(1, 8) };
        u64::MAX >> (64 - 8 * width)
    }

    fn bad(&self, problem: String) -> BuildError {
        BuildError::BadValue { path: self.path.clone(), problem }
    }

    fn parse_number(&self, text: &str) -> Result<u64, String> {
        if let Some(number) = names::number(text) {
            return Ok(number);
        }
        let not_a_number = || format!("holds a number from 0 to {}, and {text:?} is not one", self.largest());
        match self.kind {
            As::OneOf(names) => named(text, names),
            As::Flags(names) => flags(text, names),
            As::Datatype if is_same("raw", text) => Ok(0),
            As::Datatype => flags(text, Datatype::NAMES),
            As::Status => {
                names::status_named(text).map(|status| status.0.into()).map_err(|it| format!("is wrong: {it}"))
            }
            As::Opcode => {
                let opcodes = names::commands_named(text).map_err(|error| format!("is wrong: {error}"))?;
                opcodes.first().map(|opcode| opcode.code().into()).ok_or_else(not_a_number)
            }
            // Signed numbers are among these, and so are those in which -1 means "no end".
            As::Worked(_) if self.bytes.len() == 8 => text.parse().map(i64::cast_unsigned).map_err(|_| not_a_number()),
            _ => Err(not_a_number()),
        }
    }
}

fn named(text: &str, names: Names) -> Result<u64, String> {
    let found = names.iter().find(|(_, name)| !name.is_empty() && is_same(name, text));
    found.map(|(number, _)| *number).or_else(|| names::number(text)).ok_or_else(|| {
        let known = names.iter().map(|(_, name)| name.to_lowercase().replace(' ', "_")).filter(|name| !name.is_empty());
        format!("takes {}, and not {text:?}", words::alternatives(known.chain(["a number".into()])))
    })
}

fn flags(text: &str, names: Names) -> Result<u64, String> {
    text.split([',', '|', '+']).try_fold(0, |bits, flag| Ok(bits | named(flag.trim(), names)?))
}
