//! The main job: printing the frames of captures, pasted bytes or an interface.

use anyhow::Result;
use clap::Args;

use super::console::Console;
use super::exit::{self, Exit};
use super::input_options::InputOptions;
use super::selection::SelectionOptions;
use super::show::{self, ShowOptions};

#[derive(Args, Debug)]
pub struct Options {
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    show: ShowOptions,
    #[command(flatten)]
    selection: SelectionOptions,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let mut printer = self.show.printer(console)?;
        let selection = self.selection.start()?;
        let (write, has_progress) = (self.show.write.as_deref(), console.screen.width.is_none());
        let input = self.input.settings(&self.selection.filters, write, has_progress, &selection.stop)?;
        let outcome = selection.print(input, write, self.input.threads(), &mut printer);
        let printed = show::finish(printer);
        let ((report, seen), printed) = (outcome?, printed?);
        if seen.totals.frames > 0 || selection.stop.is_raised() {
            exit::tell_totals(&seen, Some(&report), None, console);
        }
        let found = exit::judge_input(report, &seen, &selection.stop, console)?;
        Ok(found.max(exit::judge_strictly(self.show.strict, &seen, printed.faulty_frames, console)))
    }
}
