//! The records of `--format json`.

use serde_json::{Map, Value, json};

use crate::commands::replay::outcome::{Check, Outcome};
use crate::commands::replay::report::{CommandTally, Counts, Difference, Mismatch, Report};
use crate::output::units::micros;

pub fn difference(difference: &Difference) -> Value {
    let Difference { subject, key, captured, mismatch } = difference;
    let shown = |outcome: &Outcome| reply(outcome, subject.check);
    let (kind, live, error) = match mismatch {
        Mismatch::Status(live) => ("status", Some(shown(live)), None),
        Mismatch::Value(live) => ("value", Some(shown(live)), None),
        Mismatch::Failed(why) => ("failed", None, Some(why)),
    };
    let (text, hex) = text_or_hex(key);
    members([json!({
        "type": "difference",
        "kind": kind,
        "n": subject.number.0,
        "conn": subject.connection.0,
        "command": subject.opcode.name(),
        "key": text,
        "key_hex": hex,
        "captured": captured.as_ref().map(shown),
        "live": live,
        "error": error,
    })])
}

fn reply(outcome: &Outcome, check: Check) -> Value {
    let Some(reply) = outcome.reply() else { return json!({"silent": true}) };
    let value = match reply.value {
        Some(items) if check == Check::Items => json!({"items": items.length}),
        Some(value) => {
            let (text, hex) = text_or_hex(value.sample());
            json!({"value_length": value.length, "value_start": text, "value_start_hex": hex})
        }
        None => Value::Null,
    };
    members([json!({"status": reply.status.0, "status_name": reply.status.name()}), value])
}

fn text_or_hex(bytes: &[u8]) -> (Option<&str>, Option<String>) {
    match str::from_utf8(bytes) {
        Ok(text) => (Some(text).filter(|text| !text.is_empty()), None),
        Err(_) => (None, Some(hex::encode(bytes))),
    }
}

pub fn summary(report: &Report) -> Value {
    let Report { tally, unmapped, .. } = report;
    let counts = |counts: Counts| {
        json!({
            "sent": counts.sent,
            "matched": counts.matched,
            "differed": counts.differed,
            "skipped": counts.skipped,
            "failed": counts.failed,
            "unchecked": counts.unchecked,
            "planned": report.plan.as_ref().map(|_| counts.planned),
        })
    };
    let command = |name, command: &CommandTally| {
        let latency = json!({"captured_latency_us": command.captured.percentiles(), "live_latency_us": command.live.percentiles()});
        members([json!({"command": name}), counts(command.counts), latency])
    };
    let skips =
        tally.skips.iter().map(|(why, commands)| (why.words().0.to_owned(), commands.values().sum::<u64>().into()));
    let statuses = tally.statuses().into_iter();
    let statuses =
        statuses.map(|(status, count)| members([json!({"status": status.0, "name": status.name(), "count": count})]));
    let course = match &report.plan {
        Some(plan) => json!({"dry_run": true, "bytes": plan.bytes, "buckets": plan.buckets, "features": plan.needs}),
        None => json!({
            "lateness_us": report.lateness.percentiles(),
            "unmapped": {"cas": unmapped.cas, "collection_ids": unmapped.collections, "scan_ids_and_uuids": unmapped.tokens},
            "redirects": report.redirects,
            "retries": report.retries,
            "already_applied": report.already_applied,
            "without_xattrs": unmapped.xattrs,
            "unchecked_for": (report.unchecked_scan_requests > 0).then(|| json!({"vbucket-count": report.unchecked_scan_requests})),
            "server_requests": report.server_requests,
            "order_kept": !report.is_order_given_up,
            "statuses": Value::from_iter(statuses),
        }),
    };
    members([
        json!({"type": "summary"}),
        counts(tally.total()),
        json!({"connections": report.connections, "duration_us": micros(report.duration)}),
        course,
        json!({
            "skipped_for": Map::from_iter(skips),
            "commands": Value::from_iter(tally.commands().into_iter().map(|(opcode, tally)| command(opcode.name(), tally))),
            "interrupted": report.is_interrupted.then_some(true),
            "error": report.failure.as_ref().map(|error| format!("{error:#}")),
        }),
    ])
}

/// Joins objects, and leaves out the members that do not apply.
fn members(objects: impl IntoIterator<Item = Value>) -> Value {
    let objects = objects.into_iter().filter_map(|value| if let Value::Object(map) = value { Some(map) } else { None });
    Value::Object(objects.flatten().filter(|(_, value)| !value.is_null()).collect())
}
