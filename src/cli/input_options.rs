//! Where captured or pasted input comes from.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::{Args, CommandFactory, ValueHint};

use super::Cli;
use super::filter_options::FilterOptions;
use crate::frame::EventSink;
use crate::input::source::{self, InputFormat, Inputs};
use crate::pipeline::{Seen, Selection, Threads};
use crate::protocol::Code;
use crate::protocol::names::is_same;
use crate::stop::Stop;

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Input")]
pub struct InputOptions {
    /// Captures, hex dumps or the bytes of a stream. None, or -, is standard input
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub files: Vec<PathBuf>,
    /// Capture from this interface, such as eth0, lo or any (Linux)
    #[arg(short, long, value_name = "NAME", conflicts_with_all = ["files", "input_format"])]
    pub interface: Option<String>,
    #[command(flatten)]
    reading: ReadingOptions,
    /// Read and decode large files on this many threads [default: one for each core, up to 5]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=i64::from(Threads::MAX)))]
    threads: Option<u16>,
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Input")]
pub struct ReadingOptions {
    /// What the input is, where its content does not tell
    #[arg(long, value_name = "FORMAT", default_value = "auto", ignore_case = true)]
    input_format: InputFormat,
    /// Decrypt TLS with the secrets in this file [default: SSLKEYLOGFILE]
    #[arg(long, value_name = "FILE")]
    keylog: Option<PathBuf>,
}

impl ReadingOptions {
    pub fn settings(&self, inputs: Inputs, stop: &Stop) -> source::Settings {
        // The variable is often set for other programs, so a file that is not there is no error.
        let inherited = env::var_os("SSLKEYLOGFILE").filter(|path| !path.is_empty()).map(PathBuf::from);
        let keylog =
            self.keylog.clone().or(inherited.filter(|path| path.is_file() || !path.exists() && inputs.may_be_live()));
        let (format, stop) = (self.input_format, stop.clone());
        source::Settings { inputs, format, keylog, progress: true, may_read_ahead: false, stop }
    }
}

impl InputOptions {
    pub fn threads(&self) -> Threads {
        Threads::new(self.threads)
    }

    /// `write` is for the packets from an interface.
    pub fn settings(
        &self,
        filters: &FilterOptions,
        write: Option<&Path>,
        progress: bool,
        stop: &Stop,
    ) -> Result<source::Settings> {
        self.refuse_misplaced_command()?;
        let inputs = match self.interface.clone() {
            Some(name) => {
                Inputs::Interface { name, ports: filters.ports(), hosts: filters.hosts(), write: write.map(Into::into) }
            }
            None => Inputs::Files(self.files.clone()),
        };
        let may_read_ahead = self.threads().allow_reader() && filters.count.is_none();
        Ok(source::Settings { progress, may_read_ahead, ..self.reading.settings(inputs, stop) })
    }

    /// Gives `sink` the chosen frames of the input, and does what `-w` asks.
    pub fn read(
        &self,
        filters: &FilterOptions,
        selection: &Selection,
        write: Option<&Path>,
        progress: bool,
        sink: &mut dyn EventSink,
    ) -> Result<(source::Report, Seen)> {
        selection.read(&self.settings(filters, write, progress, &selection.stop)?, write, sink)
    }

    fn refuse_misplaced_command(&self) -> Result<()> {
        let absent = self.files.iter().filter(|path| !path.exists()).filter_map(|path| path.to_str());
        let is_code =
            |typed: &&str| Code::ALL.iter().any(|code| typed.split(',').any(|part| is_same(code.name(), part)));
        if let Some(codes) = absent.into_iter().find(is_code) {
            bail!("there is no file {codes:?}; to choose findings, write --findings={codes}");
        }
        let Some(typed) = self.files.first().filter(|path| !path.exists()).and_then(|path| path.to_str()) else {
            return Ok(());
        };
        for command in Cli::command().get_subcommands().map(clap::Command::get_name) {
            if strsim::normalized_damerau_levenshtein(command, typed) > 0.7 {
                bail!(
                    "there is no file {typed:?}; for the command, write `mcbp-dump {command}` with its options after it"
                );
            }
        }
        Ok(())
    }
}
