//! The ways in which text holds bytes.

pub mod base64;
pub mod grid;
pub mod quoted;
pub mod run;
pub mod table;
pub mod text_column;
pub mod verbose_log;
