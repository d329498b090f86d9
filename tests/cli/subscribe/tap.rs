//! `subscribe --tap`, against a cluster that behaves as Couchbase Server 4.6.

use std::sync::Once;

use super::{keys, sorted, subscribe};
use crate::support::cluster::{Cluster, Peer, Setup, Then};
use crate::support::messages::{done, pack, tap};
use crate::support::wire::{Frame, number, op};

const DUMP: u64 = 0x02;
const FIX_FLAG_BYTEORDER: u64 = 0x100;
const ACK: u64 = 0x01;
const NETWORK_BYTE_ORDER: u64 = 0x04;
const ENABLE_AUTO_NACK: u32 = 0;
const START_BACKFILL: u32 = 1;
const CLOSE_BACKFILL: u32 = 8;
const ITEM_FLAGS: u32 = 0x0200_0006;
/// The opaque of a dump's last message. The server closes when that is acknowledged.
const LAST: u32 = 0xffff;

fn two_nodes() -> Setup {
    Setup { nodes: 2, ..Setup::version_4_6() }
}

fn command(vbucket: u16, command: u32) -> Frame {
    Frame { vbucket, ..tap(op::TAP_OPAQUE, ACK, &command.to_be_bytes()) }
}

fn mutation(connect: &Frame, vbucket: u16, key: &str) -> Frame {
    let (flags, item_flags) = match number(&connect.extras) & FIX_FLAG_BYTEORDER {
        0 => (0, ITEM_FLAGS.swap_bytes()),
        _ => (NETWORK_BYTE_ORDER, ITEM_FLAGS),
    };
    let extras = pack(&[(0, 2), (flags, 2), (0xff, 1), (0, 3), (item_flags.into(), 4), (0, 4)]);
    Frame { vbucket, ..Frame::request(op::TAP_MUTATION) }.extras(extras).key(key)
}

/// The backfill date, if there is one, and the listed vbuckets.
fn options(connect: &Frame) -> (Option<u64>, Vec<u16>) {
    let has_date = number(&connect.extras) & 1 != 0;
    let (date, list) = connect.value.split_at(if has_date { 8 } else { 0 });
    (has_date.then(|| number(date)), list.chunks(2).skip(1).map(|vbucket| number(vbucket) as u16).collect())
}

/// One document of each listed vbucket that is active at the node. Of the others the server says nothing.
fn backfill(peer: &Peer, connect: &Frame) -> Vec<Frame> {
    let is_here = |&vbucket: &u16| peer.redirect(&Frame { vbucket, ..connect.clone() }).is_none();
    let vbuckets: Vec<_> = options(connect).1.into_iter().filter(is_here).collect();
    let mut frames = vec![command(0, ENABLE_AUTO_NACK)];
    frames.extend(vbuckets.iter().map(|&vbucket| command(vbucket, START_BACKFILL)));
    frames.extend(vbuckets.iter().map(|&vbucket| mutation(connect, vbucket, &format!("doc-{vbucket}"))));
    frames.extend(vbuckets.iter().map(|&vbucket| command(vbucket, CLOSE_BACKFILL)));
    frames
}

/// `stream` gives the messages that answer TAP_CONNECT.
fn server(setup: Setup, stream: impl Fn(&Peer, &Frame) -> Vec<Frame> + Send + Sync + 'static) -> Cluster {
    Cluster::scripted(setup, move |peer, frame| match frame.opcode {
        op::TAP_CONNECT => {
            let numbered = stream(peer, frame).into_iter().zip(1..).map(|(frame, opaque)| Frame { opaque, ..frame });
            let mut frames: Vec<_> = numbered.collect();
            if number(&frame.extras) & DUMP != 0 {
                frames.last_mut().unwrap().opaque = LAST;
            }
            Then::Send(frames)
        }
        op::TAP_OPAQUE if frame.opaque == LAST => Then::Close,
        _ => Then::Usual,
    })
}

#[test]
fn a_dump_asks_each_node_for_its_vbuckets_and_acknowledges_when_asked() {
    let cluster = server(two_nodes(), backfill);
    let run = subscribe(&cluster, &["--tap", "--dump", "--keys-only", "--strict"]).finish().with_code(0);
    assert_eq!(sorted(keys(&run)), ["doc-0", "doc-1", "doc-2", "doc-3"]);
    let connects = cluster.wait_for(op::TAP_CONNECT, 2).into_iter();
    let connects = sorted(connects.map(|connect| (connect.node, number(&connect.frame.extras), connect.frame.value)));
    assert_eq!(connects, [(0, 0x136, vec![0, 2, 0, 0, 0, 2]), (1, 0x136, vec![0, 2, 0, 1, 0, 3])]);
    assert_eq!(cluster.wait_for(op::TAP_OPAQUE, 10).len(), 10);
    assert!(cluster.wait_for(op::TAP_MUTATION, 0).is_empty());

    let change = run.frames().into_iter().find(|frame| frame["command"] == "TAP_MUTATION").unwrap();
    let flags = change["fields"].as_array().unwrap().iter().find(|field| field["name"] == "extras.item_flags").unwrap();
    assert_eq!(flags["value"], ITEM_FLAGS);
}

#[test]
fn a_dump_that_leaves_a_backfill_open_is_an_error() {
    let cluster = server(Setup::version_4_6(), |peer, connect| {
        let mut frames = backfill(peer, connect);
        frames.truncate(frames.len() - 2);
        frames
    });
    let run = subscribe(&cluster, &["--tap", "--dump"]).finish().with_code(2);
    assert_eq!(keys(&run.having_said("the dump is incomplete").having_said("of vbuckets 2, 3")).len(), 4);

    let closes_at_once = |_: &_, frame: &Frame| if frame.opcode == op::TAP_CONNECT { Then::Close } else { Then::Usual };
    let cluster = Cluster::scripted(Setup::version_4_6(), closes_at_once);
    subscribe(&cluster, &["--tap", "--dump"]).finish().with_code(2).having_said("before it sent anything");
}

#[test]
fn a_vbucket_that_moves_during_a_dump_is_dumped_from_its_new_node() {
    let moved = Once::new();
    let cluster = server(two_nodes(), move |peer, connect| {
        moved.call_once(|| peer.cluster.move_vbucket(2, 1));
        backfill(peer, connect)
    });
    let run = subscribe(&cluster, &["--tap", "--dump"]).finish().with_code(0).having_said("vbucket 2 moved");
    assert_eq!(sorted(keys(&run)), ["doc-0", "doc-1", "doc-2", "doc-3"]);
}

#[test]
fn a_vbucket_that_moves_without_a_word_is_followed_with_a_backfill() {
    let cluster = server(two_nodes(), |peer, connect| match options(connect).0 {
        Some(u64::MAX) => vec![command(0, ENABLE_AUTO_NACK)],
        _ => backfill(peer, connect),
    });
    let mut running = subscribe(&cluster, &["--tap"]);
    let old_node = cluster.peer(cluster.wait_at(0, op::TAP_CONNECT).connection);
    cluster.wait_for(op::TAP_CONNECT, 2);
    cluster.move_vbucket(2, 1);
    running.prints("doc-2");
    let connect = &cluster.wait_for(op::TAP_CONNECT, 3)[2];
    assert_eq!((connect.node, options(&connect.frame)), (1, (Some(0), vec![2])));

    // A node that leaves the cluster may close its stream before the next map is fetched.
    cluster.remove_node(0);
    old_node.close();
    running.prints("doc-0");
}

#[test]
fn the_time_that_was_asked_for_is_sent_and_a_closed_stream_is_an_error() {
    for (arguments, date) in [
        (&["--tap"][..], u64::MAX),
        (&["--tap", "--from-start"], 0),
        (&["--tap", "--backfill", "5"], 5),
        (&["--tap", "--backfill", "2001-09-09T01:46:40Z"], 1_000_000_000),
        (&["--tap", "--backfill", "1970-01-02"], 86_400),
    ] {
        let cluster = Cluster::scripted(Setup { vbuckets: 0, ..Setup::version_4_6() }, |_, frame| match frame.opcode {
            op::TAP_CONNECT => Then::Send(vec![mutation(frame, 0, "doc"), command(0, ENABLE_AUTO_NACK)]),
            op::TAP_OPAQUE => Then::Close,
            _ => Then::Usual,
        });
        assert_eq!(
            keys(&subscribe(&cluster, arguments).finish().with_code(2).having_said("closed the stream")),
            ["doc"]
        );
        let connect = &cluster.wait_for(op::TAP_CONNECT, 1)[0].frame;
        assert_eq!((number(&connect.extras), options(connect)), (0x111, (Some(date), vec![])));
    }
}

#[test]
fn a_vbucket_that_the_bucket_lacks_is_never_listed() {
    let without_map = Cluster::scripted(Setup { vbuckets: 0, ..Setup::version_4_6() }, |_, frame| match frame.opcode {
        op::GET_ALL_VB_SEQNOS => Then::Send(vec![done(frame).value(pack(&[(0, 2), (7, 8), (3, 2), (9, 8)]))]),
        _ => Then::Usual,
    });
    for cluster in [without_map, Cluster::start(Setup::version_4_6())] {
        subscribe(&cluster, &["--tap", "--vbucket", "3-4"]).finish().with_code(2).having_said("no vbucket 4");
        assert!(cluster.wait_for(op::TAP_CONNECT, 0).is_empty());
    }
}

#[test]
fn a_server_without_tap_says_so() {
    subscribe(&Cluster::start(Setup::default()), &["--tap"]).finish().with_code(2).having_said("no TAP stream");
}
