//! Layouts: functions that read a section, one line a field, wrapped in the parts that the command table's rows name.

pub mod admin;
pub mod cluster_map;
pub mod common;
pub mod dcp;
mod documents;
pub mod error;
pub mod framing;
pub mod key;
pub mod retired;
pub mod sasl;
pub mod secret;
pub mod session;
pub mod tap;

pub use documents::{document, kv, meta, range_scan, subdoc};

/// What every file of layouts needs.
mod prelude {
    pub(super) use crate::protocol::commands::shape::{Extras, Form, Part};
    pub(super) use crate::protocol::decode::reader::{Read, Reader};
    pub(super) use crate::protocol::{As, Code, fields, words};
}
