//! Reading a capture, beside tshark and tcpdump.

use std::time::Duration;

use anyhow::{Result, ensure};

use crate::captures::{LARGE, SMALL, Workload};
use crate::measure::{PROGRAM, Results, output, peak_memory, side_by_side, side_by_side_after};

const RUNS: usize = 5;
const MAX_STATS_RATIO: f64 = 1.2;
const MAX_REDACT_RATIO: f64 = 4.0;
const MAX_GROWTH: f64 = 12.0;
const MAX_MEBIBYTES: f64 = 64.0;
const TINY: &str = "tiny frames on 5,000 connections";

pub struct Format {
    name: &'static str,
    /// What makes tshark print the like.
    peer: &'static [&'static str],
    /// How many times faster than tshark it must be on a busy node's capture.
    target: f64,
    /// How each frame's output starts.
    start: &'static str,
}

pub const TABLE: Format = Format { name: "table", peer: &["-O", "couchbase"], target: 45.0, start: "#" };
pub const LINE: Format = Format { name: "line", peer: &[], target: 50.0, start: "#" };
pub const JSON: Format =
    Format { name: "json", peer: &["-T", "ek", "-J", "couchbase"], target: 85.0, start: r#"{"type":"frame""# };

pub fn format(format: &Format, results: &mut Results) -> Result<()> {
    beside_tshark(format, &Workload::BusyNode.capture(SMALL)?, "frames", Some(format.target), results)
}

pub fn stats(results: &mut Results) -> Result<()> {
    stats_beside_copying(&Workload::BusyNode.capture(LARGE)?, "frames", Some(MAX_STATS_RATIO), results)
}

pub fn redact(results: &mut Results) -> Result<()> {
    let file = &Workload::BusyNode.capture(LARGE)?;
    let redacted = &format!("{file}.redacted");
    // A file that replaces another makes ext4 write it to the disk at once, which would measure the disk.
    let remove_output = || drop(std::fs::remove_file(redacted));
    let commands: [&[&str]; 2] = [&[PROGRAM, "redact", file, "-w", redacted], &[PROGRAM, "stats", file]];
    let [ours, stats] = side_by_side_after(remove_output, commands, RUNS)?;
    let report: serde_json::Value = serde_json::from_str(&output(&[PROGRAM, "stats", redacted, "-f", "json"])?)?;
    std::fs::remove_file(redacted)?;
    ensure!(report["frames"] == LARGE, "the redacted capture has {} frames of {LARGE}", report["frames"]);
    let ratio = ours.div_duration_f64(stats);
    results.add(
        "`redact`, 1,000,000 frames",
        &millis(ours),
        &format!("`stats`: {}", millis(stats)),
        &format!("{ratio:.2} times its time"),
        &format!("at most {MAX_REDACT_RATIO}"),
        ratio <= MAX_REDACT_RATIO,
    );
    Ok(())
}

/// These have no targets. They show whether tuning has fitted one shape of traffic only.
pub fn tiny_frames(results: &mut Results) -> Result<()> {
    for format in [TABLE, LINE, JSON] {
        beside_tshark(&format, &Workload::TinyFrames.capture(SMALL)?, TINY, None, results)?;
    }
    stats_beside_copying(&Workload::TinyFrames.capture(LARGE)?, TINY, None, results)
}

fn beside_tshark(format: &Format, file: &str, what: &str, target: Option<f64>, results: &mut Results) -> Result<()> {
    let tshark = ["tshark", "-n", "-r", file, "-Y", "couchbase"];
    let seen = output(&[&tshark[..], &["-T", "fields", "-e", "couchbase.magic"]].concat())?.matches("0x").count();
    ensure!(seen == SMALL, "tshark saw {seen} frames of {SMALL}");
    let printed = output(&[PROGRAM, file, "--strict", "--format", format.name])?;
    let seen = printed.lines().filter(|line| line.starts_with(format.start)).count();
    ensure!(seen == SMALL, "--format {} printed {seen} frames of {SMALL}", format.name);

    let [ours, theirs] = side_by_side([&[PROGRAM, file, "-f", format.name], &[&tshark, format.peer].concat()], RUNS)?;
    let ratio = theirs.div_duration_f64(ours);
    results.add(
        &format!("`--format {}`, 100,000 {what}", format.name),
        &millis(ours),
        &format!("tshark: {}", millis(theirs)),
        &format!("{ratio:.1} times faster"),
        &target.map_or("none".into(), |target| format!("{target} times")),
        target.is_none_or(|target| ratio >= target),
    );
    Ok(())
}

fn stats_beside_copying(file: &str, what: &str, target: Option<f64>, results: &mut Results) -> Result<()> {
    let report: serde_json::Value = serde_json::from_str(&output(&[PROGRAM, "stats", file, "-f", "json"])?)?;
    ensure!(report["frames"] == LARGE, "stats saw {} frames of {LARGE}", report["frames"]);
    let (tcpdump, input) = (["tcpdump", "-r", file, "-w", "/dev/null"], format!("if={file}"));
    let read = ["dd", &input, "of=/dev/null", "bs=128K"];
    let [ours, copying, reading] = side_by_side([&[PROGRAM, "stats", file], &tcpdump, &read], 2 * RUNS + 1)?;
    for (peer, theirs, target) in [("tcpdump", copying, target), ("only reading the file", reading, None)] {
        let ratio = ours.div_duration_f64(theirs);
        results.add(
            &format!("`stats`, 1,000,000 {what}"),
            &millis(ours),
            &format!("{peer}: {}", millis(theirs)),
            &format!("{ratio:.2} times its time"),
            &target.map_or("none".into(), |target| format!("at most {target}")),
            target.is_none_or(|target| ratio <= target),
        );
    }
    Ok(())
}

pub fn scaling(results: &mut Results) -> Result<()> {
    let (small, large) = (Workload::BusyNode.capture(SMALL)?, Workload::BusyNode.capture(LARGE)?);
    for work in ["--format=table", "--format=line", "--format=json", "stats"] {
        let [few, many] = [&small, &large].map(|file| [PROGRAM, work, file]);
        let [short, long] = side_by_side([&few, &many], RUNS)?;
        let (low, high) = (peak_memory(&few)?, peak_memory(&many)?);
        let ratio = long.div_duration_f64(short);
        results.add(
            &format!("`{}`, ten times the frames", work.replace('=', " ")),
            &format!("{}, {high:.0} MiB", millis(long)),
            &format!("itself: {}, {low:.0} MiB", millis(short)),
            &format!("{ratio:.1} times the time"),
            &format!("at most {MAX_GROWTH}, under {MAX_MEBIBYTES} MiB"),
            ratio <= MAX_GROWTH && low.max(high) < MAX_MEBIBYTES,
        );
    }
    Ok(())
}

pub fn millis(time: Duration) -> String {
    format!("{} ms", time.as_millis())
}
