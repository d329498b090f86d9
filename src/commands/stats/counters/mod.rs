//! The parts of the report. Each has a counter, which frames go into, and the rows that come out of it.
//!
//! A counter does little for each frame, and sorts and formats only when its rows are asked for. What can grow without
//! end has one of two bounds. A table stops taking new entries when it is full, and says so. Keys are too many for
//! that, so they go into a `sketch`, which keeps the frequent ones and says how exact their counts are.

pub mod clients;
pub mod commands;
pub mod connections;
pub mod dcp;
pub mod document;
pub mod findings;
pub mod health;
pub mod keys;
pub mod nodes;
mod prefix;
pub mod reads;
pub mod sketch;
pub mod statuses;
pub mod timeline;
pub mod top_frames;

use std::time::Duration;

use serde::Serialize;

use self::reads::Lookup;
use crate::frame::Frame;
use crate::protocol::{Command, Family, Header, Status};

/// Whether it is an application's call for one document. A change stream only repeats what clients have written.
#[inline]
pub fn is_call(command: &Command) -> bool {
    command.names_document && !matches!(command.family, Family::Dcp | Family::Tap)
}

/// What several counters need of a frame, worked out once.
#[derive(Clone, Copy)]
pub struct Measures {
    pub counts: Counts,
    /// The round trip, at the reply that ends it.
    pub latency: Option<Duration>,
    pub lookup: Option<Lookup>,
}

impl Measures {
    #[inline]
    pub fn of(frame: &Frame) -> Measures {
        let header = &frame.message.header;
        let latency = frame.latency().filter(|_| frame.ends_exchange);
        Measures { counts: Counts::of(header), latency, lookup: Lookup::of(frame) }
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Counts {
    pub requests: u64,
    pub replies: u64,
    pub errors: u64,
    pub unanswered: u64,
    /// Of whole frames, both ways.
    pub bytes: u64,
}

impl Counts {
    /// Of one frame.
    #[inline]
    pub fn of(header: &Header) -> Counts {
        Counts {
            requests: header.is_request().into(),
            replies: (!header.is_request()).into(),
            errors: header.status().is_some_and(Status::is_error).into(),
            unanswered: 0,
            bytes: header.frame_length() as u64,
        }
    }

    #[inline]
    pub fn add(&mut self, other: Counts) {
        self.requests += other.requests;
        self.replies += other.replies;
        self.errors += other.errors;
        self.unanswered += other.unanswered;
        self.bytes += other.bytes;
    }
}
