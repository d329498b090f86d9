//! What happened in a capture, gathered in bounded memory.

mod collector;
mod counters;
mod periodic;
mod report;
mod view;

pub use collector::{Collector, Settings};
pub use counters::health::Health;
pub use periodic::Periodic;
pub use report::Report;
