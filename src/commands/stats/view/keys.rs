//! The tables of hot keys and of key prefixes.

use super::{Table, Target, hit_rate};
use crate::commands::stats::Report;
use crate::commands::stats::counters::keys::KeyRow;
use crate::output::text::escaped;
use crate::output::units::{grouped, size};

pub fn tables(report: &Report) -> [Table; 3] {
    let bucket = |row: &KeyRow| {
        row.document.bucket.as_ref().filter(|_| has_several_buckets(report)).map(escaped).unwrap_or_default()
    };
    let name = |row: &KeyRow| row.document.label.clone();
    let target = |row: &KeyRow| Target::new(row.document.filter(), row.first_frame);
    let at_most = |row: &KeyRow, words: fn(u64) -> String| row.at_most.map(words).unwrap_or_default();

    // No key is hot, and no prefix is a group, if none was asked for twice.
    let is_repeated = |row: &&KeyRow| row.count > 1;
    let has_hot_key = report.hot_keys.iter().any(|row| is_repeated(&row));
    let by_requests = report.hot_keys.iter().filter(is_repeated).map(|row| {
        ([name(row), bucket(row), grouped(row.count), at_most(row, grouped), hit_rate(row.reads)], target(row))
    });
    let by_bytes = report.hot_keys_by_bytes.iter().filter(|_| has_hot_key);
    let by_bytes = by_bytes.map(|row| ([name(row), bucket(row), size(row.bytes), at_most(row, size)], target(row)));
    let prefixes = report.key_prefixes.iter().filter(is_repeated).map(|row| {
        let (requests, bytes) = (grouped(row.count), size(row.bytes));
        ([name(row), bucket(row), requests, at_most(row, grouped), bytes, hit_rate(row.reads)], target(row))
    });
    [
        Table::new(["Hot key", "Bucket", ">Requests", ">At most", ">Hit rate"], by_requests),
        Table::new(["Hot key", "Bucket", ">Bytes", ">At most"], by_bytes),
        Table::new(["Key prefix", "Bucket", ">Requests", ">At most", ">Bytes", ">Hit rate"], prefixes),
    ]
}

fn has_several_buckets(report: &Report) -> bool {
    let mut rows = report.hot_keys.iter().chain(&report.hot_keys_by_bytes).chain(&report.key_prefixes);
    rows.next().is_some_and(|first| rows.any(|row| row.document.bucket != first.document.bucket))
}
