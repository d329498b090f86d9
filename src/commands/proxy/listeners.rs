//! The proxy's ports: one for each node.

use std::collections::HashMap;
use std::net::{SocketAddr, TcpListener};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use anyhow::{Result, ensure};
use socket2::{Domain, Socket, Type};

use super::{Settings, relay};
use crate::client::{Address, Client};
use crate::pipeline::feed::Feed;

const BACKLOG: i32 = 1024;
const MAX_NODES: usize = 256;
/// Gives connections time to end when there are no more file descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(250);

pub struct Proxy {
    pub client: Client,
    pub feed: Feed,
    pub rewrites_maps: bool,
    first: SocketAddr,
    ports: Mutex<HashMap<Address, u16>>,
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

pub async fn serve(settings: Settings, feed: Feed) -> Result<()> {
    let Settings { listener, server, client, rewrites_maps } = settings;
    let first = listener.local_addr()?;
    let ports = Mutex::new(HashMap::from([(server.clone(), first.port())]));
    Arc::new(Proxy { client, feed, rewrites_maps, first, ports }).start_accepting(listener, server)?;
    std::future::pending().await
}

impl Proxy {
    /// The port that leads to `node`, opened if it is new.
    pub fn port_for(self: &Arc<Self>, node: &Address) -> Result<u16> {
        let mut ports = self.ports.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&port) = ports.get(node) {
            return Ok(port);
        }
        ensure!(ports.len() < MAX_NODES, "the limit of {MAX_NODES} nodes is reached");
        // The ports after the first, so that a firewall or a tunnel can be set up beforehand.
        let on = |port| bind(SocketAddr::new(self.first.ip(), port));
        let following = (self.first.port()..=u16::MAX).skip(1).take(2 * MAX_NODES);
        let mut unused = following.filter(|&port| port != node.port && ports.keys().all(|known| known.port != port));
        let listener = unused.find_map(|port| on(port).ok()).map_or_else(|| on(0), Ok)?;
        let local = listener.local_addr()?;
        self.start_accepting(listener, node.clone())?;
        ports.insert(node.clone(), local.port());
        self.feed.notice("proxy-node", format!("listening on {local} for {node}"), false);
        Ok(local.port())
    }

    fn start_accepting(self: &Arc<Self>, listener: TcpListener, node: Address) -> Result<()> {
        let (proxy, listener) = (Arc::clone(self), tokio::net::TcpListener::from_std(listener)?);
        tokio::spawn(async move {
            loop {
                match listener.accept().await {
                    Ok((socket, _)) => drop(tokio::spawn(relay::relay(Arc::clone(&proxy), socket, node.clone()))),
                    Err(error) => {
                        proxy.feed.notice("proxy-accept", format!("cannot accept a client: {error}"), true);
                        tokio::time::sleep(ACCEPT_PAUSE).await;
                    }
                }
            }
        });
        Ok(())
    }
}
