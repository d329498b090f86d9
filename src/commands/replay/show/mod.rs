//! A report as tables and as JSON.

pub mod json;
pub mod page;
