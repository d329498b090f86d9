//! A proxy that shows what passes through it, and keeps an SDK from going round it.

mod listeners;
mod map;
mod relay;
mod rewriter;

use std::net::{SocketAddr, TcpListener, ToSocketAddrs, UdpSocket};
use std::{panic, thread};

use anyhow::{Context, Result, ensure};

use crate::client::{Address, Client};
use crate::pipeline::delivery::{deliver, drain};
use crate::pipeline::feed::{Feed, Overflow};
use crate::stop::Stop;
use crate::stream::StreamSink;

pub struct Settings {
    pub listener: TcpListener,
    pub server: Address,
    pub client: Client,
    pub rewrites_maps: bool,
}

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
        let from_output = ending_both(deliver(listeners::serve(settings, feed.clone()), feed, stop, output))?;
        let from_file = recorder.map_or(Ok(0), |it| it.join().unwrap_or_else(|cause| panic::resume_unwind(cause)))?;
        Ok(Dropped { from_output, from_file })
    })
}
