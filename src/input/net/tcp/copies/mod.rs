//! Recognises a connection that the input holds more than once, so that it is read once.
//!
//! A host that does NAT captures each packet with two pairs of addresses. Captures from both ends hold each packet in
//! two files. Every such copy has the same sequence numbers, and that is how it is recognised:
//!
//! - `fingerprint` says whether two captured segments are one segment.
//! - `routes` looks at the first segments of each connection. When two routes turn out to be one connection, it gives
//!   the segments of one the route of the other, so that the table of connections never sees the difference.
//! - Each segment still names its [`View`]. A connection delivers the segments of one view, its primary one, so that its
//!   times come from one place. `spares` keeps the segments of the other views until they are known to be of no use.
//! - `handshake` finds the two ends' captures after they were merged into one file.
//!
//! A wrong join loses a client's bytes, and a missed one only shows them twice. So every rule here needs more evidence
//! where the sequence numbers were made up by a program and not drawn at random by a kernel.

mod fingerprint;
mod handshake;
mod routes;
mod spares;

pub use fingerprint::{Fingerprint, Numbers};
pub use handshake::MergedHandshake;
pub use routes::{Join, Routes};
pub use spares::Spares;

/// Captures that are read at the same time have different lanes. A file that continues another has that one's lane.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Lane(pub u8);

/// The capture file that packets come from.
#[derive(Clone, Copy, Debug, Default)]
pub struct Source {
    pub lane: Lane,
    /// Whether another file has packets of about the same time.
    pub has_rival: bool,
}

/// Which of the copies of a connection a segment belongs to. It is small, since every segment carries it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct View {
    pub lane: Lane,
    /// Zero unless its addresses were translated.
    pub translation: u8,
}
