//! The diagnoses that come from delays. `network` tests how each cause is found.

use std::fs;

use serde_json::{Value, json};

use super::diagnoses::{assert_healthy, codes, diagnosis};
use crate::support::capture::{Capture, End, Link};
use crate::support::messages::*;
use crate::support::program::{run, run_on};
use crate::support::wire::Frame;

fn recording(name: &str) -> Vec<u8> {
    fs::read(format!("{}/testdata/incidents/{name}.pcap", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn opened() -> (Capture, Link) {
    let mut capture = Capture::default();
    let mut link = capture.open(0);
    capture.succeed(&mut link, &set("first", "v", 0));
    (capture, link)
}

#[test]
fn each_recorded_incident_has_its_cause_as_the_diagnosis() {
    let incidents = [
        ("reply-lost-at-server", "packet-loss", 1, "1 request waited 433 ms because packets were lost"),
        (
            "black-hole-at-client",
            "unreachable",
            1,
            "at 15:16:09.852, on node 198.51.100.1:11211, with client 192.0.2.10",
        ),
        ("slow-reader-at-client", "client-not-reading", 1, "the client did not read"),
        ("server-pause-at-server", "server-pause", 3, "3 requests waited up to 957 ms"),
        ("nagle-at-client", "split-write", 1, "TCP_NODELAY"),
    ];
    for (name, code, count, words) in incidents {
        let capture = recording(name);
        let (_, shown) = diagnosis(&capture, code, count, words);
        assert_eq!(shown.len() as u64, count, "{name}");
        let filtered = run_on(&capture, &["stats", "--format", "json", &format!("--delayed={code}")]).records("report");
        assert_eq!(filtered[0]["diagnoses"][0]["count"], count, "{name}");
    }
}

#[test]
fn recordings_of_working_systems_have_no_diagnosis() {
    let names = [
        "incidents/healthy-at-client",
        "incidents/healthy-at-server",
        "recorded/libmemcached-memcached-sasl-plain",
        "server-4.6/dcp-takeover",
        "server-7.6/rangescan",
        "server-7.6/withmeta-seqno",
        "server-8.0/new-in-8",
    ];
    for name in names {
        let all: Value = run(&["stats", &format!("testdata/{name}.pcap"), "--format", "json"]).stdout.parse().unwrap();
        assert_eq!(all["diagnoses"], json!([]), "{name}");
    }
}

#[test]
fn a_server_that_does_not_read_is_diagnosed_unless_it_is_for_a_moment() {
    let closed_for = |micros| {
        let (mut capture, mut link) = opened();
        let request = set("k", [b'v'; 4000], 1);
        let bytes = request.to_bytes();
        capture.send_bytes(&mut link, End::Client, &bytes[..2000]);
        capture.segment(&mut link, End::Server, &[], |tcp| tcp.window_size = 0);
        capture.wait(micros).acknowledge(&mut link, End::Server);
        capture.send_bytes(&mut link, End::Client, &bytes[2000..]).send(&mut link, End::Server, &done(&request));
        capture
    };
    diagnosis(&closed_for(300_000).bytes, "server-not-reading", 1, "waited 300 ms because the server did not read");
    assert_healthy(&closed_for(5000));
}

/// A write on which the server reports that it spent `micros`, with five reads behind it.
fn slow_write(micros: u64, framing: &[u8], reports_its_time: bool) -> Capture {
    let (mut capture, mut link) = opened();
    let write = Frame { framing: framing.into(), ..set("k", "v", 1) };
    let reads: Vec<_> = (2..7).map(|opaque| get("k", opaque)).collect();
    for request in [&write].into_iter().chain(&reads) {
        capture.send(&mut link, End::Client, request);
    }
    let encoded = (2.0 * micros as f64).powf(1.0 / 1.74) as u16;
    let framing = if reports_its_time { [&[0x02][..], &encoded.to_be_bytes()].concat() } else { Vec::new() };
    capture.wait(micros).send(&mut link, End::Server, &Frame { framing, ..done(&write) });
    capture.stream(&mut link, reads.iter().map(|read| hit(read, "v")));
    capture
}

#[test]
fn a_slow_server_comes_before_the_queue_behind_it_and_says_if_it_waited_for_durability() {
    let durable = slow_write(400_000, &[0x11, 1], true);
    diagnosis(&durable.bytes, "server-slow", 1, "The server was waiting for durability.");
    assert_eq!(codes(&durable, &[]), ["server-slow", "queued"]);
    let (plain, _) = diagnosis(&slow_write(400_000, &[], true).bytes, "server-slow", 1, "itself reports. This was at");
    assert_eq!(plain["first_frame"], 3);
    assert_healthy(&slow_write(30_000, &[], true));
}

#[test]
fn a_queue_is_diagnosed_where_the_server_reports_no_time() {
    let (_, shown) = diagnosis(&slow_write(400_000, &[], false).bytes, "queued", 5, "5 requests waited up to 400 ms");
    assert_eq!(shown.len(), 5);
    assert_healthy(&slow_write(30_000, &[], false));
}
