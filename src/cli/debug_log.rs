//! What `--debug` prints: the reasons for the program's decisions, on standard error.

use log::{LevelFilter, Log, Metadata, Record};

use crate::output::Warnings;

const OWN_MODULES: &str = concat!(env!("CARGO_CRATE_NAME"), "::");

struct DebugLog;

/// From here on, `log::debug!` prints.
pub fn start() {
    if log::set_logger(&DebugLog).is_ok() {
        log::set_max_level(LevelFilter::Debug);
    }
}

impl Log for DebugLog {
    /// Other crates' messages are left out, since we cannot promise that they hold no secret.
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with(OWN_MODULES)
    }

    fn log(&self, record: &Record) {
        if let Some(module) = record.target().strip_prefix(OWN_MODULES) {
            Warnings::new(false).debug(&format!("{module}: {}", record.args()));
        }
    }

    fn flush(&self) {}
}
