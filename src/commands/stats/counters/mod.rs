//! The parts of the report, each with what it counts.

pub mod clients;
pub mod commands;
pub mod dcp;
pub mod health;
pub mod keys;
mod sketch;
pub mod statuses;
pub mod timeline;
pub mod top_frames;
