//! The tables of statuses, clients, single frames and findings.

use super::{Table, Target, time, unless_zero};
use crate::commands::stats::counters::clients::ClientRow;
use crate::commands::stats::counters::findings::FindingRow;
use crate::commands::stats::counters::statuses::{MisroutedRow, StatusRow};
use crate::commands::stats::counters::top_frames::FrameRow;
use crate::commands::stats::{FilterWords, Report};
use crate::output::text::escaped;
use crate::output::units::{count, grouped, size, time_of_day};
use crate::protocol::Status;

const MAX_NAMED_VBUCKETS: usize = 6;

fn frame(number: u64) -> String {
    format!("#{number}")
}

fn status(number: u16, name: Option<&str>) -> String {
    name.map_or_else(|| format!("{number:#06x}"), String::from)
}

pub fn statuses(report: &Report) -> Table {
    let row = |it: &StatusRow| {
        let target = Target::new(FilterWords::default().statuses([Status(it.status)]), it.first_frame);
        ([status(it.status, it.name), grouped(it.count), frame(it.first_frame)], target)
    };
    Table::new(["Status", ">Count", "First"], report.statuses.iter().map(row))
}

pub fn misrouted(report: &Report, top: usize) -> Table {
    let row = |it: &MisroutedRow| {
        let named = it.vbuckets.iter().take(MAX_NAMED_VBUCKETS);
        let mut vbuckets: Vec<_> = named.map(|it| format!("{} ({})", it.vbucket, grouped(it.count))).collect();
        if it.vbuckets.len() > MAX_NAMED_VBUCKETS {
            vbuckets.push(format!("{} more", it.vbuckets.len() - MAX_NAMED_VBUCKETS));
        }
        let refused = FilterWords::default().statuses([Status::NOT_MY_VBUCKET]);
        let (node, filter) = match it.node {
            Some(node) => (node.to_string(), refused.node(node)),
            None => ("unknown".into(), refused),
        };
        ([node, grouped(it.count), vbuckets.join(", ")], Target::filter(filter))
    };
    Table::of_first(top, ["NOT_MY_VBUCKET from", ">Count", "Vbuckets (count)"], report.not_my_vbucket.iter().map(row))
}

pub fn clients(report: &Report, top: usize) -> Table {
    let row = |it: &ClientRow| {
        let hosts = match it.hosts.first() {
            Some(host) if it.hosts.len() == 1 => host.to_string(),
            Some(_) => count(it.hosts.len() as u64, "host"),
            None => String::new(),
        };
        let agent = it.agent.as_ref().map_or("no HELLO was seen".into(), escaped);
        let filter = FilterWords::default().agent(it.agent.as_deref().unwrap_or_default());
        let cells = [hosts, grouped(it.connections), grouped(it.counts.requests), unless_zero(it.counts.errors), agent];
        (cells, Target::new(filter, it.first_frame))
    };
    let has_agent = report.clients.iter().any(|client| client.agent.is_some());
    let clients = if has_agent { &report.clients[..] } else { &[] };
    Table::of_first(top, ["Client", ">Conns", ">Requests", ">Errors", "Agent"], clients.iter().map(row))
}

/// The slowest, the unanswered and the largest.
pub fn frames(report: &Report) -> [Table; 3] {
    let target = |it: &FrameRow| Target::new(FilterWords::default(), it.frame);
    let key = |it: &FrameRow| match it.durability {
        Some(level) => format!("{} (durability: {level})", it.document.label),
        None => it.document.label.clone(),
    };
    let slow = |it: &FrameRow| {
        let failure = it.status.filter(|&number| Status(number) != Status::SUCCESS);
        let failure = failure.map(|number| status(number, it.status_name)).unwrap_or_default();
        ([frame(it.frame), time(it.latency_us), time(it.server_us), it.command.into(), failure, key(it)], target(it))
    };
    let unanswered = |it: &FrameRow| {
        let sent = it.time.map(|time| time_of_day(time.0)).unwrap_or_default();
        ([frame(it.frame), sent, time(it.waited_us), it.conn.to_string(), it.command.into(), key(it)], target(it))
    };
    let large = |it: &FrameRow| {
        let bytes = it.bytes.map(size).unwrap_or_default();
        ([frame(it.frame), bytes, it.command.into(), it.document.label.clone()], target(it))
    };
    [
        Table::new(["Slowest", ">Trip", ">Server", "Command", "Status", "Key"], report.slowest.iter().map(slow)),
        Table::new(
            ["Unanswered", "Sent", ">Waited", ">Conn", "Command", "Key"],
            report.unanswered_requests.iter().map(unanswered),
        ),
        Table::new(["Largest", ">Value", "Command", "Key"], report.largest.iter().map(large)),
    ]
}

pub fn findings(report: &Report) -> Table {
    let row = |it: &FindingRow| {
        let first = format!("{}: {}", frame(it.first_frame), escaped(&it.message));
        let target = Target::new(FilterWords::default().word(format!("--findings={}", it.code)), it.first_frame);
        ([format!("{} {}", it.severity, it.code), grouped(it.count), first], target)
    };
    Table::new(["Finding", ">Count", "First"], report.findings.iter().map(row))
}
