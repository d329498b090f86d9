//! The parts that all output is made of: safe text, numbers, units and colours.
//!
//! Bytes from the wire must pass through `escape` or `escape_json` before they are shown. Functions whose names start
//! with `put` append to a buffer and allocate nothing, because they run for every frame.

pub mod cache;
mod escape;
pub mod put;
pub mod style;
pub mod units;

pub use self::escape::{
    escape_json, escape_printable_json, has_no_json_escapes, is_mostly_text, is_plain_json, json_line, pieces, start_of,
};
pub use crate::safe_text::{escape, escaped, is_printable};
