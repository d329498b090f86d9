//! Frames, the events between them, and records: what every consumer takes.

mod connection;
mod dcp_step;
mod delay;
mod event;
pub mod names;
pub mod record;
mod view;

pub use connection::{Connection, ConnectionNumber};
pub use dcp_step::{DcpStep, StreamKey, is_in_stream};
pub use delay::{Cause, Delay};
pub use event::{Event, EventSink, Incident, NoReply, Skip};
pub use names::Names;
pub use view::{Collections, Expected, Frame, FrameNumber, OwnedFrame, Request};
