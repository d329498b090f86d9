//! Layouts of the commands that read and write documents.

pub mod document;
pub mod kv;
pub mod meta;
pub mod range_scan;
pub mod subdoc;
mod subdoc_checks;
