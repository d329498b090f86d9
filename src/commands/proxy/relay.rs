//! Forwarding each client's connection to its node.

use std::io;
use std::net::{SocketAddr, TcpListener};
use std::sync::{Arc, OnceLock};

use anyhow::{Result, ensure};
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::sync::mpsc;

use super::listeners::{Listeners, Upstream};
use super::map::MapRewrite;
use super::rewriter::Rewriter;
use crate::client::{Address, Client, Network, Observer, ReadHalf, Transport, WriteHalf};
use crate::pipeline::feed::{Feed, Flow};
use crate::protocol::cluster_map::{ClusterMap, Service};
use crate::stream::Side;

const READ_SIZE: usize = 64 << 10;

pub struct Settings {
    pub listener: TcpListener,
    pub server: Address,
    pub client: Client,
    pub rewrites_maps: bool,
}

struct Proxy {
    client: Client,
    feed: Feed,
    listeners: Listeners,
    rewrites_maps: bool,
    /// Chosen by the first map. That comes from the node that the user named, since no other has a port until then.
    network: OnceLock<Network>,
}

/// Ends only if it cannot start.
pub async fn serve(settings: Settings, feed: Feed) -> Result<()> {
    let Settings { listener, server, client, rewrites_maps } = settings;
    let (sender, mut accepted) = mpsc::unbounded_channel();
    let listeners = Listeners::new(listener, Upstream::data(server, client.uses_tls()), sender, feed.clone())?;
    let proxy = Arc::new(Proxy { client, feed, listeners, rewrites_maps, network: OnceLock::new() });
    while let Some((socket, upstream)) = accepted.recv().await {
        tokio::spawn(Arc::clone(&proxy).relay(socket, upstream));
    }
    Ok(())
}

impl Proxy {
    async fn relay(self: Arc<Self>, socket: TcpStream, upstream: Upstream) {
        // This fails only if the client has gone already.
        let Ok(client) = Transport::plain(socket) else { return };
        match self.connect(&upstream).await {
            Ok(server) if upstream.service == Service::Data => self.relay_frames(client, server, &upstream.node).await,
            Ok(server) => relay_unseen(client, server).await,
            Err(error) => {
                self.feed.notice("proxy-connect", format!("closed the client {}: {error:#}", client.peer), true);
            }
        }
    }

    async fn connect(&self, upstream: &Upstream) -> Result<Transport> {
        let address = &upstream.address();
        let server = if upstream.uses_tls {
            self.client.dial(address).await?
        } else {
            self.client.dial_without_tls(address).await?
        };
        ensure!(!self.listeners.is_loop(server.local, server.peer), "{address} is a port of the proxy itself");
        Ok(server)
    }

    async fn relay_frames(&self, client: Transport, server: Transport, node: &Address) {
        let flow = self.feed.flow();
        flow.opened(canonical(client.peer), server.peer);
        let proxy_host = client.local.ip().to_canonical().to_string();
        let rewrite = |json: &[u8]| self.rewrite_map(json, node, &proxy_host);
        let rewriter = self.rewrites_maps.then(|| Rewriter::new(&rewrite));
        let requests = forward(client.read, server.write, Some((&flow, Side::First)), None);
        let replies = forward(server.read, client.write, Some((&flow, Side::Second)), rewriter);
        if !matches!(tokio::try_join!(requests, replies), Ok((Forwarded::All, Forwarded::All))) {
            flow.mark_reset();
        }
    }

    /// `None` if `json` is no map, or stays as it is.
    fn rewrite_map(&self, json: &[u8], sender: &Address, proxy_host: &str) -> Option<Vec<u8>> {
        let warn = |message| self.feed.notice("proxy-bypassed", message, true);
        let map = &match ClusterMap::parse(json) {
            Ok(map) if map.node_count() > 0 => map,
            Err(error) if json.starts_with(b"{") => {
                warn(format!("a cluster map from {sender} cannot be read, so clients may bypass the proxy: {error}"));
                return None;
            }
            _ => return None,
        };
        let port_for = &|upstream: &Upstream| {
            let port = self.listeners.port_for(upstream);
            port.inspect_err(|error| warn(format!("clients will go straight to {}: {error:#}", upstream.address())))
                .ok()
        };
        let uses_tls = self.client.uses_tls();
        let directory = self.network.get_or_init(|| Network::choose(map, sender, uses_tls)).directory(map, sender);
        MapRewrite { map, directory, sender, uses_tls, proxy_host, port_for }.apply(json)
    }
}

/// The management service speaks HTTP, with passwords in its headers. It is neither shown nor saved.
async fn relay_unseen(client: Transport, server: Transport) {
    let requests = forward(client.read, server.write, None, None);
    let replies = forward(server.read, client.write, None, None);
    // Either end sees a failure as the close of its own connection.
    tokio::try_join!(requests, replies).ok();
}

/// A socket that listens on both families gives IPv4 clients IPv6 addresses.
fn canonical(address: SocketAddr) -> SocketAddr {
    SocketAddr::new(address.ip().to_canonical(), address.port())
}

enum Forwarded {
    All,
    /// The receiver took no more.
    Part,
}

/// Forwards one direction until the sender closes it, and passes the close on. Only a failure to read is an error, which
/// ends the other direction too. A receiver that takes no more may still have sent bytes that must be forwarded.
async fn forward(
    mut from: ReadHalf,
    mut to: WriteHalf,
    shown_as: Option<(&Flow, Side)>,
    mut rewriter: Option<Rewriter<'_>>,
) -> io::Result<Forwarded> {
    let mut buffer = Vec::with_capacity(READ_SIZE);
    while from.append_to(&mut buffer).await? > 0 {
        if let Some((flow, side)) = shown_as {
            flow.data(side, &buffer);
        }
        let bytes = rewriter.as_mut().map_or(&buffer[..], |rewriter| rewriter.pass(&buffer));
        if to.write_all(bytes).await.is_err() || to.flush().await.is_err() {
            return Ok(Forwarded::Part);
        }
        buffer.clear();
    }
    let incomplete_map = rewriter.as_ref().map_or(&[][..], Rewriter::unsent);
    if to.write_all(incomplete_map).await.is_ok() {
        to.shutdown().await.ok();
    }
    Ok(Forwarded::All)
}
