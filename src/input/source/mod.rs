//! Opens each input, recognises its kind, and runs the stages that make ordered, plain bytes of it.
//!
//! Paths or an interface go in. Calls of a `StreamSink` come out, and then a [`Report`] on what else the inputs held.
//!
//! An [`input`] is opened, decompressed, and told apart by its first bytes ([`kind`]). Captures are read together, in
//! time order ([`merge`]), and their packets go through the [`stages`]: TCP reassembly, then a proxy's preamble and TLS.
//! Raw bytes and pasted text have no packets, and bypass those stages ([`streams`]). Both kinds meet in the
//! [`multiplexer`], which gives every connection one ID.
//!
//! A [`pipe`] is read by a thread, so that the stages can show what they have while it is silent. A large file is read
//! ahead of the sink by another ([`read_ahead`]). Whatever happens, every connection that was opened is closed, and one
//! unreadable input does not stop the others from being read.

mod alignment;
mod files;
mod input;
#[cfg(target_os = "linux")]
mod interface;
mod kind;
mod merge;
mod multiplexer;
mod pipe;
mod read_ahead;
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
use crate::input::net::{Packet, Reassembler};
use crate::input::tls::KeyLog;
use crate::stream::StreamSink;

/// A sink that also wants the packets.
pub trait PacketSink: StreamSink {
    /// Comes before the reassembler takes the packet.
    fn packet(&mut self, packet: &Packet<'_>, reassembler: &Reassembler);
    /// Comes when the reassembler has delivered all that it held.
    fn end_of_packets(&mut self, reassembler: &Reassembler);
}

/// Gives `sink` all that the inputs hold, and closes every connection. It is an error if nothing could be read; a
/// failure that comes later is in the report.
pub fn read(settings: &Settings, sink: &mut impl StreamSink) -> Result<Report> {
    if settings.may_read_ahead
        && settings.inputs.are_worth_threads()
        && let Ok(outcome) = read_ahead::run(|read_ahead| read_here(settings, read_ahead), sink)
    {
        return outcome;
    }
    read_here(settings, sink)
}

/// Like [`read`], always on this thread.
pub fn read_with_packets(settings: &Settings, sink: &mut impl PacketSink) -> Result<Report> {
    feed(settings, InputStages::new(sink, key_log(settings)?, settings.stop.clone()).with_packets())
}

fn read_here(settings: &Settings, sink: &mut impl StreamSink) -> Result<Report> {
    feed(settings, InputStages::new(sink, key_log(settings)?, settings.stop.clone()))
}

fn feed(settings: &Settings, stages: InputStages<'_, impl StreamSink>) -> Result<Report> {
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
