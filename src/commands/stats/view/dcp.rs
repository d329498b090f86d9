//! DCP connections, and the streams of theirs that most need a look.

use std::cmp::Reverse;

use super::{Block, Fact, Facts, Table, Target, time};
use crate::commands::stats::FilterWords;
use crate::commands::stats::counters::dcp::{DcpRow, StreamRow};
use crate::output::Tone;
use crate::output::text::escaped;
use crate::output::units::{count, grouped, size, time_of_day};

pub fn blocks(connections: &[DcpRow], top: usize) -> Vec<Block> {
    let mut connections: Vec<_> = connections.iter().collect();
    connections.sort_by_key(|it| Reverse((it.noops_unanswered, it.window_full_us, it.rollbacks, it.changes)));
    let mut blocks: Vec<Block> = connections.iter().take(top).map(|connection| facts(connection).into()).collect();
    if connections.len() > top {
        let more = format!("... {}", count((connections.len() - top) as u64, "more connection"));
        blocks.push(Facts::new([Fact::new("DCP", Tone::Plain, more)]).into());
    }
    blocks.push(Block::Table(streams(&connections, top)));
    blocks
}

/// First those that failed, then those that stopped inside a snapshot, then the busiest.
fn streams(connections: &[&DcpRow], top: usize) -> Table {
    let mut streams: Vec<_> =
        connections.iter().flat_map(|it| it.streams.iter().map(|stream| (it.conn, stream))).collect();
    streams.sort_by_key(|(_, it)| {
        let has_failed = it.end_reason.as_ref().is_some_and(|reason| reason != "ok" && reason != "closed");
        Reverse((has_failed, it.snapshot_end > it.last_seqno, it.changes))
    });
    let row = |(connection, it): (u64, &StreamRow)| {
        let id = it.stream_id.map(|id| format!(" id {id}")).unwrap_or_default();
        let seqno = |seqno: Option<u64>| seqno.map(|seqno| seqno.to_string()).unwrap_or_default();
        let cells = [
            format!("conn {connection} vb {}{id}", it.vbucket),
            grouped(it.changes),
            seqno(it.last_seqno),
            seqno(it.snapshot_end),
            it.last_time.map_or_else(|| format!("#{}", it.last_frame), |time| time_of_day(time.0)),
            it.end_reason.clone().unwrap_or_default(),
        ];
        let filter = FilterWords::default().option("--conn", connection).option("--vbucket", it.vbucket);
        (cells, Target::new(filter, it.last_frame))
    };
    let header = ["Stream", ">Changes", ">Last seqno", ">Snapshot end", "Last heard", "Ended"];
    Table::of_first(top, header, streams.into_iter().map(row))
}

fn facts(it: &DcpRow) -> Facts {
    let name = it.name.as_ref().map(|name| format!(", {}", escaped(name))).unwrap_or_default();
    let mut streams = vec![grouped(it.streams.len() as u64), count(it.changes, "change")];
    streams.extend((it.rollbacks > 0).then(|| count(it.rollbacks, "rollback")));
    streams.extend(it.end_reasons.iter().map(|(reason, ended)| format!("{} ended as {reason}", grouped(*ended))));
    let mut lines = vec![
        Fact::new("DCP", Tone::Request, format!("conn {}{name}", it.conn)),
        Fact::new("Streams", Tone::Plain, streams.join(", ")),
    ];
    lines.extend(noops(it));
    lines.extend(window(it));
    Facts::new(lines).leading_to(Target::filter(FilterWords::default().option("--conn", it.conn)))
}

fn noops(it: &DcpRow) -> Option<Fact> {
    let (noops, longest) = (grouped(it.noops), time(Some(it.noop_delay_us?)));
    Some(match it.noops_unanswered {
        0 => Fact::new("Noops", Tone::Plain, format!("{noops}, answered within {longest}")),
        lost => Fact::new("Noops", Tone::Error, format!("{noops}, {} unanswered for up to {longest}", grouped(lost))),
    })
}

fn window(it: &DcpRow) -> Option<Fact> {
    let (window, full) = (it.window_bytes?, it.window_full_us?);
    let (tone, state) = if full.0.is_zero() {
        (Tone::Plain, "never full".into())
    } else {
        (Tone::Warning, format!("full for {}", time(Some(full))))
    };
    let left = match it.unacknowledged_bytes {
        Some(left) => format!("{} unacknowledged at the end", size(left)),
        None => "unknown after a gap in the capture".into(),
    };
    Some(Fact::new("Window", tone, format!("{}, {state}; {left}", size(window))))
}
