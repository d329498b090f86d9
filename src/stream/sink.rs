//! Ordered bytes and gaps: what every source makes, and what every later stage takes.

use std::net::SocketAddr;
use std::num::NonZeroU64;

use super::{TcpEvent, Timestamp};

/// Where in the input some bytes were found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stamp {
    /// Counted from 1 over all inputs.
    pub packet: Option<NonZeroU64>,
    pub time: Option<Timestamp>,
}

/// Names an open connection. IDs are small and are used again after a close, so they can index a vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FlowId(pub u32);

impl FlowId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The end of a connection that sent some bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    First,
    Second,
}

impl Side {
    pub const BOTH: [Side; 2] = [Side::First, Side::Second];

    pub fn index(self) -> usize {
        self as usize
    }

    pub fn other(self) -> Side {
        match self {
            Side::First => Side::Second,
            Side::Second => Side::First,
        }
    }
}

/// How much is known of a connection's beginning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// It was seen to open: the first side is the client, and no byte came before those delivered.
    Handshake,
    /// It was under way: either side may be the client, and may start inside a frame.
    Midstream,
    /// Pasted or raw bytes, which the user holds to be frames. One side may hold both directions.
    Pasted,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Opening {
    /// The addresses of the first and the second side.
    pub ends: Option<[SocketAddr; 2]>,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GapCause {
    /// Segments that the capture lacks.
    Lost,
    /// The tail of a segment, cut by the snapshot length. The segment ends where the gap ends.
    Snaplen,
    /// Given up at a limit on memory or on time.
    Limit,
    /// TLS records that could not be read.
    Encrypted,
    /// Bytes that a pasted dump leaves out.
    Omitted,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gap {
    /// `None` where the length is unknown.
    pub bytes: Option<u64>,
    pub cause: GapCause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// Both sides sent FIN, or a new connection took the ports.
    Closed,
    Reset,
    /// The input ended first.
    InputEnded,
    /// Given up at the limit on open connections.
    Evicted,
}

/// Something that the user should hear, about the input or about one connection.
#[derive(Clone, Copy, Debug)]
pub struct Notice<'a> {
    pub flow: Option<FlowId>,
    /// A stable name in kebab case, such as `tls-no-key`.
    pub code: &'static str,
    pub message: &'a str,
    /// Whether some of the input could not be read, which fails `--strict`.
    pub is_damage: bool,
}

/// Takes connections' bytes in order. Bytes come after the peer's bytes that their segment acknowledged, so a reply
/// never comes before its request.
pub trait StreamSink {
    /// Called before a connection's first bytes or gap; never for one that carries nothing.
    fn open(&mut self, flow: FlowId, opening: Opening, at: Stamp);
    /// Called before the first bytes of a connection if they were decrypted, and so are not those of its packets.
    fn encrypted(&mut self, _flow: FlowId) {}
    /// The new bytes of one segment, never empty. Their end is a hint that a frame may end there.
    fn data(&mut self, flow: FlowId, side: Side, bytes: &[u8], at: Stamp);
    fn gap(&mut self, flow: FlowId, side: Side, gap: Gap, at: Stamp);
    /// Comes before the bytes of the packet that shows it. Only a source that sees packets has these.
    fn tcp_event(&mut self, _flow: FlowId, _event: TcpEvent, _at: Stamp) {}
    /// Called before `close` if the capture has no packet of that side, not even an acknowledgement.
    fn unheard(&mut self, _flow: FlowId, _side: Side) {}
    /// Called once for each `open`. With `InputEnded`, `at` is the last packet of the input.
    fn close(&mut self, flow: FlowId, ending: Ending, at: Stamp);
    fn notice(&mut self, notice: Notice<'_>, at: Stamp);
    /// The source has nothing more for now: show what is complete. Comes before each wait, and some ten times a
    /// second during it.
    fn idle(&mut self);
    /// Whether the sink wants no more, as after `--count` or a closed pipe.
    fn is_done(&self) -> bool;
}
