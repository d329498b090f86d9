//! One connection that is seen twice is one connection.

use serde_json::{Value, json};

use super::packets::{Packet, Packets};
use crate::support::capture::{Capture, End};
use crate::support::messages::*;
use crate::support::program::{run, run_on};
use crate::support::running::Finished;
use crate::support::scratch::Scratch;

/// Microseconds from the client to the server, and of a round trip as each of the two sees it.
const TRANSIT: i64 = 5000;
const AT_CLIENT: u64 = 10_500;
const AT_SERVER: u64 = 500;
const SECOND: i64 = 1_000_000;

/// As the client sees it: a handshake, GETs whose replies have three segments, and a close.
fn conversation(calls: u32) -> Packets {
    let mut capture = Capture::default();
    let mut link = capture.half_open(0, crate::support::capture::SERVER);
    capture.wait(10_050).segment(&mut link, End::Server, &[], |tcp| tcp.syn = true);
    capture.wait(20).acknowledge(&mut link, End::Client);
    for call in 0..calls {
        let request = get(&format!("key{call}"), call + 1);
        capture.wait(30_000).call(&mut link, &request, AT_CLIENT, &hit(&request, [b'v'; 3000]));
    }
    capture.wait(30_000).segment(&mut link, End::Client, &[], |tcp| tcp.fin = true);
    capture.wait(10_050).segment(&mut link, End::Server, &[], |tcp| tcp.fin = true);
    capture.wait(20).acknowledge(&mut link, End::Client);
    Packets::of(&capture)
}

/// The place of a call's request among the packets. The segments of its reply follow it.
fn request_of(call: usize) -> usize {
    3 + 4 * call
}

fn with_random_numbers(packets: &Packets) -> Packets {
    packets.renumbered(0x9a31_07c4, 0x4be2_95d1)
}

fn to_pod(packet: &mut Packet) {
    packet.server = "10.244.1.7:11210".parse().unwrap();
}

fn from_node(packet: &mut Packet) {
    packet.client = "198.51.100.9:61001".parse().unwrap();
}

fn read(files: &[&Packets]) -> Finished {
    let scratch = Scratch::default();
    let write = |(index, file): (usize, &&Packets)| scratch.write(&format!("{index}.pcap"), file.to_pcap());
    let paths: Vec<_> = files.iter().enumerate().map(write).collect();
    let arguments: Vec<_> = paths.iter().map(String::as_str).chain(["--format", "json"]).collect();
    run(&arguments).with_code(0)
}

/// Checks that every frame is there once and whole, on one connection, and that one notice says why.
#[track_caller]
fn round_trips_of_one(output: &Finished, calls: usize) -> Vec<Value> {
    let frames = output.frames();
    let summary = |frame: &Value| json!([frame["conn"], frame["kind"], frame["key"], frame["missing"]]);
    let wanted =
        (0..calls).flat_map(|call| ["request", "reply"].map(|kind| json!([1, kind, format!("key{call}"), null])));
    assert_eq!(frames.iter().map(summary).collect::<Vec<_>>(), wanted.collect::<Vec<_>>());
    assert_eq!(output.stdout.matches(r#""code":"seen-twice""#).count(), 1);
    assert_eq!((output.records("gap"), output.records("delay")), (vec![], vec![]));
    frames.iter().filter(|frame| frame["kind"] == "reply").map(|reply| reply["latency_us"].clone()).collect()
}

#[test]
fn both_sides_of_nat_are_one_connection() {
    let translations: [fn(&mut Packet); 3] = [to_pod, from_node, |packet| {
        to_pod(packet);
        from_node(packet);
    }];
    for outside in [conversation(3), with_random_numbers(&conversation(3))] {
        for translate in translations {
            let both = outside.merged(&outside.further_on(3, 0).changed(translate));
            let late_start = both.without(|index, _| index < 6);
            for capture in [both.changed(|packet| packet.is_ipv6 = true), late_start, both] {
                assert_eq!(round_trips_of_one(&read(&[&capture]), 3), [AT_CLIENT; 3]);
            }
        }
    }
}

#[test]
fn a_replay_is_refused_for_the_server_on_either_side_of_nat() {
    let (outside, scratch) = (conversation(1), Scratch::default());
    let inside = outside.further_on(3, 0).changed(to_pod).changed(from_node);
    let file = scratch.write("nat.pcap", outside.merged(&inside).to_pcap());
    let dry_run = |target: &str| run(&["replay", &file, "--dry-run", "--to", target]);
    for server in ["192.0.2.1", "10.244.1.7"] {
        dry_run(server).with_code(2).having_said("one of the capture's own servers");
    }
    dry_run("198.51.100.9").with_code(0);
}

#[test]
fn three_copies_are_one_connection() {
    let first = with_random_numbers(&conversation(3));
    let second = first.further_on(3, 0).changed(to_pod);
    let third = second.further_on(3, 0).changed(from_node);
    let all = first.merged(&second).merged(&third);
    for start in [0, 9, 10, 11] {
        let round_trips = round_trips_of_one(&read(&[&all.without(|index, _| index < start)]), 3);
        let seen_at_start = AT_CLIENT - 6 * (start as u64 % 3);
        assert_eq!(round_trips, [seen_at_start; 3], "from packet {start}");
    }
}

#[test]
fn either_side_of_nat_fills_the_holes_of_the_other() {
    let outside = conversation(3);
    let inside = outside.further_on(3, 0).changed(to_pod);
    for lost in request_of(0)..request_of(3) {
        let without = |packets: &Packets| packets.without(|index, _| index == lost);
        for capture in [without(&outside).merged(&inside), outside.merged(&without(&inside))] {
            let round_trips = round_trips_of_one(&read(&[&capture]), 3);
            assert!(round_trips.iter().all(|it| it.as_u64().unwrap().abs_diff(AT_CLIENT) <= 6), "{round_trips:?}");
        }
    }
}

#[test]
fn a_sidecars_two_directions_are_one_connection_to_the_real_server() {
    let redirected = conversation(3).changed(|packet| {
        if packet.is_from_client {
            packet.server = "127.0.0.1:15001".parse().unwrap();
        }
    });
    for start in [0, 1, request_of(0)] {
        let output = read(&[&redirected.without(|index, _| index < start)]);
        assert_eq!(round_trips_of_one(&output, 3), [AT_CLIENT; 3]);
        assert_eq!(output.frames()[0]["dst"], "192.0.2.1:11210");
    }
}

#[test]
fn both_ends_give_the_clients_times_whatever_the_clocks_and_the_order() {
    let client = conversation(3);
    let own_time = read(&[&client]).frames()[0]["time"].clone();
    for offset in [0, 2000, -7000, 3 * SECOND, -3 * SECOND, 7200 * SECOND, -7200 * SECOND] {
        let server = client.further_on(TRANSIT, offset);
        for server in [server.changed(from_node), server] {
            for files in [[&client, &server], [&server, &client]] {
                let output = read(&files);
                assert_eq!(round_trips_of_one(&output, 3), [AT_CLIENT; 3], "offset {offset}");
                assert_eq!(output.frames()[0]["time"], own_time);
                assert_eq!(output.stderr.contains("its times are corrected"), offset.abs() > TRANSIT);
            }
        }
    }
}

#[test]
fn a_hole_at_one_end_is_filled_from_the_other_and_makes_no_mixed_round_trip() {
    let client = conversation(3);
    for offset in [0, 40 * SECOND] {
        let server = client.further_on(TRANSIT, offset).without(|index, _| index == request_of(2));
        let round_trips = |lost| round_trips_of_one(&read(&[&server, &client.without(|index, _| index == lost)]), 3);
        let second_unknown = [json!(AT_CLIENT), Value::Null, json!(AT_CLIENT)];
        assert_eq!(round_trips(request_of(1)), second_unknown);
        assert_eq!(round_trips(request_of(1) + 1), [AT_CLIENT; 3]);
        assert_eq!(round_trips(request_of(1) + 2), [AT_CLIENT; 3]);
        assert_eq!(round_trips(request_of(1) + 3), second_unknown);
    }
}

#[test]
fn what_the_snapshot_length_cut_at_one_end_comes_from_the_other() {
    let client = conversation(3);
    let server = client.further_on(TRANSIT, SECOND);
    let cut = client.changed(|packet| packet.kept = 26);
    assert_eq!(round_trips_of_one(&read(&[&cut, &server]), 3), [AT_CLIENT; 3]);
}

#[test]
fn one_end_may_start_later_and_the_other_stop_sooner() {
    let whole = with_random_numbers(&conversation(60));
    let client = whole.without(|index, _| index >= request_of(20));
    let server = whole.further_on(TRANSIT, -90 * SECOND).without(|index, _| index < request_of(10));
    let round_trips = round_trips_of_one(&read(&[&server, &client]), 60);
    assert_eq!(round_trips[..20], [AT_CLIENT; 20]);
    assert_eq!(round_trips[20..], [AT_SERVER; 40]);
}

#[test]
fn both_ends_merged_into_one_file_give_the_clients_round_trip() {
    let client = conversation(3);
    let merged = client.merged(&client.further_on(TRANSIT, 0));
    assert_eq!(round_trips_of_one(&read(&[&merged]), 3), [AT_CLIENT; 3]);
}

#[test]
fn clients_that_only_send_the_same_bytes_stay_two() {
    let one = conversation(3);
    let in_step = one.further_on(0, 3);
    let other_port = |packet: &mut Packet| packet.client.set_port(40_001);
    let others = [
        in_step.changed(from_node).renumbered(77, 99),
        // A generator of packets may even give them the same numbers.
        in_step.changed(other_port),
        one.further_on(0, 15_000).changed(from_node),
    ];
    for other in &others {
        let output = read(&[&one.merged(other)]);
        assert_eq!((output.frames().len(), output.records("open").len()), (12, 2));
        assert!(!output.stdout.contains("seen-twice"));
    }
    assert_eq!(read(&[&one, &others[0]]).frames().len(), 12);
}

#[test]
fn files_that_continue_or_complete_each_other_are_no_copies() {
    let whole = conversation(3);
    let in_time = [whole.without(|index, _| index > request_of(1)), whole.without(|index, _| index <= request_of(1))];
    let by_direction = [true, false].map(|dropped| whole.without(|_, packet| packet.is_from_client == dropped));
    for [first, second] in [in_time, by_direction] {
        let output = read(&[&second, &first]);
        let round_trips: Vec<_> = output.frames().iter().filter_map(|frame| frame["latency_us"].as_u64()).collect();
        assert_eq!(round_trips, [AT_CLIENT; 3]);
        assert!(!output.stdout.contains("seen-twice"));
    }
}

#[test]
fn a_round_trip_that_a_gap_hides_is_left_out() {
    let mut capture = Capture::default();
    let mut link = capture.open(0);
    for opaque in 1..=4 {
        let request = set("key", [b'v'; 3000], opaque);
        capture.wait(50_000).call(&mut link, &request, 26_000, &done(&request).value([b'v'; 2000]));
    }
    // The end of the first request, the middle of the second, and the end of the third reply.
    let damaged = Packets::of(&capture).without(|index, _| [5, 9, 17].contains(&index));
    let frames = run_on(damaged.to_pcap(), &["--format", "json"]).with_code(0).frames();
    let replies = frames.iter().filter(|frame| frame["kind"] == "reply");
    let got: Value = replies.map(|reply| json!([reply["request"], reply["latency_us"]])).collect();
    assert_eq!(got, json!([[1, null], [3, 26_000], [5, null], [7, 26_000]]));
}
