//! `browse`: explore a capture in the terminal.

mod filter_words;
#[cfg(test)]
mod tests;

use std::io::{self, IsTerminal};
use std::time::Duration;

use anyhow::{Result, ensure};
use clap::Args;

use self::filter_words::TypedFilters;
use super::console::Console;
use super::exit::{self, Exit};
use super::input_options::InputOptions;
use super::selection::SelectionOptions;
use crate::commands::browse::{self, Browser, Indexing, Reading, Settings};
use crate::frame::record::Secrets;
use crate::output::text::escaped;
use crate::pipeline::Selection;

pub const EXAMPLES: &str = "\
Examples:
  mcbp-dump browse capture.pcap
  mcbp-dump browse capture.pcap --slower-than 10ms
  sudo mcbp-dump browse -i eth0";

/// A mistake such as a wrong file name shows within this time, and is then said without taking over the terminal.
const WAIT_FOR_FIRST_FRAME: Duration = Duration::from_millis(100);
/// Opening one ends with a line on standard error, which must not land on the screen.
const WAIT_FOR_INTERFACE: Duration = Duration::from_secs(30);

#[derive(Args, Debug)]
pub struct Options {
    // This comes first, because each later member takes its values out of what clap has matched.
    #[command(flatten)]
    typed_filters: TypedFilters,
    #[command(flatten)]
    input: InputOptions,
    /// Show passwords, tokens, SASL proofs and encryption keys
    #[arg(long, help_heading = "Output")]
    show_secrets: bool,
    #[command(flatten)]
    selection: SelectionOptions,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
        ensure!(
            console.screen.width.is_some() && !is_dumb,
            "browse needs a terminal. To print the frames, run `mcbp-dump {}`",
            self.input_words().join(" ")
        );
        let selection = self.selection.start()?;
        let (indexing, browser) = self.start(&selection, console.screen.has_color)?;
        let has_frames = indexing.wait_for_frames(self.wait_before_screen());
        let shown = if has_frames { browse::run(browser) } else { Ok(()) };
        let Reading { report, seen } = indexing.finish()?;
        shown?;
        exit::judge_input(report, &seen, &selection.stop, console)
    }

    fn start(&self, selection: &Selection, has_color: bool) -> Result<(Indexing, Browser)> {
        let input = self.input.settings(&self.selection.filters, None, false, &selection.stop)?;
        let settings = Settings {
            title: self.title(),
            inputs: input.paths()?,
            may_be_live: input.inputs.may_be_live(),
            follows: self.input.interface.is_some(),
            secrets: if self.show_secrets { Secrets::Shown } else { Secrets::Masked },
            has_color,
            parse_filter: filter_words::parse,
        };
        let indexing = Indexing::start(input, selection)?;
        let browser = Browser::new(&indexing, settings, &self.typed_filters.0);
        Ok((indexing, browser))
    }

    /// `None` for a paste, which is read to its end, because the browser takes the keyboard.
    fn wait_before_screen(&self) -> Option<Duration> {
        match self.input.interface {
            Some(_) => Some(WAIT_FOR_INTERFACE),
            None if self.input_words() == ["-"] && io::stdin().is_terminal() => None,
            None => Some(WAIT_FOR_FIRST_FRAME),
        }
    }

    fn input_words(&self) -> Vec<String> {
        match (&self.input.interface, &self.input.files[..]) {
            (Some(name), _) => vec!["-i".into(), escaped(name)],
            (None, []) => vec!["-".into()],
            (None, paths) => paths.iter().map(|path| escaped(path.to_string_lossy().as_bytes())).collect(),
        }
    }

    fn title(&self) -> String {
        let name = self.input.files.first().and_then(|path| path.file_name()).filter(|name| *name != "-");
        let name = name.map_or("standard input".into(), |name| escaped(name.to_string_lossy().as_bytes()));
        match (&self.input.interface, self.input.files.len()) {
            (Some(interface), _) => escaped(interface),
            (None, count @ 2..) => format!("{name} and {} more", count - 1),
            (None, _) => name,
        }
    }
}
