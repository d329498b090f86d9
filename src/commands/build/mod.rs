//! The `build` command: one frame from `NAME=VALUE` arguments.
//!
//! `protocol` makes the bytes. They then go through the same stages as pasted ones, so the frame is shown and checked
//! exactly as it would be if its hex were piped back in.

mod arguments;

pub use self::arguments::assignment;
use crate::conversation::{Conversations, Settings};
use crate::frame::{Event, EventSink};
use crate::output::{Tone, Warnings};
use crate::protocol::{Built, DEFAULT_MAX_FRAME, Decoder, Depth, Severity};
use crate::stream::{Ending, FlowId, Opening, Origin, Side, Stamp, StreamSink};

/// Gives `sink` what a reader finds in the bytes. With wrong lengths, that may be no frame or several.
pub fn read_back(built: &Built, sink: &mut dyn EventSink) {
    let max_frame = built.bytes.len().max(DEFAULT_MAX_FRAME);
    let mut stages = Conversations::new(Settings { max_frame, collections: Some(built.has_collections) }, sink);
    let (flow, at) = (FlowId(0), Stamp::default());
    stages.open(flow, Opening { ends: None, origin: Origin::Pasted }, at);
    stages.data(flow, Side::First, &built.bytes, at);
    stages.close(flow, Ending::InputEnded, at);
    stages.finish();
}

/// Says on standard error what is wrong with the frame.
pub fn tell_faults(built: &Built, warnings: Warnings) {
    built.warnings.iter().for_each(|warning| warnings.say(Tone::Warning, "warning: ", warning));
    let mut faults = Faults { warnings, decoder: Decoder::default(), has_seen_frame: false };
    read_back(built, &mut faults);
    if !faults.has_seen_frame {
        faults.warnings.say(Tone::Warning, "warning: ", "with this header, a reader finds no frame in these bytes");
    }
}

struct Faults {
    warnings: Warnings,
    decoder: Decoder,
    has_seen_frame: bool,
}

impl EventSink for Faults {
    fn event(&mut self, event: Event<'_>) {
        let Event::Frame(frame) = event else { return };
        self.has_seen_frame = true;
        let decoded = self.decoder.decode(&frame.message, &frame.context(Depth::Inflated));
        for finding in decoded.findings().iter().chain(frame.findings) {
            let tone = match finding.severity {
                Severity::Note => continue,
                Severity::Warning => Tone::Warning,
                Severity::Error => Tone::Error,
            };
            self.warnings.say(
                tone,
                &format!("{} {}: ", finding.severity.name(), finding.code.name()),
                &finding.message,
            );
        }
    }

    fn idle(&mut self) {}

    fn is_done(&self) -> bool {
        false
    }
}
