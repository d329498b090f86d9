//! Timing whole processes, and printing the results.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_mcbp-dump");

/// Prints each result as a row of a Markdown table, as soon as it is known.
#[derive(Default)]
pub struct Results {
    has_header: bool,
    pub has_missed: bool,
}

impl Results {
    pub fn add(&mut self, work: &str, ours: &str, beside: &str, result: &str, target: &str, holds: bool) {
        if !std::mem::replace(&mut self.has_header, true) {
            println!("| Work | mcbp-dump | Beside | Result | Target |\n|---|---|---|---|---|");
        }
        println!("| {work} | {ours} | {beside} | {result} | {target}{} |", if holds { "" } else { ": MISSED" });
        self.has_missed |= !holds;
    }
}

/// One run in place of several with `--quick`.
pub fn runs(usual: usize) -> usize {
    if std::env::args().any(|argument| argument == "--quick") { 1 } else { usual }
}

/// The median times of commands that take turns, after a run of each that warms the caches. Output is discarded.
pub fn side_by_side<const N: usize>(commands: [&[&str]; N], usual_runs: usize) -> Result<[Duration; N]> {
    side_by_side_after(|| {}, commands, usual_runs)
}

/// The same, with `prepare` before each round. Its time is not counted.
pub fn side_by_side_after<const N: usize>(
    prepare: impl Fn(),
    commands: [&[&str]; N],
    usual_runs: usize,
) -> Result<[Duration; N]> {
    let (mut times, runs) = ([const { Vec::new() }; N], runs(usual_runs));
    for _ in 0..=runs {
        prepare();
        for (command, times) in commands.iter().zip(&mut times) {
            let start = Instant::now();
            let status = process(command).stdout(Stdio::null()).stderr(Stdio::null()).status();
            times.push(start.elapsed());
            ensure!(status.with_context(|| missing(command))?.success(), "{command:?} failed");
        }
    }
    Ok(times.map(|mut times| {
        times.remove(0);
        times.sort();
        times[runs / 2]
    }))
}

/// The peak of resident memory in MiB, from GNU time.
pub fn peak_memory(command: &[&str]) -> Result<f64> {
    let timed = [&["time", "-f", "%M"], command].concat();
    let output = process(&timed).stdout(Stdio::null()).output().with_context(|| missing(&timed))?;
    let kibibytes = String::from_utf8_lossy(&output.stderr).lines().last().and_then(|line| line.parse::<f64>().ok());
    Ok(kibibytes.filter(|_| output.status.success()).with_context(|| format!("{timed:?} failed"))? / 1024.0)
}

pub fn output(command: &[&str]) -> Result<String> {
    let output = process(command).output().with_context(|| missing(command))?;
    ensure!(output.status.success(), "{command:?} failed: {}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

fn process(command: &[&str]) -> Command {
    let mut process = Command::new(command[0]);
    process.args(&command[1..]).stdin(Stdio::null());
    process
}

fn missing(command: &[&str]) -> String {
    format!("cannot run {}, which the benchmark needs", command[0])
}
