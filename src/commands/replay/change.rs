//! The write that a stream's change stands for.

use crate::protocol::{Cas, Opcode};

/// Its key and value are in the job's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Write {
    pub operation: Operation,
    /// `None` if the stream gives no CAS. The target then gives the document a version of its own.
    pub version: Option<Version>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Store {
        flags: u32,
        /// A Unix time, or 0 for never.
        expiration: u32,
    },
    Delete {
        /// `None` if the stream does not give it.
        time: Option<u32>,
        is_expiration: bool,
    },
}

/// What conflict resolution compares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Version {
    pub rev_seqno: u64,
    pub cas: Cas,
}

impl Operation {
    pub fn opcode(self, is_with_meta: bool) -> Opcode {
        match (self, is_with_meta) {
            (Operation::Store { .. }, true) => Opcode::SET_WITH_META,
            (Operation::Store { .. }, false) => Opcode::SET,
            (Operation::Delete { .. }, true) => Opcode::DEL_WITH_META,
            (Operation::Delete { .. }, false) => Opcode::DELETE,
        }
    }
}

/// What follows the extended attributes in an inflated value. `None` if their length is wrong.
pub fn body_of(value: &[u8]) -> Option<&[u8]> {
    let (length, rest) = value.split_first_chunk()?;
    rest.get(u32::from_be_bytes(*length) as usize..)
}
