//! Greetings, logins, buckets and streams.

use std::sync::Mutex;

use super::changes::mutation;
use super::*;
use crate::support::cluster::{BUCKET, Setup, Then};
use crate::support::producer;
use crate::support::sasl::{PASSWORD, USER};
use crate::support::wire::number;

const SNAPPY: u16 = 0x0a;

fn select(bucket: &str) -> Frame {
    Frame::request(op::SELECT_BUCKET).key(bucket)
}

fn with_login() -> Cluster {
    Cluster::start(Setup { mechanisms: "SCRAM-SHA512", ..Setup::default() })
}

fn replay_as(password: &str, capture: &Capture, cluster: &Cluster, options: &[&str]) -> Finished {
    let mut command = command(capture, &cluster.address(0).to_string(), options);
    Running::start(command.args(["--user", USER, "--format", "json"]).env("CB_PASSWORD", password)).finish()
}

#[test]
fn each_connection_logs_in_afresh_and_the_bucket_can_be_renamed() {
    let mut capture = Capture::new();
    for connection in 0..3 {
        let login = Frame::request(op::SASL_AUTH).key("PLAIN").value("\0app\0old secret");
        capture.greet(connection, &[SNAPPY]).call(connection, login, stored(0));
        capture.call(connection, select("production"), stored(0)).call(connection, get("a"), missed());
    }
    for rule in [BUCKET.to_owned(), format!("production={BUCKET}")] {
        let cluster = with_login();
        assert_counts(&replay_as(PASSWORD, &capture, &cluster, &["--bucket", &rule]).with_code(0), [3, 3, 0, 9, 0]);
        let logins = received(&cluster, op::SASL_AUTH);
        assert!(logins.len() == 3 && logins.iter().all(|login| login.key == b"SCRAM-SHA512"));
    }
    replay_as(PASSWORD, &capture, &with_login(), &[]).with_code(2).having_said("cannot select bucket \"production\"");
    replay_as("wrong", &capture, &with_login(), &["--bucket", BUCKET]).with_code(2);
}

#[test]
fn a_bucket_that_the_capture_does_not_show_is_asked_for() {
    replay_as(PASSWORD, &cas_chain(1), &with_login(), &[]).with_code(2).having_said("--bucket");
}

#[test]
fn a_missing_greeting_is_made_from_what_the_frames_need() {
    let packed = snap::raw::Encoder::new().compress_vec(&[b'x'; 200]).unwrap();
    let mut capture = Capture::new();
    capture.call(0, Frame { datatype: 2, ..set("a", packed) }, stored(1)).call(0, get("a"), found([b'x'; 200], 1));
    let cluster = Cluster::start(Setup::default());
    // The live value comes back compressed, and is compared as what it holds.
    assert_counts(&replay(&capture, &cluster.url(), &[]).with_code(0), [2, 2, 0, 0, 0]);
    assert!(received(&cluster, op::HELLO).pop().unwrap().value.chunks(2).any(|code| code == SNAPPY.to_be_bytes()));

    let lacking = Cluster::start(Setup { lacks: &[SNAPPY], ..Setup::default() });
    replay(&capture, &lacking.url(), &[]).with_code(2).having_said("lacks SNAPPY, which frame 1 (SET) depends on");
    assert_eq!(received(&lacking, op::SET), []);
}

#[test]
fn requests_are_pipelined_even_under_one_opaque() {
    let held = Mutex::new(Vec::new());
    let cluster = Cluster::scripted(Setup::default(), move |_, request| {
        if request.opcode != op::GET {
            return Then::Usual;
        }
        let mut held = held.lock().unwrap();
        held.insert(0, request.reply(0).extras([0; 4]).value(&request.key));
        Then::Send(if held.len() == 3 { held.clone() } else { Vec::new() })
    });
    let mut capture = Capture::new();
    ["a", "b", "c"].into_iter().for_each(|key| _ = capture.client(0, get(key)));
    ["a", "b", "c"].into_iter().for_each(|key| _ = capture.server(0, found(key, 1)));
    assert_counts(&replay(&capture, &cluster.url(), &[]).with_code(0), [3, 3, 0, 0, 0]);
}

#[test]
fn a_stream_gets_a_new_name_on_every_node_and_is_kept_flowing() {
    let cluster = Cluster::scripted(Setup { nodes: 2, ..Setup::default() }, |_, request| match request.opcode {
        op::DCP_OPEN | op::DCP_CONTROL => Then::Send(vec![request.reply(0)]),
        op::DCP_STREAM_REQ => {
            let noop = Frame { opaque: 99, ..Frame::request(op::DCP_NOOP) };
            Then::Send(vec![request.reply(0).value([0; 16]), mutation("a", "1", 1), noop])
        }
        op::DCP_BUFFER_ACKNOWLEDGEMENT => Then::Send(vec![]),
        _ => Then::Usual,
    });
    let mut capture = Capture::new();
    capture.call(0, Frame::request(op::DCP_OPEN).extras(1_u64.to_be_bytes()).key("indexer"), stored(0));
    capture.call(0, Frame::request(op::DCP_CONTROL).key("connection_buffer_size").value("4096"), stored(0));
    let stream = Frame { vbucket: 1, ..Frame::request(op::DCP_STREAM_REQ).extras([0; 48]) };
    capture.call(0, stream, stored(0).value([0; 16])).pause(1000).server(0, mutation("a", "1", 1));
    assert_counts(&replay(&capture, &cluster.url(), &[]).with_code(0), [3, 3, 0, 1, 0]);

    let opens = cluster.wait_for(op::DCP_OPEN, 2);
    assert!(opens.iter().all(|open| open.frame.key.starts_with(b"mcbp-dump") && open.frame.key.ends_with(b"indexer")));
    assert_eq!(cluster.wait_for(op::DCP_STREAM_REQ, 1)[0].node, 1);
    assert_eq!(cluster.wait_for(op::DCP_NOOP, 1)[0].frame.opaque, 99);
    let acknowledged = number(&cluster.wait_for(op::DCP_BUFFER_ACKNOWLEDGEMENT, 1)[0].frame.extras);
    assert_eq!(acknowledged as usize, mutation("a", "1", 1).to_bytes().len());
}

#[test]
fn a_tap_stream_that_is_refused_differs() {
    let mut capture = Capture::new();
    capture.client(0, Frame::request(op::TAP_CONNECT).extras([0; 4]).key("backup"));
    capture
        .server(0, Frame::request(op::TAP_MUTATION).extras([0, 0, 0, 0, 9, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]).key("a"));
    assert_counts(&replay(&capture, &Cluster::start(Setup::default()).url(), &[]).with_code(1), [1, 0, 1, 1, 0]);
    let taking = Cluster::scripted(Setup::default(), |_, request| match request.opcode {
        op::TAP_CONNECT => Then::Send(vec![]),
        _ => Then::Usual,
    });
    assert_counts(&replay(&capture, &taking.url(), &[]).with_code(0), [1, 1, 0, 1, 0]);
    assert_ne!(received(&taking, op::TAP_CONNECT)[0].key, b"backup");
}

#[test]
fn the_close_that_ends_an_empty_tap_dump_is_no_failure() {
    const DUMP: u8 = 2;
    let closing = Cluster::scripted(Setup::default(), |_, request| match request.opcode {
        op::TAP_CONNECT => Then::Close,
        _ => Then::Usual,
    });
    for (flags, failed) in [(DUMP, 0), (0, 1)] {
        let mut capture = Capture::new();
        capture.client(0, Frame::request(op::TAP_CONNECT).extras([0, 0, 0, flags]).key("backup"));
        assert_eq!(summary(&replay(&capture, &closing.url(), &[]).with_code(failed))["failed"], failed);
    }
}

/// Opens a DCP connection with these flags, and asks for the stream of vbucket 1.
fn stream_capture(flags: u64) -> Capture {
    let mut capture = Capture::new();
    capture.call(0, Frame::request(op::DCP_OPEN).extras(flags.to_be_bytes()).key("indexer"), stored(0));
    capture.call(0, Frame::request(op::DCP_CONTROL).key("enable_noop").value("true"), stored(0));
    let stream = Frame { vbucket: 1, ..Frame::request(op::DCP_STREAM_REQ).extras([0; 48]) };
    capture.call(0, stream, stored(0).value([0; 16]));
    capture
}

#[test]
fn a_stream_request_brings_its_opening_past_a_filter() {
    let cluster = producer::start(Setup::default(), |_, _| Then::Usual);
    assert_counts(&replay(&stream_capture(1), &cluster.url(), &["--vbucket", "1"]).with_code(0), [1, 1, 0, 0, 0]);
    let frames = Vec::from_iter(cluster.received().into_iter().map(|received| received.frame));
    let [.., open, control, request] = &frames[..] else { panic!("{frames:?}") };
    assert_eq!([open.opcode, control.opcode, request.opcode], [op::DCP_OPEN, op::DCP_CONTROL, op::DCP_STREAM_REQ]);
    assert!(open.key.starts_with(b"mcbp-dump"));

    // To open a consumer administers, and so does all that follows on its connection.
    assert_counts(&replay(&stream_capture(0), &cluster.url(), &["--vbucket", "1"]), [0, 0, 0, 1, 0]);
}

#[test]
fn a_stream_request_is_tried_again_after_a_temporary_refusal() {
    let refusals = Mutex::new(vec![status::ETMPFAIL; 2]);
    let cluster = producer::start(Setup::default(), move |_, request| {
        let refusal = (request.opcode == op::DCP_STREAM_REQ).then(|| refusals.lock().unwrap().pop()).flatten();
        refusal.map_or(Then::Usual, |status| Then::Send(vec![request.reply(status)]))
    });
    assert_counts(&replay(&stream_capture(1), &cluster.url(), &[]).with_code(0), [3, 3, 0, 0, 0]);
    assert_eq!(received(&cluster, op::DCP_STREAM_REQ).len(), 3);
}

#[test]
fn a_4_6_server_takes_compressed_values_from_the_buckets_own_user() {
    let (cluster, mut capture) = (Cluster::start(Setup::version_4_6()), Capture::new());
    let packed = snap::raw::Encoder::new().compress_vec(b"{}").unwrap();
    capture.call(0, Frame { datatype: 3, ..set("a", packed) }, stored(1));
    let run = Running::start(command(&capture, &cluster.url(), &["--user", BUCKET]).env("CB_PASSWORD", PASSWORD));
    run.finish().with_code(0);
    assert_eq!(received(&cluster, op::SET)[0].datatype, 3);
}

#[test]
fn writes_whose_bucket_is_unknown_are_warned_of() {
    let cluster = Cluster::start(Setup::default());
    replay(&cas_chain(1), &cluster.address(0).to_string(), &[]).with_code(0).having_said("give --bucket NAME");
    assert!(!replay(&cas_chain(1), &cluster.url(), &[]).stderr.contains("--bucket"));
}
