//! `subscribe` over DCP, against what Couchbase Server 4.6 does differently.

use super::{keys, sorted, subscribe};
use crate::support::cluster::{Received, Setup, Then};
use crate::support::producer::{self, ACTIVE_ONLY, STATE_CHANGED, accept, end, marker, position};
use crate::support::program::program;
use crate::support::running::Running;
use crate::support::sasl::PASSWORD;
use crate::support::wire::{Frame, number, op};

fn mutation(stream: &Frame, seqno: u64) -> Frame {
    let with_collection_id = producer::mutation(stream, seqno);
    with_collection_id.clone().key(&with_collection_id.key[1..])
}

fn end_each_stream(request: &Frame) -> Then {
    match request.opcode {
        op::DCP_STREAM_REQ => Then::Send(vec![accept(request), end(request, 0)]),
        _ => Then::Usual,
    }
}

#[test]
fn a_buckets_own_user_does_not_select_it_and_asks_for_datatype() {
    let cluster = producer::start(Setup::version_4_6(), |_, request| end_each_stream(request));
    subscribe(&cluster, &["--strict"]).finish().with_code(0);
    assert!(cluster.wait_for(op::SELECT_BUCKET, 0).is_empty());
    assert_eq!(cluster.wait_for(op::HELLO, 2)[1].frame.value[..2], [0, 1]);

    let other_bucket = format!("{}/other", cluster.address(0));
    let mut command = program();
    command.args(["subscribe", &other_bucket, "--user", "travel"]).env("CB_PASSWORD", PASSWORD);
    Running::start(&mut command).finish().with_code(2).having_said("give the bucket's name as --user");
}

#[test]
fn an_empty_map_is_no_map() {
    let cluster = producer::start(Setup { vbuckets: 0, ..Setup::version_4_6() }, |_, request| end_each_stream(request));
    subscribe(&cluster, &["--vbucket", "3,5"]).finish().with_code(0);
    assert_eq!(sorted(cluster.wait_for(op::DCP_STREAM_REQ, 2).iter().map(|request| request.frame.vbucket)), [3, 5]);
}

#[test]
fn keys_only_is_asked_for_in_each_stream() {
    let cluster = producer::start(Setup::version_4_6(), |_, request| end_each_stream(request));
    subscribe(&cluster, &["--keys-only", "--vbucket", "0", "--strict"]).finish().with_code(0);
    assert_eq!(number(&cluster.wait_for(op::DCP_OPEN, 1)[0].frame.extras), 0x09);
    assert_eq!(position(&cluster.wait_for(op::DCP_STREAM_REQ, 1)[0].frame)[0], ACTIVE_ONLY | 0x08);
}

#[test]
fn a_stream_that_the_replica_accepts_after_a_move_is_closed_and_resumed_at_the_new_node() {
    let cluster = producer::start(Setup { nodes: 2, replicas: 1, ..Setup::version_4_6() }, |_, _| Then::Usual);
    let running = subscribe(&cluster, &["--vbucket", "0", "--strict"]);
    let Received { connection, frame: stream, .. } = &cluster.wait_for(op::DCP_STREAM_REQ, 1)[0];
    let old_node = cluster.peer(*connection);
    old_node.send(&[marker(stream, 101, 101), mutation(stream, 101), end(stream, STATE_CHANGED)]);
    // The map lags behind the move.
    assert_eq!(cluster.wait_for(op::DCP_STREAM_REQ, 2)[1].node, 0);
    cluster.move_vbucket(0, 1);

    let Received { connection, frame: stream, .. } = &cluster.wait_at(1, op::DCP_STREAM_REQ);
    assert_eq!(position(stream), [ACTIVE_ONLY, 101, 0xbbbb, 101, 101]);
    assert_eq!(cluster.wait_at(0, op::DCP_CLOSE_STREAM).frame.vbucket, 0);
    cluster.peer(*connection).send(&[marker(stream, 102, 102), mutation(stream, 102), end(stream, 0)]);
    let run = running.finish().with_code(0);
    assert_eq!(keys(&run), ["doc-0-101", "doc-0-102"]);
    let maps = run.frames().into_iter().filter(|frame| frame["command"] == "GET_CLUSTER_CONFIG");
    assert_eq!(maps.count(), 2, "polling is not shown");
}
