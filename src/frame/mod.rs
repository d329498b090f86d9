//! Frames, the events between them, and records: what every consumer takes.
//!
//! The conversation stage calls an `EventSink` with each `Event`: a `Frame`, an `Incident` on a connection, or a notice
//! about the input. A frame is not decoded yet. It has its bytes and what only history can tell: its number, the request
//! that it answers, a snapshot of its `Connection`, and the findings that need earlier frames. That is all that decoding
//! needs, so `record::Record` is a pure function of one frame, and any thread can make it at any time.
//!
//! An event borrows from the stages before it, and is valid only during the call. To keep it, copy it into a
//! `FrameBatch` or an `OwnedFrame`.

mod batch;
mod connection;
mod dcp_step;
mod delay;
mod diagnosis_code;
mod event;
pub mod names;
mod owned;
pub mod record;
mod view;

pub use batch::FrameBatch;
pub use connection::{Connection, ConnectionNumber};
pub use dcp_step::{DcpStep, Revision, StreamKey, is_in_stream};
pub use delay::{Cause, Delay};
pub use diagnosis_code::DiagnosisCode;
pub use event::{Event, EventSink, Incident, NoReply, Skip, StreamPlace};
pub use names::Names;
pub use owned::OwnedFrame;
pub use view::{Collections, Expected, Frame, FrameNumber, Request};
