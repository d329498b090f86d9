//! Replaying to a local memcached, beside the same bytes written straight to its sockets.

use std::fs;
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use fastrand::Rng;
use serde_json::Value;
use tokio::io::{self, AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::JoinSet;

use crate::busy_node::{SDK_CONNECTIONS, document, key_number};
use crate::measure::{PROGRAM, Results, output, runs};
use crate::support::capture::{Capture, End};
use crate::support::memcached::Memcached;
use crate::support::wire::{Frame, op, status};

const REQUESTS: usize = 500_000;
const PACED_REQUESTS: usize = 200_000;
/// 20,000 a second.
const MICROS_APART: u64 = 50;
const RUNS: usize = 7;
const LEAST_SHARE: f64 = 0.65;
const MAX_LATENESS_MS: f64 = 5.0;

/// One connection's bytes.
#[derive(Clone, Default)]
struct Stream {
    requests: Vec<u8>,
    reply_bytes: u64,
}

impl Stream {
    fn add(&mut self, request: &Frame, reply: &Frame) {
        self.requests.extend(request.to_bytes());
        self.reply_bytes += reply.to_bytes().len() as u64;
    }
}

/// The busy node's clients, without what memcached lacks. A key always has the same value, so every reply must match.
struct Load {
    path: String,
    streams: Vec<Stream>,
    /// Stores every document.
    filling: Stream,
}

pub fn run(results: &mut Results) -> Result<()> {
    let (server, load) = (Memcached::start(), Load::write()?);
    write_straight(server.address, &[load.filling])?;
    let replay = |options: &[&str], requests: usize| -> Result<Value> {
        let command = [PROGRAM, "replay", &load.path, "--to", &server.url(), "--format", "json"];
        let summary: Value = serde_json::from_str(&output(&[&command, options].concat())?)?;
        ensure!(summary["matched"] == requests, "{} of {requests} requests matched", summary["matched"]);
        Ok(summary)
    };

    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..runs(RUNS) {
        times[1].push(write_straight(server.address, &load.streams)?);
        let start = Instant::now();
        replay(&["--speed", "max"], REQUESTS)?;
        times[0].push(start.elapsed());
    }
    let [ours, straight] = times.map(|mut times| {
        times.sort();
        REQUESTS as f64 / times[times.len() / 2].as_secs_f64()
    });
    results.add(
        "`replay --speed max`, 500,000 requests",
        &format!("{:.0},000 a second", ours / 1000.0),
        &format!("straight to the sockets: {:.0},000", straight / 1000.0),
        &format!("{:.0} % of that rate", 100.0 * ours / straight),
        "at least 65 % at the median",
        ours / straight >= LEAST_SHARE,
    );

    let summary = replay(&["--count", &PACED_REQUESTS.to_string()], PACED_REQUESTS)?;
    let [p50, p99, max] =
        ["p50", "p99", "max"].map(|name| summary["lateness_us"][name].as_f64().unwrap_or(f64::NAN) / 1000.0);
    results.add(
        "`replay` at 20,000 requests a second, for 10 s",
        &format!("late by {p50:.1} ms at the median, {max:.1} ms at most"),
        "its schedule",
        &format!("p99 lateness {p99:.1} ms"),
        "under 5 ms",
        p99 < MAX_LATENESS_MS,
    );
    Ok(())
}

impl Load {
    fn write() -> Result<Load> {
        let (mut capture, mut random) = (Capture::default(), Rng::with_seed(11211));
        let server = SocketAddrV4::new(Ipv4Addr::LOCALHOST, 11211);
        let mut links = Vec::from_iter((0..SDK_CONNECTIONS).map(|client| capture.open_to(client, server)));
        let (mut streams, mut filling) = (vec![Stream::default(); links.len()], Stream::default());
        let mut cas_values = std::collections::HashMap::new();
        for number in 1..=REQUESTS {
            let key = key_number(&mut random);
            let (name, value) = (format!("hotel::{key:06}"), document(&mut Rng::with_seed(key.into())));
            let set =
                Frame { opaque: number as u32, ..Frame::request(op::SET).extras([0; 8]).key(&name).value(&value) };
            let cas = cas_values.entry(key).or_insert_with(|| {
                filling.add(&set, &set.reply(status::SUCCESS));
                number as u64
            });
            let (request, reply) = if random.u32(..100) < 80 {
                let get = Frame { opaque: set.opaque, ..Frame::request(op::GET).key(name) };
                let reply = get.reply(status::SUCCESS).extras([0; 4]).value(value);
                (get, reply)
            } else {
                *cas = number as u64;
                let reply = set.reply(status::SUCCESS);
                (set, reply)
            };
            let (client, reply) = (random.usize(..links.len()), Frame { cas: *cas, ..reply });
            streams[client].add(&request, &reply);
            let link = &mut links[client];
            capture.send(link, End::Client, &request).wait(MICROS_APART).send(link, End::Server, &reply);
        }
        let path = format!("{}/memcached-load.pcap", env!("CARGO_TARGET_TMPDIR"));
        fs::write(&path, &capture.bytes)?;
        fs::File::open(&path)?.sync_all()?;
        Ok(Load { path, streams, filling })
    }
}

/// Writes each stream to a connection of its own as fast as it is taken, and discards the replies as they come.
fn write_straight(server: SocketAddr, streams: &[Stream]) -> Result<Duration> {
    let streams = streams.to_vec();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let start = Instant::now();
    runtime.block_on(async {
        let connections = JoinSet::from_iter(streams.into_iter().map(|stream| async move {
            let mut socket = TcpStream::connect(server).await?;
            socket.set_nodelay(true)?;
            let (replies, mut requests) = socket.split();
            let mut replies = io::BufReader::with_capacity(64 << 10, replies.take(stream.reply_bytes));
            let mut nowhere = io::sink();
            let (_, read) =
                tokio::try_join!(requests.write_all(&stream.requests), io::copy_buf(&mut replies, &mut nowhere))?;
            ensure!(read == stream.reply_bytes, "memcached closed the connection");
            Ok(stream)
        }));
        let outcomes = tokio::time::timeout(Duration::from_secs(60), connections.join_all()).await?;
        let elapsed = start.elapsed();
        outcomes.into_iter().try_for_each(|outcome| outcome.map(drop)).map(|()| elapsed)
    })
}
