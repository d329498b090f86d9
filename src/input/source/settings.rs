//! What to read.

use std::net::IpAddr;
use std::path::PathBuf;

use anyhow::Result;

use super::input::Input;
use crate::input::capture::live::Ports;
use crate::input::paste;
use crate::stop::Stop;

#[derive(Clone, Debug)]
pub struct Settings {
    pub inputs: Inputs,
    pub format: InputFormat,
    pub keylog: Option<PathBuf>,
    /// Whether to draw a progress bar, if standard error is a terminal.
    pub progress: bool,
    /// Whether a second thread may read ahead of the sink. If the sink stops early, the report then tells of packets
    /// that it never saw.
    pub may_read_ahead: bool,
    pub stop: Stop,
}

#[derive(Clone, Debug)]
pub enum Inputs {
    /// None, or `-`, is standard input.
    Files(Vec<PathBuf>),
    Interface {
        name: String,
        ports: Ports,
        hosts: Vec<IpAddr>,
        write: Option<PathBuf>,
    },
}

impl Settings {
    /// Every file that will be read, which `-w` must not overwrite. Fails on a wrong name, which is no reason to
    /// empty a file either.
    pub fn paths(&self) -> Result<Vec<PathBuf>> {
        let files = match &self.inputs {
            Inputs::Files(paths) => Input::list(paths).map(|_| &paths[..])?,
            Inputs::Interface { .. } => &[],
        };
        Ok(files.iter().chain(&self.keylog).cloned().collect())
    }
}

impl Inputs {
    /// Whether the bytes may be arriving as they are made, so that they can be read only once.
    pub fn may_be_live(&self) -> bool {
        match self {
            Inputs::Files(paths) => Input::list(paths).is_ok_and(|inputs| inputs.iter().any(Input::is_pipe)),
            Inputs::Interface { .. } => true,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum InputFormat {
    /// Recognise it by its content
    #[default]
    Auto,
    /// pcap or pcapng
    #[value(alias = "pcap", alias = "pcapng")]
    Capture,
    /// The bytes of a stream as they are
    #[value(alias = "binary")]
    Raw,
    /// Hex digits with no offset column
    Hex,
    /// Rows with offsets, byte grids, or the log of memcached -vv
    Dump,
    /// Little-endian words, as hexdump and od print by default
    Words,
    /// An array or string in a programming language
    Literal,
    /// Base64 in either alphabet
    Base64,
    /// A dump of whole packets, as from tcpdump -X
    Packets,
}

impl InputFormat {
    /// How text is read, unless this format is not text.
    pub(super) fn of_text(self) -> Option<paste::Format> {
        Some(match self {
            InputFormat::Capture | InputFormat::Raw => return None,
            InputFormat::Auto => paste::Format::Auto,
            InputFormat::Hex => paste::Format::Hex,
            InputFormat::Dump => paste::Format::Dump,
            InputFormat::Words => paste::Format::Words,
            InputFormat::Literal => paste::Format::Literal,
            InputFormat::Base64 => paste::Format::Base64,
            InputFormat::Packets => paste::Format::Packets,
        })
    }
}
