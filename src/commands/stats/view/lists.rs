//! The lists of the report: statuses, clients, single frames, keys and findings.

use super::{first_rows, time, unless_zero};
use crate::commands::stats::Report;
use crate::commands::stats::counters::clients::ClientRow;
use crate::commands::stats::counters::keys::HotKey;
use crate::commands::stats::counters::statuses::{MisroutedRow, StatusRow};
use crate::commands::stats::counters::top_frames::{FindingRow, FrameRow};
use crate::output::Page;
use crate::output::text::escaped;
use crate::output::units::{count, grouped, size, time_of_day};

const MAX_VBUCKETS: usize = 6;

fn frame(number: u64) -> String {
    format!("#{number}")
}

fn status(number: u16, name: Option<&str>) -> String {
    name.map_or_else(|| format!("{number:#06x}"), String::from)
}

pub fn add_statuses(report: &Report, top: usize, page: &mut Page) {
    let row = |it: &StatusRow| [status(it.status, it.name), grouped(it.count), frame(it.first_frame)];
    page.table(["Status", ">Count", "First"], report.statuses.iter().map(row));
    let row = |it: &MisroutedRow| {
        let mut vbuckets: Vec<_> =
            it.vbuckets.iter().map(|it| format!("{} ({})", it.vbucket, grouped(it.count))).collect();
        if let more @ 1.. = vbuckets.len().saturating_sub(MAX_VBUCKETS) {
            vbuckets.splice(MAX_VBUCKETS.., [format!("{more} more")]);
        }
        [it.node.map_or("unknown".into(), |node| node.to_string()), grouped(it.count), vbuckets.join(", ")]
    };
    page.table(
        ["NOT_MY_VBUCKET from", ">Count", "Vbuckets (count)"],
        first_rows(report.not_my_vbucket.iter().map(row), top),
    );
}

pub fn add_clients(clients: &[ClientRow], top: usize, page: &mut Page) {
    let row = |it: &ClientRow| {
        let hosts = match it.hosts.first() {
            Some(host) if it.hosts.len() == 1 => host.to_string(),
            Some(_) => count(it.hosts.len() as u64, "host"),
            None => String::new(),
        };
        let agent = it.agent.as_ref().map_or("no HELLO was seen".into(), escaped);
        [hosts, grouped(it.connections), grouped(it.counts.requests), unless_zero(it.counts.errors), agent]
    };
    if clients.iter().any(|client| client.agent.is_some()) {
        page.table(["Client", ">Conns", ">Requests", ">Errors", "Agent"], first_rows(clients.iter().map(row), top));
    }
}

pub fn add_frames(report: &Report, page: &mut Page) {
    let key = |it: &FrameRow| match it.durability {
        Some(level) => format!("{} (durability: {level})", it.document.label),
        None => it.document.label.clone(),
    };
    let row = |it: &FrameRow| {
        let status = it.status.filter(|&number| number != 0).map(|number| status(number, it.status_name));
        [
            frame(it.frame),
            time(it.latency_us),
            time(it.server_us),
            it.command.into(),
            status.unwrap_or_default(),
            key(it),
        ]
    };
    page.table(["Slowest", ">Trip", ">Server", "Command", "Status", "Key"], report.slowest.iter().map(row));

    let row = |it: &FrameRow| {
        let sent = it.time.map(|time| time_of_day(time.0)).unwrap_or_default();
        [frame(it.frame), sent, time(it.waited_us), it.conn.to_string(), it.command.into(), key(it)]
    };
    page.table(
        ["Unanswered", "Sent", ">Waited", ">Conn", "Command", "Key"],
        report.unanswered_requests.iter().map(row),
    );

    let row = |it: &FrameRow| {
        [frame(it.frame), it.bytes.map(size).unwrap_or_default(), it.command.into(), it.document.label.clone()]
    };
    page.table(["Largest", ">Value", "Command", "Key"], report.largest.iter().map(row));
}

pub fn add_hot_keys(report: &Report, page: &mut Page) {
    let keys = || report.hot_keys.iter().chain(&report.hot_keys_by_bytes);
    let has_several_buckets = keys().zip(keys().skip(1)).any(|(one, next)| one.document.bucket != next.document.bucket);
    let row = |it: &HotKey, amount: u64, words: fn(u64) -> String| {
        let bucket = it.document.bucket.as_ref().filter(|_| has_several_buckets).map(escaped).unwrap_or_default();
        let doubt = it.at_most.map(|most| format!("approximate: up to {}", words(most))).unwrap_or_default();
        [it.document.label.clone(), bucket, words(amount), doubt]
    };
    // No key is hot if none was asked for twice.
    let hot = || report.hot_keys.iter().filter_map(|it| Some(row(it, it.count.filter(|&count| count > 1)?, grouped)));
    page.table(["Hot key", "Bucket", ">Requests", ""], hot());
    let heavy = report.hot_keys_by_bytes.iter().filter_map(|it| Some(row(it, it.bytes?, size)));
    page.table(["Hot key", "Bucket", ">Bytes", ""], heavy.filter(|_| hot().next().is_some()));
}

pub fn add_findings(findings: &[FindingRow], page: &mut Page) {
    let row = |it: &FindingRow| {
        [
            format!("{} {}", it.severity, it.code),
            grouped(it.count),
            format!("{}: {}", frame(it.first_frame), escaped(&it.message)),
        ]
    };
    page.table(["Finding", ">Count", "First"], findings.iter().map(row));
}
