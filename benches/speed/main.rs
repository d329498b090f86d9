//! Measures the program beside its peers, as whole processes: `cargo bench --bench speed [-- [--quick] PART...]`.

#[cfg(target_os = "linux")]
mod browse;
mod busy_node;
mod captures;
mod decode;
#[cfg(target_os = "linux")]
mod live;
mod measure;
mod replay;
#[allow(dead_code, reason = "the benchmark needs only part of what the tests share")]
#[path = "../../tests/cli/support/mod.rs"]
mod support;
#[cfg(target_os = "linux")]
mod terminal;
mod tiny_frames;

use std::process::ExitCode;

use anyhow::Result;

use self::measure::Results;

type Part = fn(&mut Results) -> Result<()>;

const PARTS: &[(&str, Part)] = &[
    ("captures", captures::write),
    ("table", |results| decode::format(&decode::TABLE, results)),
    ("line", |results| decode::format(&decode::LINE, results)),
    ("json", |results| decode::format(&decode::JSON, results)),
    ("stats", decode::stats),
    ("redact", decode::redact),
    ("tiny", decode::tiny_frames),
    #[cfg(target_os = "linux")]
    ("terminal", terminal::run),
    ("scaling", decode::scaling),
    #[cfg(target_os = "linux")]
    ("browse", browse::run),
    #[cfg(target_os = "linux")]
    ("browse-large", browse::ten_million),
    ("replay", replay::run),
    #[cfg(target_os = "linux")]
    ("live", live::run),
];

fn main() -> Result<ExitCode> {
    let asked: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    if let Some(unknown) = asked.iter().find(|asked| PARTS.iter().all(|(name, _)| name != asked)) {
        anyhow::bail!("there is no part {unknown:?}, only {:?}", PARTS.iter().map(|part| part.0).collect::<Vec<_>>());
    }
    let mut results = Results::default();
    for (_, run) in PARTS.iter().filter(|(name, _)| asked.is_empty() || asked.iter().any(|asked| asked == name)) {
        run(&mut results)?;
    }
    Ok(if results.has_missed { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}
