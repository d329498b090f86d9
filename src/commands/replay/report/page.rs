//! The report for people.

use std::time::Duration;

use crate::client::status_name;
use crate::commands::replay::outcome::{Check, Outcome};
use crate::commands::replay::report::{Counts, Difference, Mismatch, Plan, Report};
use crate::output::percentiles::{Percentiles, Times};
use crate::output::text::{escaped, is_mostly_text};
use crate::output::units::{count, duration, grouped, size};
use crate::output::{Page, Screen, Tone};

type Fact = (&'static str, Tone, String);

pub fn report(report: &Report, screen: Screen) -> Page {
    let mut page = Page::new(screen);
    let header = [">Frame", ">Conn", "Command", "Key", "Captured", "Live"];
    page.table(header, report.first_differences.iter().map(difference));
    commands(report, &mut page);
    let skips = report.tally.skips.iter().map(|(why, commands)| {
        let names = Vec::from_iter(commands.keys().map(|opcode| opcode.name())).join(", ");
        [grouped(commands.values().sum()), format!("{names}: {}", why.words().1)]
    });
    page.table([">Skipped", "Why"], skips);
    page.facts(match &report.plan {
        Some(plan) => dry_run(report, plan),
        None => [course(report), warnings(report), vec![result(report)]].concat(),
    });
    page
}

/// One line, while it runs.
pub fn progress(report: &Report, elapsed: Duration) -> String {
    let total = report.tally.total();
    let [sent, differed, failed] = [total.sent, total.differed, total.failed].map(grouped);
    let behind = spread(&report.lateness).map(|[.., max]| format!(", at most {max} behind"));
    format!("{}: {sent} sent, {differed} differed, {failed} failed{}", duration(elapsed), behind.unwrap_or_default())
}

fn spread(times: &Times) -> Option<[String; 3]> {
    times.percentiles().map(|Percentiles { p50, p99, max }| [p50, p99, max].map(|time| duration(time.0)))
}

fn difference(difference: &Difference) -> [String; 6] {
    let Difference { subject, key, captured, mismatch } = difference;
    let value_of = matches!(mismatch, Mismatch::Value(_)).then_some(subject.check);
    let live = match mismatch {
        Mismatch::Status(live) | Mismatch::Value(live) => reply(live, value_of),
        Mismatch::Failed(why) => format!("failed: {}", escaped(why)),
    };
    let captured = captured.as_ref().map(|captured| reply(captured, value_of)).unwrap_or_default();
    let (frame, connection) = (subject.number.0.to_string(), subject.connection.0.to_string());
    [frame, connection, subject.opcode.name().to_string(), escaped(key), captured, live]
}

/// Its value as this check sees it, or else its status.
fn reply(outcome: &Outcome, value_of: Option<Check>) -> String {
    let Some(reply) = outcome.reply() else { return "silent".into() };
    match value_of.zip(reply.value) {
        None => status_name(reply.status).into(),
        Some((Check::Items, items)) => count(items.length, "item"),
        Some((_, value)) => {
            let sample = value.sample();
            let start = if is_mostly_text(sample) { escaped(sample) } else { format!("0x{}", hex::encode(sample)) };
            let rest = if value.length > sample.len() as u64 { "…" } else { "" };
            format!("{start}{rest} ({})", size(value.length))
        }
    }
}

fn commands(report: &Report, page: &mut Page) {
    let amount = |number| if number == 0 { String::new() } else { grouped(number) };
    let latency = |times: &Times| spread(times).map(|[p50, p99, _]| format!("{p50} / {p99}")).unwrap_or_default();
    let rows = report.tally.commands().into_iter().filter_map(|(opcode, command)| {
        let Counts { planned, sent, matched, differed, unchecked, failed, .. } = command.counts;
        let counts = [planned, sent, matched, differed, failed, unchecked];
        let [planned, sent, matched, differed, failed, unchecked] = counts.map(amount);
        let (name, before, after) = (opcode.name().to_string(), latency(&command.captured), latency(&command.live));
        (counts != [0; 6]).then_some([name, planned, sent, matched, differed, failed, unchecked, before, after])
    });
    let header = [
        "Command",
        ">Would send",
        ">Sent",
        ">Matched",
        ">Differed",
        ">Failed",
        ">Unchecked",
        ">Captured p50 / p99",
        ">Live p50 / p99",
    ];
    page.table(header, rows);
}

fn dry_run(report: &Report, plan: &Plan) -> Vec<Fact> {
    let (requests, connections) =
        (count(report.tally.total().planned, "request"), count(report.connections, "connection"));
    let pace = if report.duration.is_zero() { String::new() } else { format!(", in {}", duration(report.duration)) };
    let facts = [
        ("Buckets", escaped(plan.buckets.join(", "))),
        ("Features needed", plan.needs.join(", ")),
        ("Dry run", format!("would send {requests} ({}) on {connections}{pace}", size(plan.bytes))),
    ];
    facts.into_iter().filter(|(_, text)| !text.is_empty()).map(|(name, text)| (name, Tone::Plain, text)).collect()
}

fn course(report: &Report) -> Vec<Fact> {
    let sent = report.tally.total().sent;
    let mut sending = format!("{} on {}", count(sent, "request"), count(report.connections, "connection"));
    if !report.duration.is_zero() {
        let rate = grouped((sent as f64 / report.duration.as_secs_f64()).round() as u64);
        sending += &format!(" in {}, {rate} a second", duration(report.duration));
    }
    let statuses = report.tally.statuses().into_iter();
    let statuses =
        Vec::from_iter(statuses.map(|(status, count)| format!("{} {}", grouped(count), status_name(status))));
    let lateness = spread(&report.lateness);
    let if_any = |number, noun| (number > 0).then(|| count(number, noun));
    let facts = [
        ("Sent", Some(sending)),
        ("Behind schedule", lateness.map(|[p50, p99, max]| format!("p50 {p50}, p99 {p99}, at most {max}"))),
        ("Live replies", (!statuses.is_empty()).then(|| statuses.join(", "))),
        ("Followed", if_any(report.redirects, "redirection")),
        ("Tried again", if_any(report.retries, "time").map(|times| format!("{times}, after a temporary refusal"))),
        ("Already there", if_any(report.already_applied, "change")),
        ("From the server", if_any(report.server_requests, "request")),
    ];
    facts.into_iter().filter_map(|(name, text)| Some((name, Tone::Plain, text?))).collect()
}

/// What may explain a difference.
fn warnings(report: &Report) -> Vec<Fact> {
    let unmapped = [
        (report.unmapped.cas, "CAS value", "whose origin was not replayed; --ignore-cas clears them"),
        (
            report.unmapped.collections,
            "collection ID",
            "whose name the capture does not show; --map-collection names them",
        ),
        (report.unmapped.tokens, "scan ID or UUID", "whose origin was not replayed"),
    ];
    let unmapped = unmapped.into_iter().filter(|(number, ..)| *number > 0);
    let unmapped = unmapped.map(|(number, noun, why)| ("Sent as captured", format!("{} {why}", count(number, noun))));
    let order = "given up between connections, for the pace, so replies may differ; --keep-order keeps it";
    let scans = report.unchecked_scan_requests;
    let others = [
        (report.unmapped.xattrs > 0)
            .then(|| ("Left out", format!("the extended attributes of {}", count(report.unmapped.xattrs, "change")))),
        (scans > 0).then(|| {
            (
                "Unchecked",
                format!("{} of range scans, since the target has another number of vbuckets", count(scans, "request")),
            )
        }),
        report.is_order_given_up.then(|| ("Order", order.to_owned())),
        (report.is_interrupted || report.failure.is_some()).then(|| ("Stopped", "before the end".to_owned())),
    ];
    unmapped.chain(others.into_iter().flatten()).map(|(name, text)| (name, Tone::Warning, text)).collect()
}

fn result(report: &Report) -> Fact {
    let total = report.tally.total();
    let [matched, differed, failed, skipped] =
        [total.matched, total.differed, total.failed, total.skipped].map(grouped);
    let mut text = format!("{matched} matched, {differed} differed, {failed} failed, {skipped} skipped");
    if total.unchecked > 0 {
        let words = if report.unchecked_scan_requests > 0 { "unchecked" } else { "with no reply to compare" };
        text += &format!(", {} {words}", grouped(total.unchecked));
    }
    if total.differed + total.failed > report.first_differences.len() as u64 {
        text += "; --format json lists every difference";
    }
    ("Result", if total.differed + total.failed > 0 { Tone::Error } else { Tone::Reply }, text)
}
