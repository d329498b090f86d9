//! The values of `--format`, with one module for each.

pub mod csv;
mod header_cache;
pub mod incident;
pub mod json;
pub mod line;
pub mod table;
