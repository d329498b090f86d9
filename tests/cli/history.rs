//! Findings and labels that need a connection's history.

use serde_json::{Value, json};

use crate::support::capture::{Capture, End, Link, SERVER};
use crate::support::messages::*;
use crate::support::program::{run, run_on};
use crate::support::wire::{Frame, op, status};

fn frames(capture: &Capture, options: &[&str]) -> Vec<Value> {
    run_on(&capture.bytes, &[options, &["--format", "json"]].concat()).with_code(0).frames()
}

/// Each as its frame's number, its code and its message.
fn findings(capture: &Capture) -> Vec<String> {
    let of = |frame: Value| {
        let findings = frame["findings"].as_array().cloned().unwrap_or_default().into_iter();
        findings.map(move |it| format!("{} {} {}", frame["n"], it["code"].as_str().unwrap(), it["message"]))
    };
    frames(capture, &[]).into_iter().flat_map(of).collect()
}

#[track_caller]
fn assert_findings(capture: &Capture, wanted: &[(&str, &str)]) {
    let found = findings(capture);
    let is_like = |(found, (start, words)): (&String, &(&str, &str))| found.starts_with(start) && found.contains(words);
    assert!(found.len() == wanted.len() && found.iter().zip(wanted).all(is_like), "{found:#?}");
}

/// Four frames.
fn streaming(flags: u64) -> (Capture, Link) {
    let mut capture = Capture::default();
    let mut link = capture.open(0);
    capture.open_producer(&mut link, "index").open_stream(&mut link, &stream_request(flags, 0));
    (capture, link)
}

fn change(seqno: u64) -> Frame {
    mutation(seqno, "k", "v")
}

#[test]
fn seqnos_rise_inside_their_snapshot_on_an_open_stream() {
    let (mut capture, mut link) = streaming(0);
    capture.stream(&mut link, [marker(1, 5), change(2), change(2), change(6), in_vbucket(9, change(3))]);
    capture.send(&mut link, End::Client, &change(3));
    let wanted =
        [("7 seqno-order", "2"), ("8 outside-snapshot", "1 to 5"), ("9 no-stream", "9"), ("10 wrong-role", "")];
    assert_findings(&capture, &wanted);
}

#[test]
fn seqnos_may_fall_out_of_sequence_and_in_a_new_stream() {
    let (mut capture, mut link) = streaming(0);
    let out_of_sequence = |flags| Frame::request(op::DCP_OSO_SNAPSHOT).extras([0, 0, 0, flags]);
    let end = Frame::request(op::DCP_STREAM_END).extras([0; 4]);
    capture.stream(&mut link, [out_of_sequence(1), change(9), change(4), out_of_sequence(2), end]);
    capture.open_stream(&mut link, &stream_request(0, 0)).stream(&mut link, [marker(1, 1), change(1)]);
    assert_findings(&capture, &[]);
}

#[test]
fn a_rule_is_silent_where_its_history_is_missing() {
    let (mut capture, mut link) = streaming(0);
    capture.stream(&mut link, [marker(1, 1), change(1)]);
    link.lose(End::Server, marker(2, 9).to_bytes().len());
    capture.stream(&mut link, [change(8), in_vbucket(9, change(3))]);
    capture.stream(&mut Link::new(1, SERVER), [change(50), change(51)]);
    assert_findings(&capture, &[]);
}

#[test]
fn a_takeover_and_a_change_of_manifest_are_followed() {
    let (mut capture, mut link) = streaming(1);
    let events = [(1, 4), (2, 4), (3, 5), (4, 2)].map(|(seqno, manifest)| system_event(seqno, 3, "s", manifest, &[8]));
    capture.stream(&mut link, [marker(1, 4)]).stream(&mut link, events).stream(&mut link, [3, 1].map(vbucket_state));
    let wanted = [
        ("6 manifest", "manifest 0x4; events in it: 1"),
        ("7 manifest", "only its last event"),
        ("8 manifest", "manifest 0x5; events in it: 2"),
        ("9 manifest", "older"),
        ("10 takeover", "step 1 of 2"),
        ("11 takeover", "step 2 of 2"),
    ];
    assert_findings(&capture, &wanted);
}

/// The messages of one frame's findings, in a real server's recording.
fn recorded_findings(recording: &str) -> impl Fn(usize) -> String {
    let frames = run(&[&format!("testdata/{recording}.pcap"), "--format", "json"]).with_code(0).frames();
    move |number| {
        let findings = frames[number - 1]["findings"].as_array().into_iter().flatten();
        findings.map(|finding| finding["message"].as_str().unwrap()).collect()
    }
}

#[test]
fn the_events_of_a_real_change_of_manifest_are_counted() {
    assert!(recorded_findings("server-7.6/subscribe-rollback")(49).ends_with("manifest 0x2; events in it: 3"));
    let note = recorded_findings("server-7.6/dcp-events");
    // Frames 87 to 95 are FlatBuffers, which leave out manifest 0.
    assert!(note(87).starts_with("part of the change after manifest 0x0"));
    assert!([81, 95].iter().all(|&frame| note(frame).ends_with("manifest 0x1; events in it: 5")));
    // This stream was not sent the one event of manifest 2.
    assert!(note(218).ends_with("by one that was left out"), "{}", note(218));
    assert!(note(223).ends_with("manifest 0x3; events in it: at least 3"));
}

#[test]
fn a_tap_source_takes_writes_until_the_second_step() {
    assert!(recorded_findings("server-4.6/tap-takeover-write")(8).ends_with("takes writes until step 2"));
}

#[test]
fn only_a_notifier_may_start_after_its_end() {
    assert_eq!(recorded_findings("server-4.6/dcp-notifier")(7), "");
    let (mut capture, mut link) = streaming(0);
    let backwards = Frame::request(op::DCP_STREAM_REQ).extras(pack(&[(0, 8), (3, 8), (0, 8), (0, 8), (4, 8), (5, 8)]));
    capture.send(&mut link, End::Client, &backwards);
    assert_findings(&capture, &[("5 bad-value", "after its end at 0"), ("5 bad-value", "snapshot from 4 to 5")]);
}

#[test]
fn equal_versions_are_decided_by_their_expiration_and_flags() {
    let note = recorded_findings("server-7.6/withmeta-seqno")(142);
    assert!(note.contains("its expiration is equal too, and its flags 0x4 are below the document's 0x5"), "{note}");
}

#[test]
fn a_tap_acknowledgement_must_have_been_offered() {
    let mut capture = Capture::default();
    let mut link = capture.open(0);
    capture.send(&mut link, End::Client, &Frame::request(op::TAP_CONNECT).extras([0; 4]).key("node"));
    capture.stream(&mut link, [0, 1].map(|flags| tap(op::TAP_DELETE, flags, &[]).key("k")));
    assert_findings(&capture, &[("3 ack-unsupported", "SUPPORT_ACK")]);
}

#[test]
fn a_scan_is_followed_from_its_create_to_its_end() {
    let mut capture = Capture::default();
    let link = &mut capture.open(0);
    let (create, request) = (scan_create(r#"{"range":{"start":"YQ==","end":"eg=="}}"#), scan_continue(2));
    let busy = Frame { opaque: 1, ..request.clone() };
    capture.call(link, &create, 1, &done(&create).value(SCAN_ID)).send(link, End::Client, &request);
    capture.call(link, &busy, 1, &busy.reply(0x85));
    capture.stream(
        link,
        [scan_keys(&request, status::SUCCESS, &["a", "b"]), scan_keys(&request, status::RANGE_SCAN_MORE, &["c"])],
    );
    capture.call(link, &request, 1, &scan_keys(&request, status::RANGE_SCAN_COMPLETE, &["d"]));
    capture.call(link, &request, 1, &request.reply(status::KEY_ENOENT));
    let wanted = [
        ("4 scan-closed", "busy"),
        ("7 scan-limit", "3 items"),
        ("9 scan-ended", "continues: 2, items: 4, bytes: 8"),
        ("10 scan-closed", "completed at frame 9"),
    ];
    assert_findings(&capture, &wanted);
}

#[test]
fn a_lost_conflict_names_the_comparison_that_lost() {
    let mut capture = Capture::default();
    let link = &mut capture.open(0);
    let read = Frame::request(op::GET_META).key("k");
    capture.call(link, &read, 1, &Frame { cas: 0x50, ..done(&read).extras(pack(&[(0, 8), (0, 4), (25, 8)])) });
    for write in [del_with_meta("k", 20, 0x60, 0), del_with_meta("k", 30, 0x40, 2), del_with_meta("unseen", 1, 1, 0)] {
        capture.call(link, &write, 1, &write.reply(status::KEY_EEXISTS));
    }
    let wanted = [
        ("4 conflict-lost", "(seqno): its revision 20 is below the document's 25"),
        ("6 conflict-lost", "last-write-wins: its CAS 0x40 is below the document's 0x50"),
    ];
    assert_findings(&capture, &wanted);
}

#[test]
fn a_collections_name_labels_every_connection_to_its_bucket() {
    let mut capture = Capture::default();
    let mut links = [0, 1, 2].map(|client| capture.open(client));
    for (link, bucket) in links.iter_mut().zip(["travel", "travel", "other"]) {
        capture.greet(link, "sdk", &[COLLECTIONS], bucket);
    }
    capture.open_producer(&mut links[0], "index").open_stream(&mut links[0], &stream_request(0, 0));
    capture.stream(&mut links[0], [system_event(1, 3, "inventory", 1, &[8]), system_event(2, 0, "hotels", 2, &[8, 9])]);
    capture.send(&mut links[1], End::Client, &get("\x09h1", 1)).send(&mut links[2], End::Client, &get("\x09h1", 1));
    let members = |it: &Value| json!([it["bucket"], it["collection_id"], it["collection"], it["key"]]);
    let reads: Vec<_> = frames(&capture, &["--command", "get"]).iter().map(members).collect();
    assert_eq!(reads, [json!(["travel", 9, "inventory.hotels", "h1"]), json!(["other", 9, null, "h1"])]);
}

#[test]
fn without_a_hello_collection_ids_are_a_guess_that_the_user_can_overrule() {
    let key_of = |key: &str, options: &[&str]| {
        let mut capture = Capture::default();
        capture.send(&mut Link::new(0, SERVER), End::Client, &get(key, 1));
        let frame = frames(&capture, options).remove(0);
        json!([frame["collection_id"], frame["key"], frame["collection_guessed"]])
    };
    assert_eq!(key_of("\x08hotel", &[]), json!([8, "hotel", true]));
    let latin = get("", 1).key(b"\xe9cole").to_bytes();
    assert_eq!(run_on(latin, &["--format", "json"]).frames()[0]["key_hex"], "e9636f6c65");
    assert_eq!(key_of("hotel", &[]), json!([null, "hotel", null]));
    assert_eq!(key_of("\x08hotel", &["--collections", "off"]), json!([null, "\x08hotel", null]));
    assert_eq!(key_of("hotel", &["--collections", "on"]), json!([104, "otel", null]));
}
