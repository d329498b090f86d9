//! The proxy's ports: one for each node's data service, and one for its management service.

use std::collections::HashMap;
use std::net::{SocketAddr, TcpListener};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Result, ensure};
use socket2::{Domain, Socket, Type};
use tokio::sync::mpsc::UnboundedSender;

use crate::client::Address;
use crate::pipeline::feed::Feed;
use crate::protocol::cluster_map::Service;

const BACKLOG: i32 = 1024;
const MAX_NODES: usize = 256;
/// How far above the data ports the management ports start. Both are in order, so that a firewall or a tunnel can be
/// set up beforehand.
const MANAGEMENT_OFFSET: u16 = 1000;
/// Gives connections time to end when there are no more file descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(250);

/// Where one of the proxy's ports leads.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Upstream {
    /// The node's data address.
    pub node: Address,
    pub service: Service,
    pub port: u16,
    pub uses_tls: bool,
}

impl Upstream {
    pub fn data(node: Address, uses_tls: bool) -> Upstream {
        Upstream { port: node.port, node, service: Service::Data, uses_tls }
    }

    pub fn address(&self) -> Address {
        Address::new(&self.node.host, self.port)
    }
}

/// A client that has connected, and where it wants to go.
pub type Accepted = (tokio::net::TcpStream, Upstream);

pub struct Listeners {
    first: SocketAddr,
    ports: Mutex<HashMap<Upstream, u16>>,
    accepted: UnboundedSender<Accepted>,
    feed: Feed,
}

pub fn bind(address: SocketAddr) -> Result<TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    // On Windows this would allow a port that is in use.
    #[cfg(unix)]
    socket.set_reuse_address(true)?;
    socket.bind(&address.into())?;
    socket.listen(BACKLOG)?;
    socket.set_nonblocking(true)?;
    Ok(socket.into())
}

impl Listeners {
    /// Starts with the port that the user named. The clients of all ports go to `accepted`.
    pub fn new(
        first: TcpListener,
        upstream: Upstream,
        accepted: UnboundedSender<Accepted>,
        feed: Feed,
    ) -> Result<Self> {
        let address = first.local_addr()?;
        let ports = Mutex::new(HashMap::from([(upstream.clone(), address.port())]));
        let listeners = Listeners { first: address, ports, accepted, feed };
        listeners.start_accepting(first, upstream)?;
        Ok(listeners)
    }

    /// The port that leads to `upstream`, opened if it is new.
    pub fn port_for(&self, upstream: &Upstream) -> Result<u16> {
        let mut ports = self.ports();
        if let Some(&port) = ports.get(upstream) {
            return Ok(port);
        }
        let nodes = ports.keys().filter(|known| known.service == upstream.service).count();
        ensure!(nodes < MAX_NODES, "the limit of {MAX_NODES} nodes is reached");
        let (offset, code, purpose) = match upstream.service {
            Service::Data => (1, "proxy-node", ""),
            Service::Management => (MANAGEMENT_OFFSET, "proxy-management", "the management port "),
        };
        let bind_port = |port| bind(SocketAddr::new(self.first.ip(), port));
        // A node may run on this host, and must be able to take its own port again after a restart.
        let is_a_nodes_port = |port| ports.keys().chain([upstream]).any(|known| known.port == port);
        let in_order = (self.first.port()..=u16::MAX).skip(offset.into()).take(2 * MAX_NODES);
        let listener = match in_order.filter(|&port| !is_a_nodes_port(port)).find_map(|port| bind_port(port).ok()) {
            Some(listener) => listener,
            None => bind_port(0)?,
        };
        let local = listener.local_addr()?;
        self.start_accepting(listener, upstream.clone())?;
        ports.insert(upstream.clone(), local.port());
        self.feed.notice(code, format!("listening on {local} for {purpose}{}", upstream.address()), false);
        Ok(local.port())
    }

    /// Whether a connection from `local` to `peer` has reached the proxy itself.
    pub fn is_loop(&self, local: SocketAddr, peer: SocketAddr) -> bool {
        let listens_everywhere = self.first.ip().is_unspecified();
        let is_this_host = peer.ip() == local.ip() || peer.ip().is_loopback();
        let is_our_address = peer.ip() == self.first.ip() || (listens_everywhere && is_this_host);
        is_our_address && self.ports().values().any(|&port| port == peer.port())
    }

    fn ports(&self) -> MutexGuard<'_, HashMap<Upstream, u16>> {
        self.ports.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn start_accepting(&self, listener: TcpListener, upstream: Upstream) -> Result<()> {
        let listener = tokio::net::TcpListener::from_std(listener)?;
        let (accepted, feed) = (self.accepted.clone(), self.feed.clone());
        tokio::spawn(async move {
            loop {
                match listener.accept().await {
                    Ok((socket, _)) => {
                        if accepted.send((socket, upstream.clone())).is_err() {
                            return;
                        }
                    }
                    Err(error) => {
                        feed.notice("proxy-accept", format!("cannot accept a client: {error}"), true);
                        tokio::time::sleep(ACCEPT_PAUSE).await;
                    }
                }
            }
        });
        Ok(())
    }
}
