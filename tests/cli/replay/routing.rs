//! Sending each request to its node.

use std::sync::Once;

use super::*;
use crate::support::cluster::{Release, Setup, Then};

fn two_nodes() -> Setup {
    Setup { nodes: 2, ..Setup::default() }
}

/// Each of twenty keys is written twice and then read.
fn traffic() -> Capture {
    let mut capture = Capture::new();
    for key in (0..20).map(|number| format!("key-{number}")) {
        capture.call(0, Frame { vbucket: 1000, ..set(&key, "old") }, stored(1));
        capture.call(0, Frame { vbucket: 1000, ..set(&key, "new") }, stored(2));
        capture.call(0, Frame { vbucket: 1000, ..get(&key) }, found("new", 2));
    }
    capture
}

#[test]
fn a_key_goes_to_the_node_of_its_vbucket_on_the_target() {
    let cluster = Cluster::start(two_nodes());
    let run = replay(&traffic(), &cluster.url(), &[]).with_code(0);
    assert_counts(&run, [60, 60, 0, 0, 0]);
    assert_eq!((&summary(&run)["redirects"], &summary(&run)["connections"]), (&0.into(), &2.into()));
    for read in cluster.wait_for(op::GET, 20) {
        let vbucket = (crc32fast::hash(&read.frame.key) >> 16) % 4;
        assert_eq!((u32::from(read.frame.vbucket), read.node), (vbucket, vbucket as usize % 2));
    }
}

#[test]
fn a_moved_vbucket_is_followed_and_its_requests_stay_in_order() {
    for brings_map in [true, false] {
        let moved = Once::new();
        let cluster = Cluster::scripted(two_nodes(), move |peer, request| {
            if request.opcode != op::SET && request.opcode != op::GET {
                return Then::Usual;
            }
            moved.call_once(|| (0..4).for_each(|vbucket| peer.cluster.move_vbucket(vbucket, 1 - vbucket as usize % 2)));
            match peer.redirect(request) {
                Some(_) if !brings_map => Then::Send(vec![request.reply(status::NOT_MY_VBUCKET)]),
                _ => Then::Usual,
            }
        });
        let run = replay(&traffic(), &cluster.url(), &["--speed", "max"]).with_code(0);
        assert_counts(&run, [60, 60, 0, 0, 0]);
        assert!(summary(&run)["redirects"].as_u64() > Some(0));
    }
}

#[test]
fn endless_redirection_ends_as_a_difference() {
    let cluster = Cluster::scripted(two_nodes(), |peer, request| match request.opcode {
        op::GET | op::SET => Then::Send(vec![peer.with_map(request.reply(status::NOT_MY_VBUCKET))]),
        _ => Then::Usual,
    });
    assert_counts(&replay(&cas_chain(100), &cluster.url(), &["--timeout", "1s"]).with_code(1), [201, 0, 201, 0, 0]);
}

#[test]
fn a_request_that_the_captured_cluster_redirected_is_sent_once() {
    let cluster = Cluster::start(two_nodes());
    let mut capture = Capture::new();
    capture.call(0, set("a", "1"), reply(status::NOT_MY_VBUCKET)).call(1, set("a", "1"), stored(1));
    assert_counts(&replay(&capture, &cluster.url(), &[]).with_code(0), [1, 1, 0, 1, 0]);
}

#[test]
fn without_a_map_all_goes_to_the_one_address_unchanged() {
    let cluster = Cluster::start(Setup { vbuckets: 0, ..two_nodes() });
    assert_counts(&replay(&traffic(), &cluster.url(), &[]).with_code(0), [60, 60, 0, 0, 0]);
    assert!(cluster.wait_for(op::SET, 40).iter().all(|write| (write.node, write.frame.vbucket) == (0, 1000)));
}

const MULTI_LOOKUP: u8 = 0xd0;

#[test]
fn a_replica_read_goes_to_a_replica_or_fails_at_once() {
    let with_replicas = |replicas| {
        Cluster::scripted(Setup { replicas, ..two_nodes() }, |_, request| match request.opcode {
            MULTI_LOOKUP => Then::Send(vec![request.reply(status::SUCCESS)]),
            _ => Then::Usual,
        })
    };
    let cluster = with_replicas(1);
    replay_sample("made/replica-lookup", &cluster.url(), &[]).with_code(0);
    let read = &cluster.wait_for(MULTI_LOOKUP, 1)[0];
    assert_eq!(read.node, (usize::from(read.frame.vbucket) + 1) % 2);

    let cluster = with_replicas(0);
    let run = replay_sample("made/replica-lookup", &cluster.url(), &[]).with_code(1);
    assert!(records(&run)[0]["error"].as_str().unwrap().starts_with("the target has no replica of vbucket"));
    assert_eq!(received(&cluster, MULTI_LOOKUP), []);
}

#[test]
fn a_later_map_with_one_node_need_not_mean_its_sender() {
    let removed = Once::new();
    let cluster = Cluster::scripted(two_nodes(), move |peer, request| {
        if request.opcode == op::SET {
            removed.call_once(|| peer.cluster.remove_node(0));
        }
        Then::Usual
    });
    assert_counts(&replay(&traffic(), &cluster.url(), &[]).with_code(0), [60, 60, 0, 0, 0]);
}

/// A 4.6 bucket that has vbucket 0 alone, and gives this answer when it is asked for its map.
fn with_vbucket_zero(map_status: u16) -> Cluster {
    let setup = Setup { release: Release::V4_6, vbuckets: 0, ..Setup::default() };
    Cluster::scripted(setup, move |_, request| match request.opcode {
        op::GET_CLUSTER_CONFIG => Then::Send(vec![request.reply(map_status)]),
        op::GET | op::SET if request.vbucket != 0 => Then::Send(vec![request.reply(status::NOT_MY_VBUCKET)]),
        _ => Then::Usual,
    })
}

#[test]
fn a_memcached_bucket_gets_everything_in_vbucket_zero() {
    let cluster = with_vbucket_zero(status::UNKNOWN_COMMAND);
    assert_counts(&replay(&traffic(), &cluster.url(), &[]).with_code(0), [60, 60, 0, 0, 0]);
}

#[test]
fn a_bucket_whose_map_is_still_empty_is_not_taken_for_a_memcached_bucket() {
    let cluster = with_vbucket_zero(status::SUCCESS);
    assert_counts(&replay(&traffic(), &cluster.url(), &[]).with_code(1), [60, 0, 60, 0, 0]);
    assert!(received(&cluster, op::SET).iter().all(|write| write.vbucket == 1000));
}
