//! The browser in a real terminal. Each time includes a call of tmux to send the keys, and one to read the screen.

use std::fs;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use crate::captures::{LARGE, Workload};
use crate::measure::{PROGRAM, Results, runs, side_by_side};
use crate::support::tmux::Tmux;

const RUNS: usize = 5;
const JUMPS: usize = 40;
const MAX_FIRST_SCREEN: Duration = Duration::from_millis(200);
const MAX_INDEXING_RATIO: f64 = 2.0;
const MAX_JUMP: Duration = Duration::from_millis(50);
const MAX_MEBIBYTES: f64 = 128.0;

fn millis(time: Duration) -> String {
    format!("{:.0} ms", time.as_secs_f64() * 1e3)
}

fn timed(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

fn median(mut times: Vec<Duration>) -> Duration {
    times.sort();
    times[times.len() / 2]
}

/// Also gives the times to the first screen and to the end of indexing.
fn open(file: &str) -> (Tmux, Duration, Duration) {
    let (tmux, is_read) = (Tmux::start(160, 50), |screen: &str| screen.contains("0,000 frames\n"));
    let start = Instant::now();
    tmux.type_text(&format!("mcbp-dump browse {file}\n")).wait_for("─ #1 ");
    let first_screen = start.elapsed();
    // Looking without a pause would take one of the cores from the program.
    while !is_read(&tmux.screen()) {
        std::thread::sleep(Duration::from_millis(20));
    }
    (tmux, first_screen, start.elapsed())
}

fn slowest_jump(tmux: &Tmux, frames: usize) -> Duration {
    let mut random = fastrand::Rng::with_seed(1);
    let jump = |_| {
        let number = random.usize(1..=frames);
        timed(|| _ = tmux.type_text(&format!(":{number}\n")).wait_for(&format!("─ #{number} ")))
    };
    (0..JUMPS).map(jump).max().unwrap_or_default()
}

fn peak_mebibytes(tmux: &Tmux) -> Result<f64> {
    let status = fs::read_to_string(format!("/proc/{}/status", tmux.foreground_process()))?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
    Ok(peak.context("the kernel gives no peak of memory")?.parse::<f64>()? / 1024.0)
}

pub fn run(results: &mut Results) -> Result<()> {
    let file = Workload::BusyNode.capture(LARGE)?;
    let [stats] = side_by_side([&[PROGRAM, "stats", &file]], RUNS)?;
    let (first_screens, indexings) = (0..runs(RUNS)).map(|_| open(&file)).map(|(_, first, all)| (first, all)).unzip();
    let (first_screen, indexing) = (median(first_screens), median(indexings));
    let holds = first_screen <= MAX_FIRST_SCREEN;
    results.add("`browse`, 1,000,000 frames: first screen", &millis(first_screen), "", "", "200 ms", holds);
    let (ratio, beside) = (indexing.div_duration_f64(stats), format!("`stats`: {}", millis(stats)));
    let (result, holds) = (format!("{ratio:.1} times as long"), ratio <= MAX_INDEXING_RATIO);
    results.add("The same: indexing", &millis(indexing), &beside, &result, "2", holds);

    let (tmux, ..) = open(&file);
    let jump = slowest_jump(&tmux, LARGE);
    results.add("The same: the slowest of 40 jumps", &millis(jump), "", "", "50 ms", jump <= MAX_JUMP);
    tmux.type_text("/--where 'length > 0'\n").wait_for("filtering");
    let key = timed(|| _ = tmux.type_text("?").wait_for("This help"));
    results.add("The same: a key while filtering", &millis(key), "", "", "50 ms", key <= MAX_JUMP);
    tmux.type_text("q").wait_for("1,000,000 of").type_text("s").wait_for("go to the frames");
    let peak = peak_mebibytes(&tmux)?;
    let work = "The same: peak memory, after a filter and a report";
    results.add(work, &format!("{peak:.0} MiB"), "", "", "128 MiB", peak <= MAX_MEBIBYTES);
    Ok(())
}

/// Apart, because its capture takes several gigabytes of disk and of memory to make.
pub fn ten_million(results: &mut Results) -> Result<()> {
    let file = Workload::BusyNode.capture(10 * LARGE)?;
    let (tmux, first_screen, indexing) = open(&file);
    let (jump, peak) = (slowest_jump(&tmux, 10 * LARGE), peak_mebibytes(&tmux)?);
    let times = format!(
        "first screen {}, indexed in {:.1} s, jump {}",
        millis(first_screen),
        indexing.as_secs_f64(),
        millis(jump)
    );
    let memory = format!("{peak:.0} MiB, or {:.0} bytes a frame", peak * f64::from(1 << 20) / (10 * LARGE) as f64);
    results.add("`browse`, 10,000,000 frames", &times, "", &memory, "opens", true);
    Ok(fs::remove_file(file)?)
}
