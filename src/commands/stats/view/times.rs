//! The table of commands, and the histogram of round trips.

use std::time::Duration;

use super::{time, unless_zero};
use crate::commands::stats::counters::commands::{Band, CommandRow};
use crate::output::Page;
use crate::output::percentiles::Percentiles;
use crate::output::units::{duration, grouped, size};

/// On a narrower terminal the server's times have a table of their own.
const WIDTH_FOR_ALL_COLUMNS: u16 = 110;
const MAX_BAR_LENGTH: u64 = 20;

pub fn add_commands(commands: &[CommandRow], width: Option<u16>, page: &mut Page) {
    let is_wide = width.is_none_or(|width| width >= WIDTH_FOR_ALL_COLUMNS);
    let row = |row: &CommandRow| {
        let [p50, p99, max] = cells(row.latency_us.as_ref());
        let [server_p50, server_p99, server_max] = cells(row.server_us.as_ref().filter(|_| is_wide));
        let counts = row.counts;
        let count = if counts.requests > 0 { counts.requests } else { counts.replies };
        let (errors, bytes) = (unless_zero(counts.errors), size(counts.bytes));
        [name(row), grouped(count), errors, bytes, p50, p99, max, server_p50, server_p99, server_max]
    };
    let header = ["Command", ">Count", ">Errors", ">Bytes", ">Trip p50", ">p99", ">max", ">Server p50", ">p99", ">max"];
    page.table(header, commands.iter().map(row));
    let server_row = |row: &CommandRow| {
        let [p50, p99, max] = cells(Some(row.server_us.as_ref().filter(|_| !is_wide)?));
        Some([name(row), p50, p99, max])
    };
    page.table(["Command", ">Server p50", ">p99", ">max"], commands.iter().filter_map(server_row));
}

fn name(row: &CommandRow) -> String {
    row.command.into()
}

fn cells(times: Option<&Percentiles>) -> [String; 3] {
    [times.map(|it| it.p50), times.map(|it| it.p99), times.map(|it| it.max)].map(time)
}

pub fn add_histogram(bands: &[Band], page: &mut Page) {
    let peak = bands.iter().map(|band| band.count).max().unwrap_or(1);
    let row = |band: &Band| {
        let limit = |micros| duration(Duration::from_micros(micros)).replace(".00", "").replace(".0", "");
        let name = match (band.from_us, band.to_us) {
            (0, Some(to)) => format!("under {}", limit(to)),
            (from, Some(to)) => format!("{} to {}", limit(from), limit(to)),
            (from, None) => format!("from {}", limit(from)),
        };
        [name, grouped(band.count), "█".repeat((band.count * MAX_BAR_LENGTH).div_ceil(peak) as usize)]
    };
    page.table(["Round trip", ">Count", ""], bands.iter().filter(|band| band.count > 0 && bands.len() > 1).map(row));
}
