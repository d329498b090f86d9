//! The head of the report: the capture's health, and its rate over time.

use crate::commands::stats::counters::timeline::Timeline;
use crate::commands::stats::{Health, Report};
use crate::frame::NoReply;
use crate::output::units::{count, duration, grouped, instant, size};
use crate::output::{Page, Tone};

const LEVELS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

type Fact = (&'static str, Tone, String);

pub fn add(report: &Report, page: &mut Page) {
    let health = report.health.as_ref();
    let mut frames = grouped(report.frames);
    if let Some(all) = health.map(|health| health.frames_before_filters).filter(|&all| all != report.frames) {
        frames += &format!(" of {}", grouped(all));
    }
    let mut facts = Vec::from_iter(span(report));
    facts.extend(health.and_then(packets));
    facts.push(("Frames", Tone::Plain, format!("{frames} on {}", count(report.connections, "connection"))));
    facts.extend(health.into_iter().flat_map(losses));
    facts.extend(no_reply(report));
    facts.extend(report.timeline.iter().flat_map(sparklines));
    page.facts(facts);
}

fn fact(name: &'static str, tone: Tone, parts: impl IntoIterator<Item = Option<String>>) -> Option<Fact> {
    let parts: Vec<_> = parts.into_iter().flatten().collect();
    (!parts.is_empty()).then(|| (name, tone, parts.join(", ")))
}

fn some(number: u64, noun: &str, after: &str) -> Option<String> {
    (number > 0).then(|| count(number, noun) + after)
}

fn bare(number: u64, after: &str) -> Option<String> {
    (number > 0).then(|| format!("{} {after}", grouped(number)))
}

fn span(report: &Report) -> Option<Fact> {
    let to_seconds = |time| instant(time)[..19].replace('T', " ") + " UTC";
    Some(match &report.health {
        Some(health) => {
            ("Span", Tone::Plain, format!("{} from {}", duration(health.span_us?.0), to_seconds(health.start?.0)))
        }
        None => ("Interval", Tone::Plain, format!("from {}", to_seconds(report.timeline.as_ref()?.start.0))),
    })
}

fn packets(health: &Health) -> Option<Fact> {
    let parts = [
        (health.packets > 0).then(|| grouped(health.packets)),
        bare(health.retransmissions, "sent again"),
        bare(health.out_of_order, "out of order"),
        some(health.zero_windows, "zero window", ""),
        some(health.resets, "reset", ""),
    ];
    fact("Packets", Tone::Plain, parts)
}

fn losses(health: &Health) -> impl Iterator<Item = Fact> {
    let damage = [
        some(health.gaps, "gap", &format!(" ({})", size(health.gap_bytes))),
        some(health.partial_frames, "partial frame", ""),
        some(health.skipped_bytes, "byte", " skipped"),
        some(health.cut_packets, "packet", " cut by the snaplen"),
        some(health.dropped_packets, "packet", " dropped by the kernel"),
        some(health.incomplete_datagrams, "IP datagram", " incomplete"),
    ];
    let undecoded = [
        some(health.other_connections, "other connection", &format!(" ({})", size(health.other_bytes))),
        some(health.undecrypted_connections, "TLS connection", ""),
        some(health.udp_packets, "UDP packet", ""),
        some(health.other_packets, "packet", " neither TCP nor UDP"),
        some(health.unread_packets, "packet", " of an unknown link type"),
        some(health.malformed_packets, "malformed packet", ""),
    ];
    let guess = some(health.guessed_collections, "connection", " without a HELLO seemed to have collection IDs");
    [
        fact("Damage", Tone::Warning, damage),
        fact("Undecoded", Tone::Plain, undecoded),
        fact("Guessed", Tone::Plain, [guess]),
    ]
    .into_iter()
    .flatten()
}

fn no_reply(report: &Report) -> Option<Fact> {
    let reasons = [
        (NoReply::Unanswered, "unanswered"),
        (NoReply::CaptureEnded, "still waiting at the end"),
        (NoReply::InGap, "with a gap where it was due"),
        (NoReply::OneDirection, "with one direction captured"),
        (NoReply::Limit, "given up at the limit on memory"),
    ];
    let parts = reasons.map(|(why, words)| bare(*report.no_reply.get(why.name())?, words));
    fact("No reply", if report.unanswered > 0 { Tone::Error } else { Tone::Plain }, parts)
}

fn sparklines(timeline: &Timeline) -> impl Iterator<Item = Fact> {
    let lines = [("Requests", Tone::Meaning, &timeline.requests), ("Errors", Tone::Warning, &timeline.errors)];
    lines.into_iter().filter_map(|(name, tone, counts)| {
        let peak = counts.iter().copied().max().filter(|&peak| peak > 0 && counts.len() > 1)?;
        let level = |&count: &u64| {
            if count == 0 { '·' } else { LEVELS[(count * LEVELS.len() as u64).div_ceil(peak) as usize - 1] }
        };
        let line: String = counts.iter().map(level).collect();
        Some((name, tone, format!("{line} up to {} in {}", grouped(peak), duration(timeline.slot_us.0))))
    })
}
