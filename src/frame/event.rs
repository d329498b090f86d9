//! What conversations give to the stages after them.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::{Connection, Delay, Frame, Request};
use crate::stream::{Ending, FlowId, Gap, Notice, Side, Stamp};

/// Why a request has no reply, or no last one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum NoReply {
    /// A quiet command that had nothing to say, or a stream message.
    NoneExpected,
    CaptureEnded,
    /// The other direction has a gap that the reply may have been in.
    InGap,
    OneDirection,
    /// Given up at a limit on memory.
    Limit,
    /// The capture would have shown the reply, and there was none.
    Unanswered,
}

impl NoReply {
    pub fn name(self) -> &'static str {
        match self {
            NoReply::NoneExpected => "none-expected",
            NoReply::CaptureEnded => "capture-ended",
            NoReply::InGap => "gap",
            NoReply::OneDirection => "one-direction",
            NoReply::Limit => "limit",
            NoReply::Unanswered => "unanswered",
        }
    }

    pub fn about(self) -> &'static str {
        match self {
            NoReply::NoneExpected => "none was expected",
            NoReply::CaptureEnded => "the capture ended first",
            NoReply::InGap => "the reply may have fallen in a gap",
            NoReply::OneDirection => "only one direction was captured",
            NoReply::Limit => "given up at the limit on memory",
            NoReply::Unanswered => "none was sent",
        }
    }
}

/// Why bytes belong to no frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Skip {
    /// The capture starts inside a frame.
    LateStart,
    /// The rest of a frame whose header is in a gap.
    AfterGap,
    /// The end of the frame before them, which its header does not count.
    Uncounted,
    /// A frame was expected, and these bytes are text.
    Text,
    /// A frame was expected, and these bytes are a TLS record.
    Tls,
    /// A frame was expected, and none starts with this byte.
    NoMagic(u8),
    /// A frame was expected, and these bytes only start like one.
    BadHeader,
    /// Too few for a header.
    ShortHeader,
    /// A header that claims a frame of this length.
    OverLimit(usize),
}

impl Skip {
    pub fn name(self) -> &'static str {
        match self {
            Skip::LateStart => "late-start",
            Skip::AfterGap => "after-gap",
            Skip::Uncounted | Skip::Text | Skip::Tls | Skip::NoMagic(_) | Skip::BadHeader => "no-header",
            Skip::ShortHeader => "short-header",
            Skip::OverLimit(_) => "over-limit",
        }
    }
}

impl fmt::Display for Skip {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Skip::LateStart => f.write_str("the capture starts inside a frame"),
            Skip::AfterGap => f.write_str("they are the rest of a frame whose start is missing"),
            Skip::Uncounted => f.write_str("they seem to end the frame before them, whose header does not count them"),
            Skip::Text => f.write_str("a frame was expected, but they are text"),
            Skip::Tls => f.write_str("a frame was expected, but they are a TLS record, so this end expects TLS"),
            Skip::NoMagic(byte) => write!(f, "a frame was expected, but no frame starts with the byte {byte:#04x}"),
            Skip::BadHeader => f.write_str("a frame was expected, but the lengths in this header do not add up"),
            Skip::ShortHeader => f.write_str("they are too few for a header, which has 24"),
            Skip::OverLimit(length) => {
                write!(f, "a header claims a frame of {length} bytes, over the limit that --max-frame raises")
            }
        }
    }
}

/// Something that happens on a connection between its frames.
#[derive(Clone, Debug)]
pub enum Incident {
    /// Comes just before the connection's first frame.
    Opened,
    Closed(Ending),
    Gap {
        side: Side,
        gap: Gap,
        /// Whether it costs only bytes of the frame that comes next.
        is_inside_frame: bool,
    },
    Skipped {
        side: Side,
        bytes: u64,
        why: Skip,
    },
    /// Ends the request's exchange.
    NoReply {
        request: Request,
        why: NoReply,
        waited: Option<Duration>,
    },
    /// Comes after the request, as soon as it is known. That may be after the exchange has ended.
    Delay(Box<Delay>),
}

#[derive(Clone, Copy, Debug)]
pub enum Event<'a> {
    Frame(&'a Frame<'a>),
    Incident(&'a Arc<Connection>, &'a Incident, Stamp),
    Notice(Notice<'a>, Stamp),
}

/// Where a frame lies in its stream.
#[derive(Clone, Copy, Debug)]
pub struct StreamPlace {
    pub flow: FlowId,
    pub side: Side,
    /// How far its start is from the end of the bytes and gaps that this side has delivered so far.
    pub from_end: u64,
}

pub trait EventSink {
    /// Only a sink that `Conversations` holds directly hears this. It costs the others nothing.
    fn place_of_next_frame(&mut self, _place: StreamPlace) {}
    fn event(&mut self, event: Event<'_>);
    /// The source has nothing more for now: show what is complete.
    fn idle(&mut self);
    /// Whether the sink wants no more.
    fn is_done(&self) -> bool;
}

impl<S: EventSink + ?Sized> EventSink for &mut S {
    #[inline]
    fn event(&mut self, event: Event<'_>) {
        (**self).event(event);
    }

    fn idle(&mut self) {
        (**self).idle();
    }

    #[inline]
    fn is_done(&self) -> bool {
        (**self).is_done()
    }
}

/// Gives everything to both sinks, and is done when either is.
impl<A: EventSink, B: EventSink> EventSink for (A, B) {
    fn event(&mut self, event: Event<'_>) {
        self.0.event(event);
        self.1.event(event);
    }

    fn idle(&mut self) {
        self.0.idle();
        self.1.idle();
    }

    fn is_done(&self) -> bool {
        self.0.is_done() || self.1.is_done()
    }
}
