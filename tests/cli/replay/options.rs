//! What is sent, at what pace, and how it is reported.

use std::io::ErrorKind;
use std::net::TcpListener;
use std::sync::{Arc, Mutex, Once};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::json;

use super::*;
use crate::support::cluster::{Setup, Then};
use crate::support::program::run_on;

/// A write, two reads and a flush, each on a connection of its own.
fn mixed() -> Capture {
    let mut capture = Capture::new();
    capture.call(0, set("a", "1"), stored(1)).call(1, get("b"), missed()).call(2, get("c"), missed());
    capture.call(3, Frame::request(FLUSH), stored(0));
    capture
}

fn keys_read(cluster: &Cluster) -> Vec<Vec<u8>> {
    received(cluster, op::GET).into_iter().map(|read| read.key).collect()
}

#[test]
fn a_dry_run_connects_to_nothing() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let target = listener.local_addr().unwrap().to_string();
    let summary = summary(&replay(&mixed(), &target, &["--dry-run"]).with_code(0));
    assert_eq!([&summary["planned"], &summary["sent"], &summary["skipped_for"]["admin"]], [3, 0, 1]);
    let text = Running::start(&mut command(&mixed(), &target, &["--dry-run"])).finish().stdout;
    assert!(text.contains("would send 3 requests") && text.contains("--allow-admin"), "{text}");
    // A connection that was made and closed at once would still wait here.
    listener.set_nonblocking(true).unwrap();
    assert_eq!(listener.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}

#[test]
fn a_statistic_that_resets_is_not_a_read() {
    let cluster = Cluster::start(Setup::default());
    assert_counts(&replay_sample("made/reset-timings", &cluster.url(), &["--read-only"]), [0, 0, 0, 1, 0]);
    assert_eq!(received(&cluster, op::STAT), []);
}

#[test]
fn read_only_sends_no_write() {
    let cluster = Cluster::start(Setup::default());
    assert_counts(&replay(&mixed(), &cluster.url(), &["--read-only"]).with_code(0), [2, 2, 0, 2, 0]);
    assert_eq!([received(&cluster, op::SET), received(&cluster, FLUSH)], [[], []]);
    for other in ["--allow-admin", "--apply-changes"] {
        replay(&mixed(), &cluster.url(), &["--read-only", other]).with_code(2);
    }
}

#[test]
fn the_target_is_never_implied() {
    Running::start(program().arg("replay").arg(mixed().path())).finish().with_code(2).having_said("--to");
}

#[test]
fn shards_loops_and_filters_choose_what_is_sent() {
    for (options, keys) in [(["--shard", "2/2"], &[b"b"][..]), (["--key", "c"], &[b"c"])] {
        let cluster = Cluster::start(Setup::default());
        replay(&mixed(), &cluster.url(), &options).with_code(0);
        assert_eq!(keys_read(&cluster), keys);
    }
    let cluster = Cluster::start(Setup::default());
    assert_counts(&replay(&mixed(), &cluster.url(), &["--loop", "50"]).with_code(0), [150, 150, 0, 50, 0]);
    replay(&mixed(), &cluster.url(), &["--key", "nothing"]).with_code(1);
}

/// How long after the first greeting each GET came to the server. The replay's clock starts after that greeting, so
/// a busy machine can only make these times longer.
fn arrivals(capture: &Capture, options: &[&str]) -> Vec<Duration> {
    let times = Arc::new(Mutex::new(Vec::new()));
    let noted = Arc::clone(&times);
    let cluster = Cluster::scripted(Setup::default(), move |_, request| {
        if matches!(request.opcode, op::GET_CLUSTER_CONFIG | op::GET) {
            noted.lock().unwrap().push(Instant::now());
        }
        Then::Usual
    });
    let run = replay(capture, &cluster.url(), options).with_code(0);
    assert!(summary(&run)["lateness_us"]["p99"].is_number());
    let times = times.lock().unwrap();
    times[1..].iter().map(|&time| time - times[0]).collect()
}

#[test]
fn no_request_is_sent_before_its_time() {
    let mut capture = Capture::new();
    capture.call(0, get("a"), missed()).pause(300_000).call(1, get("b"), missed());
    capture.pause(1_200_000).call(2, get("c"), missed()).call(0, get("d"), missed());
    let times = arrivals(&capture, &["--speed", "1000"]);
    let due = [0, 300, 1500, 1500].map(Duration::from_millis);
    assert!(times.len() == 4 && times.iter().zip(due).all(|(&time, due)| time >= due), "{times:?}");
}

#[test]
fn a_rate_replaces_the_captured_pace() {
    let mut capture = Capture::new();
    capture.call(0, get("a"), missed()).call(1, get("b"), missed()).pause(3_600_000).call(0, get("c"), missed());
    let times = arrivals(&capture, &["--rate", "10", "--loop", "2"]);
    let due = [0, 100, 200, 300, 400, 500].map(Duration::from_millis);
    assert!(times.len() == 6 && times.iter().zip(due).all(|(&time, due)| time >= due), "{times:?}");
    let unused = Cluster::start(Setup::default()).url();
    let planned = summary(&replay(&capture, &unused, &["--rate", "10", "--loop", "2", "--dry-run"]));
    assert_eq!(planned["duration_us"], 500_000);
    replay(&capture, &unused, &["--rate", "10", "--speed", "2", "--dry-run"]).with_code(2);
}

/// One connection writes a key and another reads it, 2,000 requests in all.
fn hot_key() -> Capture {
    let mut capture = Capture::new();
    for turn in 1..=1000 {
        capture.call(0, set("hot", turn.to_string()), stored(turn)).call(1, get("hot"), found(turn.to_string(), turn));
    }
    capture
}

#[test]
fn a_long_run_that_has_fallen_behind_does_not_wait_for_a_hot_key() {
    let stall = Once::new();
    let cluster = Cluster::scripted(Setup::default(), move |_, request| {
        if request.opcode == op::SET {
            stall.call_once(|| thread::sleep(Duration::from_millis(1500)));
        }
        Then::Usual
    });
    assert_eq!(summary(&replay(&hot_key(), &cluster.url(), &["--loop", "6"]))["order_kept"], false);
}

#[test]
fn a_hot_key_keeps_its_order_at_full_speed_in_a_short_run_or_on_request() {
    let (capture, cluster) = (hot_key(), Cluster::start(Setup::default()));
    let at_full_speed = |options: &[&str]| replay(&capture, &cluster.url(), &[&["--speed", "max"], options].concat());
    assert_counts(&at_full_speed(&[]), [2000, 2000, 0, 0, 0]);
    assert_counts(&at_full_speed(&["--loop", "6", "--keep-order"]), [12_000, 12_000, 0, 0, 0]);
    assert_eq!(summary(&at_full_speed(&["--loop", "6"]))["order_kept"], false);
}

#[test]
fn pasted_requests_are_sent_with_nothing_to_compare() {
    let cluster = Cluster::start(Setup::default());
    let pasted = [set("a", "1"), Frame { opcode: GETQ, ..get("a") }].map(|frame| hex::encode(frame.to_bytes()));
    let arguments = ["replay", "--to", &cluster.url(), "--format", "json", "--loop", "2"];
    let run = run_on(pasted.join("\n"), &arguments).with_code(0);
    let summary: Value = serde_json::from_str(&run.stdout).unwrap();
    assert_eq!([&summary["sent"], &summary["unchecked"]], [4, 4]);
}

#[test]
fn differences_are_listed_with_their_frames() {
    let mut capture = Capture::new();
    capture.call(0, set("a", "live"), stored(1)).call(0, get("a"), found("captured", 1));
    capture.call(0, get("\x1b[2J"), found("x", 2));
    let cluster = Cluster::start(Setup::default());
    let run = replay(&capture, &cluster.url(), &[]).with_code(1);
    assert_counts(&run, [3, 1, 2, 0, 0]);
    let value =
        |text: &str| json!({"status": 0, "status_name": "SUCCESS", "value_length": text.len(), "value_start": text});
    assert_eq!(
        records(&run)[0],
        json!({"type": "difference", "kind": "value", "n": 3, "conn": 1, "command": "GET", "key": "a",
               "captured": value("captured"), "live": value("live")})
    );
    assert_eq!(summary(&run)["commands"][0]["captured_latency_us"]["max"], 20);

    let text = Running::start(&mut command(&capture, &cluster.url(), &[])).finish().with_code(1).stdout;
    let want = r"Frame  Conn  Command  Key      Captured        Live
    3     1  GET      a        captured (8 B)  live (4 B)
    5     1  GET      \x1b[2J  SUCCESS         KEY_ENOENT
";
    assert!(text.starts_with(want) && text.ends_with("1 matched, 2 differed, 0 failed, 0 skipped\n"), "{text}");
}

#[test]
fn the_live_traffic_is_saved_and_can_be_replayed_in_turn() {
    let (cluster, capture, saved) = (Cluster::start(Setup::default()), cas_chain(3), Capture::new());
    replay(&capture, &cluster.url(), &["-w", saved.path().to_str().unwrap()]).with_code(0);
    let run = replay(&saved, &Cluster::start(Setup::default()).url(), &["--command", "get,set"]);
    assert_counts(&run.with_code(0), [7, 7, 0, 0, 0]);
    replay(&capture, &cluster.url(), &["-w", capture.path().to_str().unwrap()]).with_code(2).having_said("is an input");
}
