//! Values that the captured server issued.

use std::sync::Mutex;
use std::time::{SystemTime, UNIX_EPOCH};

use serde_json::json;

use super::*;
use crate::support::capture::START;
use crate::support::cluster::{Setup, Then};
use crate::support::wire::number;

const COLLECTIONS: u16 = 0x12;
const GET_LOCKED: u8 = 0x94;
const UNLOCK: u8 = 0x95;
const OBSERVE_SEQNO: u8 = 0x91;
const GET_ID: u8 = 0xbb;
const SCAN_CREATE: u8 = 0xda;
const SCAN_CONTINUE: u8 = 0xdb;
const UNKNOWN_COLLECTION: u16 = 0x88;
const SCAN_MORE: u16 = 0xa6;
const SCAN_COMPLETE: u16 = 0xa7;

#[test]
fn a_cas_follows_its_document_across_connections() {
    for speed in ["1", "max"] {
        let cluster = Cluster::start(Setup { nodes: 2, ..Setup::default() });
        let mut capture = cas_chain(20);
        capture.call(0, Frame { cas: 9003, ..set("counter", "stale") }, reply(status::KEY_EEXISTS));
        let run = replay(&capture, &cluster.url(), &["--speed", speed]).with_code(0);
        assert_counts(&run, [42, 42, 0, 0, 0]);
        assert_eq!(summary(&run)["unmapped"]["cas"], 0);
    }
}

#[test]
fn a_cas_without_an_origin_is_sent_as_it_is_or_cleared() {
    let cluster = Cluster::start(Setup::default());
    let mut capture = Capture::new();
    capture.call(0, Frame { cas: 77, ..set("a", "1") }, stored(78));
    assert_eq!(summary(&replay(&capture, &cluster.url(), &[]).with_code(1))["unmapped"]["cas"], 1);
    replay(&capture, &cluster.url(), &["--ignore-cas"]).with_code(0);
    assert_eq!(Vec::from_iter(received(&cluster, op::SET).iter().map(|set| set.cas)), [77, 0]);
}

#[test]
fn a_lock_is_released_with_the_targets_cas() {
    let cluster = Cluster::scripted(Setup::default(), |_, request| match request.opcode {
        GET_LOCKED => Then::Send(vec![Frame { cas: 4242, ..request.reply(0).extras([0; 4]).value("v") }]),
        UNLOCK => Then::Send(vec![request.reply(0)]),
        _ => Then::Usual,
    });
    let mut capture = Capture::new();
    capture.call(0, Frame::request(GET_LOCKED).key("a"), found("v", 11));
    capture.call(0, Frame { cas: 11, ..Frame::request(UNLOCK).key("a") }, stored(0));
    replay(&capture, &cluster.url(), &["--speed", "max"]).with_code(0);
    assert_eq!(received(&cluster, UNLOCK)[0].cas, 4242);
}

#[test]
fn a_uuid_brings_the_vbucket_that_its_key_has_on_the_target() {
    let token = |uuid: u64| [uuid, 5].map(u64::to_be_bytes).concat();
    let cluster = Cluster::scripted(Setup::default(), move |_, request| match request.opcode {
        op::SET => Then::Send(vec![request.reply(0).extras(token(0xbbbb))]),
        OBSERVE_SEQNO => Then::Send(vec![request.reply(0).value([0; 27])]),
        _ => Then::Usual,
    });
    let mut capture = Capture::new();
    capture.call(0, Frame { vbucket: 900, ..set("a", "1") }, stored(1).extras(token(0xaaaa)));
    let observe = Frame { vbucket: 900, ..Frame::request(OBSERVE_SEQNO).value(0xaaaa_u64.to_be_bytes()) };
    capture.call(1, observe, stored(0).value([0; 27]));
    replay(&capture, &cluster.url(), &["--speed", "max"]).with_code(0);
    let observe = &received(&cluster, OBSERVE_SEQNO)[0];
    assert_eq!((number(&observe.value), observe.vbucket), (0xbbbb, received(&cluster, op::SET)[0].vbucket));
}

#[test]
fn only_an_absolute_expiry_moves() {
    let cluster = Cluster::start(Setup::default());
    let mut capture = Capture::new();
    for expiry in [60, START / 1_000_000 + 3600] {
        capture.call(0, set("a", "1").extras(expiry.to_be_bytes()), stored(expiry));
    }
    let now = || SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs();
    let before = now();
    replay(&capture, &cluster.url(), &[]).with_code(0);
    let expiries = Vec::from_iter(received(&cluster, op::SET).iter().map(|set| number(&set.extras)));
    assert_eq!(expiries[0], 60);
    assert!((before..=now()).contains(&(expiries[1] - 3600)));
}

fn id_reply(id: u32) -> Frame {
    stored(0).extras([&[0; 8][..], &id.to_be_bytes()].concat())
}

/// `inventory.hotels` is collection 8 in the capture, and `inventory.inns` is 9.
fn with_collections() -> Capture {
    let mut capture = Capture::new();
    capture.greet(0, &[COLLECTIONS, 0x0b]);
    capture.call(0, Frame::request(GET_ID).value("inventory.hotels"), id_reply(8));
    capture.call(0, Frame::request(GET_ID).value("inventory.inns"), id_reply(9));
    capture
}

/// On the target, `inventory.hotels` is collection 0x88, and there is no other.
fn look_up(request: &Frame) -> Then {
    let reply = if request.value == b"inventory.hotels" { id_reply(0x88) } else { reply(UNKNOWN_COLLECTION) };
    Then::Send(vec![Frame { opcode: GET_ID, opaque: request.opaque, ..reply }])
}

#[test]
fn collections_are_found_by_name() {
    let cluster =
        Cluster::scripted(
            Setup::default(),
            |_, request| if request.opcode == GET_ID { look_up(request) } else { Then::Usual },
        );
    let mut capture = with_collections();
    for key in ["\x08hotel", "\x09inn", "\x0anameless", "\0default"] {
        capture.call(0, set(key, "1"), stored(1));
    }
    let run = replay(&capture, &cluster.url(), &["--command", "set"]).with_code(1);
    assert_counts(&run, [3, 3, 0, 0, 1]);
    assert!(run.stdout.contains("the target has no inventory.inns"));
    assert_eq!(summary(&run)["unmapped"]["collection_ids"], 1);
    let keys = Vec::from_iter(received(&cluster, op::SET).into_iter().map(|set| set.key));
    assert_eq!(keys, [&b"\x88\x01hotel"[..], b"\x0anameless", b"\0default"]);
}

fn batch(keys: &[u8], is_last: bool) -> Frame {
    let value = Vec::from_iter(keys.iter().flat_map(|&key| [1, key]));
    reply(if is_last { SCAN_COMPLETE } else { SCAN_MORE }).extras([0; 4]).value(value)
}

/// Replays a scan of six keys in three batches to a target that has these keys, in batches of this size.
fn replay_scan(keys: &'static [u8], size: usize) -> (Finished, Cluster) {
    let left = Mutex::new(keys);
    let cluster =
        Cluster::scripted(Setup { nodes: 2, ..Setup::default() }, move |peer, request| match request.opcode {
            GET_ID => look_up(request),
            SCAN_CREATE => Then::Send(vec![peer.redirect(request).unwrap_or(request.reply(0).value([0xbb; 16]))]),
            SCAN_CONTINUE if request.extras[..16] == [0xbb; 16] && peer.redirect(request).is_none() => {
                let mut left = left.lock().unwrap();
                let (now, later) = left.split_at(size.min(left.len()));
                *left = later;
                // A batch may come in several replies.
                let replies = [Frame { status: 0, ..batch(&now[..1], false) }, batch(&now[1..], later.is_empty())];
                Then::Send(replies.map(|reply| Frame { opcode: SCAN_CONTINUE, opaque: request.opaque, ..reply }).into())
            }
            _ => Then::Usual,
        });
    let mut capture = with_collections();
    let definition = json!({"collection": "8", "key_only": true, "range": {"start": "YQ==", "end": "eg=="}});
    let create = Frame { vbucket: 1, datatype: 1, ..Frame::request(SCAN_CREATE).value(definition.to_string()) };
    capture.call(0, create, stored(0).value([0xaa; 16]));
    for keys in [b"ab", b"cd", b"ef"] {
        let request =
            Frame { vbucket: 1, ..Frame::request(SCAN_CONTINUE).extras([&[0xaa; 16][..], &[0; 12]].concat()) };
        capture.call(0, request, batch(keys, keys == b"ef"));
    }
    let options = ["--speed", "max", "--command", "range_scan_create,range_scan_continue"];
    (replay(&capture, &cluster.url(), &options), cluster)
}

#[test]
fn a_scan_is_continued_to_its_end_however_the_target_batches_it() {
    for (size, requests) in [(1, 6), (2, 3), (4, 2), (6, 1)] {
        let (run, cluster) = replay_scan(b"abcdef", size);
        assert_counts(&run.with_code(0), [1 + requests.min(3), 4, 0, 0, 0]);
        assert_eq!(received(&cluster, SCAN_CONTINUE).len() as u64, requests);
        let definition: Value = serde_json::from_slice(&received(&cluster, SCAN_CREATE)[0].value).unwrap();
        assert_eq!(definition["collection"], "88");
    }
}

#[test]
fn a_scan_with_other_items_differs_once() {
    for (keys, size) in [(&b"abcdeX"[..], 2), (b"abc", 9), (b"abcdefgh", 1)] {
        let run = replay_scan(keys, size).0.with_code(1);
        assert_eq!(summary(&run)["differed"], 1);
        assert_eq!(records(&run)[0]["live"]["items"], keys.len());
    }
}

#[test]
fn scans_are_unchecked_where_the_target_has_another_number_of_vbuckets() {
    let cluster = Cluster::scripted(Setup::default(), |peer, request| match request.opcode {
        SCAN_CREATE | SCAN_CONTINUE => Then::Send(vec![peer.redirect(request).unwrap_or(request.reply(1))]),
        _ => Then::Usual,
    });
    let replay_with = |count: usize, vbuckets: &[u16]| {
        let map = json!({"vBucketServerMap": {"serverList": ["a:1"], "vBucketMap": vec![[0]; count]}});
        let mut capture = Capture::new();
        capture.call(0, Frame::request(op::GET_CLUSTER_CONFIG), stored(0).value(map.to_string()));
        for &vbucket in vbuckets {
            let id = [vbucket as u8; 16];
            capture.call(0, Frame { vbucket, ..Frame::request(SCAN_CREATE).value("{}") }, stored(0).value(id));
            let request = Frame { vbucket, ..Frame::request(SCAN_CONTINUE).extras([&id[..], &[0; 12]].concat()) };
            capture.call(0, request, batch(b"ab", true));
        }
        replay(&capture, &cluster.url(), &["--command", "range_scan_create,range_scan_continue"])
    };
    let run = replay_with(8, &[1, 6]).with_code(0).having_said("the target has 4 vbuckets");
    assert_counts(&run, [2, 0, 0, 0, 0]);
    assert_eq!([&summary(&run)["unchecked"], &summary(&run)["unchecked_for"]["vbucket-count"]], [4, 4]);
    assert_counts(&replay_with(4, &[1]).with_code(1), [2, 0, 2, 0, 0]);
}

#[test]
fn the_time_of_a_deletion_does_not_move() {
    let (cluster, mut capture) = (Cluster::start(Setup::default()), Capture::new());
    let extras = [START / 1_000_000, 1, 1].map(u64::to_be_bytes).concat();
    capture.call(0, Frame::request(op::DEL_WITH_META).extras(&extras).key("a"), stored(1));
    replay(&capture, &cluster.url(), &[]);
    assert_eq!(received(&cluster, op::DEL_WITH_META)[0].extras, extras);
}
