//! Layouts: functions that read a section, one line a field, wrapped in the parts that the command table's rows name.
//!
//! A layout is the only description of its fields. It names each, says how it is shown and whether it is private, and
//! checks it as the server's validator does. `explain` and `build` learn the fields by running the layout on specimens.

pub mod admin;
pub mod cluster_map;
pub mod common;
pub mod dcp;
mod documents;
pub mod error;
pub mod framing;
pub mod header;
pub mod key;
pub mod request_checks;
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
    pub(super) use crate::protocol::decode::spec::{Measure, Spec, length_of};
    pub(super) use crate::protocol::privacy::{Class, Mixed, Privacy};
    pub(super) use crate::protocol::{As, Code, fields, words};
}
