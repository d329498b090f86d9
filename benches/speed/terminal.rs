//! Coloured tables on a terminal, beside the same into a pipe.

use std::fs;
use std::time::Duration;

use anyhow::Result;

use crate::captures::{SMALL, Workload};
use crate::decode::millis;
use crate::measure::{PROGRAM, Results, output, runs};
use crate::support::terminal::script_arguments;

const MAX_RATIO: f64 = 4.0;

/// Compares the program's user time, because a terminal's own work would hide it in the time on the clock.
pub fn run(results: &mut Results) -> Result<()> {
    let file = Workload::BusyNode.capture(SMALL)?;
    let log = format!("{}/user-time", env!("CARGO_TARGET_TMPDIR"));
    let timed = ["time", "--format=%U", "--output", &log, PROGRAM, &file, "--color=always"];
    // GNU time counts in hundredths of a second, so a mean says more than a median.
    let mean_user_time = |command: &[&str]| -> Result<Duration> {
        let (count, mut seconds) = (runs(5), 0.0);
        for _ in 0..count {
            output(command)?;
            seconds += fs::read_to_string(&log)?.trim().parse::<f64>()?;
        }
        Ok(Duration::from_secs_f64(seconds / count as f64))
    };
    let piped = mean_user_time(&timed)?;
    for columns in [80, 160] {
        let arguments = script_arguments(columns, &timed);
        let shown = mean_user_time(&[&["script"][..], &arguments.each_ref().map(String::as_str)].concat())?;
        let ratio = shown.div_duration_f64(piped);
        results.add(
            &format!("Coloured tables on a terminal of {columns} columns, 100,000 frames"),
            &format!("{} of user time", millis(shown)),
            &format!("into a pipe: {}", millis(piped)),
            &format!("{ratio:.1} times its time"),
            &format!("at most {MAX_RATIO}"),
            ratio <= MAX_RATIO,
        );
    }
    Ok(())
}
