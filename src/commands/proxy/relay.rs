//! One client's connection through the proxy.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;

use super::listeners::Proxy;
use super::map;
use super::rewriter::Rewriter;
use crate::client::{Address, Observer, ReadHalf, Transport, WriteHalf};
use crate::pipeline::feed::Flow;
use crate::stream::Side;

const READ_SIZE: usize = 64 << 10;

pub async fn relay(proxy: Arc<Proxy>, socket: TcpStream, node: Address) {
    // This fails only if the client has gone already.
    let Ok(client) = Transport::plain(socket) else { return };
    let server = match proxy.client.dial(&node).await {
        Ok(server) => server,
        Err(error) => {
            return proxy.feed.notice("proxy-connect", format!("turned {} away: {error:#}", client.peer), true);
        }
    };
    let flow = proxy.feed.flow();
    flow.opened(canonical(client.peer), server.peer);

    let host = client.local.ip().to_canonical().to_string();
    let route = |target: &Address| match proxy.port_for(target) {
        Ok(port) => Some(Address::new(&host, port)),
        Err(error) => {
            proxy.feed.notice("proxy-bypassed", format!("clients will go straight to {target}: {error:#}"), true);
            None
        }
    };
    let rewrite = |json: &[u8]| map::rewrite(json, &node, proxy.client.uses_tls(), &route);
    let requests = forward(client.read, server.write, &flow, Side::First, None);
    let replies =
        forward(server.read, client.write, &flow, Side::Second, proxy.rewrites_maps.then(|| Rewriter::new(&rewrite)));
    if tokio::try_join!(requests, replies).is_err() {
        flow.mark_reset();
    }
}

/// A socket that listens on both families gives IPv4 clients IPv6 addresses.
fn canonical(address: SocketAddr) -> SocketAddr {
    SocketAddr::new(address.ip().to_canonical(), address.port())
}

/// Ends at the sender's end, which it passes on. Only a failure to read ends the other direction too: a peer that takes
/// no more may have last words on their way.
async fn forward(
    mut from: ReadHalf,
    mut to: WriteHalf,
    flow: &Flow,
    side: Side,
    mut rewriter: Option<Rewriter<'_>>,
) -> io::Result<()> {
    let mut buffer = Vec::with_capacity(READ_SIZE);
    while from.append_to(&mut buffer).await? > 0 {
        flow.data(side, &buffer);
        let bytes = rewriter.as_mut().map_or(&buffer[..], |rewriter| rewriter.pass(&buffer));
        if to.write_all(bytes).await.is_err() || to.flush().await.is_err() {
            flow.mark_reset();
            return Ok(());
        }
        buffer.clear();
    }
    let held = rewriter.as_ref().map_or(&[][..], Rewriter::held);
    if to.write_all(held).await.is_ok() {
        to.shutdown().await.ok();
    }
    Ok(())
}
