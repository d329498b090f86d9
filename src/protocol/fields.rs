//! The names of the fields that code looks up or writes.
//!
//! The layouts use these same constants, so a lookup cannot name a field that no layout has. A field that only a
//! person reads is named by a literal in its layout.

use std::fmt;

use super::Opcode;

pub const BYTES: &str = "bytes";
pub const BY_SEQNO: &str = "by_seqno";
pub const CAS: &str = "cas";
pub const COLLECTION_ID: &str = "collection_id";
pub const COMMAND: &str = "command";
pub const DATATYPE: &str = "datatype";
pub const DELETED: &str = "deleted";
pub const DELETE_TIME: &str = "delete_time";
pub const DOC_FLAGS: &str = "doc_flags";
pub const END_SEQNO: &str = "end_seqno";
pub const EVENT: &str = "event";
pub const EXPIRATION: &str = "expiration";
pub const FLAGS: &str = "flags";
pub const ITEM_FLAGS: &str = "item_flags";
pub const ITEM_LIMIT: &str = "item_limit";
pub const KEY: &str = "key";
pub const MANIFEST_ID: &str = "manifest_id";
pub const META_LENGTH: &str = "meta_length";
pub const NAME: &str = "name";
pub const OPTIONS: &str = "options";
pub const PREPARED_SEQNO: &str = "prepared_seqno";
pub const REASON: &str = "reason";
pub const REV_SEQNO: &str = "rev_seqno";
pub const ROLLBACK_SEQNO: &str = "rollback_seqno";
pub const SCAN_ID: &str = "scan_id";
pub const SCOPE_ID: &str = "scope_id";
pub const SEQNO: &str = "seqno";
pub const SNAPSHOT_END_SEQNO: &str = "snapshot_end_seqno";
pub const SNAPSHOT_START_SEQNO: &str = "snapshot_start_seqno";
pub const START_SEQNO: &str = "start_seqno";
pub const STATE: &str = "state";
pub const TAG: &str = "tag";
pub const UNDECODED: &str = "undecoded";
pub const VBUCKET: &str = "vbucket";
pub const VBUCKET_UUID: &str = "vbucket_uuid";
pub const VTABLE: &str = "vtable";

/// Why a field cannot be read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldError {
    /// The frame is cut, malformed, or of a form without this field.
    Missing {
        opcode: Opcode,
        name: &'static str,
    },
    TooLarge {
        name: &'static str,
        number: u64,
    },
}

impl fmt::Display for FieldError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            FieldError::Missing { opcode, name } => write!(f, "this {} has no field {name}", opcode.name()),
            FieldError::TooLarge { name, number } => write!(f, "{number} does not fit the field {name}"),
        }
    }
}

impl std::error::Error for FieldError {}
