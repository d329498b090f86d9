//! `replay`, against memcached and against a scripted cluster.

mod bucket;
mod capture;
mod changes;
mod collections;
mod faults;
mod mapping;
mod memcached;
mod options;
mod routing;
mod sessions;
mod show;
mod withheld;

use std::process::Command;

use serde_json::Value;

use self::capture::Capture;
use crate::support::cluster::Cluster;
use crate::support::program::program;
use crate::support::running::{Finished, Running};
use crate::support::wire::{Frame, op, status};

const GETQ: u8 = 0x09;
const SETQ: u8 = 0x11;
const FLUSH: u8 = 0x08;

fn command(capture: &Capture, target: &str, options: &[&str]) -> Command {
    let mut command = program();
    command.arg("replay").arg(capture.path()).args(["--to", target]).args(options);
    command
}

/// With `--format json`.
fn replay(capture: &Capture, target: &str, options: &[&str]) -> Finished {
    Running::start(command(capture, target, options).args(["--format", "json"])).finish()
}

/// Replays a file of `testdata`, with `--format json`.
fn replay_sample(name: &str, target: &str, options: &[&str]) -> Finished {
    let path = format!("testdata/{name}.pcap");
    Running::start(program().args(["replay", &path, "--to", target, "--format", "json"]).args(options)).finish()
}

fn records(run: &Finished) -> Vec<Value> {
    run.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn summary(run: &Finished) -> Value {
    records(run).pop().filter(|last| last["type"] == "summary").unwrap_or_else(|| panic!("{}", run.stderr))
}

/// Sent, matched, differed, skipped and failed.
#[track_caller]
fn assert_counts(run: &Finished, want: [u64; 5]) {
    let summary = summary(run);
    let counts = ["sent", "matched", "differed", "skipped", "failed"].map(|name| summary[name].as_u64().unwrap());
    assert_eq!(counts, want, "{}{}", run.stdout, run.stderr);
}

/// The frames with this opcode that have come.
fn received(cluster: &Cluster, opcode: u8) -> Vec<Frame> {
    cluster.wait_for(opcode, 0).into_iter().map(|received| received.frame).collect()
}

fn get(key: impl AsRef<[u8]>) -> Frame {
    Frame::request(op::GET).key(key)
}

fn set(key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Frame {
    Frame::request(op::SET).extras([0; 8]).key(key).value(value)
}

fn hello(features: &[u16]) -> Frame {
    Frame::request(op::HELLO).key("sdk").value(Vec::from_iter(features.iter().flat_map(|code| code.to_be_bytes())))
}

fn reply(status: u16) -> Frame {
    Frame::default().reply(status)
}

fn stored(cas: u64) -> Frame {
    Frame { cas, ..reply(status::SUCCESS) }
}

fn found(value: impl AsRef<[u8]>, cas: u64) -> Frame {
    stored(cas).extras([0; 4]).value(value)
}

fn missed() -> Frame {
    reply(status::KEY_ENOENT)
}

/// Two connections take turns to read a counter and to write it back under its CAS.
fn cas_chain(links: u64) -> Capture {
    let mut capture = Capture::new();
    capture.call(0, set("counter", "0"), stored(9000));
    for link in 0..links {
        let (connection, cas) = (1 - link as usize % 2, 9000 + link);
        capture.call(connection, get("counter"), found(link.to_string(), cas));
        capture.call(connection, Frame { cas, ..set("counter", (link + 1).to_string()) }, stored(cas + 1));
    }
    capture
}
