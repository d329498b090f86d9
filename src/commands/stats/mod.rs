//! What happened in a capture, gathered in bounded memory.

mod clients;
mod collector;
mod commands;
mod dcp;
mod health;
mod hot_keys;
mod notable;
mod periodic;
mod report;
mod screen;
mod sketch;
mod statuses;
mod timeline;

pub use collector::{Collector, Settings};
pub use health::Health;
pub use periodic::Periodic;
pub use report::Report;
