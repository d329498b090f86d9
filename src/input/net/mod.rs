//! Packets to ordered bytes and gaps. Knows nothing of the protocol that the bytes speak.
//!
//! A [`Packet`] goes into the [`Reassembler`], and calls of a `StreamSink` come out. `layers` peels the packet down to
//! its TCP segment, by way of `fragments` if IP split it. `tcp` puts the segment in its place in its connection. With
//! several files, `overlap` first finds out whether they hold the same packets, and how their clocks differ.
//!
//! No input may make this panic, and nothing is dropped in silence: a packet that is not read is counted in
//! [`Counters`], and bytes that are missing are a gap. Waits are measured on the capture's own `clock`, so the result
//! does not depend on how fast the input is read.

mod clock;
mod counters;
mod fragments;
#[cfg(any(fuzzing, test))]
mod fuzzing;
pub mod layers;
mod link_type;
pub mod overlap;
mod packet;
mod reassembler;
#[cfg(any(fuzzing, test))]
pub mod recorder;
mod tcp;
#[cfg(test)]
mod tests;

pub use clock::Clock;
pub use counters::Counters;
pub use fragments::{Fragments, Payload as DatagramPayload};
#[cfg(fuzzing)]
pub use fuzzing::{feed as feed_packets, fuzz};
pub use link_type::LinkType;
pub use packet::Packet;
pub use reassembler::Reassembler;
pub use tcp::{Control, Lane, Route, Segment, Source};
