//! Delays between real kernels and a real memcached, each captured at both ends.

use serde_json::{Value, json};

use crate::support::program::run;
use crate::support::running::Finished;

fn read(names: &[&str], options: &[&str]) -> Finished {
    let paths: Vec<_> = names.iter().map(|name| format!("testdata/incidents/{name}.pcap")).collect();
    run(&paths.iter().map(String::as_str).chain(options.iter().copied()).collect::<Vec<_>>())
}

/// The cause, the opaque and the whole milliseconds of each.
fn delays(names: &[&str]) -> Value {
    let summary = |it: &Value| json!([it["cause"], it["opaque"], it["delay_us"].as_u64().unwrap() / 1000]);
    read(names, &["--format", "json"]).with_code(0).records("delay").iter().map(summary).collect()
}

#[test]
fn a_healthy_capture_has_none_at_either_end_or_at_both() {
    for names in [&["healthy-at-client"][..], &["healthy-at-server"], &["healthy-at-server", "healthy-at-client"]] {
        assert_eq!(delays(names), json!([]));
    }
}

#[test]
fn a_lost_reply_shows_at_both_ends() {
    assert_eq!(delays(&["reply-lost-at-client"]), json!([["packet-loss", 195, 432]]));
    assert_eq!(delays(&["reply-lost-at-server"]), json!([["packet-loss", 195, 432]]));
}

/// The server sent a reply three more times meanwhile, but the client had it from the start.
#[test]
fn a_lost_request_shows_only_where_it_was_sent() {
    let lost = json!([["packet-loss", 110, 853]]);
    assert_eq!(delays(&["request-lost-at-client"]), lost);
    assert_eq!(delays(&["request-lost-at-server"]), json!([]));
    assert_eq!(delays(&["request-lost-at-server", "request-lost-at-client"]), lost);
}

#[test]
fn a_firewall_that_forgets_a_connection_makes_it_unreachable() {
    assert_eq!(delays(&["black-hole-at-client"]), json!([["unreachable", 603, 3686]]));
    assert_eq!(delays(&["black-hole-at-server"])[0][0], "unreachable");
}

#[test]
fn a_stopped_server_is_a_pause_for_every_connection() {
    for name in ["server-pause-at-client", "server-pause-at-server"] {
        let delays = delays(&[name]);
        let all = delays.as_array().unwrap();
        assert!(all.len() == 3 && all.iter().all(|it| it[0] == "server-pause" && it[2] == 957), "{delays}");
    }
}

#[test]
fn a_client_that_does_not_read_is_named() {
    assert_eq!(delays(&["slow-reader-at-client"]), json!([["client-not-reading", 355, 663]]));
}

#[test]
fn nagles_algorithm_shows_at_both_ends() {
    for name in ["nagle-at-client", "nagle-at-server"] {
        assert_eq!(delays(&[name]), json!([["split-write", 530, 43]]));
    }
}

#[test]
fn a_delay_that_is_found_after_the_reply_brings_its_exchange_through_the_filter() {
    let records = |filter: &[&str]| -> Vec<Value> {
        let output = read(&["reply-lost-at-server"], &[filter, &["--format", "json"]].concat());
        let records = output.stdout.lines().map(|line| line.parse::<Value>().unwrap());
        records.filter(|it| it["opaque"] == 195).map(|it| json!([it["type"], it["kind"], it["packets"]])).collect()
    };
    let exchange =
        [json!(["frame", "request", null]), json!(["frame", "reply", null]), json!(["delay", null, [91, 121]])];
    for filter in [&["--delayed"][..], &["--delayed=queued,packet-loss"], &["--opaque", "195"], &["--command", "get"]] {
        assert_eq!(records(filter), exchange, "{filter:?}");
    }
    for filter in [&["--delayed=queued"][..], &["--delayed", "--command", "set"], &["--opaque", "194"]] {
        assert_eq!(records(filter), [Value::Null; 0], "{filter:?}");
    }
    assert_eq!(read(&["reply-lost-at-server"], &["--delayed", "--format", "json"]).frames().len(), 2);
}

#[test]
fn other_filters_show_the_delays_of_what_they_keep() {
    let causes = |name, filter: &[&str]| -> Vec<Value> {
        let output = read(&[name], &[filter, &["--format", "json"]].concat());
        output.records("delay").iter().map(|delay| delay["cause"].clone()).collect()
    };
    assert_eq!(causes("request-lost-at-client", &["--slower-than", "100ms"]), ["packet-loss"]);
    assert_eq!(causes("request-lost-at-client", &["--slower-than", "1s"]), [""; 0]);
    assert_eq!(causes("black-hole-at-client", &["--unanswered"]), ["unreachable"]);
}

#[test]
fn every_format_shows_a_delay() {
    let words = "SET was delayed 43.7 ms (split-write): the client wrote the request in pieces";
    let table = read(&["nagle-at-client"], &["--delayed"]).with_code(0).stdout;
    assert!(table.contains(words) && table.contains("see packets 156, 157, 158"), "{table}");
    for format in ["line", "csv", "hex"] {
        read(&["nagle-at-client"], &["--format", format, "--strict"]).with_code(0).having_said(words);
    }
    read(&["nagle-at-client"], &["--delayed=split-wrote"]).with_code(2).having_said("split-write");
}
