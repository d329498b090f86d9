//! The head of the report: the capture's health, the diagnosis, and the rate over time.

use super::{Fact, Facts, Target, hit_rate};
use crate::commands::stats::{Diagnosis, FilterWords, Health, Report};
use crate::frame::NoReply;
use crate::output::Tone;
use crate::output::units::{count, duration, grouped, instant, size};

const LEVELS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

pub fn health(report: &Report) -> Facts {
    let health = report.health.as_ref();
    let mut frames = grouped(report.frames);
    if let Some(all) = health.map(|health| health.frames_before_filters).filter(|&all| all != report.frames) {
        frames += &format!(" of {}", grouped(all));
    }
    let mut facts = Vec::from_iter(span(report));
    facts.extend(health.and_then(packets));
    facts.push(Fact::new("Frames", Tone::Plain, format!("{frames} on {}", count(report.connections, "connection"))));
    facts.extend(health.into_iter().flat_map(losses));
    facts.extend(no_reply(report));
    Facts::new(facts)
}

pub fn diagnoses(report: &Report) -> Vec<Facts> {
    let facts = |it: &Diagnosis| {
        let lines = [
            Fact::new("Diagnosis", Tone::Warning, format!("{}: {}", it.code.name(), it.summary)),
            Fact::new("Advice", Tone::Plain, it.code.advice()),
            Fact::new("Filter", Tone::Meaning, it.filter.to_string()),
        ];
        Facts::new(lines).leading_to(Target::new(it.filter.clone(), it.first_frame))
    };
    let mut all: Vec<_> = report.diagnoses.iter().map(facts).collect();
    if let Some(words) = without_diagnosis(report) {
        let unanswered = Target::filter(FilterWords::default().word("--unanswered"));
        let target = (report.unanswered > 0).then_some(unanswered);
        all.push(Facts { lines: vec![Fact::new("Diagnosis", Tone::Plain, words)], target });
    }
    all
}

/// What stands in the place of the diagnosis, if there are frames and no diagnosis.
pub fn without_diagnosis(report: &Report) -> Option<&'static str> {
    if report.frames == 0 || !report.diagnoses.is_empty() {
        None
    } else if report.unanswered > 0 {
        Some("No cause was found for the unanswered requests. --unanswered shows them.")
    } else {
        Some("No known problem was found.")
    }
}

pub fn reads(report: &Report) -> Option<Fact> {
    let all = report.reads.map(|reads| reads.hits + reads.misses)?;
    Some(Fact::new("Hit rate", Tone::Plain, format!("{} of {}", hit_rate(report.reads), count(all, "read"))))
}

fn fact(name: &'static str, tone: Tone, parts: impl IntoIterator<Item = Option<String>>) -> Option<Fact> {
    let parts: Vec<_> = parts.into_iter().flatten().collect();
    (!parts.is_empty()).then(|| Fact::new(name, tone, parts.join(", ")))
}

/// As in `3 packets cut`, unless there are none.
fn counted(number: u64, noun: &str, after: &str) -> Option<String> {
    (number > 0).then(|| count(number, noun) + after)
}

/// The same without a noun.
fn numbered(number: u64, after: &str) -> Option<String> {
    (number > 0).then(|| format!("{} {after}", grouped(number)))
}

fn span(report: &Report) -> Option<Fact> {
    let to_seconds = |time| instant(time)[..19].replace('T', " ") + " UTC";
    Some(match &report.health {
        Some(health) => Fact::new(
            "Span",
            Tone::Plain,
            format!("{} from {}", duration(health.span_us?.0), to_seconds(health.start?.0)),
        ),
        None => Fact::new("Interval", Tone::Plain, format!("from {}", to_seconds(report.timeline.as_ref()?.start.0))),
    })
}

fn packets(health: &Health) -> Option<Fact> {
    let parts = [
        (health.packets > 0).then(|| grouped(health.packets)),
        numbered(health.retransmissions, "sent again"),
        numbered(health.out_of_order, "out of order"),
        counted(health.zero_windows, "zero window", ""),
        counted(health.resets, "reset", ""),
    ];
    fact("Packets", Tone::Plain, parts)
}

fn losses(health: &Health) -> impl Iterator<Item = Fact> {
    let damage = [
        counted(health.gaps, "gap", &format!(" ({})", size(health.gap_bytes))),
        counted(health.partial_frames, "partial frame", ""),
        counted(health.skipped_bytes, "byte", " skipped"),
        counted(health.cut_packets, "packet", " cut by the snaplen"),
        counted(health.dropped_packets, "packet", " dropped by the kernel"),
        counted(health.incomplete_datagrams, "IP datagram", " incomplete"),
    ];
    let undecoded = [
        counted(health.other_connections, "other connection", &format!(" ({})", size(health.other_bytes))),
        counted(health.undecrypted_connections, "TLS connection", ""),
        counted(health.udp_packets, "UDP packet", ""),
        counted(health.other_packets, "packet", " neither TCP nor UDP"),
        counted(health.unread_packets, "packet", " of an unknown link type"),
        counted(health.malformed_packets, "malformed packet", ""),
    ];
    let guess = counted(health.guessed_collections, "connection", " without a HELLO seemed to have collection IDs");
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
        (NoReply::InGap, "whose reply may be in a gap"),
        (NoReply::OneDirection, "with one direction captured"),
        (NoReply::Limit, "given up at the limit on memory"),
    ];
    let parts = reasons.map(|(why, words)| numbered(*report.no_reply.get(why.name())?, words));
    fact("No reply", if report.unanswered > 0 { Tone::Error } else { Tone::Plain }, parts)
}

/// With the hit rate.
pub fn sparklines(report: &Report) -> Facts {
    let Some(timeline) = &report.timeline else { return Facts::new(reads(report)) };
    let sparkline = |name, tone, counts: &[u64]| {
        let peak = counts.iter().copied().max().filter(|&peak| peak > 0 && counts.len() > 1)?;
        let level = |&count: &u64| {
            if count == 0 { '·' } else { LEVELS[(count * LEVELS.len() as u64).div_ceil(peak) as usize - 1] }
        };
        let line: String = counts.iter().map(level).collect();
        Some(Fact::new(name, tone, format!("{line} up to {} in {}", grouped(peak), duration(timeline.slot_us.0))))
    };
    let delays: Vec<u64> = timeline.slots.iter().map(|slot| slot.delays.iter().sum()).collect();
    let lines = [
        sparkline("Requests", Tone::Meaning, &timeline.requests),
        sparkline("Errors", Tone::Warning, &timeline.errors),
        sparkline("Delays", Tone::Warning, &delays),
        reads(report),
    ];
    Facts::new(lines.into_iter().flatten())
}
