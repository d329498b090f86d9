//! Each cause of a delay, and the captures that only look like it.

use serde_json::{Value, json};

use super::packets::Packets;
use crate::support::capture::{Capture, End, Link};
use crate::support::messages::*;
use crate::support::program::run_on;
use crate::support::wire::Frame;

const MS: u64 = 1000;

fn records(capture: impl AsRef<[u8]>) -> Vec<Value> {
    run_on(capture, &["--format", "json"]).with_code(0).records("delay")
}

/// The cause, the opaque and the milliseconds of each.
fn delays(capture: impl AsRef<[u8]>) -> Value {
    let summary = |it: &Value| json!([it["cause"], it["opaque"], it["delay_us"].as_u64().unwrap() / MS]);
    records(capture).iter().map(summary).collect()
}

/// A connection that has had one quick call.
fn open(capture: &mut Capture, client: u32) -> Link {
    let mut link = capture.open(client);
    capture.call(&mut link, &get("warm", 100), 100, &hit(&get("warm", 100), "v")).acknowledge(&mut link, End::Client);
    link
}

fn opened() -> (Capture, Link) {
    let mut capture = Capture::default();
    let link = open(&mut capture, 0);
    (capture, link)
}

/// With the server's own duration, which is half the encoded number to the power of 1.74.
fn taking(millis: u64, reply: Frame) -> Frame {
    let encoded = ((2 * millis * MS) as f64).powf(1.0 / 1.74).ceil() as u16;
    Frame { framing: [&[0x02][..], &encoded.to_be_bytes()].concat(), ..reply }
}

fn set_window(capture: &mut Capture, link: &mut Link, from: End, window: u16) {
    capture.segment(link, from, &[], |tcp| tcp.window_size = window);
}

#[test]
fn a_lost_request_delays_itself_and_those_behind_it_but_not_those_before() {
    let (mut capture, mut link) = opened();
    let requests = [1, 2, 3].map(|opaque| get("key", opaque));
    capture.send(&mut link, End::Client, &requests[0]);
    let mut arrived = link;
    capture.send(&mut link, End::Client, &requests[1]).wait(10 * MS).send(&mut link, End::Client, &requests[2]);
    capture.send(&mut arrived, End::Server, &hit(&requests[0], "v"));
    link.lose(End::Server, hit(&requests[0], "v").to_bytes().len());
    capture.wait(200 * MS).send(&mut arrived, End::Client, &requests[1]).wait(100);
    capture.stream(&mut link, [hit(&requests[1], "v"), hit(&requests[2], "v")]);
    assert_eq!(delays(&capture.bytes), json!([["packet-loss", 2, 210], ["packet-loss", 3, 200]]));
    assert_eq!(records(&capture.bytes)[0]["packets"], json!([8, 11]));
}

#[test]
fn replies_behind_a_hole_wait_until_it_is_filled() {
    let (mut capture, mut link) = opened();
    let requests = [1, 2].map(|opaque| get("key", opaque));
    capture.send(&mut link, End::Client, &requests[0]).send(&mut link, End::Client, &requests[1]);
    let mut before_loss = link;
    link.lose(End::Server, hit(&requests[0], "v").to_bytes().len());
    capture.wait(MS).send(&mut link, End::Server, &hit(&requests[1], "v")).acknowledge(&mut before_loss, End::Client);
    capture.wait(300 * MS).send(&mut before_loss, End::Server, &hit(&requests[0], "v"));
    assert_eq!(delays(&capture.bytes), json!([["packet-loss", 1, 300], ["packet-loss", 2, 300]]));
}

#[test]
fn a_loss_in_a_stream_is_reported_once() {
    let (mut capture, mut link) = opened();
    let mut before_loss = link;
    capture.stream(&mut link, (1..=5).map(|seqno| mutation(seqno, "key", "v")));
    capture.wait(250 * MS).send(&mut before_loss, End::Server, &mutation(1, "key", "v"));
    capture.acknowledge(&mut link, End::Client);
    let delays = records(&capture.bytes);
    assert_eq!(
        delays.iter().map(|it| json!([it["cause"], it["request"]])).collect::<Value>(),
        json!([["packet-loss", 3]])
    );
}

#[test]
fn what_the_capture_dropped_or_recorded_twice_is_no_loss() {
    let (mut capture, mut link) = opened();
    for opaque in 1..=3 {
        let request = set("key", [b'v'; 4000], opaque);
        capture.wait(400 * MS).call(&mut link, &request, 80 * MS, &done(&request));
    }
    let whole = Packets::of(&capture);
    let dropped = whole.without(|index, _| [7, 10].contains(&index));
    let repeated = [20, 30_000, 150_000].map(|lag| whole.merged(&whole.further_on(0, lag)));
    let mut recorded_late = whole.clone();
    recorded_late.0[7].micros += 120_000;
    let recorded_late = recorded_late.merged(&Packets(Vec::new()));
    for packets in repeated.iter().chain([&dropped, &recorded_late]) {
        assert_eq!(delays(packets.to_pcap()), json!([]));
    }
}

#[test]
fn unreachable_needs_several_tries_and_a_capture_that_would_show_an_acknowledgement() {
    let sent = |times| {
        let (mut capture, link) = opened();
        for _ in 0..times {
            capture.wait(300 * MS).send(&mut link.clone(), End::Client, &get("key", 1));
        }
        Packets::of(&capture)
    };
    assert_eq!(delays(sent(4).to_pcap()), json!([["unreachable", 1, 900]]));
    assert_eq!(delays(sent(2).to_pcap()), json!([]));
    assert_eq!(delays(sent(4).without(|_, packet| !packet.is_from_client).to_pcap()), json!([]));
}

#[test]
fn a_closed_window_names_the_side_that_did_not_read() {
    let (mut capture, mut link) = opened();
    let request = set("key", [b'v'; 4000], 1);
    let bytes = request.to_bytes();
    capture.send_bytes(&mut link, End::Client, &bytes[..2000]);
    set_window(&mut capture, &mut link, End::Server, 0);
    // Windows probes a closed window with the next byte, again and again.
    for _ in 0..3 {
        capture.wait(200 * MS).send_bytes(&mut link.clone(), End::Client, &bytes[2000..2001]);
        set_window(&mut capture, &mut link, End::Server, 0);
    }
    set_window(&mut capture, &mut link, End::Server, 8000);
    capture.send_bytes(&mut link, End::Client, &bytes[2000..]).send(&mut link, End::Server, &done(&request));

    capture.send(&mut link, End::Client, &get("key", 2));
    set_window(&mut capture, &mut link, End::Client, 0);
    set_window(capture.wait(90 * MS), &mut link, End::Client, 8000);
    capture.send(&mut link, End::Server, &hit(&get("key", 2), "v"));
    assert_eq!(delays(&capture.bytes), json!([["server-not-reading", 1, 600], ["client-not-reading", 2, 90]]));
}

#[test]
fn a_window_that_never_opens_explains_an_unanswered_request() {
    let (mut capture, mut link) = opened();
    capture.send(&mut link, End::Client, &get("key", 1));
    set_window(&mut capture, &mut link, End::Server, 0);
    capture.wait(2500 * MS).segment(&mut link, End::Client, &[], |tcp| tcp.rst = true);
    assert_eq!(delays(&capture.bytes), json!([["server-not-reading", 1, 2500]]));
}

#[test]
fn a_split_frame_is_nagle_only_if_its_rest_waited_for_the_acknowledgement() {
    let split = |from: End, after_ack| {
        let (mut capture, mut link) = opened();
        let (request, other) = (get("key", 1), if from == End::Client { End::Server } else { End::Client });
        let reply = hit(&request, "value");
        if from == End::Server {
            capture.send(&mut link, End::Client, &request);
        }
        let bytes = if from == End::Client { request.to_bytes() } else { reply.to_bytes() };
        capture.send_bytes(&mut link, from, &bytes[..24]).wait(40 * MS).acknowledge(&mut link, other);
        capture.wait(after_ack).send_bytes(&mut link, from, &bytes[24..]);
        if from == End::Client {
            capture.send(&mut link, End::Server, &reply);
        }
        delays(&capture.bytes)
    };
    for from in [End::Client, End::Server] {
        assert_eq!(split(from, 30), json!([["split-write", 1, 40]]));
        assert_eq!(split(from, 60 * MS), json!([]));
    }
}

#[test]
fn a_sender_that_waits_for_the_window_is_not_held_by_nagle() {
    let (mut capture, mut link) = opened();
    let (request, window) = (get("key", 1), 1000);
    capture.segment(&mut link, End::Client, &request.to_bytes(), |tcp| tcp.window_size = window);
    let reply = hit(&request, [b'v'; 1500]).to_bytes();
    let (fitting, rest) = reply.split_at(window.into());
    capture.send_bytes(&mut link, End::Server, fitting).wait(40 * MS).acknowledge(&mut link, End::Client);
    capture.send_bytes(&mut link, End::Server, rest);
    assert_eq!(delays(&capture.bytes), json!([]));
}

#[test]
fn a_reply_that_is_the_first_sign_of_life_after_a_retransmission_was_lost() {
    let (mut capture, mut link) = opened();
    let (request, mut before_loss) = (get("key", 1), link);
    capture.send(&mut link, End::Client, &request).wait(205 * MS).send(&mut before_loss, End::Client, &request);
    capture.wait(215 * MS).send(&mut link, End::Server, &hit(&request, "v"));
    assert_eq!(delays(&capture.bytes), json!([["packet-loss", 1, 420]]));
}

/// Each client sends a GET, and nothing comes back for half a second.
fn silence(clients: u32, is_acknowledged: bool, meanwhile: impl Fn(&mut Capture)) -> (Capture, Vec<Link>) {
    let mut capture = Capture::default();
    let mut links: Vec<_> = (0..clients).map(|client| open(&mut capture, client)).collect();
    for link in &mut links {
        capture.send(link, End::Client, &get("key", 1));
    }
    capture.wait(40 * MS);
    for link in links.iter_mut().filter(|_| is_acknowledged) {
        capture.acknowledge(link, End::Server);
    }
    for _ in 0..10 {
        meanwhile(capture.wait(46 * MS));
    }
    (capture, links)
}

fn answered((mut capture, mut links): (Capture, Vec<Link>)) -> Value {
    for link in &mut links {
        capture.send(link, End::Server, &hit(&get("key", 1), "v"));
    }
    delays(&capture.bytes)
}

#[test]
fn a_pause_needs_several_connections_whose_requests_the_host_took_and_a_silent_server() {
    let both = json!([["server-pause", 1, 500], ["server-pause", 1, 500]]);
    assert_eq!(answered(silence(2, true, |_| ())), both);
    assert_eq!(answered(silence(1, true, |_| ())), json!([]));
    assert_eq!(answered(silence(2, false, |_| ())), json!([]));
    let serves_another = |capture: &mut Capture| {
        let mut link = open(capture, 9);
        capture.close(&mut link);
    };
    assert_eq!(answered(silence(2, true, serves_another)), json!([]));

    let (mut never_ends, mut links) = silence(2, true, |_| ());
    links.iter_mut().for_each(|link| never_ends.close(link));
    assert_eq!(delays(&never_ends.bytes), both);
}

#[test]
fn a_slow_server_says_so_itself() {
    let (mut capture, mut link) = opened();
    let durable = Frame { framing: vec![0x11, 1], ..set("key", "v", 1) };
    capture.call(&mut link, &durable, 310 * MS, &taking(300, done(&durable)));
    capture.call(&mut link, &get("key", 2), 110 * MS, &taking(100, hit(&get("key", 2), "v")));
    // These are too short, and too small a part of the round trip.
    capture.call(&mut link, &get("key", 3), 31 * MS, &taking(30, hit(&get("key", 3), "v")));
    capture.call(&mut link, &get("key", 4), 900 * MS, &taking(100, hit(&get("key", 4), "v")));
    assert_eq!(delays(&capture.bytes), json!([["server-slow", 1, 300], ["server-slow", 2, 100]]));
    let found = records(&capture.bytes);
    assert!(found[0]["message"].as_str().unwrap().ends_with("waited for durability (majority)"));
    assert_eq!([&found[0]["durability"], &found[1]["durability"]], [&json!(true), &Value::Null]);
}

#[test]
fn requests_queue_behind_a_slow_one_which_is_named() {
    let (mut capture, mut link) = opened();
    let requests = [1, 2, 3].map(|opaque| get("key", opaque));
    for request in &requests {
        capture.send(&mut link, End::Client, request).wait(10 * MS);
    }
    capture.wait(370 * MS).send(&mut link, End::Server, &taking(400, hit(&requests[0], "v")));
    capture.stream(&mut link, [taking(0, hit(&requests[1], "v")), hit(&requests[2], "v")]);
    assert_eq!(delays(&capture.bytes), json!([["server-slow", 1, 400], ["queued", 2, 390], ["queued", 3, 380]]));
    assert_eq!(records(&capture.bytes)[2]["message"], "it waited behind #3 GET on its connection");
}

#[test]
fn a_request_queues_behind_a_large_reply() {
    let (mut capture, mut link) = opened();
    capture.send(&mut link, End::Client, &get("large", 1)).send(&mut link, End::Client, &get("small", 2));
    for piece in hit(&get("large", 1), [b'v'; 99_972]).to_bytes().chunks(10_000) {
        capture.wait(20 * MS).send_bytes(&mut link, End::Server, piece);
    }
    capture.send(&mut link, End::Server, &hit(&get("small", 2), "v"));
    assert_eq!(delays(&capture.bytes), json!([["queued", 2, 199]]));
    assert_eq!(records(&capture.bytes)[0]["message"], "it waited behind the reply to #3 GET, which has 100000 bytes");
}

#[test]
fn a_long_path_is_no_queue_and_no_pause() {
    let mut capture = Capture::default();
    let mut links = [0, 1].map(|client| capture.open(client));
    for round in 0..3 {
        let requests = [1, 2].map(|place| get("key", 2 * round + place));
        for link in &mut links {
            capture.send(link, End::Client, &requests[0]).send(link, End::Client, &requests[1]);
        }
        capture.wait(300 * MS);
        for link in &mut links {
            capture.acknowledge(link, End::Server);
        }
        for link in &mut links {
            capture.wait(100).stream(link, requests.iter().map(|request| hit(request, "v")));
        }
    }
    assert_eq!(delays(&capture.bytes), json!([]));
}

#[test]
fn requests_that_the_server_worked_on_together_did_not_queue() {
    let (mut capture, mut link) = opened();
    let requests = [1, 2].map(|opaque| get("key", opaque));
    capture.send(&mut link, End::Client, &requests[0]).send(&mut link, End::Client, &requests[1]);
    capture.wait(201 * MS).stream(&mut link, requests.iter().map(|request| taking(200, hit(request, "v"))));
    assert_eq!(delays(&capture.bytes), json!([["server-slow", 1, 200], ["server-slow", 2, 200]]));
}
