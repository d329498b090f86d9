//! DCP connections, and the streams of theirs that most need a look.

use std::cmp::Reverse;

use super::{first_rows, time};
use crate::commands::stats::counters::dcp::{DcpRow, StreamRow};
use crate::output::text::escaped;
use crate::output::units::{count, grouped, size, time_of_day};
use crate::output::{Page, Tone};

pub fn add(connections: &[DcpRow], top: usize, page: &mut Page) {
    let mut connections: Vec<_> = connections.iter().collect();
    connections.sort_by_key(|it| Reverse((it.noops_unanswered, it.window_full_us, it.rollbacks, it.changes)));
    for connection in connections.iter().take(top) {
        page.facts(facts(connection).into_iter().flatten());
    }
    if connections.len() > top {
        page.facts([(
            "DCP",
            Tone::Plain,
            format!("... {}", count((connections.len() - top) as u64, "more connection")),
        )]);
    }

    // First those that failed, then those that stopped inside a snapshot, then the busiest.
    let mut streams: Vec<_> =
        connections.iter().flat_map(|it| it.streams.iter().map(|stream| (it.conn, stream))).collect();
    streams.sort_by_key(|(_, it)| {
        let has_failed = it.end_reason.as_ref().is_some_and(|reason| reason != "ok" && reason != "closed");
        Reverse((has_failed, it.snapshot_end > it.last_seqno, it.changes))
    });
    let row = |(connection, it): (u64, &StreamRow)| {
        let id = it.stream_id.map(|id| format!(" id {id}")).unwrap_or_default();
        let seqno = |seqno: Option<u64>| seqno.map(|seqno| seqno.to_string()).unwrap_or_default();
        [
            format!("conn {connection} vb {}{id}", it.vbucket),
            grouped(it.changes),
            seqno(it.last_seqno),
            seqno(it.snapshot_end),
            it.last_time.map_or_else(|| format!("#{}", it.last_frame), |time| time_of_day(time.0)),
            it.end_reason.clone().unwrap_or_default(),
        ]
    };
    page.table(
        ["Stream", ">Changes", ">Last seqno", ">Snapshot end", "Last heard", "Ended"],
        first_rows(streams.into_iter().map(row), top),
    );
}

fn facts(it: &DcpRow) -> [Option<(&'static str, Tone, String)>; 4] {
    let name = it.name.as_ref().map(|name| format!(", {}", escaped(name))).unwrap_or_default();
    let mut streams = vec![grouped(it.streams.len() as u64), count(it.changes, "change")];
    streams.extend((it.rollbacks > 0).then(|| count(it.rollbacks, "rollback")));
    streams.extend(it.end_reasons.iter().map(|(reason, ended)| format!("{} ended as {reason}", grouped(*ended))));
    let noops = it.noop_delay_us.map(|delay| match it.noops_unanswered {
        0 => ("Noops", Tone::Plain, format!("{}, answered within {}", grouped(it.noops), time(Some(delay)))),
        lost => (
            "Noops",
            Tone::Error,
            format!("{}, {} unanswered for up to {}", grouped(it.noops), grouped(lost), time(Some(delay))),
        ),
    });
    let window = it.window_bytes.zip(it.window_full_us).map(|(window, full)| {
        let (tone, state) = match full.0.is_zero() {
            true => (Tone::Plain, "never full".into()),
            false => (Tone::Warning, format!("full for {}", time(Some(full)))),
        };
        let left = it
            .unacknowledged_bytes
            .map_or("not followed past a gap".into(), |left| format!("{} unacknowledged at the end", size(left)));
        ("Window", tone, format!("{}, {state}; {left}", size(window)))
    });
    [
        Some(("DCP", Tone::Request, format!("conn {}{name}", it.conn))),
        Some(("Streams", Tone::Plain, streams.join(", "))),
        noops,
        window,
    ]
}
