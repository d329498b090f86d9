//! `build`: frames from named fields.

use crate::support::program::{run, run_on};
use crate::support::running::Finished;

/// The example frames of the five documents, as their byte grids draw them.
const EXAMPLES: [(&str, &str); 17] = [
    ("dcp_set_vbucket_state opaque=0xdeadbeef state=dead", "805b00000100000000000001deadbeef000000000000000004"),
    (
        "dcp_system_event vbucket=0x210 opaque=0x1210 by_seqno=4 event=create_collection name=mycollection \
         manifest_id=5 scope_id=8 max_ttl=72000",
        "805f000c0d0002100000002d000012100000000000000000000000000000000400000000016d79636f6c6c656374696f6e0000000000000005000000080000000000011940",
    ),
    (
        "del_with_meta vbucket=3 key=mykey flags=7 expiration=10 rev_seqno=20 extras.cas=30 \
         options=force_accept_with_meta_ops meta_length=0",
        "80a800051e00000300000023000000000000000000000000000000070000000a0000000000000014000000000000001e0000000200006d796b6579",
    ),
    ("del_with_meta --reply cas=1", "81a800000000000000000000000000000000000000000001"),
    ("tap_connect key=node1 flags=0", "804000050400000000000009000000000000000000000000000000006e6f646531"),
    (
        "tap_connect key=node1 backfill=-1",
        "804000050400000000000011000000000000000000000000000000016e6f646531ffffffffffffffff",
    ),
    ("tap_connect key=node1 flags=dump", "804000050400000000000009000000000000000000000000000000026e6f646531"),
    (
        "tap_connect key=node1 vbuckets[1]=1 vbuckets[2]=2",
        "804000050400000000000011000000000000000000000000000000046e6f6465310003000000010002",
    ),
    (
        "tap_connect key=node1 flags=list_vbuckets,takeover_vbuckets vbuckets[1]=1 vbuckets[2]=2",
        "8040000504000000000000110000000000000000000000000000000c6e6f6465310003000000010002",
    ),
    ("tap_connect key=node1 flags=support_ack", "804000050400000000000009000000000000000000000000000000106e6f646531"),
    ("tap_connect key=node1 flags=keys_only", "804000050400000000000009000000000000000000000000000000206e6f646531"),
    (
        "tap_connect key=node1 flags=backfill,list_vbuckets,support_ack,keys_only backfill=5 \
         vbuckets[1]=1 vbuckets[2]=2 vbuckets[3]=3 vbuckets[4]=4",
        "80400005040000000000001d000000000000000000000000000000356e6f6465310000000000000005000500000001000200030004",
    ),
    (
        "tap_mutation vbucket=102 cas=3 ttl=255 key=mykey value=value",
        "80410005100000660000001a00000000000000000000000300000000ff00000000000000000000006d796b657976616c7565",
    ),
    (
        "tap_delete vbucket=102 ttl=255 key=mykey",
        "80420005080000660000000d00000000000000000000000000000000ff0000006d796b6579",
    ),
    ("tap_flush ttl=255", "80430000080000000000000800000000000000000000000000000000ff000000"),
    (
        "tap_opaque vbucket=1023 ttl=255 command=0xffffffff",
        "80440000080003ff0000000c00000000000000000000000000040000ff000000ffffffff",
    ),
    (
        "tap_vbucket vbucket=56 opaque=57 flags=ack ttl=255 state=pending",
        "80450000080000380000000c00000039000000000000000000040001ff00000000000003",
    ),
];

fn build(line: &str) -> Finished {
    run(&Vec::from_iter(["build"].into_iter().chain(line.split_whitespace())))
}

/// Of a frame that has no fault.
#[track_caller]
fn hex_of(line: &str) -> String {
    let built = build(line).with_code(0);
    assert_eq!(built.stderr, "", "{line}");
    built.stdout.trim_end().into()
}

#[test]
fn every_example_frame_of_the_documents_is_built_exactly() {
    for (line, frame) in EXAMPLES {
        assert_eq!(hex_of(line), frame, "{line}");
    }
}

/// Its document draws only the values of the replies.
#[test]
fn the_examples_of_a_range_scan_are_built_exactly() {
    let long_key = format!("key{}3", "2".repeat(124));
    let keys = format!("keys[0].key=key0 keys[1].key=key11 keys[2].key={long_key}");
    assert_eq!(
        hex_of(&format!("range_scan_continue --reply status=range_scan_more {keys}")),
        format!("81db0000040000a600000091{}046b657930056b657931318001{}", "00".repeat(16), hex::encode(long_key))
    );
    assert_eq!(
        hex_of("range_scan_continue --reply documents[0].key=key0 documents[0].value=value0"),
        format!("81db00000400000000000029{}00000001{}046b6579300676616c756530", "00".repeat(12), "00".repeat(25))
    );
    assert_eq!(
        hex_of(&format!("range_scan_continue scan_id=hex:{} item_limit=500", "ab".repeat(16))),
        format!("80db00001c0000000000001c{}{}000001f4{}", "00".repeat(12), "ab".repeat(16), "00".repeat(8))
    );
}

#[test]
fn given_lengths_make_the_miscounted_example_and_are_told_of() {
    let (line, frame) = EXAMPLES[2];
    let built = build(&format!("{line} extras_length=26 body_length=31")).with_code(0);
    assert_eq!(built.stdout.trim_end(), format!("80a800051a0000030000001f{}", &frame[24..]));
    built.having_said("header.body_length is as it was given, though the frame's fields make it 35");
}

#[test]
fn findings_go_to_standard_error() {
    let built = build("dcp_set_vbucket_state state=9").with_code(0).having_said("error bad-value: extras.state is 9");
    assert!(built.stdout.ends_with("09\n"));
    build("noop magic=0x55").with_code(0).having_said("a reader finds no frame");
    build("dcp_stream_req start_seqno=5").with_code(0).having_said("the stream starts at 5, after its end at 0");
}

#[test]
fn a_wrong_name_or_value_is_wrong_usage_and_prints_no_frame() {
    for (line, words) in [
        ("del_with_meta cas=1", "header.cas or extras.cas"),
        ("get flags=1", "GET has no field flags"),
        ("get vbucket=65536", "from 0 to 65535"),
        ("get key=hex:6", "not pairs of hex digits"),
        ("get key=@no-such-file", "cannot read no-such-file for key"),
        ("get key", "is not NAME=VALUE"),
        ("gte", "did you mean GET?"),
    ] {
        assert_eq!(build(line).with_code(2).having_said(words).stdout, "");
    }
}

#[test]
fn a_value_may_come_from_a_file_or_look_like_one() {
    let value = |output: Finished| output.with_code(0).stdout[48..].trim_end().to_owned();
    assert_eq!(value(run_on(b"\xff\0", &["build", "append", "key=k", "value=@-"])), "6bff00");
    assert_eq!(value(build("append key=k value=text:@-")), "6b402d");
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "v\n").unwrap();
    assert_eq!(value(run(&["build", "append", "key=k", &format!("value=@{}", file.path().display())])), "6b760a");
}

#[test]
fn other_formats_decode_the_frame_and_only_hex_shows_a_password() {
    let frame = build("get key=h1 collection_id=9 --format json").with_code(0).frames().remove(0);
    assert_eq!((frame["collection_id"].as_u64(), frame["key"].as_str()), (Some(9), Some("h1")));
    let login = "sasl_auth user=ann password=tulip";
    assert!(hex_of(login).ends_with(&hex::encode("tulip")));
    assert!(build(&format!("{login} -f table")).stdout.contains("*****"));
}
