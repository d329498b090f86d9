//! Traffic of real Couchbase data servers, for each of the five protocol documents. The expected values were read
//! from the recordings' bytes.

use serde_json::{Value, json};

use crate::support::program::run;

fn frames_of(recording: &str) -> Vec<Value> {
    run(&[&format!("testdata/{recording}"), "--format", "json"]).with_code(0).frames()
}

/// `number` counts from 1, as the program does. A field that is expected to be `null` must be absent.
#[track_caller]
fn assert_frame(frames: &[Value], number: usize, command: &str, expected: Value) {
    let frame = &frames[number - 1];
    assert_eq!(frame["command"], command, "frame {number}");
    for (name, value) in expected.as_object().unwrap() {
        let field = frame["fields"].as_array().unwrap().iter().find(|field| field["name"] == name.as_str());
        assert_eq!(field.map_or(&Value::Null, |field| &field["value"]), value, "{name} of frame {number}");
    }
}

#[test]
fn del_with_meta_comes_in_four_lengths() {
    let frames = frames_of("server-7.6/withmeta-seqno.pcap");
    let forms =
        [(9, "k0", None, None), (15, "k1", None, Some(0)), (21, "k2", Some(0), None), (27, "k3", Some(0), Some(0))];
    for (number, key, options, meta_length) in forms {
        let expected = json!({
            "extras.rev_seqno": 20,
            "extras.cas": "0x18f3eb634e5d8063",
            "extras.options": options,
            "extras.meta_length": meta_length,
            "key": key,
        });
        assert_frame(&frames, number, "DEL_WITH_META", expected);
        assert_eq!([&frames[number]["request"], &frames[number]["status"]], [number, 0]);
    }
    let extended = json!({"extras.meta_length": 16, "key": "k4", "value.meta.entries[0].adjusted_time": 5});
    assert_frame(&frames, 33, "DEL_WITH_META", extended);
}

#[test]
fn system_events_put_the_scope_before_the_collection() {
    let frames = frames_of("server-7.6/dcp-events.pcap");
    let events = [
        (71, json!({"extras.event": 3, "key.name": "inventory", "value.scope_id": 8, "value.collection_id": null})),
        (73, json!({"extras.event": 0, "key.name": "hotels", "value.scope_id": 8, "value.collection_id": 9})),
        (75, json!({"extras.version": 1, "value.collection_id": 10, "value.max_ttl": 3600})),
        (173, json!({"extras.event": 5, "extras.version": 2, "extras.by_seqno": 17, "value.collection_id": 9})),
        (211, json!({"extras.event": 1, "value.scope_id": 8, "value.collection_id": 0x1234, "value.manifest_id": 2})),
    ];
    for (number, expected) in events {
        assert_frame(&frames, number, "DCP_SYSTEM_EVENT", expected);
    }
}

#[test]
fn a_takeover_sets_the_vbucket_to_pending_and_then_to_active() {
    let frames = frames_of("server-4.6/dcp-takeover.pcap");
    for (request, state, reply) in [(99, 3, 102), (103, 1, 106)] {
        assert_frame(&frames, request, "DCP_SET_VBUCKET_STATE", json!({"header.vbucket": 1, "extras.state": state}));
        assert_eq!([&frames[reply - 1]["request"], &frames[reply - 1]["status"]], [request, 0]);
    }
}

#[test]
fn a_range_scan_continues_with_keys_or_with_documents() {
    let frames = frames_of("server-7.6/rangescan.pcap");
    let command = "RANGE_SCAN_CONTINUE";
    assert_frame(&frames, 86, command, json!({"extras.item_limit": 12, "extras.time_limit": 0}));
    let keys = json!({"value.keys[0].key": "user00", "value.keys[11].key": "user11", "value.keys[12].key": null});
    assert_frame(&frames, 87, command, keys);
    assert_eq!(frames[86]["status_name"], "RANGE_SCAN_MORE");
    let document = json!({
        "extras.flags": 1,
        "value.documents[0].flags": 0x0200_0006,
        "value.documents[0].seqno": 36,
        "value.documents[0].cas": "0x18f3eb626d6c0000",
        "value.documents[0].key": "user01",
        "value.documents[0].value_length": 814,
    });
    assert_frame(&frames, 111, command, document);
    // One request has four replies here.
    assert!(frames[77..81].iter().all(|reply| reply["request"] == 77));
}

#[test]
fn a_tap_dump_has_engine_data_before_each_key() {
    let frames = frames_of("server-4.6/tap-dump-netorder.pcap");
    assert_frame(&frames, 3, "TAP_CONNECT", json!({"extras.flags": 0x102, "key": "n"}));
    assert_frame(&frames, 8, "TAP_DELETE", json!({"engine.rev_seqno": 2, "key": "gone"}));
    let mutation = json!({
        "extras.engine_length": 9,
        "extras.item_flags": 0x0200_0006,
        "engine.rev_seqno": 2,
        "key": "json1",
        "value": r#"{"a":2}"#,
    });
    assert_frame(&frames, 10, "TAP_MUTATION", mutation);
}

#[test]
fn every_byte_of_these_recordings_is_explained() {
    let recordings = [
        "server-4.6/dcp-takeover.pcap",
        "server-4.6/tap-dump-netorder.pcap",
        "server-7.6/dcp-events.pcap",
        "server-7.6/rangescan.pcap",
        "server-7.6/withmeta-seqno.pcap",
        "server-8.0/new-in-8.pcap",
    ];
    for recording in recordings {
        let frames = frames_of(recording);
        assert!(frames.len() >= 15, "{recording}");
        for frame in frames {
            let place = format!("frame {} of {recording}", frame["n"]);
            let mut names = frame["fields"].as_array().unwrap().iter().map(|field| field["name"].as_str().unwrap());
            assert!(!names.any(|name| name.ends_with("undecoded")), "{place}");
            assert!(frame["kind"] == "request" || frame["request"].is_u64(), "{place} has no request");
        }
    }
}
