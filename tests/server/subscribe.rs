//! `subscribe`, and logging in.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::bucket::{Bucket, FLAGS};
use crate::support::running::{Finished, Running};
use crate::support::wire::{Frame, Socket, op};

fn subscribe(bucket: &Bucket, options: &[&str]) -> Running {
    Running::start(bucket.program("subscribe").arg(bucket.url()).args(options))
}

fn dump(bucket: &Bucket, options: &[&str]) -> Finished {
    subscribe(bucket, &[&["--dump", "--strict", "--key", &bucket.key_pattern()], options].concat()).finish()
}

/// The last change of each key.
fn last_changes(run: &Finished) -> BTreeMap<String, Value> {
    let changes = run.frames().into_iter().filter(|frame| frame["kind"] == "request");
    changes.map(|frame| (frame["key"].as_str().unwrap().to_owned(), frame)).collect()
}

fn field<'a>(frame: &'a Value, name: &str) -> Option<&'a Value> {
    frame["fields"].as_array().unwrap().iter().find(|field| field["name"] == name).map(|field| &field["value"])
}

/// Stores twenty documents, to reach several vbuckets and nodes, and deletes one more. Returns the keys of both kinds.
fn fill(bucket: &mut Bucket) -> (Vec<String>, String) {
    let existing = (0..20).map(|number| bucket.store(&format!("{number:02}"), "text")).collect();
    let deleted = bucket.store("deleted", "text");
    bucket.delete(&deleted);
    (existing, deleted)
}

/// The keys whose last change is this command.
fn keys_with(changes: &BTreeMap<String, Value>, command: &str) -> Vec<String> {
    changes.iter().filter(|(_, frame)| frame["command"] == command).map(|(key, _)| key.clone()).collect()
}

#[test]
fn a_dump_has_every_document_with_its_value_and_flags() {
    let mut bucket = Bucket::open("dump");
    let (existing, deleted) = fill(&mut bucket);
    let changes = last_changes(&dump(&bucket, &[]).with_code(0));
    assert_eq!(keys_with(&changes, "DCP_MUTATION"), existing);
    assert_eq!(keys_with(&changes, "DCP_DELETION"), [deleted]);
    for key in &existing {
        assert_eq!(field(&changes[key], "value"), Some(&"text".into()));
        assert_eq!(field(&changes[key], "extras.flags"), Some(&FLAGS.into()));
    }
}

#[test]
fn keys_only_has_no_values_and_no_deleted_document() {
    let mut bucket = Bucket::open("keys");
    let (existing, _) = fill(&mut bucket);
    let changes = last_changes(&dump(&bucket, &["--keys-only"]).with_code(0));
    assert_eq!(keys_with(&changes, "DCP_MUTATION"), existing);
    assert!(existing.iter().all(|key| field(&changes[key], "value").is_none()));
}

#[test]
fn a_stream_from_now_has_the_new_change_and_not_the_old_one() {
    let mut bucket = Bucket::open("now");
    let key = bucket.store("document", "old");
    let vbucket = bucket.locate(key.as_bytes()).0.to_string();
    let mut running = subscribe(&bucket, &["--vbucket", &vbucket]);
    running.prints("DCP_STREAM_REQ");
    bucket.store("document", "new");
    let change: Value = serde_json::from_str(&running.prints(&key)).unwrap();
    assert_eq!(field(&change, "value"), Some(&"new".into()));
}

#[test]
fn a_tap_dump_has_the_right_flags_or_is_refused_by_a_server_without_tap() {
    let mut bucket = Bucket::open("tap");
    let (existing, _) = fill(&mut bucket);
    let run = dump(&bucket, &["--tap"]);
    if bucket.is_before_version_5 {
        let changes = last_changes(&run.with_code(0));
        assert_eq!(keys_with(&changes, "TAP_MUTATION"), existing);
        assert!(existing.iter().all(|key| field(&changes[key], "extras.item_flags") == Some(&FLAGS.into())));
    } else {
        run.with_code(2).having_said("no TAP stream");
    }
}

#[test]
fn each_mechanism_on_offer_logs_in() {
    let bucket = Bucket::open("login");
    let offer = Socket::connect(bucket.first_node).call(&Frame::request(op::SASL_LIST_MECHS)).value;
    let offer = String::from_utf8(offer).unwrap();
    let known: Vec<_> = offer.split(' ').filter(|&name| name == "PLAIN" || name.starts_with("SCRAM-SHA")).collect();
    assert!(!known.is_empty(), "{offer}");
    for mechanism in known {
        let run = subscribe(&bucket, &["--dump", "--vbucket", "0", "--mechanism", mechanism]).finish().with_code(0);
        assert_eq!(run.frames().iter().find(|frame| frame["command"] == "SASL_AUTH").unwrap()["key"], mechanism);
    }
}
