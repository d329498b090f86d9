//! What is known of a connection.

use std::net::SocketAddr;
use std::sync::Arc;

use super::Names;
use crate::protocol::Feature;
use crate::stream::{Origin, Side};

/// Counts the connections that carry frames, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ConnectionNumber(pub u64);

/// A snapshot of it at some frame, so a frame that is kept or sent to another thread needs no lock.
#[derive(Clone, Debug)]
pub struct Connection {
    pub number: ConnectionNumber,
    /// The addresses of the first and the second side.
    pub ends: Option<[SocketAddr; 2]>,
    pub origin: Origin,
    pub client_side: Side,
    /// The client's name for its software, from HELLO.
    pub agent: Option<Arc<str>>,
    /// The client's name for this connection, from HELLO.
    pub client_id: Option<Arc<str>>,
    /// The name given in DCP_OPEN or TAP_CONNECT.
    pub stream_name: Option<Arc<str>>,
    pub bucket: Option<Arc<str>>,
    /// What the server granted. `None` if no reply to a HELLO was seen.
    pub features: Option<Arc<[Feature]>>,
    pub names: Names,
}

impl Connection {
    /// The names of the scopes and collections in its bucket.
    pub fn names(&self) -> &Names {
        &self.names
    }

    pub fn address(&self, side: Side) -> Option<SocketAddr> {
        self.ends.map(|ends| ends[side.index()])
    }

    pub fn client(&self) -> Option<SocketAddr> {
        self.address(self.client_side)
    }

    pub fn server(&self) -> Option<SocketAddr> {
        self.address(self.client_side.other())
    }
}
