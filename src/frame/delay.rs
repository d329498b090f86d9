//! Why an exchange was slow.

use std::num::NonZeroU64;
use std::time::Duration;

use super::FrameNumber;
use crate::protocol::{Opaque, Opcode};
use crate::stream::Stamp;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Cause {
    PacketLoss,
    Unreachable,
    ClientNotReading,
    ServerNotReading,
    ServerPause,
    ServerSlow,
    Queued,
    SplitWrite,
}

impl Cause {
    pub const ALL: &[Cause] = &[
        Cause::PacketLoss,
        Cause::Unreachable,
        Cause::ClientNotReading,
        Cause::ServerNotReading,
        Cause::ServerPause,
        Cause::ServerSlow,
        Cause::Queued,
        Cause::SplitWrite,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Cause::PacketLoss => "packet-loss",
            Cause::Unreachable => "unreachable",
            Cause::ClientNotReading => "client-not-reading",
            Cause::ServerNotReading => "server-not-reading",
            Cause::ServerPause => "server-pause",
            Cause::ServerSlow => "server-slow",
            Cause::Queued => "queued",
            Cause::SplitWrite => "split-write",
        }
    }

    pub fn about(self) -> &'static str {
        match self {
            Cause::PacketLoss => "Its bytes had to be sent again, or waited behind bytes that had to be sent again",
            Cause::Unreachable => "Its bytes were sent again and again, and the other end never acknowledged them",
            Cause::ClientNotReading => "The client did not read from its socket, so its TCP window was closed",
            Cause::ServerNotReading => "The server did not read from its socket, so its TCP window was closed",
            Cause::ServerPause => {
                "The server's host took requests on several connections, and the server answered none for a time"
            }
            Cause::ServerSlow => "The duration that the server reports in its reply accounts for the wait",
            Cause::Queued => "It waited behind an earlier request, or a large reply, on its connection",
            Cause::SplitWrite => {
                "The frame was written in pieces, and Nagle's algorithm held the rest back until a delayed \
                 acknowledgement came"
            }
        }
    }
}

/// Time that an exchange lost for one reason. An exchange has at most one delay of each cause.
#[derive(Clone, Debug)]
pub struct Delay {
    pub cause: Cause,
    /// The first frame of the exchange.
    pub request: FrameNumber,
    pub request_at: Stamp,
    /// Whether the client sent that frame. A DCP producer sends requests too.
    pub is_from_client: bool,
    pub opcode: Opcode,
    pub opaque: Opaque,
    pub duration: Duration,
    /// The packets that show it, in order. Empty where the input has no packets, as with a proxy.
    pub packets: Vec<NonZeroU64>,
    /// What the capture shows. It quotes nothing from the wire.
    pub message: String,
    /// Whether a slow server was waiting for a durable write to reach its replicas or its disk.
    pub is_for_durability: bool,
}
