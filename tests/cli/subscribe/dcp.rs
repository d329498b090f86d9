//! `subscribe` over DCP.

use std::collections::BTreeSet;
use std::sync::Mutex;
use std::thread;

use super::{keys, sorted, subscribe, two_nodes};
use crate::support::cluster::{BUCKET, Cluster, Received, Setup, Then};
use crate::support::producer::{self, ACTIVE_ONLY, HIGH_SEQNO, STATE_CHANGED, accept, end, marker, mutation, position};
use crate::support::program::program;
use crate::support::running::{Finished, Running};
use crate::support::wire::{Frame, number, op, status};

const UNDERLYING_DATATYPE: u64 = 0x40;
const DCP_DELETION: u8 = 0x58;
const EINVAL: u16 = 0x04;
const ENOMEM: u16 = 0x82;
const EBUSY: u16 = 0x85;

fn quiet(setup: Setup) -> Cluster {
    producer::start(setup, |_, _| Then::Usual)
}

/// Each stream has one change, and ends.
fn one_change_each(setup: Setup) -> Cluster {
    producer::start(setup, |_, request| match request.opcode {
        op::DCP_STREAM_REQ => {
            let seqno = position(request)[1] + 1;
            Then::Send(vec![accept(request), marker(request, seqno, seqno), mutation(request, seqno), end(request, 0)])
        }
        _ => Then::Usual,
    })
}

#[test]
fn every_vbucket_is_followed_from_now_at_its_own_node() {
    let cluster = one_change_each(two_nodes());
    let run = subscribe(&cluster, &["--strict"]).finish().with_code(0);
    assert_eq!(sorted(keys(&run)), ["doc-0-101", "doc-1-101", "doc-2-101", "doc-3-101"]);

    let requests = cluster.wait_for(op::DCP_STREAM_REQ, 4);
    assert_eq!(sorted(requests.iter().map(|r| (r.frame.vbucket, r.node))), [(0, 0), (1, 1), (2, 0), (3, 1)]);
    for request in requests {
        assert_eq!(position(&request.frame), [ACTIVE_ONLY, HIGH_SEQNO, 0xbbbb, HIGH_SEQNO, HIGH_SEQNO]);
    }
    assert!(cluster.wait_for(op::HELLO, 2).iter().any(|hello| hello.frame.value.chunks(2).any(|f| f == [0, 0x12])));
}

#[test]
fn no_two_connections_share_a_name() {
    let cluster = one_change_each(two_nodes());
    for _ in 0..2 {
        subscribe(&cluster, &[]).finish().with_code(0);
    }
    let names: BTreeSet<_> = cluster.wait_for(op::DCP_OPEN, 4).into_iter().map(|open| open.frame.key).collect();
    assert_eq!(names.len(), 4);
}

#[test]
fn options_choose_the_start_the_vbuckets_and_keys_only() {
    for (option, stream_flags) in [("--from-start", ACTIVE_ONLY), ("--dump", ACTIVE_ONLY | 0x04)] {
        let cluster = one_change_each(two_nodes());
        let run = subscribe(&cluster, &[option, "--vbucket", "1,3", "--keys-only"]).finish().with_code(0);
        assert_eq!(sorted(keys(&run)), ["doc-1-1", "doc-3-1"]);
        let requests = cluster.wait_for(op::DCP_STREAM_REQ, 2);
        assert_eq!(requests.iter().map(|r| position(&r.frame)).collect::<Vec<_>>(), [[stream_flags, 0, 0, 0, 0]; 2]);
        assert_eq!(number(&cluster.wait_for(op::DCP_OPEN, 1)[0].frame.extras), 0x61);
    }
}

#[test]
fn the_bucket_and_vbucket_options_choose_what_is_sent_and_hide_nothing() {
    let cluster = one_change_each(Setup::default());
    let mut command = program();
    command.args(["subscribe", &cluster.address(0).to_string(), "-f", "json", "--bucket", BUCKET]);
    let run = Running::start(command.args(["--vbucket", "2,1-2"])).finish().with_code(0);
    assert_eq!(sorted(keys(&run)), ["doc-1-101", "doc-2-101"]);
    assert_eq!(run.frames()[0]["command"], "SASL_LIST_MECHS");
    assert_eq!(cluster.wait_for(op::SELECT_BUCKET, 1)[0].frame.key, BUCKET.as_bytes());
    subscribe(&cluster, &["--bucket", "other"]).finish().with_code(2).having_said("one bucket");
}

#[test]
fn a_server_that_does_not_tell_its_seqnos_is_asked_for_the_latest() {
    let cluster = producer::start(Setup { vbuckets: 0, ..Setup::default() }, |_, request| match request.opcode {
        op::GET_ALL_VB_SEQNOS => Then::Send(vec![request.reply(status::UNKNOWN_COMMAND)]),
        _ => Then::Usual,
    });
    subscribe(&cluster, &[]).finish().with_code(2).having_said("--vbucket");
    let _running = subscribe(&cluster, &["--vbucket", "7"]);
    let request = &cluster.wait_for(op::DCP_STREAM_REQ, 1)[0].frame;
    assert_eq!((request.vbucket, position(request)), (7, [ACTIVE_ONLY | 0x40, 0, 0, 0, 0]));
}

#[test]
fn a_rollback_is_followed_onto_the_older_branch_and_then_to_zero() {
    let cluster = producer::start(Setup::default(), |_, request| {
        let roll_back = |seqno: u64| vec![request.reply(status::ROLLBACK).value(seqno.to_be_bytes())];
        match (request.opcode == op::DCP_STREAM_REQ).then(|| position(request)[1]) {
            Some(HIGH_SEQNO) => Then::Send(roll_back(40)),
            Some(40) => Then::Send(roll_back(0)),
            Some(_) => Then::Send(vec![accept(request), marker(request, 0, 1), mutation(request, 1), end(request, 0)]),
            None => Then::Usual,
        }
    });
    assert_eq!(keys(&subscribe(&cluster, &["--vbucket", "2"]).finish().with_code(0)), ["doc-2-1"]);
    let requests = cluster.wait_for(op::DCP_STREAM_REQ, 3);
    assert_eq!(position(&requests[1].frame), [ACTIVE_ONLY, 40, 0xaaaa, 40, 40]);
    assert_eq!(position(&requests[2].frame), [ACTIVE_ONLY, 0, 0, 0, 0]);
}

#[test]
fn a_vbucket_that_moves_is_resumed_at_its_new_node() {
    let cluster = quiet(two_nodes());
    let running = subscribe(&cluster, &["--vbucket", "0"]);
    let Received { connection, frame: stream, .. } = &cluster.wait_for(op::DCP_STREAM_REQ, 1)[0];
    cluster.move_vbucket(0, 1);
    cluster.peer(*connection).send(&[marker(stream, 101, 105), mutation(stream, 102), end(stream, STATE_CHANGED)]);

    let Received { connection, frame: stream, .. } = &cluster.wait_at(1, op::DCP_STREAM_REQ);
    assert_eq!(position(stream), [ACTIVE_ONLY, 102, 0xbbbb, 101, 105]);
    cluster.peer(*connection).send(&[marker(stream, 102, 105), mutation(stream, 105), end(stream, 0)]);
    assert_eq!(keys(&running.finish().with_code(0)), ["doc-0-102", "doc-0-105"]);
}

#[cfg(unix)]
#[test]
fn a_change_is_printed_at_once_noops_are_answered_and_a_signal_ends_it_well() {
    for signal in ["INT", "TERM"] {
        let cluster = quiet(Setup::default());
        let mut running = subscribe(&cluster, &["--vbucket", "0"]);
        let Received { connection, frame: stream, .. } = &cluster.wait_for(op::DCP_STREAM_REQ, 1)[0];
        let changes = [marker(stream, 101, 101), mutation(stream, 101)];
        cluster.peer(*connection).send(&changes);
        running.prints("doc-0-101");

        let noop = Frame { opaque: 77, ..Frame::request(op::DCP_NOOP) };
        cluster.peer(*connection).send(std::slice::from_ref(&noop));
        assert_eq!(cluster.wait_for(op::DCP_NOOP, 1)[0].frame, noop.reply(status::SUCCESS));
        let acknowledged = number(&cluster.wait_for(op::DCP_BUFFER_ACKNOWLEDGEMENT, 1)[0].frame.extras);
        assert_eq!(acknowledged, changes.iter().map(|frame| frame.to_bytes().len() as u64).sum::<u64>());
        running.signal(signal).with_code(0).having_said("frames");
    }
}

#[test]
fn unread_output_holds_back_acknowledgements_but_not_noops_and_loses_nothing() {
    const CHANGES: u64 = 400;
    let cluster = quiet(Setup::default());
    let options = ["--vbucket", "0", "--from-start", "--format", "json"];
    let running = Running::start_unread(program().args(["subscribe", &cluster.url()]).args(options));
    let Received { connection, frame: stream, .. } = cluster.wait_for(op::DCP_STREAM_REQ, 1).remove(0);
    let controls = cluster.wait_for(op::DCP_CONTROL, 1);
    let window = &controls.iter().find(|control| control.frame.key == b"connection_buffer_size").unwrap().frame.value;
    let window: u64 = str::from_utf8(window).unwrap().parse().unwrap();

    let peer = cluster.peer(connection);
    let acknowledgements = |count| cluster.wait_for(op::DCP_BUFFER_ACKNOWLEDGEMENT, count);
    let (mut sent, mut noops, mut running, mut reader) = (0, 0, Some(running), None);
    peer.send(&[marker(&stream, 0, CHANGES)]);
    for seqno in 1..=CHANGES {
        let is_full = || sent >= window + acknowledgements(0).iter().map(|a| number(&a.frame.extras)).sum::<u64>();
        let mut tries = 0;
        while is_full() {
            // A noop's answer comes after any acknowledgement that was due.
            (noops, tries) = (noops + 1, tries + 1);
            peer.send(&[Frame::request(op::DCP_NOOP)]);
            cluster.wait_for(op::DCP_NOOP, noops);
            if let Some(running) = running.take_if(|_| tries > 3) {
                reader = Some(thread::spawn(|| running.finish()));
            }
            thread::sleep(std::time::Duration::from_millis(5));
        }
        let change = mutation(&stream, seqno).value([b'v'; 20_000]);
        sent += change.to_bytes().len() as u64;
        peer.send(&[change]);
    }
    peer.send(&[end(&stream, 0)]);
    let run = reader.expect("the window should have filled").join().unwrap().with_code(0);
    assert_eq!(keys(&run), (1..=CHANGES).map(|seqno| format!("doc-0-{seqno}")).collect::<Vec<_>>());
}

#[test]
fn a_count_or_a_duration_ends_it() {
    let cluster = quiet(Setup::default());
    assert_eq!(subscribe(&cluster, &["--count", "4"]).finish().with_code(0).frames().len(), 4);
    assert!(!subscribe(&cluster, &["--duration", "2s"]).finish().with_code(0).frames().is_empty());
}

#[test]
fn a_stream_that_cannot_be_had_is_an_error() {
    let fails = |answer: fn(&Frame) -> Then, complaint: &str| {
        let cluster = producer::start(Setup::default(), move |_, request| match request.opcode {
            op::DCP_STREAM_REQ => answer(request),
            _ => Then::Usual,
        });
        subscribe(&cluster, &["--vbucket", "1", "--timeout", "1s"]).finish().with_code(2).having_said(complaint);
    };
    fails(|request| Then::Send(vec![request.reply(status::EACCESS)]), "cannot stream vbucket 1");
    fails(|request| Then::Send(vec![request.reply(status::NOT_MY_VBUCKET)]), "NOT_MY_VBUCKET");
    fails(|request| Then::Send(vec![request.reply(ENOMEM)]), "ENOMEM");
    fails(|request| Then::Send(vec![request.reply(status::ROLLBACK).value([0; 8])]), "ROLLBACK");
    fails(|request| Then::Send(vec![accept(request), end(request, 8)]), "lost the right");
    fails(|_| Then::Send(vec![]), "silent");
    fails(|_| Then::Close, "closed the connection");
    subscribe(&quiet(Setup::default()), &["--vbucket", "4"]).finish().with_code(2).having_said("0 to 3");
}

#[test]
fn a_node_that_is_busy_at_first_is_asked_again() {
    for opcode in [op::COLLECTIONS_GET_MANIFEST, op::GET_ALL_VB_SEQNOS, op::DCP_OPEN, op::DCP_STREAM_REQ] {
        let refusals = Mutex::new(vec![status::ETMPFAIL, EBUSY, ENOMEM]);
        let cluster = producer::start(Setup::default(), move |_, request| {
            match (request.opcode == opcode).then(|| refusals.lock().unwrap().pop()).flatten() {
                Some(status) => Then::Send(vec![request.reply(status)]),
                None if request.opcode == op::DCP_STREAM_REQ => Then::Send(vec![accept(request), end(request, 0)]),
                None => Then::Usual,
            }
        });
        subscribe(&cluster, &["--vbucket", "0"]).finish().with_code(0);
        assert_eq!(cluster.wait_for(opcode, 4).len(), 4);
        assert_eq!(position(&cluster.wait_for(op::DCP_STREAM_REQ, 1)[0].frame)[1], HIGH_SEQNO);
    }
}

#[test]
fn a_collection_is_found_by_its_name_in_a_stream_from_now() {
    let cluster = producer::start(two_nodes(), |_, request| match request.opcode {
        op::DCP_STREAM_REQ => {
            let hotel = mutation(request, 102).key(format!("\x09hotel-{}", request.vbucket));
            Then::Send(vec![accept(request), marker(request, 101, 102), mutation(request, 101), hotel, end(request, 0)])
        }
        _ => Then::Usual,
    });
    let run = subscribe(&cluster, &["--collection", "inventory.hotels", "--vbucket", "0,1"]).finish().with_code(0);
    assert_eq!(sorted(keys(&run)), ["hotel-0", "hotel-1"]);
}

/// Its backfill has one deleted document and one that is compressed JSON with xattrs. With NO_VALUE, it sends the first
/// as a mutation if it knows the other flag, as 7.6 and 8.0 do. If it does not know that flag, it refuses it and closes.
fn keys_only_server(knows_underlying_datatype: bool) -> Cluster {
    let open_flags = Mutex::new(0);
    producer::start(Setup::default(), move |peer, request| match request.opcode {
        op::DCP_OPEN if number(&request.extras) & UNDERLYING_DATATYPE != 0 && !knows_underlying_datatype => {
            peer.send(&[request.reply(EINVAL)]);
            Then::Close
        }
        op::DCP_OPEN => {
            *open_flags.lock().unwrap() = number(&request.extras);
            Then::Usual
        }
        op::DCP_STREAM_REQ => {
            let keeps_datatype = *open_flags.lock().unwrap() & UNDERLYING_DATATYPE != 0;
            let mut deleted = mutation(request, 1);
            if keeps_datatype || !knows_underlying_datatype {
                deleted.opcode = DCP_DELETION;
                deleted.extras.truncate(21);
            }
            let existing = Frame { datatype: if keeps_datatype { 7 } else { 0 }, ..mutation(request, 2) };
            Then::Send(vec![accept(request), marker(request, 0, 2), deleted, existing, end(request, 0)])
        }
        _ => Then::Usual,
    })
}

#[test]
fn keys_only_lists_no_deleted_document_with_or_without_the_newer_flag() {
    for (knows_flag, open_flags) in [(true, &[0x61][..]), (false, &[0x61, 0x29])] {
        let cluster = keys_only_server(knows_flag);
        let run = subscribe(&cluster, &["--dump", "--keys-only", "--vbucket", "0", "--strict"]).finish().with_code(0);
        assert_eq!(keys(&run), ["doc-0-2"]);
        let opens = cluster.wait_for(op::DCP_OPEN, 1);
        assert_eq!(Vec::from_iter(opens.iter().map(|open| number(&open.frame.extras))), open_flags);
    }
}

#[test]
fn the_last_node_is_found_when_the_one_that_was_named_leaves_the_cluster() {
    let cluster = quiet(two_nodes());
    let _running = subscribe(&cluster, &["--vbucket", "0"]);
    let Received { connection, frame: stream, .. } = &cluster.wait_for(op::DCP_STREAM_REQ, 1)[0];
    cluster.remove_node(0);
    cluster.peer(*connection).send(&[end(stream, STATE_CHANGED)]);
    cluster.wait_at(1, op::DCP_STREAM_REQ);
}

#[test]
fn the_written_file_reads_back_to_the_same_frames() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("stream.pcapng");
    let live = subscribe(&one_change_each(two_nodes()), &["-w", file.to_str().unwrap()]).finish().with_code(0);
    let read = Running::start(program().arg(file).args(["--format", "json"])).finish().with_code(0);
    let fields = |run: &Finished| run.frames().into_iter().map(|frame| frame["fields"].clone()).collect::<Vec<_>>();
    assert_eq!(keys(&read).len(), 4);
    assert_eq!(fields(&read), fields(&live));
}
