//! What happens between frames, in words and in JSON's names.

use std::num::NonZeroU64;

use crate::frame::record::{Secrets, shown_key};
use crate::frame::{Connection, Incident, NoReply};
use crate::output::text::units::{count, duration, time_of_day};
use crate::output::text::{escaped, start_of};
use crate::stream::{Ending, GapCause, Origin, Side, Stamp};

pub fn origin_name(origin: Origin) -> &'static str {
    match origin {
        Origin::Handshake => "handshake",
        Origin::Midstream => "midstream",
        Origin::Pasted => "given",
    }
}

pub fn ending_name(ending: Ending) -> &'static str {
    match ending {
        Ending::Closed => "closed",
        Ending::Reset => "reset",
        Ending::InputEnded => "capture-ended",
        Ending::Evicted => "limit",
    }
}

pub fn gap_cause_name(cause: GapCause) -> &'static str {
    match cause {
        GapCause::Lost => "lost",
        GapCause::Snaplen => "snaplen",
        GapCause::Limit => "limit",
        GapCause::Encrypted => "encrypted",
        GapCause::Omitted => "omitted",
    }
}

/// Whether it is a loss or a fault, and not only a turn in a connection's life.
pub fn is_trouble(incident: &Incident) -> bool {
    matches!(
        incident,
        Incident::Gap { .. }
            | Incident::Skipped { .. }
            | Incident::Delay(_)
            | Incident::Closed(Ending::Reset | Ending::Evicted)
            | Incident::NoReply { why: NoReply::Unanswered, .. }
    )
}

fn packet_list(packets: &[NonZeroU64]) -> String {
    let numbers: Vec<_> = packets.iter().map(NonZeroU64::to_string).collect();
    match numbers.as_slice() {
        [] => String::new(),
        [number] => format!("; see packet {number}"),
        _ => format!("; see packets {}", numbers.join(", ")),
    }
}

/// The time and the connection, each followed by two spaces, as far as they are known.
pub fn place(on: &Connection, at: Stamp) -> String {
    let time = at.time.map(|time| time_of_day(time) + "  ").unwrap_or_default();
    if on.ends.is_some() { format!("{time}conn {}  ", on.number.0) } else { time }
}

/// `None` for what would only be noise, such as that pasted bytes have no reply.
pub fn describe(on: &Connection, incident: &Incident, secrets: Secrets) -> Option<String> {
    let is_given = on.origin == Origin::Pasted;
    let from = |side: Side| match side == on.client_side {
        _ if is_given => "",
        true => " from the client",
        false => " from the server",
    };
    Some(match incident {
        Incident::Opened => {
            let how = if on.origin == Origin::Handshake { "opened" } else { "under way" };
            format!("{how}, {} > {}", on.client()?, on.server()?)
        }
        Incident::Closed(Ending::InputEnded) => return None,
        Incident::Closed(_) | Incident::NoReply { .. } if is_given => return None,
        Incident::Closed(Ending::Closed) => "closed".into(),
        Incident::Closed(Ending::Reset) => "reset".into(),
        Incident::Closed(Ending::Evicted) => "given up at the limit on open connections".into(),
        // The frame shows it, and one warning covers them all.
        Incident::Gap { gap, is_inside_frame: true, .. } if gap.cause == GapCause::Snaplen => return None,
        Incident::Gap { side, gap, .. } => {
            let cause = match gap.cause {
                GapCause::Lost => "missing from the capture",
                GapCause::Snaplen => "cut by the snapshot length",
                GapCause::Limit => "given up at a limit",
                GapCause::Encrypted => "in TLS records that cannot be read",
                GapCause::Omitted => "left out of the dump",
            };
            let amount = gap.bytes.map_or("unknown length".into(), |bytes| count(bytes, "byte"));
            format!("gap of {amount}{}, {cause}", from(*side))
        }
        Incident::Skipped { side, bytes, why } => format!("skipped {}{}: {why}", count(*bytes, "byte"), from(*side)),
        Incident::Delay(delay) => format!(
            "#{} {} was delayed {} ({}): {}{}",
            delay.request.0,
            delay.opcode.name(),
            duration(delay.duration),
            delay.cause.name(),
            delay.message,
            packet_list(&delay.packets)
        ),
        Incident::NoReply { request, why, waited } => {
            let key = shown_key(&request.message(), start_of(request.key().1, crate::output::MAX_KEY_LENGTH), secrets);
            let name = format!("#{} {} {}", request.number.0, request.header.opcode.name(), escaped(key));
            match (why, waited) {
                (NoReply::Unanswered, Some(waited)) => {
                    format!("{} is unanswered after {}", name.trim_end(), duration(*waited))
                }
                (NoReply::Unanswered, None) => format!("{} is unanswered", name.trim_end()),
                _ => format!("no reply to {}: {}", name.trim_end(), why.about()),
            }
        }
    })
}
