//! The diagnoses that the protocol shows. Each has a capture that gets it, and the nearest ones that do not.

use serde_json::{Value, json};

use super::{pick, report};
use crate::support::capture::{Capture, End, Link};
use crate::support::messages::*;
use crate::support::program::{run, run_on};
use crate::support::wire::{Frame, op, status};

const ADD: u8 = 0x02;
const INCREMENT: u8 = 0x05;
const TOUCH: u8 = 0x1c;
const GET_LOCKED: u8 = 0x94;
const SET_WITH_META: u8 = 0xa2;
const SUBDOC_MULTI_MUTATION: u8 = 0xd1;
const LOCKED: u16 = 0x09;
const ENOMEM: u16 = 0x82;
const DAY: u64 = 86_400;

pub fn codes(capture: &Capture, options: &[&str]) -> Vec<String> {
    let all = report(capture, options);
    all["diagnoses"].as_array().unwrap().iter().map(|it| it["code"].as_str().unwrap().to_owned()).collect()
}

#[track_caller]
pub fn assert_healthy(capture: &Capture) {
    assert_eq!(report(capture, &[])["diagnoses"], json!([]));
}

/// Checks that it is the first diagnosis, what it says, and that `explain` knows it. Returns it, and the requests that
/// its filter shows.
#[track_caller]
pub fn diagnosis(capture: &[u8], code: &str, count: u64, words: &str) -> (Value, Vec<Value>) {
    let all: Value = run_on(capture, &["stats", "--format", "json"]).stdout.parse().unwrap();
    let diagnosis = all["diagnoses"][0].clone();
    assert_eq!(pick(&diagnosis, &["code", "count"]), json!([code, count]), "{}", all["diagnoses"]);
    assert!(diagnosis["message"].as_str().unwrap().contains(words), "{diagnosis}");
    run(&["explain", code]).with_code(0);

    let filter = diagnosis["filter"].as_array().unwrap().iter().map(|word| word.as_str().unwrap());
    let arguments: Vec<_> = filter.chain(["--format", "json"]).collect();
    let mut shown = run_on(capture, &arguments).with_code(0).records("frame");
    assert!(shown.iter().any(|frame| frame["n"] == diagnosis["first_frame"]), "{diagnosis}");
    shown.retain(|frame| frame["kind"] == "request");
    (diagnosis, shown)
}

/// Also that it is the only one, and that its filter shows as many requests as it counts.
#[track_caller]
pub fn assert_only(capture: &Capture, code: &str, count: u64, words: &str) -> Value {
    let (diagnosis, shown) = diagnosis(&capture.bytes, code, count, words);
    assert_eq!(shown.len() as u64, count, "{diagnosis}");
    assert_eq!(codes(capture, &[]), [code]);
    diagnosis
}

/// A capture with this many good reads of different keys, on a connection that stays open.
pub fn working(reads: u32) -> (Capture, Link) {
    let mut capture = Capture::default();
    let mut link = capture.open(0);
    capture.greet(&mut link, "shop/4.2 (linux)", &[], "travel");
    read_keys(&mut capture, &mut link, reads);
    (capture, link)
}

pub fn read_keys(capture: &mut Capture, link: &mut Link, reads: u32) {
    for number in 0..reads {
        read(capture, link, &format!("hotel::{number}"), "v");
    }
}

pub fn read(capture: &mut Capture, link: &mut Link, key: &str, value: &str) {
    let request = get(key, 1);
    capture.wait(100).call(link, &request, 100, &hit(&request, value));
}

/// After `reads` good ones, each request gets `status`.
fn refused(reads: u32, status: u16, requests: impl IntoIterator<Item = Frame>) -> Capture {
    let (mut capture, mut link) = working(reads);
    for request in requests {
        capture.wait(1000).call(&mut link, &request, 100, &request.reply(status));
    }
    capture
}

fn times(count: usize, request: Frame) -> Vec<Frame> {
    vec![request; count]
}

#[test]
fn a_client_that_keeps_asking_the_wrong_node_has_a_stale_map() {
    let again = |count| refused(300, status::NOT_MY_VBUCKET, times(count, in_vbucket(7, get("k", 1))));
    let diagnosis = assert_only(&again(5), "stale-cluster-map", 5, "4 more times for vbucket 7");
    let names = ["first_frame", "node", "client", "first_time"];
    assert_eq!(
        pick(&diagnosis, &names),
        json!([605, "192.0.2.1:11210", "192.0.2.10", "2026-09-21T09:41:20.061400000Z"])
    );
    let place = r#"from 09:41:20.061 to 09:41:20.065, on node 192.0.2.1:11210, with client 192.0.2.10 "shop/4.2"."#;
    assert!(diagnosis["message"].as_str().unwrap().contains(place), "{diagnosis}");
    assert_healthy(&again(4));

    let once_each = |reads| refused(reads, status::NOT_MY_VBUCKET, (0..10).map(|it| in_vbucket(it, get("k", 1))));
    assert_only(&once_each(190), "stale-cluster-map", 10, "10 requests went to the wrong node");
    assert_healthy(&once_each(191));
}

#[test]
fn requests_that_were_on_their_way_when_a_vbucket_moved_are_no_stale_map() {
    let (mut capture, mut link) = working(500);
    let requests: Vec<_> = (0..20).map(|opaque| in_vbucket(7, get("k", opaque))).collect();
    for request in &requests {
        capture.send(&mut link, End::Client, request);
    }
    capture.stream(&mut link, requests.iter().map(|request| request.reply(status::NOT_MY_VBUCKET)));
    assert_healthy(&capture);
    assert_healthy(&refused(0, status::NOT_MY_VBUCKET, times(20, stream_request(0, 0))));
}

#[test]
fn failed_logins_are_diagnosed_but_not_one_slip_among_good_ones() {
    let logins = |failed: u32, good: u32| {
        let mut capture = Capture::default();
        for client in 0..failed + good {
            let (link, login) = (&mut capture.open(client), Frame::request(op::SASL_AUTH).key("PLAIN").value("\0u\0p"));
            let status = if client < failed { status::AUTH_ERROR } else { status::SUCCESS };
            capture.succeed(link, &Frame::request(op::SASL_LIST_MECHS)).call(link, &login, 100, &login.reply(status));
        }
        capture
    };
    assert_only(&logins(1, 0), "failed-login", 1, "1 login failed");
    assert_only(&logins(3, 20), "failed-login", 3, "3 logins failed");
    assert_healthy(&logins(2, 3));
}

fn with_cas(key: &str) -> Frame {
    Frame { cas: 7, ..set(key, "v", 1) }
}

#[test]
fn writes_that_lose_on_their_cas_are_contention() {
    let mut capture = refused(0, status::KEY_EEXISTS, times(10, with_cas("counter")));
    // A server without XERROR says this of a locked document too. It has no CAS, so the filter must not show it.
    let (link, plain) = (&mut capture.open(1), set("counter", "v", 1));
    capture.call(link, &plain, 100, &plain.reply(status::KEY_EEXISTS));
    assert_only(&capture, "cas-contention", 10, "All of them were for the key counter.");
    assert_healthy(&refused(0, status::KEY_EEXISTS, times(9, with_cas("counter"))));

    let scattered = |good_writes| {
        let mut capture = refused(0, status::KEY_EEXISTS, (0..10).map(|number| with_cas(&format!("a{number}"))));
        let link = &mut capture.open(1);
        for number in 0..good_writes {
            capture.succeed(link, &with_cas(&format!("b{number}")));
        }
        capture
    };
    assert_only(&scattered(190), "cas-contention", 10, "10 writes with a CAS failed");
    assert_healthy(&scattered(191));
}

#[test]
fn a_taken_key_and_a_lost_replication_are_no_contention() {
    assert_healthy(&refused(0, status::KEY_EEXISTS, times(20, Frame { opcode: ADD, ..set("k", "v", 1) })));
    let replicated = Frame { opcode: SET_WITH_META, ..with_cas("k") }.extras([0; 24]);
    assert_healthy(&refused(0, status::KEY_EEXISTS, times(20, replicated)));
}

#[test]
fn requests_that_find_a_lock_are_contention() {
    assert_only(&refused(400, LOCKED, times(10, set("job", "v", 1))), "lock-contention", 10, "with LOCKED");
    let lock = Frame::request(GET_LOCKED).key("job");
    assert_only(&refused(0, status::ETMPFAIL, times(10, lock)), "lock-contention", 10, "the key job");
    assert_healthy(&refused(0, LOCKED, times(9, set("job", "v", 1))));
    assert_healthy(&refused(400, LOCKED, (0..10).map(|number| set(&format!("job{number}"), "v", 1))));
}

#[test]
fn temporary_failures_are_diagnosed_from_five() {
    assert_only(&refused(50, status::ETMPFAIL, times(5, set("k", "v", 1))), "temporary-failure", 5, "with ETMPFAIL");
    assert_only(&refused(50, ENOMEM, times(5, set("k", "v", 1))), "temporary-failure", 5, "with ENOMEM");
    assert_healthy(&refused(50, status::ETMPFAIL, times(4, set("k", "v", 1))));
    assert_healthy(&refused(50, status::KEY_ENOENT, times(40, get("k", 1))));
}

/// A consumer whose window is full.
fn consumer() -> (Capture, Link) {
    let mut capture = Capture::default();
    let mut link = capture.open(0);
    let window = Frame::request(op::DCP_CONTROL).key("connection_buffer_size").value("100");
    capture.open_producer(&mut link, "index").succeed(&mut link, &window).open_stream(&mut link, &stream_request(0, 0));
    capture.stream(&mut link, [marker(1, 99), mutation(1, "k", "v")]).acknowledge(&mut link, End::Client);
    (capture, link)
}

fn acknowledgement(bytes: u32) -> Frame {
    Frame::request(op::DCP_BUFFER_ACKNOWLEDGEMENT).extras(bytes.to_be_bytes())
}

#[test]
fn a_consumer_that_leaves_its_window_full_or_a_noop_unanswered_has_stalled() {
    let (mut capture, mut link) = consumer();
    capture.wait(2_000_000).send(&mut link, End::Client, &acknowledgement(101));
    let (found, _) =
        diagnosis(&capture.bytes, "stalled-consumer", 1, r#""index" on connection 1 left its window full for 2.00 s"#);
    assert_eq!(found["first_frame"], 8);

    let mut capture = Capture::default();
    let link = &mut capture.open(0);
    capture.stream(link, [Frame::request(op::DCP_NOOP)]).acknowledge(link, End::Client);
    capture.wait(3_000_000).close(link);
    diagnosis(&capture.bytes, "stalled-consumer", 1, "did not answer a noop for 3.00 s");
}

#[test]
fn flow_control_at_work_is_no_stall() {
    let (mut capture, mut link) = consumer();
    for seqno in 2..6 {
        capture.wait(1_900_000).send(&mut link, End::Client, &acknowledgement(57));
        capture.stream(&mut link, [mutation(seqno, "k", "v")]).acknowledge(&mut link, End::Client);
    }
    assert_healthy(&capture);

    // The capture lost the acknowledgement.
    let (mut capture, mut link) = consumer();
    link.lose(End::Client, acknowledgement(101).to_bytes().len());
    capture.wait(3_000_000).send(&mut link, End::Client, &acknowledgement(0)).acknowledge(&mut link, End::Server);
    assert_healthy(&capture);

    // The consumer closed just after a noop.
    let (mut capture, mut link) = consumer();
    capture.stream(&mut link, [Frame::request(op::DCP_NOOP)]).wait(1000).close(&mut link);
    assert_healthy(&capture);
}

fn expiring(expiry: u64) -> [Frame; 4] {
    let path = [&[0xc8, 0, 0, 1, 0, 0, 0, 1][..], b"p1"].concat();
    [
        set("a", "v", 1).extras(pack(&[(0x0200_0000, 4), (expiry, 4)])),
        Frame::request(TOUCH).key("b").extras(pack(&[(expiry, 4)])),
        Frame::request(INCREMENT).key("c").extras(pack(&[(1, 8), (0, 8), (expiry, 4)])),
        Frame::request(SUBDOC_MULTI_MUTATION).key("d").extras(pack(&[(expiry, 4), (1, 1)])).value(path),
    ]
}

#[test]
fn an_expiry_above_30_days_is_diagnosed() {
    let valid = [0, 30 * DAY, 1_800_000_000, u32::MAX.into()].map(expiring).concat();
    assert_healthy(&refused(0, status::SUCCESS, valid.clone()));
    let mixed = [valid, expiring(90 * DAY).into(), expiring(30 * DAY + 1).into(), expiring(3650 * DAY).into()].concat();
    let words = "reads 7776000 not as 90 d but as the date 1970-04-01T00:00:00Z";
    assert_only(&refused(0, status::SUCCESS, mixed), "expiry-in-past", 12, words);
}

#[test]
fn a_lock_time_and_a_replicated_date_are_no_mistaken_expiry() {
    let lock = Frame::request(GET_LOCKED).key("k").extras(pack(&[(90 * DAY, 4)]));
    let replicated = Frame::request(SET_WITH_META).key("k").extras(pack(&[(0, 4), (90 * DAY, 4), (1, 8), (1, 8)]));
    assert_healthy(&refused(0, status::SUCCESS, [lock, replicated]));
}

#[test]
fn the_most_harmful_comes_first() {
    let with_failures = |failures| {
        let mut capture = refused(10, status::ETMPFAIL, times(failures, set("hot", "v", 1)));
        let link = &mut capture.open(1);
        capture.succeed(link, &expiring(90 * DAY)[0]);
        for _ in 0..100 {
            read(&mut capture, link, "hot", "v");
        }
        codes(&capture, &[])
    };
    assert_eq!(with_failures(5), ["expiry-in-past", "temporary-failure", "hot-key"]);
    assert_eq!(with_failures(50), ["temporary-failure", "expiry-in-past", "hot-key"]);
}

#[test]
fn the_diagnosis_follows_the_health_of_the_capture() {
    let names = |capture: &Capture| {
        let shown = run_on(&capture.bytes, &["stats"]).with_code(0).stdout;
        let starts = shown.lines().filter_map(|line| line.split(' ').next()).filter(|name| !name.is_empty());
        (starts.take(6).collect::<Vec<_>>().join(" "), shown.contains("No known problem was found"))
    };
    let failing = refused(0, status::ETMPFAIL, times(5, get("k", 1)));
    assert_eq!(names(&failing), ("Span Packets Frames Diagnosis Advice Filter".into(), false));
    assert_eq!(names(&working(5).0), ("Span Packets Frames Diagnosis Requests Hit".into(), true));
}
