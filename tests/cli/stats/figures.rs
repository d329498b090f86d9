//! The report's figures.

use std::net::SocketAddrV4;

use serde_json::{Value, json};

use super::{node, pick, report};
use crate::support::capture::{Capture, End};
use crate::support::messages::*;
use crate::support::program::{run, run_on};
use crate::support::wire::{Frame, op, status};

#[test]
fn a_command_has_its_counts_and_percentiles() {
    let mut capture = Capture::default();
    let link = &mut capture.open(0);
    for micros in (1..200).chain([123_457]) {
        let request = get("k", micros);
        let reply = if micros % 50 == 0 { request.reply(status::ETMPFAIL) } else { hit(&request, "value") };
        capture.call(link, &request, micros.into(), &reply);
    }
    let all = report(&capture, &[]);
    assert_eq!(pick(&all, &["packets", "tcp_packets", "frames", "connections"]), json!([403, 403, 400, 1]));
    let get = &all["commands"][0];
    assert_eq!(
        pick(get, &["command", "requests", "errors", "bytes"]),
        json!(["GET", 200, 3, 200 * 25 + 197 * 33 + 3 * 24])
    );
    assert_eq!(get["latency_us"], json!({"p50": 100, "p99": 198, "max": 123_457}));
    assert_eq!(pick(&all["statuses"][1], &["status", "name", "count"]), json!([0x86, "ETMPFAIL", 3]));
    assert_eq!(all["latency_histogram"][0], json!({"from_us": 0, "to_us": 100, "count": 99}));
    assert_eq!(all["slowest"][0]["frame"], 399);
    assert_eq!(pick(&report(&capture, &["--errors"]), &["frames", "frames_before_filters"]), json!([6, 400]));
}

#[test]
fn a_hot_key_is_found_among_many_and_says_when_its_count_is_approximate() {
    let mut capture = Capture::default();
    let link = &mut capture.open(0);
    let mut requests = Vec::new();
    for number in 0..20_000 {
        let key = match number % 100 {
            0 => "early".into(),
            1 if number > 18_000 => "late".into(),
            _ => format!("cold{number}"),
        };
        requests.extend(Frame::request(op::GETQ).key(key).to_bytes());
    }
    capture.send_bytes(link, End::Client, &requests);
    let all = report(&capture, &[]);
    let keys = &all["hot_keys"];
    let names = ["key", "count", "approximate", "at_most"];
    assert_eq!(pick(&keys[0], &names), json!(["early", 200, false, null]));
    assert_eq!(pick(&keys[1], &names), json!(["late", 20, true, 25]));
    // The keys that were dropped still count for their prefix.
    assert_eq!(pick(&all["key_prefixes"][0], &names), json!(["cold*", 19_780, false, null]));
}

#[test]
fn each_node_and_bucket_has_its_latency_and_errors() {
    let mut capture = Capture::default();
    let places = [(1, "travel", 200), (1, "beer", 300), (2, "travel", 9000), (2, "beer", 400)];
    for (client, (number, bucket, micros)) in (0..).zip(places) {
        let link = &mut capture.open_to(client, node(number));
        capture.greet(link, "app", &[], bucket);
        for opaque in 0..10 {
            let request = set("k", "v", opaque);
            let reply = if micros == 9000 && opaque < 3 { request.reply(status::ETMPFAIL) } else { done(&request) };
            capture.call(link, &request, micros, &reply);
        }
    }
    let all = report(&capture, &[]);
    let figures = |row: &Value, name: &str| json!([row[name], row["errors"], row["latency_us"]["max"]]);
    let rows = |list: &Value, name: &str| Value::from_iter(list.as_array().unwrap().iter().map(|it| figures(it, name)));
    assert_eq!(rows(&all["nodes"], "node"), json!([["192.0.2.2:11210", 3, 9000], ["192.0.2.1:11210", 0, 300]]));
    assert_eq!(rows(&all["nodes"][0]["buckets"], "bucket"), json!([["travel", 3, 9000], ["beer", 0, 400]]));
    assert_eq!(rows(&all["buckets"], "bucket"), json!([["travel", 3, 9000], ["beer", 0, 400]]));
    assert_eq!(pick(&all["nodes"][1], &["requests", "replies"]), json!([24, 24]));
    assert_eq!(all["buckets"][1]["requests"], 22);
}

#[test]
fn the_report_says_when_it_has_left_nodes_out() {
    let mut capture = Capture::default();
    for number in 0..513 {
        let link = &mut capture.open_to(0, SocketAddrV4::new(*node(1).ip(), 20_000 + number));
        capture.succeed(link, &set("k", "v", 1));
    }
    let all = report(&capture, &[]);
    assert_eq!((all["nodes"].as_array().unwrap().len(), &all["limits_reached"]), (512, &json!(["nodes"])));
    assert_eq!(all["commands"][0]["requests"], 513);
}

#[test]
fn a_slow_consumer_does_not_make_its_node_look_slow() {
    let mut capture = Capture::default();
    let link = &mut capture.open(0);
    let noop = Frame::request(op::DCP_NOOP);
    capture.open_producer(link, "index").stream(link, [noop.clone()]).wait(50_000).send(
        link,
        End::Client,
        &done(&noop),
    );
    assert_eq!(report(&capture, &[])["nodes"][0]["latency_us"]["max"], 100);
}

#[test]
fn reads_have_a_hit_rate_in_all_and_for_each_key() {
    let mut capture = Capture::default();
    let link = &mut capture.open(0);
    for (key, reply) in
        [("a", status::SUCCESS), ("a", status::KEY_ENOENT), ("b", status::SUCCESS), ("a", status::ETMPFAIL)]
    {
        let request = get(key, 1);
        capture.call(
            link,
            &request,
            10,
            &if reply == status::SUCCESS { hit(&request, "v") } else { request.reply(reply) },
        );
    }
    let delete = Frame::request(op::DELETE).key("a");
    capture.call(link, &delete, 10, &delete.reply(status::KEY_ENOENT));
    // The reply to the NOOP shows that the first quiet read missed. Of the second, the capture cannot tell.
    let quiet = Frame::request(op::GETQ).key("a");
    capture.send(link, End::Client, &quiet).succeed(link, &Frame::request(op::NOOP)).send(link, End::Client, &quiet);
    let other = &mut capture.open(1);
    capture.succeed(other, &set("c", "v", 1));
    // The hit of a quiet read that was not captured says nothing of how many missed.
    capture.send(other, End::Server, &hit(&quiet, "v"));

    let all = report(&capture, &[]);
    assert_eq!(all["reads"], json!({"hits": 2, "misses": 2, "hit_rate": 0.5}));
    let names = ["key", "hits", "misses"];
    let keys = all["hot_keys"].as_array().unwrap().iter().map(|key| pick(key, &names));
    assert_eq!(Value::from_iter(keys), json!([["a", 1, 2], ["b", 1, 0], ["c", null, null]]));
    assert_eq!(all["nodes"][0]["hit_rate"], 0.5);
    assert_eq!(report(&capture, &["--key", "a"])["reads"]["misses"], 2);
}

#[test]
fn keys_are_grouped_by_prefix_in_fixed_memory() {
    let mut capture = Capture::default();
    let link = &mut capture.open(0);
    let letters =
        |number: u32| number.to_string().bytes().map(|digit| char::from(digit - b'0' + b'k')).collect::<String>();
    let mut requests = Vec::new();
    for number in 0..12_000 {
        let key = match number % 4 {
            0 | 1 => format!("user::{number}"),
            2 => format!("order_item_{number}"),
            _ => format!("{}:1", letters(number)),
        };
        requests.extend(Frame::request(op::GETQ).key(key).to_bytes());
    }
    capture.send_bytes(link, End::Client, &requests);
    let prefixes = &report(&capture, &[])["key_prefixes"];
    let names = ["key", "count", "approximate", "first_frame"];
    assert_eq!(pick(&prefixes[0], &names), json!(["user::*", 6000, false, 1]));
    assert_eq!(pick(&prefixes[1], &names), json!(["order_item_*", 3000, false, 3]));
    assert_eq!(pick(&prefixes[2], &["count", "approximate"]), json!([1, true]));
}

#[test]
fn a_dcp_connection_has_its_streams_noops_and_window() {
    let mut capture = Capture::default();
    let link = &mut capture.open(0);
    capture
        .open_producer(link, "index")
        .succeed(link, &Frame::request(op::DCP_CONTROL).key("connection_buffer_size").value("100"));
    let behind = in_vbucket(1, stream_request(0, 90));
    capture.call(link, &behind, 1, &behind.reply(status::ROLLBACK).value(pack(&[(40, 8)])));
    capture.open_stream(link, &stream_request(0, 0)).stream(link, [marker(1, 9), mutation(7, "k", "v")]);
    capture.wait(2500).send(link, End::Client, &Frame::request(op::DCP_BUFFER_ACKNOWLEDGEMENT).extras([0, 0, 0, 101]));
    let noop = Frame::request(op::DCP_NOOP);
    capture.stream(link, [noop.clone()]).wait(700).send(link, End::Client, &done(&noop));
    capture.stream(link, [Frame::request(op::DCP_STREAM_END).extras([0, 0, 0, 2])]);

    let dcp = &report(&capture, &[])["dcp"][0];
    let names = ["name", "rollbacks", "noop_delay_us", "window_bytes", "window_full_us", "unacknowledged_bytes"];
    assert_eq!(pick(dcp, &names), json!(["index", 1, 700, 100, 2500, 28]));
    assert_eq!(pick(&dcp["streams"][0], &["last_seqno", "snapshot_end", "end_reason"]), json!([7, 9, "state changed"]));
    assert_eq!(pick(&dcp["streams"][1], &["vbucket", "last_seqno", "end_reason"]), json!([1, 40, "rollback"]));
    assert_eq!(report(&capture, &["--key", "k"])["dcp"][0].get("window_bytes"), None);
}

#[test]
fn a_capture_without_frames_still_has_a_report() {
    let mut capture = Capture::default();
    capture.open(0);
    let run = run_on(&capture.bytes, &["stats", "--format", "json"]).with_code(1).having_said("no frames");
    let names = ["packets", "frames", "unanswered", "commands", "statuses", "hot_keys"];
    assert_eq!(pick(&run.stdout.parse().unwrap(), &names), json!([3, 0, 0, [], [], []]));
}

#[test]
fn text_from_the_wire_stays_text() {
    let mut capture = Capture::default();
    let link = &mut capture.open(0);
    let request = get("k\x1b[2J\u{202e}", 1);
    capture.greet(link, "agent\x07\u{9b}", &[], "b").succeed(link, &request).succeed(link, &request);
    for format in ["table", "json", "html"] {
        let shown = run_on(&capture.bytes, &["stats", "--format", format]).with_code(0).stdout;
        assert!(shown.contains("[2J") && !shown.contains(['\x1b', '\x07', '\u{9b}', '\u{202e}']), "{shown}");
    }
}

#[test]
fn a_section_with_nothing_to_say_is_left_out() {
    let shown = run(&["stats", "testdata/incident.pcap", "--key", "hotel::3"]).with_code(0).stdout;
    assert!(shown.contains("Slowest"));
    assert!(
        ["Damage", "Unanswered", "Hot key", "Finding", "NOT_MY"].iter().all(|name| !shown.contains(name)),
        "{shown}"
    );
}

#[test]
fn every_interval_of_a_file_has_its_own_report() {
    let run = run(&["stats", "testdata/incident.pcap", "--every", "2s", "--format", "json"]).with_code(0);
    let intervals = run.records("interval");
    let errors = |it: &Value| it["commands"].as_array().unwrap().iter().map(|it| it["errors"].as_u64().unwrap()).sum();
    assert_eq!(intervals.iter().map(errors).collect::<Vec<u64>>(), [0, 12, 0]);
    let frames: u64 = intervals.iter().map(|interval| interval["frames"].as_u64().unwrap()).sum();
    assert_eq!(run.records("report")[0]["frames"], frames);
}
