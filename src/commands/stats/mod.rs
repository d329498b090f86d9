//! `stats`: what happened in a capture, and what was wrong with it.
//!
//! In come the events that the filter has kept: frames, and incidents such as a delay or a missing reply. Out comes a
//! `Report`.
//!
//! 1. The `Collector` takes each event once, and gives it to the `counters` (commands, nodes, keys and so on) and to
//!    the detectors in `diagnosis`. No frame is kept.
//! 2. `Collector::report` turns what they hold into a `Report`. That is plain data, and its members are those of the
//!    JSON. It can be asked for at any moment, and counting can go on after it.
//! 3. `view` lays a report out as facts and tables whose rows know their frames. The terminal, the HTML page and the
//!    browser all draw those.
//!
//! What must stay true:
//!
//! - Memory is bounded. Each table has a cap, and the report says when one has left something out.
//! - A frame costs a few look-ups. Text is made only for a frame that enters a list, or for the report.
//! - Text from the wire is raw in the data, and escaped in a label, a sentence or a cell.
//! - A diagnosis depends on no document's name or content, so a redacted capture has the same ones.

mod collector;
mod counters;
mod diagnosis;
mod filter_words;
mod periodic;
mod report;
mod settings;
pub mod view;

pub use collector::Collector;
pub use counters::health::Health;
pub use diagnosis::Diagnosis;
pub use filter_words::{FilterWords, key_pattern};
pub use periodic::Periodic;
pub use report::Report;
pub use settings::{Coverage, Settings};
