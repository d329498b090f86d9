//! `--show`.

use super::*;
use crate::support::cluster::Setup;
use crate::support::messages::COLLECTIONS;
use crate::support::program::{run, run_on};

#[test]
fn a_pasted_request_is_shown_with_its_reply_before_the_report() {
    let cluster = Cluster::start(Setup::default());
    let pasted = [set("a", "stored"), get("a")].map(|frame| hex::encode(frame.to_bytes())).join("\n");
    let text = run_on(&pasted, &["replay", "--to", &cluster.url(), "--show"]).with_code(0).stdout;
    let (reply, report) = (text.find("GET reply").unwrap(), text.find("0 differed").unwrap());
    assert!(text[reply..report].contains("stored") && !text.contains("HELLO"), "{text}");

    let text = run_on(&pasted, &["replay", "--to", &cluster.url(), "--show=hex", "--read-only"]).with_code(0).stdout;
    let frames = Vec::from_iter(text.lines().map_while(|line| hex::decode(line).ok()).filter(|it| !it.is_empty()));
    assert_eq!(Vec::from_iter(frames.iter().map(|frame| &frame[..2])), [[0x80, op::GET], [0x81, op::GET]]);
}

#[test]
fn a_built_frame_asks_the_server() {
    let cluster = Cluster::start(Setup::default());
    let built = run(&["build", "get", "key=absent"]).with_code(0).stdout;
    let text = run_on(built, &["replay", "--to", &cluster.url(), "--show=line"]).with_code(0).stdout;
    assert!(
        text.lines().nth(1).is_some_and(|reply| reply.contains("absent") && reply.contains("KEY_ENOENT")),
        "{text}"
    );
}

#[test]
fn frames_come_as_json_before_the_differences_and_the_summary() {
    let (cluster, mut capture) = (Cluster::start(Setup::default()), Capture::new());
    capture.greet(0, &[COLLECTIONS]).call(0, get("\0a"), found("captured", 1));
    let records = records(&replay(&capture, &cluster.url(), &["--show"]).with_code(1));
    assert_eq!(Vec::from_iter(records.iter().map(|it| &it["type"])), ["frame", "frame", "difference", "summary"]);
    let [key, bucket, status] = ["key", "bucket", "status_name"].map(|name| &records[1][name]);
    assert_eq!([key, bucket, status], ["a", "travel", "KEY_ENOENT"]);
}

#[test]
fn no_frame_is_lost_at_full_speed() {
    let (cluster, mut capture) = (Cluster::start(Setup::default()), Capture::new());
    capture.call(0, set("a", [b'x'; 20_000]), stored(1));
    let options = ["--show=csv", "--columns", "kind", "--speed", "max", "--loop", "200"];
    let text = replay(&capture, &cluster.url(), &options).with_code(0).stdout;
    assert_eq!(["request", "reply"].map(|kind| text.lines().filter(|&line| line == kind).count()), [200, 200]);
}

#[test]
fn the_options_for_frames_need_it_and_a_dry_run_has_none() {
    let cluster = Cluster::start(Setup::default());
    for options in [&["--dry-run", "--show"][..], &["--full"]] {
        replay(&cas_chain(1), &cluster.url(), options).with_code(2).having_said("--show");
    }
}
