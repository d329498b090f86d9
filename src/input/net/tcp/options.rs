//! The TCP options that help to tell why bytes were held up.

use etherparse::{TcpHeaderSlice, TcpOptionElement};

use super::Seq;

const MAX_WINDOW_SCALE: u8 = 14;

/// Zero stands for an option that is absent.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// The sender's own clock, in ticks of about a millisecond.
    pub timestamp: u32,
    /// The timestamp of the segment that this one acknowledges.
    pub echo: u32,
    /// The most that the sender of a SYN takes in one segment.
    pub max_segment: u16,
    /// By how many bits the sender of a SYN shifts its later windows.
    pub window_scale: u8,
    /// Whether the sender reports that it got some bytes twice (D-SACK).
    pub reports_duplicate: bool,
}

impl Options {
    #[inline]
    pub fn of(header: &TcpHeaderSlice<'_>) -> Options {
        match *header.options() {
            [] => Options::default(),
            // Two bytes of padding and the timestamps, as in nearly every segment.
            [1, 1, 8, 10, a, b, c, d, e, f, g, h] => Options {
                timestamp: u32::from_be_bytes([a, b, c, d]),
                echo: u32::from_be_bytes([e, f, g, h]),
                ..Options::default()
            },
            _ => Options::of_any(header),
        }
    }

    #[cold]
    fn of_any(header: &TcpHeaderSlice<'_>) -> Options {
        let mut options = Options::default();
        for option in header.options_iterator().map_while(Result::ok) {
            match option {
                TcpOptionElement::Timestamp(timestamp, echo) => (options.timestamp, options.echo) = (timestamp, echo),
                TcpOptionElement::MaximumSegmentSize(size) => options.max_segment = size,
                TcpOptionElement::WindowScale(scale) => options.window_scale = scale.min(MAX_WINDOW_SCALE),
                TcpOptionElement::SelectiveAcknowledgement((_, end), _) => {
                    options.reports_duplicate = Seq(end).after(Seq(header.acknowledgment_number())) <= 0;
                }
                _ => {}
            }
        }
        options
    }
}

/// Whether one timestamp option is later than another. `None` if either is absent.
pub fn is_later(timestamp: u32, than: u32) -> Option<bool> {
    (timestamp != 0 && than != 0).then(|| timestamp.wrapping_sub(than).cast_signed() > 0)
}
