//! The diagnoses about how clients load a cluster, each with the nearest captures that do not get it.

use serde_json::{Value, json};

use super::diagnoses::{assert_healthy, assert_only, codes, diagnosis, read, read_keys, working};
use super::node;
use crate::support::capture::{Capture, Link};
use crate::support::program::run_on;
use crate::support::wire::{Frame, op};

fn connections(count: u32, calls: u32, micros_apart: u64, (mut capture, _): (Capture, Link)) -> Capture {
    for client in 1..=count {
        let link = &mut capture.wait(micros_apart).open(client);
        read_keys(&mut capture, link, calls);
        capture.succeed(link, &Frame::request(op::NOOP)).close(link);
    }
    capture
}

#[test]
fn a_connection_for_each_call_is_diagnosed() {
    let capture = connections(10, 1, 1000, working(50));
    let (diagnosis, shown) = diagnosis(&capture.bytes, "connection-per-call", 10, "each opened for one call");
    assert_eq!((&diagnosis["filter"], shown.len()), (&json!(["--conn", "2-11"]), 20));
    assert_eq!(codes(&connections(10, 2, 60_000_000, working(0)), &[]), ["connection-per-call"]);
}

#[test]
fn connections_that_are_few_or_used_or_only_probes_are_not_one_for_each_call() {
    assert_healthy(&connections(9, 1, 1000, working(0)));
    assert_healthy(&connections(10, 3, 1000, working(0)));
    assert_healthy(&connections(30, 0, 1000, working(0)));
    assert_healthy(&connections(10, 1, 60_000_000, working(50)));
    assert!(codes(&connections(10, 5, 1000, working(0)), &["--key", "hotel::1"]).is_empty());

    let mut pool = Capture::default();
    let mut links: Vec<_> = (0..20).map(|client| pool.open(client)).collect();
    for link in &mut links {
        read_keys(&mut pool, link, 1);
    }
    assert_healthy(&pool);
    // An interval that has only the last call of each connection does not take it for the only one.
    for link in &mut links {
        read_keys(&mut pool, link, 2);
    }
    pool.wait(1_500_000);
    for link in &mut links {
        read_keys(&mut pool, link, 1);
        pool.close(link);
    }
    let intervals = run_on(&pool.bytes, &["stats", "--every", "1s", "--format", "json"]).records("interval");
    assert_eq!(Value::from_iter(intervals.iter().map(|it| it["diagnoses"].clone())), json!([[], []]));
}

fn with_favourite(others: u32, reads: u32, key: &str, value: &str) -> Capture {
    let (mut capture, mut link) = working(others);
    for _ in 0..reads {
        read(&mut capture, &mut link, key, value);
    }
    capture
}

#[test]
fn a_key_with_most_of_the_requests_or_bytes_is_hot() {
    assert_only(&with_favourite(49, 51, "hotel::*,[1]", "v"), "hot-key", 51, "hotel::*,[1] took 51 % of all calls");
    assert_only(&with_favourite(300, 100, "map", &"v".repeat(999)), "hot-key", 100, "of the bytes of all calls");
    assert_eq!(codes(&with_favourite(49, 151, "k", "v"), &["--since", "1ms"]), ["hot-key"]);
}

#[test]
fn a_key_is_not_hot_at_half_or_among_few_or_because_of_a_filter() {
    assert_healthy(&with_favourite(50, 50, "k", "v"));
    assert_healthy(&with_favourite(9, 90, "k", "v"));
    assert_healthy(&with_favourite(0, 200, "k", "v"));
    assert_healthy(&with_favourite(300, 3, "map", &"v".repeat(50_000)));
    assert!(codes(&with_favourite(300, 200, "k", "v"), &["--key", "k,hotel::?"]).is_empty());
}

/// Each entry is a client host, a node, a bucket, and how many reads go there.
fn spread(routes: &[(u32, u8, &str, u32)]) -> Capture {
    let mut capture = Capture::default();
    for (port, &(host, number, bucket, reads)) in (0..).zip(routes) {
        let link = &mut capture.open_to(host * 20_000 + port, node(number));
        capture.greet(link, "app", &[], bucket);
        read_keys(&mut capture, link, reads);
    }
    capture
}

#[test]
fn a_node_with_most_of_the_calls_is_hot() {
    let capture = spread(&[(0, 1, "a", 20), (0, 2, "a", 60), (0, 3, "a", 20)]);
    let (diagnosis, shown) = diagnosis(&capture.bytes, "hot-node", 60, "One of 3 nodes took 60 % of the calls");
    assert_eq!(diagnosis["node"], "192.0.2.2:11210");
    assert!(shown.len() >= 60 && shown.iter().all(|request| request["dst"] == "192.0.2.2:11210"));
}

#[test]
fn a_node_is_not_hot_because_the_capture_was_taken_on_it() {
    assert_healthy(&spread(&[(0, 1, "a", 21), (0, 2, "a", 59), (0, 3, "a", 20)]));
    assert_healthy(&spread(&[(0, 1, "a", 70), (0, 2, "a", 30)]));
    // Of other hosts, only the calls to this node are seen. A service on the node itself calls all nodes.
    assert_healthy(&spread(&[(0, 1, "a", 200), (1, 1, "a", 200), (2, 1, "a", 60), (2, 2, "a", 60)]));
    assert_healthy(&spread(&[(0, 1, "a", 200), (0, 2, "other", 10)]));
}
