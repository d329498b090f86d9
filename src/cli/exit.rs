//! How a run ends: its closing line, why it found nothing, and its exit code.

use anyhow::Result;

use super::console::Console;
use crate::conversation::{Foreign, Totals};
use crate::frame::NoReply;
use crate::input::source::Report;
use crate::output::Tone;
use crate::output::units::{count, grouped};
use crate::pipeline::Seen;
use crate::stop::Stop;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Done = 0,
    /// Nothing was found or matched, a replay differed, or `--strict` objects.
    FellShort = 1,
    Failed = 2,
}

pub fn tell_totals(seen: &Seen, report: Option<&Report>, remark: Option<String>, console: &Console) {
    let Seen { totals, kept, .. } = seen;
    let mut line = match seen.is_filtered {
        _ if kept.has_reached_count => format!("stopped after {}", count(kept.frames, "frame")),
        true => format!("{} of {}", grouped(kept.frames), count(totals.frames, "frame")),
        false => count(totals.frames, "frame"),
    };
    let packets = report.map(|report| report.packets.packets);
    if packets != Some(0) {
        line += &format!(" on {}", count(totals.connections, "connection"));
    }
    if let Some(packets @ 1..) = packets {
        line += &format!(", from {}", count(packets, "packet"));
    }
    let some = |number: u64, noun: &str, after: &str| (number > 0).then(|| count(number, noun) + after);
    let others = totals.foreign.values().sum::<u64>();
    let remarks = [
        some(totals.gaps, "gap", ""),
        some(totals.partial_frames, "partial frame", ""),
        some(totals.skipped_bytes, "byte", " skipped"),
        some(totals.without_reply(NoReply::Unanswered), "request", " unanswered"),
        some(
            report.filter(|it| it.packets.packets > 0).map_or(0, |_| totals.without_reply(NoReply::CaptureEnded)),
            "request",
            " still waiting",
        ),
        some(report.map_or(0, |report| report.dropped), "packet", " dropped by the kernel"),
        some(report.map_or(0, |report| report.tls.undecrypted), "TLS connection", " not decrypted"),
        some(others, "connection", " without frames"),
        some(totals.guessed_collections, "connection", " with guessed collection IDs"),
        remark,
    ];
    line.extend(remarks.into_iter().flatten().map(|remark| format!("; {remark}")));
    console.warnings().say(Tone::Plain, "", &line);
}

/// A run that the user ended has done its job, whatever it found.
pub fn judge_input(mut report: Report, seen: &Seen, stop: &Stop, console: &Console) -> Result<Exit> {
    if let Some(failure) = report.failure.take() {
        return Err(failure);
    }
    let warnings = console.warnings();
    if seen.kept.frames > 0 {
        return Ok(Exit::Done);
    }
    if seen.totals.frames == 0 {
        let why = why_no_frames(&seen.totals, &report);
        warnings.say(Tone::Warning, "no frames: ", &why);
    } else {
        warnings.say(
            Tone::Warning,
            "no frames: ",
            &format!("none of the {} matches the filters", grouped(seen.totals.frames)),
        );
        seen.kept.complaints.iter().for_each(|complaint| warnings.notice(complaint, false));
    }
    Ok(if stop.is_raised() { Exit::Done } else { Exit::FellShort })
}

pub fn judge_strictly(is_strict: bool, seen: &Seen, faulty_frames: u64, console: &Console) -> Exit {
    let why = match faulty_frames {
        _ if !is_strict => return Exit::Done,
        0 if !seen.totals.has_damage() && seen.kept.given_up == 0 => return Exit::Done,
        0 => "some of the input could not be read".into(),
        frames => format!("{} with a warning or an error; --findings shows them", count(frames, "frame")),
    };
    console.warnings().say(Tone::Warning, "--strict: ", &why);
    Exit::FellShort
}

pub fn why_no_frames(totals: &Totals, report: &Report) -> String {
    if let Some(why) = report.why_no_frames() {
        return why;
    }
    let carrying = |what| totals.foreign.get(&what).map(|&connections| count(connections, "connection"));
    if let Some(connections) = carrying(Foreign::TextProtocol) {
        return format!(
            "this is memcached's text protocol ({connections}), and only the binary one is decoded; read it with \
             `tcpdump -A`, or switch the client to binary"
        );
    }
    if let Some(why) = report.why_unreadable() {
        return why;
    }
    if let Some(connections) = carrying(Foreign::Http) {
        return format!("this is HTTP ({connections}); capture the data service's port, which is 11210 in Couchbase");
    }
    let refusal = totals.first_refusal.map(|why| format!(" ({why})")).unwrap_or_default();
    let advice = match report.packets.packets {
        0 => "a frame starts with 0x80, 0x81, 0x08, 0x18, 0x82 or 0x83; --input-format says how to read the input",
        _ => "check that the capture has the data service's port, which is 11210 in Couchbase and 11211 in memcached",
    };
    format!("there is no frame in the {} of input{refusal}; {advice}", count(totals.foreign_bytes, "byte"))
}
