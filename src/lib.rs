//! The `mcbp-dump` program. Its interface is the command line: this library exports only the entry point.

mod bounded_queue;
mod cli;
mod client;
mod commands;
mod conversation;
mod filter;
mod frame;
#[cfg(fuzzing)]
pub mod fuzzing;
mod input;
mod output;
mod pipeline;
mod protocol;
mod recent;
mod safe_text;
mod stop;
mod stream;

pub use cli::run;
