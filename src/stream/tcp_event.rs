//! What TCP shows about the timing of a connection's bytes, whatever protocol they speak.

use std::num::NonZeroU64;

use super::{Side, Stamp};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TcpEvent {
    /// Reported when it is over, or when the connection ends. The event's stamp is the last packet of the stall.
    Stall(Stall),
    /// The host of this side acknowledged new bytes and sent none. Only the first time after it last sent bytes.
    Acknowledged(Side),
    /// From here on, the bytes of this side have the times of another capture of the same connection.
    Viewpoint(Side, Viewpoint),
}

/// Tells apart the captures that hold one connection. Only times from one viewpoint make a round trip. A connection
/// starts with the default one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Viewpoint(pub u8);

/// A time during which the bytes of one direction did not get through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stall {
    /// The sender of the bytes.
    pub side: Side,
    pub kind: StallKind,
    pub since: Stamp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StallKind {
    /// From a segment's first sending to its last, after which it was acknowledged.
    Retransmitted { times: u32 },
    /// The same, but the first one may have arrived, and only the acknowledgements were lost. If the receiver's next
    /// bytes were the first to acknowledge it, the stall lasts until those.
    AcksLost { times: u32 },
    /// From a segment's first sending to its last. The connection or the input ended with no acknowledgement.
    NeverAcknowledged { times: u32 },
    /// From the packet that showed bytes to be missing, which the receiver lacked too, to the one that brought them.
    Hole,
    /// From the receiver's window of zero to the packet that opened it, or to the end.
    WindowClosed,
    /// From a segment that the receiver was slow to acknowledge, to the next one, which came right after the
    /// acknowledgement in this packet.
    DelayedAck { ack: Option<NonZeroU64> },
}
