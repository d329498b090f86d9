//! Decodes frames and makes their text. This is the part of printing that any thread can do.

use super::Settings;
use super::formats::{self, Formatter};
use super::out::Out;
use crate::frame::record::{Record, Secrets};
use crate::frame::{Event, Frame, FrameBatch};
use crate::protocol::{Decoder, Depth, Severity};

/// What was printed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Printed {
    pub frames: u64,
    /// Frames with a warning or an error.
    pub faulty_frames: u64,
}

impl Printed {
    pub(super) fn add(&mut self, more: Printed) {
        self.frames += more.frames;
        self.faulty_frames += more.faulty_frames;
    }
}

/// The text of a batch's frames.
#[derive(Default)]
pub struct BatchText {
    pub(super) text: Vec<u8>,
    /// The entries that are left to the printer: the index of each, and the place in `text` where it belongs.
    pub(super) left: Vec<(usize, usize)>,
    pub(super) printed: Printed,
}

pub struct FrameFormatter {
    pub(super) format: Box<dyn Formatter>,
    decoder: Decoder,
    depth: Depth,
    secrets: Secrets,
    shows_partial_frames: bool,
}

impl FrameFormatter {
    pub(super) fn new(settings: &Settings) -> Self {
        let format = formats::new(settings);
        FrameFormatter {
            decoder: Decoder::default(),
            depth: if settings.is_strict { Depth::Inflated } else { format.depth() },
            secrets: settings.secrets,
            shows_partial_frames: format.shows_partial_frames(),
            format,
        }
    }

    #[inline]
    pub(super) fn can_show(&self, frame: &Frame) -> bool {
        self.shows_partial_frames || frame.message.is_whole()
    }

    /// A frame that the format cannot show is still decoded and counted.
    pub(super) fn format_frame(&mut self, frame: &Frame, out: &mut Out) -> Printed {
        let can_show = self.can_show(frame);
        let record = Record::new(frame, &mut self.decoder, self.depth, self.secrets);
        if can_show {
            self.format.frame(&record, out);
        }
        let is_faulty = record.findings().any(|finding| finding.severity > Severity::Note);
        Printed { frames: 1, faulty_frames: is_faulty.into() }
    }

    /// Leaves incidents and notices to the printer. So too the frames whose text has no room in memory, because the
    /// printer can write that in pieces.
    pub fn format_batch(&mut self, batch: &FrameBatch, result: &mut BatchText) {
        let mut out = Out::reusing(std::mem::take(&mut result.text));
        result.left.clear();
        result.printed = Printed::default();
        for index in 0..batch.len() {
            let printed = batch.with_event(index, |event| match event {
                Event::Frame(frame) if self.can_show(frame) && !out.has_failed() => {
                    let printed = self.format_frame(frame, &mut out);
                    out.commit().then_some(printed)
                }
                _ => None,
            });
            match printed.flatten() {
                Some(printed) => result.printed.add(printed),
                None => result.left.push((index, out.bytes.len())),
            }
        }
        result.text = out.bytes;
    }
}
