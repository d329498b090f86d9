//! `replay`.

use serde_json::Value;

use crate::bucket::{Bucket, FLAGS, document, nanoseconds_now, set};
use crate::support::capture::Capture;
use crate::support::messages::{done, get, marker, pack, stream_request};
use crate::support::running::Running;
use crate::support::scratch::Scratch;
use crate::support::wire::{Frame, op, status};

const DCP_DELETION: u8 = 0x58;

/// Returns the summary of a run that found no difference.
fn replay(bucket: &Bucket, capture: &Capture, options: &[&str]) -> Value {
    let files = Scratch::default();
    let path = files.write("capture.pcap", &capture.bytes);
    let run = Running::start(bucket.program("replay").args([&path, "--to", bucket.url()]).args(options)).finish();
    run.with_code(0).records("summary").remove(0)
}

/// A write, a read, and a write under the CAS that was read.
fn update_with_cas(key: &str) -> Capture {
    let mut capture = Capture::default();
    let link = &mut capture.open(1);
    capture.greet(link, "sdk", &[], "captured");
    let (first, read, second) = (set(key, "first"), get(key, 1), Frame { cas: 1001, ..set(key, "second") });
    capture.call(link, &first, 100, &Frame { cas: 1001, ..done(&first) });
    capture.call(link, &read, 100, &Frame { cas: 1001, ..done(&read) }.extras(FLAGS.to_be_bytes()).value("first"));
    capture.call(link, &second, 100, &Frame { cas: 1002, ..done(&second) });
    capture.call(link, &second, 100, &second.reply(status::KEY_EEXISTS));
    capture
}

#[test]
fn requests_reach_their_vbuckets_with_the_cas_that_the_server_gave() {
    let mut bucket = Bucket::open("requests");
    let key = bucket.key("counter");
    assert_eq!(replay(&bucket, &update_with_cas(&key), &[])["matched"], 4);
    assert_eq!(bucket.read(&key), document("second"));
}

#[test]
fn a_read_only_replay_writes_nothing() {
    let mut bucket = Bucket::open("read-only");
    let key = bucket.store("counter", "first");
    assert_eq!(replay(&bucket, &update_with_cas(&key), &["--read-only"])["sent"], 1);
    assert_eq!(bucket.read(&key), document("first"));
}

#[test]
fn the_changes_of_a_stream_are_applied_with_their_metadata() {
    let mut bucket = Bucket::open("changes");
    let (created, deleted) = (bucket.key("created"), bucket.store("deleted", "old"));
    // Both the revision and the CAS are newer than the stored ones, so the changes win in either kind of bucket.
    let (revision, cas) = (50, (nanoseconds_now() + 1_000_000_000) & !0xffff);
    let mutation =
        Frame::request(op::DCP_MUTATION).extras(pack(&[(1, 8), (revision, 8), (FLAGS.into(), 4), (0, 8), (0, 3)]));
    let deletion = Frame::request(DCP_DELETION).extras(pack(&[(2, 8), (revision, 8), (0, 2)]));
    let changes =
        [mutation.key(&created).value("streamed"), deletion.key(&deleted)].map(|frame| Frame { cas, ..frame });

    let mut capture = Capture::default();
    let link = &mut capture.open(1);
    capture
        .greet(link, "consumer", &[], "captured")
        .open_producer(link, "stream")
        .open_stream(link, &stream_request(0, 0));
    capture.stream(link, [marker(0, 2)]).stream(link, changes);
    assert_eq!(replay(&bucket, &capture, &["--apply-changes"])["matched"], 2);
    assert_eq!((bucket.read(&created), bucket.read(&deleted)), (document("streamed"), None));
    assert_eq!(bucket.call(get(&created, 0)).cas, cas);
}
