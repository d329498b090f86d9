//! A proxy that shows the traffic that passes through it, and keeps an SDK from bypassing it.
//!
//! `listeners` accepts a client, and `relay` connects to the node that this port stands for and copies bytes both ways.
//! A copy of the bytes goes into a feed, from which another thread decodes and prints them. On the way to the client,
//! `rewriter` finds the frames that carry a cluster map. `map` replaces each node's address with a port of the proxy,
//! which `listeners` opens at that moment. So the SDK's further connections come through the proxy too.
//!
//! What must stay true:
//!
//! - The proxy sends nothing of its own, and changes nothing but cluster maps.
//! - Bytes are forwarded whether or not they decode. Only a cluster map waits until it is complete.
//! - Slow output never slows the traffic. What cannot be shown becomes a gap, and is counted.

mod listeners;
mod map;
mod relay;
mod rewriter;

use std::net::{SocketAddr, TcpListener, ToSocketAddrs, UdpSocket};
use std::{panic, thread};

use anyhow::{Context, Result, ensure};

pub use self::relay::Settings;
use crate::client::Address;
use crate::pipeline::delivery::{deliver, drain};
use crate::pipeline::feed::{Feed, Overflow};
use crate::stop::Stop;
use crate::stream::StreamSink;

/// Bytes that were forwarded, but came too fast to be kept.
pub struct Dropped {
    pub from_output: u64,
    pub from_file: u64,
}

/// Opens the port for `server`'s clients.
pub fn listen(address: &Address, server: &Address) -> Result<TcpListener> {
    let resolve = |address: &Address| (address.host.as_str(), address.port).to_socket_addrs();
    let bind = || listeners::bind(resolve(address)?.next().context("it has no address")?);
    let listener = bind().with_context(|| format!("cannot listen on {address}"))?;
    let local = listener.local_addr()?;
    let is_loop = server.port == local.port() && resolve(server).into_iter().flatten().any(|to| reaches(to, local));
    ensure!(!is_loop, "{server} is the proxy itself: --listen and --to must differ");
    Ok(listener)
}

fn reaches(target: SocketAddr, listener: SocketAddr) -> bool {
    // Only an address of this host can be bound.
    let is_ours = || UdpSocket::bind((target.ip(), 0)).is_ok();
    target.ip() == listener.ip() || target.ip().is_unspecified() || (listener.ip().is_unspecified() && is_ours())
}

/// Forwards until `stop`, or until a sink is done. A slow sink gets gaps, and slows neither the traffic nor the other.
pub fn run(
    settings: Settings,
    stop: &Stop,
    output: &mut impl StreamSink,
    file: Option<&mut (impl StreamSink + Send)>,
) -> Result<Dropped> {
    let copy = file.is_some().then(|| Feed::new(Overflow::Drop, None));
    let feed = &Feed::new(Overflow::Drop, copy.clone());
    let ending_both = |outcome: Result<u64>| {
        feed.finish(Ok(()));
        outcome
    };
    thread::scope(|scope| {
        let recorder = copy.zip(file).map(|(copy, file)| scope.spawn(move || ending_both(drain(&copy, stop, file))));
        let from_output = ending_both(deliver(relay::serve(settings, feed.clone()), feed, stop, output))?;
        let from_file = recorder.map_or(Ok(0), |it| it.join().unwrap_or_else(|cause| panic::resume_unwind(cause)))?;
        Ok(Dropped { from_output, from_file })
    })
}
