//! Reads files and pipes: all captures as one, and then each of the others.

use std::cell::RefCell;
use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressStyle};

use super::input::Input;
use super::kind::Kind;
use super::merge::{Merge, OpenCapture};
use super::stages::{InputStages, SharedStages};
use super::{InputFormat, Report, Settings, announce, streams};
use crate::input::capture::{self, Buffer};
use crate::stream::StreamSink;

/// Less than this is read before a bar could be seen.
const WORTH_A_BAR: u64 = 32 << 20;
const END_OF_INPUT: &str = if cfg!(windows) { "Ctrl-Z and Enter" } else { "Ctrl-D" };

pub(super) fn read<S: StreamSink>(
    paths: &[PathBuf],
    settings: &Settings,
    mut stages: InputStages<'_, S>,
) -> Result<Report> {
    let inputs = Input::list(paths)?;
    if inputs.iter().any(Input::is_terminal) {
        announce(&format!(
            "Waiting for input: paste hex or a dump, and end it with {END_OF_INPUT}. To read a capture, name its file; \
             see --help."
        ));
    }
    let progress = progress_bar(&inputs, settings.progress);
    stages.multiplexer().progress = progress.clone();
    stages.tls.set_live(inputs.iter().any(Input::is_pipe));
    let stages = RefCell::new(stages);
    Files { stages: &stages, format: settings.format, progress }.read(&inputs);
    stages.into_inner().finish()
}

fn progress_bar(inputs: &[Input], is_wanted: bool) -> ProgressBar {
    let total = inputs.iter().try_fold(0, |total: u64, input| total.checked_add(input.size?));
    let style = ProgressStyle::with_template("{wide_bar} {bytes} of {total_bytes}, {eta} left");
    match (total, style) {
        (Some(total @ WORTH_A_BAR..), Ok(style)) if is_wanted && io::stderr().is_terminal() => {
            ProgressBar::new(total).with_style(style)
        }
        _ => ProgressBar::hidden(),
    }
}

struct Files<'a, 's, S: StreamSink> {
    stages: &'a SharedStages<'s, S>,
    format: InputFormat,
    progress: ProgressBar,
}

impl<'a, S: StreamSink> Files<'a, '_, S> {
    fn read(&self, inputs: &'a [Input]) {
        let (mut captures, mut others) = (Merge::default(), Vec::new());
        for input in inputs.iter().take_while(|_| !self.stages.borrow().is_done()) {
            // Files are closed until their turn, so that there may be any number of them.
            let stays_open = inputs.len() == 1 || !input.can_reopen();
            let progress = if stays_open { self.progress.clone() } else { ProgressBar::hidden() };
            match self.open(input, &progress) {
                None => {}
                Some((Kind::Empty, _)) if inputs.len() == 1 => {}
                Some((Kind::Empty, _)) => self.stages.borrow_mut().note("empty-input", &format!("{input} is empty")),
                Some((kind @ (Kind::Capture | Kind::CaptureAfterText), buffer)) => {
                    if kind == Kind::CaptureAfterText {
                        self.tell_of_text(input, &buffer);
                    }
                    captures.add(OpenCapture::new(input, buffer, self.stages), stays_open);
                }
                Some(opened) => others.push((input, stays_open.then_some(opened))),
            }
        }
        captures
            .align(self.stages, |input| self.try_open(input, &ProgressBar::hidden()).ok().map(|(.., buffer)| buffer));
        let reopen = |input| self.open(input, &self.progress);
        captures.read(self.stages, |input| OpenCapture::new(input, reopen(input)?.1, self.stages));
        for (input, opened) in others.into_iter().take_while(|_| !self.stages.borrow().is_done()) {
            match opened.or_else(|| reopen(input)) {
                Some((Kind::Text(format), buffer)) => {
                    if let Some(capture) = streams::read_text(input, buffer, format, self.stages) {
                        self.read_late_capture(input, capture);
                    }
                }
                Some((_, buffer)) => streams::read_raw(input, buffer, self.stages),
                None => {}
            }
        }
    }

    /// For a capture that came down a pipe some time after its text.
    fn read_late_capture(&self, input: &'a Input, buffer: Buffer<'a>) {
        self.tell_of_text(input, &buffer);
        let mut captures = Merge::default();
        captures.add(OpenCapture::new(input, buffer, self.stages), true);
        captures.read(self.stages, |_| None);
    }

    fn tell_of_text(&self, input: &Input, capture: &Buffer<'_>) {
        let message = format!("{input}: {} bytes of text before the capture are passed over", capture.position());
        self.stages.borrow_mut().note("text-before-capture", &message);
    }

    /// Reports a failure to the stages.
    fn open(&self, input: &Input, progress: &ProgressBar) -> Option<(Kind, Buffer<'a>)> {
        let opened = self.try_open(input, progress).with_context(|| format!("cannot read {input}"));
        let (kind, reason, buffer) = opened.map_err(|error| self.stages.borrow_mut().fail_to_read(error)).ok()?;
        log::debug!("{input} is read as {}: {reason}", kind.name());
        Some((kind, buffer))
    }

    /// Also returns why the input is of that kind.
    fn try_open(&self, input: &Input, progress: &ProgressBar) -> Result<(Kind, &'static str, Buffer<'a>)> {
        let mut buffer = Buffer::new(progress.wrap_read(input.open(self.stages)?));
        if self.format != InputFormat::Raw {
            buffer = capture::decompress(buffer)?;
        }
        let (kind, reason) = Kind::of(&mut buffer, self.format)?;
        Ok((kind, reason, buffer))
    }
}
