//! Showing or saving the traffic of our own connections.

use std::net::SocketAddr;

use crate::pipeline::feed::Flow;
use crate::stream::Side;

/// Sees all plain bytes of one connection, a request before its reply. It is dropped with the connection.
pub trait Observer: Send + Sync {
    fn opened(&self, client: SocketAddr, server: SocketAddr);
    fn sent(&self, bytes: &[u8]);
    fn received(&self, bytes: &[u8]);
}

impl Observer for Flow {
    fn opened(&self, client: SocketAddr, server: SocketAddr) {
        self.set_ends(client, server);
    }

    fn sent(&self, bytes: &[u8]) {
        self.data(Side::First, bytes);
    }

    fn received(&self, bytes: &[u8]) {
        self.data(Side::Second, bytes);
    }
}
