//! `--apply-changes`.

use std::sync::Once;

use serde_json::json;

use super::bucket::{Bucket, Conflicts, EINVAL, FORCE_ACCEPT, SET_WITH_META};
use super::*;
use crate::support::cluster::{Setup, Then};
use crate::support::messages::pack;
use crate::support::wire::number;

pub const APPLY: &[&str] = &["--apply-changes"];
const DCP_DELETION: u8 = 0x58;
const DCP_PREPARE: u8 = 0x60;
const DCP_COMMIT: u8 = 0x62;
const DCP_ABORT: u8 = 0x63;
const ENOMEM: u16 = 0x82;
const EBUSY: u16 = 0x85;
const IS_EXPIRATION: u64 = 0x10;
const REV_SEQNO: u64 = 40;

/// With the flags 7.
pub fn mutation(key: &str, value: impl AsRef<[u8]>, seqno: u64) -> Frame {
    let extras = [[seqno, REV_SEQNO, 7 << 32].map(u64::to_be_bytes).as_flattened(), &[0; 7]].concat();
    Frame { cas: 500 + seqno, ..Frame::request(op::DCP_MUTATION).extras(extras).key(key).value(value) }
}

pub fn deletion(key: &str, seqno: u64) -> Frame {
    let extras = [[seqno, REV_SEQNO].map(u64::to_be_bytes).as_flattened(), &[0; 2]].concat();
    Frame { cas: 500 + seqno, ..Frame::request(DCP_DELETION).extras(extras).key(key) }
}

fn stream() -> Capture {
    let mut capture = Capture::new();
    capture.server(0, mutation("a", "1", 1)).server(0, Frame::request(op::DCP_NOOP));
    capture.server(0, mutation("b", "2", 2)).server(0, deletion("a", 3));
    capture
}

#[test]
fn changes_keep_their_metadata_where_the_target_takes_it() {
    let cluster = Bucket::start(Conflicts::BySeqno).cluster;
    assert_counts(&replay(&stream(), &cluster.url(), APPLY).with_code(0), [3, 3, 0, 1, 0]);
    let first = &received(&cluster, SET_WITH_META)[0];
    assert_eq!((&first.key[..], &first.value[..], first.cas), (&b"\0a"[..], &b"1"[..], 0));
    assert_eq!(Vec::from_iter(first.extras.chunks(8).map(number)), [7 << 32, REV_SEQNO, 501]);
    assert_eq!(received(&cluster, op::DEL_WITH_META)[0].key, b"\0a");
}

#[test]
fn a_last_write_wins_bucket_gets_its_option() {
    let cluster = Bucket::start(Conflicts::LastWriteWins).cluster;
    assert_counts(&replay(&stream(), &cluster.url(), APPLY).with_code(0), [3, 3, 0, 1, 0]);
    assert_eq!(Vec::from_iter(received(&cluster, SET_WITH_META).iter().map(|set| set.extras.len())), [24, 28, 28]);
    assert_eq!(received(&cluster, op::DEL_WITH_META)[0].extras[24..], [0, 0, 0, 2]);
}

#[test]
fn a_target_without_with_meta_gets_the_bare_document() {
    let cluster = Cluster::start(Setup { lacks: &[0x12], ..Setup::default() });
    let mut capture = stream();
    let packed = snap::raw::Encoder::new().compress_vec(b"\0\0\0\x08\0\0\0\x04k\0v\0{}").unwrap();
    capture.server(0, Frame { datatype: 7, ..mutation("c", packed, 4) });
    let run = replay(&capture, &cluster.url(), APPLY).with_code(0).having_said("documents are written without them");
    assert_counts(&run, [4, 4, 0, 1, 0]);
    let last = received(&cluster, op::SET).pop().unwrap();
    assert_eq!((&last.key[..], &last.value[..], last.datatype), (&b"c"[..], &b"{}"[..], 1));
    assert_eq!(received(&cluster, op::DELETE).len(), 1);
}

#[test]
fn tap_changes_are_applied_too() {
    let cluster = Bucket::start(Conflicts::BySeqno).cluster;
    let mut capture = Capture::new();
    let extras = [0, 0, 0, 4, 255, 0, 0, 0, 0, 0, 0, 9, 0, 0, 0, 0];
    capture.server(0, Frame { cas: 77, ..Frame::request(op::TAP_MUTATION).extras(extras).key("t").value("v") });
    assert_counts(&replay(&capture, &cluster.url(), APPLY).with_code(0).having_said("as revision 1"), [1, 1, 0, 0, 0]);
    assert_eq!(Vec::from_iter(received(&cluster, SET_WITH_META)[0].extras.chunks(8).map(number)), [9 << 32, 1, 77]);
}

#[test]
fn tap_flags_are_stored_as_the_client_gave_them() {
    for name in ["server-4.6/sub-tap-dump", "server-4.6/tap-dump-netorder"] {
        let bucket = Bucket::start(Conflicts::BySeqno);
        replay_sample(name, &bucket.url(), APPLY).with_code(0);
        let flags = ["json1", "bin1", "one", "empty"].map(|key| bucket.document(key).unwrap().flags);
        assert_eq!(flags, [0x0200_0006, 0xdead_beef, 1, 7], "{name}");
        assert_eq!(bucket.value("empty").unwrap(), "");
    }
}

#[test]
fn a_change_without_a_cas_gets_no_made_up_one() {
    let (bucket, mut capture) = (Bucket::start(Conflicts::BySeqno), Capture::new());
    capture.server(0, Frame { cas: 0, ..mutation("a", "1", 1) });
    assert_counts(&replay(&capture, &bucket.url(), APPLY).with_code(0), [1, 1, 0, 0, 0]);
    assert!(bucket.is_empty());
    assert_eq!(received(&bucket.cluster, op::SET)[0].extras, pack(&[(7, 4), (0, 4)]));
}

#[test]
fn an_early_date_does_not_become_a_time_to_live() {
    let (cluster, mut capture) = (Cluster::start(Setup::default()), Capture::new());
    let mut expired = mutation("a", "1", 1);
    expired.extras[23] = 60;
    replay(capture.server(0, expired), &cluster.url(), APPLY).with_code(0);
    assert_eq!(number(&received(&cluster, op::SET)[0].extras[4..]), 30 * 24 * 3600 + 1);
}

fn prepare(key: &str, value: &str, seqno: u64) -> Frame {
    let extras = pack(&[(seqno, 8), (REV_SEQNO, 8), (7, 4), (0, 8), (0, 1), (value.is_empty().into(), 1), (1, 1)]);
    Frame { opcode: DCP_PREPARE, ..mutation(key, value, seqno).extras(extras) }
}

fn resolution(opcode: u8, key: &str, prepared: u64) -> Frame {
    Frame::request(opcode).extras(pack(&[(prepared, 8), (prepared + 1, 8)])).key(key)
}

#[test]
fn a_durable_write_is_applied_at_its_commit() {
    let bucket = Bucket::start(Conflicts::BySeqno);
    let run = replay_sample("made/durable-write", &bucket.url(), APPLY).with_code(0);
    let document = bucket.document("acct").unwrap();
    assert_eq!((bucket.value("acct").unwrap(), document.rev_seqno), (r#"{"v":2}"#.into(), 2));
    assert_eq!((document.cas, &summary(&run)["skipped_for"]["prepared"]), (0x1a90_0000_0000_0002, &json!(1)));
}

#[test]
fn each_end_of_a_durable_write_is_counted_by_its_own_reason() {
    let (bucket, mut capture) = (Bucket::start(Conflicts::BySeqno), Capture::new());
    capture.server(0, prepare("aborted", "1", 1)).server(0, resolution(DCP_ABORT, "aborted", 1));
    capture.server(0, prepare("open", "1", 3)).server(0, resolution(DCP_COMMIT, "unseen", 4));
    capture.server(0, prepare("from-disk", "1", 6)).server(0, mutation("from-disk", "1", 6));
    capture.server(0, mutation("deleted", "1", 8)).server(0, prepare("deleted", "", 9));
    // The stream is resumed on another connection.
    capture.server(1, resolution(DCP_COMMIT, "deleted", 9));
    let run = replay(&capture, &bucket.url(), APPLY).with_code(1).having_said("1 change not applied: a commit whose");
    assert_eq!(summary(&run)["skipped_for"], json!({"no-prepare": 1, "uncommitted": 1, "aborted": 2, "prepared": 2}));
    assert_eq!(["aborted", "open", "unseen"].map(|key| bucket.document(key)), [None, None, None]);
    assert_eq!((bucket.value("from-disk"), bucket.document("deleted").unwrap().value), (Some("1".into()), None));
}

#[test]
fn streams_with_and_without_durable_writes_lose_nothing_side_by_side() {
    let target = Cluster::start(Setup::default()).url();
    let run = replay_sample("server-7.6/dcp-events", &target, &["--apply-changes", "--dry-run"]).with_code(0);
    let skipped = &summary(&run)["skipped_for"];
    assert_eq!(
        [&skipped["prepared"], &skipped["aborted"], &skipped["no-prepare"]],
        [&json!(2), &json!(2), &json!(null)]
    );
}

#[test]
fn expirations_and_deletions_keep_their_kind_and_their_time() {
    for (conflicts, force) in [(Conflicts::BySeqno, 0), (Conflicts::LastWriteWins, FORCE_ACCEPT)] {
        let (bucket, mut capture) = (Bucket::start(conflicts), Capture::new());
        replay_sample("made/expiration", &bucket.url(), APPLY).with_code(0);
        capture.server(0, deletion("a", 1).extras(pack(&[(1, 8), (REV_SEQNO, 8), (1_700_000_000, 4), (0, 1)])));
        replay(&capture, &bucket.url(), APPLY).with_code(0);
        let ends = ["gone", "a"].map(|key| bucket.document(key).map(|it| (it.value, it.time, it.options)).unwrap());
        assert_eq!(ends, [(None, 1_790_000_000, IS_EXPIRATION | force), (None, 1_700_000_000, force)]);
    }
}

#[test]
fn a_temporary_refusal_is_tried_again_and_proves_no_dialect() {
    for conflicts in [Conflicts::BySeqno, Conflicts::LastWriteWins] {
        let bucket = Bucket::refusing(conflicts, &[status::ETMPFAIL, EBUSY, ENOMEM]);
        let run = replay_sample("made/five-changes", &bucket.url(), APPLY).with_code(0);
        assert_counts(&run, [5, 5, 0, 5, 0]);
        assert_eq!(summary(&run)["retries"], 3);
        assert!(["k1", "k2", "k3", "k4", "k5"].iter().all(|key| bucket.value(key).is_some()));
    }
}

#[test]
fn a_refusal_of_one_change_proves_no_dialect() {
    for refusals in [&[status::EACCESS][..], &[EINVAL, EINVAL]] {
        let bucket = Bucket::refusing(Conflicts::LastWriteWins, refusals);
        assert_counts(&replay_sample("made/five-changes", &bucket.url(), APPLY).with_code(1), [5, 4, 1, 5, 0]);
    }
}

#[test]
fn a_target_that_stays_full_does_not_cost_a_time_out_for_each_change() {
    let (bucket, mut capture) = (Bucket::refusing(Conflicts::BySeqno, &[status::ETMPFAIL; 9000]), Capture::new());
    for seqno in 1..=500 {
        capture.server(0, mutation(&format!("key-{seqno}"), "1", seqno));
    }
    let run = replay(&capture, &bucket.url(), &["--apply-changes", "--timeout", "2s"]).with_code(1);
    assert_counts(&run, [500, 0, 500, 0, 0]);
    assert!((2..50).contains(&summary(&run)["retries"].as_u64().unwrap()));
}

#[test]
fn a_change_that_is_tried_again_does_not_overwrite_a_later_one() {
    let refusal = Once::new();
    let cluster = Cluster::scripted(Setup::default(), move |_, request| {
        let mut then = Then::Usual;
        if request.opcode == op::SET && request.value == b"old" {
            refusal.call_once(|| then = Then::Send(vec![request.reply(status::ETMPFAIL)]));
        }
        then
    });
    let mut capture = Capture::new();
    capture.server(0, mutation("first", "1", 1)).server(0, mutation("a", "old", 2)).server(0, mutation("a", "new", 3));
    replay(&capture, &cluster.url(), &["--apply-changes", "--speed", "max"]).with_code(0);
    let values = received(&cluster, op::SET).into_iter().map(|set| String::from_utf8(set.value).unwrap());
    assert_eq!(Vec::from_iter(values), ["1", "old", "old", "new"]);
}

#[test]
fn a_change_that_comes_twice_is_no_difference() {
    let bucket = Bucket::start(Conflicts::BySeqno);
    let first = replay_sample("server-4.6/sub-tap-duplicates", &bucket.url(), APPLY).with_code(0);
    assert_eq!([&summary(&first)["matched"], &summary(&first)["skipped_for"]["duplicate"]], [6, 6]);
    let second = replay_sample("server-4.6/sub-tap-duplicates", &bucket.url(), APPLY).with_code(0);
    assert_eq!([&summary(&second)["matched"], &summary(&second)["already_applied"]], [6, 6]);
}

#[test]
fn a_change_that_loses_to_another_version_differs() {
    let bucket = Bucket::start(Conflicts::BySeqno);
    replay(Capture::new().server(0, mutation("a", "new", 9)), &bucket.url(), APPLY).with_code(0);
    let run = replay(Capture::new().server(0, mutation("a", "old", 1)), &bucket.url(), APPLY).with_code(1);
    let difference = &records(&run)[0];
    assert_eq!([&difference["command"], &difference["live"]["status_name"]], ["SET_WITH_META", "KEY_EEXISTS"]);
    assert_eq!(bucket.value("a").unwrap(), "new");
}
