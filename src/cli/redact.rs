//! `redact`: a capture that can be handed to someone else.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, ValueHint};

use super::console::Console;
use super::exit::{self, Exit};
use super::input_options::ReadingOptions;
use super::selection::DecodingOptions;
use crate::commands::redact::{self, Level, Outcome, Settings};
use crate::input::source::Inputs;
use crate::output::Tone;
use crate::output::units::count;
use crate::stop::Stop;

pub const EXAMPLES: &str = "\
Examples:
  mcbp-dump redact capture.pcap -w safe.pcapng
  mcbp-dump redact capture.pcap -w safe.pcapng --level full --mapping private.jsonl
  mcbp-dump redact tls.pcap --keylog keys.log -w safe.pcapng";

#[derive(Args, Debug)]
pub struct Options {
    /// Captures, hex dumps or the bytes of a stream. None, or -, is standard input
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Input")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    reading: ReadingOptions,
    #[command(flatten)]
    decoding: DecodingOptions,
    /// The pcapng file to write
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Output")]
    write: PathBuf,
    /// How much is replaced besides keys, values, logins and addresses
    #[arg(long, value_name = "LEVEL", default_value = "partial", ignore_case = true, help_heading = "Output")]
    level: Level,
    /// Make the stand-ins from the secret in this file, so that several runs agree [default: a random secret]
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Output")]
    salt_file: Option<PathBuf>,
    /// Save the original of each stand-in in this file, which only you can read
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Output")]
    mapping: Option<PathBuf>,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let stop = Stop::on_signal().context("cannot catch Ctrl-C")?;
        let settings = Settings {
            input: self.reading.settings(Inputs::Files(self.files), &stop),
            conversation: self.decoding.settings(),
            output: self.write,
            level: self.level,
            salt_file: self.salt_file,
            mapping: self.mapping,
        };
        let warnings = console.warnings();
        match redact::run(&settings, console.warnings())? {
            Outcome::NoFrames(found) => {
                warnings.say(Tone::Warning, "no frames: ", &exit::why_no_frames(&found.1, &found.0));
                Ok(Exit::FellShort)
            }
            Outcome::Written(summary) => {
                if summary.given_up > 0 {
                    let segments = count(summary.given_up, "segment");
                    warnings.notice(&format!("a limit on memory was reached, and {segments} hold only zeros"), true);
                }
                summary.lines().iter().for_each(|(heading, line)| warnings.say(Tone::Plain, heading, line));
                Ok(Exit::Done)
            }
        }
    }
}
