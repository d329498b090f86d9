//! Reading a capture, beside tshark and tcpdump.

use std::time::Duration;

use anyhow::{Result, ensure};

use crate::busy_node;
use crate::measure::{PROGRAM, Results, output, peak_memory, side_by_side};

const SMALL: usize = 100_000;
const LARGE: usize = 1_000_000;
const RUNS: usize = 5;
const MAX_MEBIBYTES: f64 = 64.0;

struct Format {
    name: &'static str,
    /// What makes tshark print the like.
    peer: &'static [&'static str],
    target: f64,
    /// How each frame's output starts.
    start: &'static str,
}

const FORMATS: [Format; 3] = [
    Format { name: "table", peer: &["-O", "couchbase"], target: 25.0, start: "#" },
    Format { name: "line", peer: &[], target: 25.0, start: "#" },
    Format { name: "json", peer: &["-T", "ek", "-J", "couchbase"], target: 40.0, start: r#"{"type":"frame""# },
];

pub fn run(results: &mut Results) -> Result<()> {
    let [small, large] = [SMALL, LARGE].map(busy_node::write);
    let (small, large) = (&*small?, &*large?);
    let tshark = ["tshark", "-n", "-r", small, "-Y", "couchbase"];
    let opcodes = output(&[&tshark[..], &["-T", "fields", "-e", "couchbase.magic"]].concat())?;
    let seen = opcodes.matches("0x").count();
    ensure!(seen == SMALL, "tshark saw {seen} frames of {SMALL}");
    for format in FORMATS {
        let ours = [PROGRAM, small, "--strict", "--format", format.name];
        let seen = output(&ours)?.lines().filter(|line| line.starts_with(format.start)).count();
        ensure!(seen == SMALL, "--format {} printed {seen} frames of {SMALL}", format.name);
        let [ours, theirs] =
            side_by_side([&[PROGRAM, small, "-f", format.name], &[&tshark, format.peer].concat()], RUNS)?;
        let (work, ratio) = (format!("`--format {}`, 100,000 frames", format.name), theirs.div_duration_f64(ours));
        let (result, target) = (format!("{ratio:.1} times faster"), format!("{} times", format.target));
        results.add(
            &work,
            &millis(ours),
            &format!("tshark: {}", millis(theirs)),
            &result,
            &target,
            ratio >= format.target,
        );
    }

    let report: serde_json::Value = serde_json::from_str(&output(&[PROGRAM, "stats", large, "-f", "json"])?)?;
    ensure!(report["frames"] == LARGE, "stats saw {} frames of {LARGE}", report["frames"]);
    let [ours, theirs] =
        side_by_side([&[PROGRAM, "stats", large], &["tcpdump", "-r", large, "-w", "/dev/null"]], 2 * RUNS + 1)?;
    let (beside, ratio) = (format!("tcpdump: {}", millis(theirs)), ours.div_duration_f64(theirs));
    results.add(
        "`stats`, 1,000,000 frames",
        &millis(ours),
        &beside,
        &format!("{ratio:.1} times its time"),
        "at most 3",
        ratio <= 3.0,
    );

    for work in ["--format=table", "--format=line", "--format=json", "stats"] {
        let [few, many] = [small, large].map(|file| [PROGRAM, work, file]);
        let ([short, long], [low, high]) =
            (side_by_side([&few, &many], RUNS)?, [peak_memory(&few)?, peak_memory(&many)?]);
        let ratio = long.div_duration_f64(short);
        results.add(
            &format!("`{}`, ten times the frames", work.replace('=', " ")),
            &format!("{}, {high:.0} MiB", millis(long)),
            &format!("itself: {}, {low:.0} MiB", millis(short)),
            &format!("{ratio:.1} times the time"),
            "at most 12, under 64 MiB",
            ratio <= 12.0 && low.max(high) < MAX_MEBIBYTES,
        );
    }
    Ok(())
}

fn millis(time: Duration) -> String {
    format!("{} ms", time.as_millis())
}
