//! Joins each kind of input to the stages that make ordered, plain bytes of it.

mod alignment;
mod files;
mod input;
#[cfg(target_os = "linux")]
mod interface;
mod kind;
mod merge;
mod multiplexer;
mod pipe;
mod relay;
mod report;
mod settings;
mod stages;
mod streams;

use std::io::{self, Write};

use anyhow::{Context, Result};

pub use self::report::Report;
pub use self::settings::{InputFormat, Inputs, Settings};
use self::stages::InputStages;
pub use crate::input::capture::live::Ports;
use crate::input::tls::KeyLog;
use crate::stream::StreamSink;

/// Gives `sink` all that the inputs hold, and closes every connection. It is an error if nothing could be read; a
/// failure that comes later is in the report.
pub fn read(settings: &Settings, sink: &mut impl StreamSink) -> Result<Report> {
    if settings.may_read_ahead
        && settings.inputs.are_worth_threads()
        && let Ok(outcome) = relay::run(|relay| read_here(settings, relay), sink)
    {
        return outcome;
    }
    read_here(settings, sink)
}

fn read_here(settings: &Settings, sink: &mut impl StreamSink) -> Result<Report> {
    let stages = InputStages::new(sink, key_log(settings)?, settings.stop.clone());
    match &settings.inputs {
        Inputs::Files(paths) => files::read(paths, settings, stages),
        #[cfg(target_os = "linux")]
        Inputs::Interface { name, ports, hosts, write } => {
            interface::Capture::open(name, ports, hosts, write.as_deref(), settings)?.read(stages)
        }
        #[cfg(not(target_os = "linux"))]
        Inputs::Interface { .. } => anyhow::bail!(
            "-i works only on Linux. Record a file with tcpdump or Wireshark, and name it.\n{}",
            crate::input::capture::live::OTHER_WAYS_TO_WATCH
        ),
    }
}

/// Says what is being waited for. That is no warning about the input, so it does not go to the sink.
fn announce(message: &str) {
    _ = writeln!(io::stderr(), "{message}");
}

fn key_log(settings: &Settings) -> Result<KeyLog> {
    let mut keys = KeyLog::default();
    if let Some(path) = &settings.keylog {
        match keys.follow(path) {
            // The client that writes it may start after the capture does.
            Err(error) if error.kind() == io::ErrorKind::NotFound && settings.inputs.may_be_live() => {}
            result => result.with_context(|| format!("cannot read the key log {}", path.display()))?,
        }
    }
    Ok(keys)
}
