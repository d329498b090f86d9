//! The tables of counts and times: by command, by node and by bucket, and the histogram of round trips.

use std::time::Duration;

use super::section::first_rows;
use super::{Table, Target, hit_rate, percentile_cells, unless_zero};
use crate::commands::stats::counters::commands::CommandRow;
use crate::commands::stats::counters::nodes::{BucketRow, NodeRow, TrafficRow};
use crate::commands::stats::counters::timeline::Band;
use crate::commands::stats::{FilterWords, Report};
use crate::output::text::escaped;
use crate::output::units::{duration, grouped, size};

/// On a narrower terminal the server's times have a table of their own.
const WIDTH_FOR_ALL_COLUMNS: u16 = 110;
const MAX_BAR_LENGTH: u64 = 20;

pub fn commands(report: &Report, width: Option<u16>) -> [Table; 2] {
    let is_wide = width.is_none_or(|width| width >= WIDTH_FOR_ALL_COLUMNS);
    let target = |row: &CommandRow| {
        Target::new(FilterWords::default().option("--command", row.command.to_ascii_lowercase()), row.first_frame)
    };
    let main_row = |row: &CommandRow| {
        let [p50, p99, max] = percentile_cells(row.latency_us);
        let [server_p50, server_p99, server_max] = percentile_cells(row.server_us.filter(|_| is_wide));
        let counts = row.counts;
        let count = grouped(if counts.requests > 0 { counts.requests } else { counts.replies });
        let (errors, bytes) = (unless_zero(counts.errors), size(counts.bytes));
        ([row.command.into(), count, errors, bytes, p50, p99, max, server_p50, server_p99, server_max], target(row))
    };
    let server_row = |row: &CommandRow| {
        let [p50, p99, max] = percentile_cells(row.server_us);
        ([row.command.into(), p50, p99, max], target(row))
    };
    let header = ["Command", ">Count", ">Errors", ">Bytes", ">Trip p50", ">p99", ">max", ">Server p50", ">p99", ">max"];
    let with_server_times = report.commands.iter().filter(|row| !is_wide && row.server_us.is_some());
    [
        Table::new(header, report.commands.iter().map(main_row)),
        Table::new(["Command", ">Server p50", ">p99", ">max"], with_server_times.map(server_row)),
    ]
}

/// No node is left out, since the bad one may be the one with errors and not the slowest.
pub fn nodes(report: &Report, top: usize) -> Table {
    let rows_of = |node: &NodeRow| {
        let filter = FilterWords::default().node(node.node);
        let mut rows = vec![(traffic_cells(node.node.to_string(), &node.traffic), Target::filter(filter.clone()))];
        if report.nodes.len() > 1 && report.buckets.len() > 1 {
            rows.extend(first_rows(node.buckets.iter().map(|bucket| bucket_row("  ", bucket, filter.clone())), top));
        }
        rows
    };
    Table::new(traffic_header("Node"), report.nodes.iter().flat_map(rows_of))
}

pub fn buckets(report: &Report, top: usize) -> Table {
    // The row of the only bucket would repeat the nodes' rows.
    let buckets = if report.buckets.len() > 1 { &report.buckets[..] } else { &[] };
    Table::of_first(
        top,
        traffic_header("Bucket"),
        buckets.iter().map(|row| bucket_row("", row, FilterWords::default())),
    )
}

fn bucket_row(indent: &str, row: &BucketRow, filter: FilterWords) -> ([String; 8], Target) {
    let name = format!("{indent}{}", escaped(&row.bucket));
    (traffic_cells(name, &row.traffic), Target::filter(filter.bucket(Some(&row.bucket))))
}

fn traffic_header(first: &'static str) -> [&'static str; 8] {
    [first, ">Requests", ">Errors", ">No reply", ">Hit rate", ">Trip p50", ">p99", ">max"]
}

fn traffic_cells(name: String, traffic: &TrafficRow) -> [String; 8] {
    let [p50, p99, max] = percentile_cells(traffic.latency_us);
    let counts = traffic.counts;
    let (errors, unanswered) = (unless_zero(counts.errors), unless_zero(counts.unanswered));
    [name, grouped(counts.requests), errors, unanswered, hit_rate(traffic.reads), p50, p99, max]
}

pub fn histogram(report: &Report) -> Table {
    let bands = &report.latency_histogram;
    let peak = bands.iter().map(|band| band.count).max().unwrap_or(1);
    let row = |band: &Band| {
        let name = match (band.from_us, band.to_us) {
            (0, Some(to)) => format!("under {}", round_time(to)),
            (from, Some(to)) => format!("{} to {}", round_time(from), round_time(to)),
            (from, None) => format!("from {}", round_time(from)),
        };
        let bar = "█".repeat((band.count * MAX_BAR_LENGTH).div_ceil(peak) as usize);
        ([name, grouped(band.count), bar], Target::filter(band_filter(band)))
    };
    Table::new(["Round trip", ">Count", ""], bands.iter().filter(|band| band.count > 0 && bands.len() > 1).map(row))
}

/// A round trip is rounded to whole microseconds before it is put in a band, so each limit is half of one lower.
fn band_filter(band: &Band) -> FilterWords {
    let limit = |micros: u64| (micros as f64 - 0.5).max(0.0);
    let from = FilterWords::default().option("--where", format!("latency_us >= {}", limit(band.from_us)));
    match band.to_us {
        Some(to) => from.option("--where", format!("latency_us < {}", limit(to))),
        None => from,
    }
}

/// Without zeros after the point, as in `3 ms`.
pub fn round_time(micros: u64) -> String {
    duration(Duration::from_micros(micros)).replace(".00 ", " ").replace(".0 ", " ")
}
