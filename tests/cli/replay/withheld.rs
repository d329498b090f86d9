//! Changes that `--apply-changes` must not write.

use serde_json::json;

use super::bucket::{Bucket, Conflicts};
use super::changes::{APPLY, deletion, mutation};
use super::*;
use crate::support::messages::{system_event, tap};

const PRODUCER: u64 = 0x01;
const NO_VALUE_WITH_UNDERLYING_DATATYPE: u64 = 0x40;
const XATTRS_ALONE: &[u8] = b"\0\0\0\x08\0\0\0\x04k\0v\0";

fn opened(flags: u64) -> Capture {
    let mut capture = Capture::new();
    capture.call(0, Frame::request(op::DCP_OPEN).extras(flags.to_be_bytes()).key("app"), stored(0));
    capture
}

#[test]
fn a_stream_without_values_is_withheld_whatever_the_filters() {
    let bucket = Bucket::start(Conflicts::BySeqno);
    for name in ["made/keys-only-stream", "made/keys-only-midway"] {
        for filter in [&[][..], &["--key", "user::1"], &["--command", "dcp_mutation"], &["--larger-than", "56"]] {
            let run = replay_sample(name, &bucket.url(), &[APPLY, filter].concat());
            run.with_code(1).having_said("the stream has no values");
        }
    }
    assert!(bucket.is_empty());
}

#[test]
fn attributes_alone_are_no_value_but_deletions_need_none() {
    for mut capture in [opened(PRODUCER | NO_VALUE_WITH_UNDERLYING_DATATYPE), Capture::new()] {
        let bucket = Bucket::start(Conflicts::BySeqno);
        capture.server(0, Frame { datatype: 4, ..mutation("a", XATTRS_ALONE, 1) });
        // The data type is that of the whole document, which is compressed.
        capture.server(0, Frame { datatype: 6, ..mutation("b", XATTRS_ALONE, 2) });
        capture.server(0, mutation("c", "", 3)).server(0, deletion("d", 4));
        let run = replay(&capture, &bucket.url(), &["--apply-changes", "--key", "?"]).with_code(1);
        assert_eq!(summary(&run)["skipped_for"], json!({"no-value": 3}));
        assert_eq!(["a", "b", "c", "d"].map(|key| bucket.document(key).is_some()), [false, false, false, true]);
    }
}

#[test]
fn an_empty_document_is_written_where_the_stream_is_known_to_have_values() {
    let mut midway = Capture::new();
    midway.server(0, mutation("other", "1", 1));
    for mut capture in [opened(PRODUCER), midway] {
        let bucket = Bucket::start(Conflicts::BySeqno);
        capture.server(0, mutation("empty", "", 2));
        replay(&capture, &bucket.url(), &["--apply-changes", "--key", "empty"]).with_code(0);
        assert_eq!(bucket.value("empty").unwrap(), "");
    }
}

#[test]
fn what_is_not_applied_is_counted_by_its_own_reason() {
    let (bucket, mut capture) = (Bucket::start(Conflicts::BySeqno), Capture::new());
    capture.server(0, mutation("good", "1", 1)).server(0, mutation("short", "1", 2).extras([1; 16]));
    capture.server(0, tap(op::TAP_FLUSH, 0, &[])).server(0, system_event(3, 0, "orders", 1, &[8, 9]));
    let run = replay(&capture, &bucket.url(), APPLY).with_code(1).having_said("would delete every document");
    assert_eq!(summary(&run)["skipped_for"], json!({"malformed": 1, "flush": 1, "system-event": 1}));
    assert_eq!((bucket.value("good"), bucket.document("short")), (Some("1".into()), None));
}
