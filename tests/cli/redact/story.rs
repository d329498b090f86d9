//! A redacted capture gives the report of its original, with no new finding, and can be replayed.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::*;
use crate::support::memcached::Memcached;
use crate::support::tshark;

/// The members of a report that depend on how keys are spelt.
const REPLACED: &[&str] = &["key", "key_prefixes"];

fn recordings() -> Vec<PathBuf> {
    let folders = ["", "recorded", "server-4.6", "server-7.6", "server-8.0", "incidents"];
    let files = folders.iter().flat_map(|folder| fs::read_dir(format!("testdata/{folder}")).unwrap());
    let is_capture = |path: &PathBuf| path.extension().is_some_and(|ending| ending == "pcap" || ending == "pcapng");
    files.map(|file| file.unwrap().path()).filter(is_capture).collect()
}

/// Every number and every code in a report, with the path to it. The order of a list's entries is left out, since
/// equal counts are sorted by their keys.
fn facts(report: &Value, path: &str, found: &mut Vec<String>) {
    match report {
        Value::Object(members) => {
            for (name, member) in members.iter().filter(|(name, _)| !REPLACED.contains(&name.as_str())) {
                facts(member, &format!("{path}.{name}"), found);
            }
        }
        Value::Array(entries) => entries.iter().for_each(|entry| facts(entry, path, found)),
        Value::String(_) if !path.ends_with(".code") && !path.ends_with(".command") => {}
        _ => found.push(format!("{path} = {report}")),
    }
}

fn report(capture: &[u8]) -> Vec<String> {
    let report = run_on(capture, &["stats", "--format", "json", "--top", "1000"]).with_code(0).stdout;
    let mut found = Vec::new();
    facts(&serde_json::from_str(&report).unwrap(), "", &mut found);
    found.sort();
    found
}

fn findings(frames: &[Value]) -> BTreeSet<String> {
    let of_frame = |frame: &Value| {
        let findings = frame["findings"].as_array().into_iter().flatten();
        findings.map(|finding| format!("{} in frame {}", finding["code"], frame["n"])).collect::<Vec<_>>()
    };
    frames.iter().flat_map(of_frame).collect()
}

#[test]
fn every_recording_keeps_its_report_and_gets_no_new_finding() {
    const STORY: [&str; 8] = ["time", "conn", "opcode", "status", "length", "request", "latency_us", "collection_id"];
    let recordings = recordings();
    assert!(recordings.len() > 10);
    for path in recordings {
        let original = fs::read(&path).unwrap();
        let redacted = redact(&original, &[]);
        let (before, after) = (frames(&original), frames(&redacted));
        assert!(members(&after, &STORY) == members(&before, &STORY), "{path:?}");
        assert_eq!(findings(&after).difference(&findings(&before)).next(), None, "{path:?}");
        let (old, new) = (report(&original), report(&redacted));
        assert_eq!((new.iter().zip(&old).find(|(new, old)| new != old), new.len()), (None, old.len()), "{path:?}");
        assert!(!holds(&redacted, "s3cret"), "{path:?}");
    }
}

#[test]
fn equal_keys_stay_equal_and_different_ones_different() {
    let keys = [
        "a",
        "b",
        "a",
        "user::1",
        "user::2",
        "user::1",
        "a much longer key, in Zürich",
        "a much longer key, in Zurich!",
    ];
    let redacted = run_on(redact(reading(&keys), &[]), &["--format", "json"]).keys();
    let stand_ins: Vec<_> = redacted.iter().step_by(2).collect();
    for (one, other) in (0..keys.len()).flat_map(|one| (0..one).map(move |other| (one, other))) {
        assert_eq!(stand_ins[one] == stand_ins[other], keys[one] == keys[other], "{stand_ins:?}");
        assert_eq!(stand_ins[one].len(), keys[one].len());
    }
}

#[test]
fn decrypted_and_pasted_frames_become_made_up_segments() {
    let (keylog, encrypted) = ("testdata/tls/tls13.keylog", fs::read("testdata/tls/tls13.pcap").unwrap());
    let before = run_on(&encrypted, &["--format", "json", "--keylog", keylog]).frames();
    let after = frames(redact(&encrypted, &["--keylog", keylog]));
    assert_eq!(members(&after, &["time", "length", "request"]), members(&before, &["time", "length", "request"]));
    assert_ne!(after[0]["src"], before[0]["src"]);

    let pasted = redact(hex::encode(get(MARKER, 7).to_bytes()), &[]);
    assert!(!holds(&pasted, MARKER));
    assert_eq!(members(&frames(pasted), &["opaque"]), [[Value::from(7)]]);

    let malformed = frames(redact(hex::encode(get(MARKER, 7).extras([0; 4]).to_bytes()), &[]));
    assert_eq!(malformed[0]["findings"][0]["code"], "extras-length");
}

#[test]
#[ignore = "needs tshark"]
fn wireshark_finds_the_same_frames() {
    let (files, original) = (Scratch::default(), "testdata/incident.pcap");
    let redacted = files.write("safe.pcapng", redact(fs::read(original).unwrap(), &[]));
    assert_eq!(tshark::frames(&redacted, 11210), tshark::frames(original, 11210));
}

#[test]
#[ignore = "needs memcached"]
fn a_redacted_capture_replays_to_memcached() {
    let (files, server) = (Scratch::default(), Memcached::start());
    let original = fs::read("testdata/recorded/bmemcached-memcached-plaintext.pcap").unwrap();
    let redacted = files.write("safe.pcapng", redact(original, &[]));
    let summary =
        run(&["replay", &redacted, "--to", &server.url(), "--speed", "max", "--format", "json"]).records("summary");
    assert_eq!(members(&summary, &["sent", "failed"]), [[Value::from(39), Value::from(0)]]);
}
