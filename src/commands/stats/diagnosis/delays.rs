//! The delays that the conversation stage has found, added up by their cause. One is enough for a diagnosis.

use std::collections::BTreeMap;
use std::time::Duration;

use super::{Diagnosis, HARM_OF_A_FAILURE, Occurrences, harm};
use crate::commands::stats::FilterWords;
use crate::frame::{Cause, Connection, Delay, DiagnosisCode};
use crate::output::units::{count, duration, grouped};

#[derive(Default)]
struct OfCause {
    seen: Occurrences,
    total: Duration,
    longest: Duration,
    for_durability: u64,
}

#[derive(Default)]
pub struct Delays {
    by_cause: BTreeMap<Cause, OfCause>,
}

impl Delays {
    pub fn add(&mut self, on: &Connection, delay: &Delay) {
        let delays = self.by_cause.entry(delay.cause).or_default();
        delays.seen.add(on, delay.request, delay.request_at.time);
        delays.total = delays.total.saturating_add(delay.duration);
        delays.longest = delays.longest.max(delay.duration);
        delays.for_durability += u64::from(delay.is_for_durability);
    }

    pub fn diagnoses(&self) -> Vec<Diagnosis> {
        self.by_cause.iter().map(|(&cause, delays)| delays.diagnosis(cause)).collect()
    }
}

impl OfCause {
    fn diagnosis(&self, cause: Cause) -> Diagnosis {
        let up_to = if self.seen.count > 1 { "up to " } else { "" };
        let requests = count(self.seen.count, "request");
        let mut what = format!("{requests} waited {up_to}{} {}.", duration(self.longest), reason(cause));
        match self.for_durability {
            0 => {}
            all if all == self.seen.count => what.push_str(" The server was waiting for durability."),
            some => what.push_str(&format!(" For {} of them, the server was waiting for durability.", grouped(some))),
        }
        let harm = match cause {
            Cause::Unreachable => self.total.max(harm(HARM_OF_A_FAILURE, self.seen.count)),
            _ => self.total,
        };
        let filter = FilterWords::default().word(format!("--delayed={}", cause.name()));
        Diagnosis::new(DiagnosisCode::Delay(cause), &self.seen, what, filter, harm)
    }
}

fn reason(cause: Cause) -> &'static str {
    match cause {
        Cause::PacketLoss => "because packets were lost and had to be sent again",
        Cause::Unreachable => "while the same bytes were sent again and again, and never acknowledged",
        Cause::ClientNotReading => "because the client did not read from its socket",
        Cause::ServerNotReading => "because the server did not read from its socket",
        Cause::ServerPause => "while the server's host took requests and the server answered none",
        Cause::ServerSlow => "inside the server, as the server itself reports",
        Cause::Queued => "behind an earlier request or a large reply on the same connection",
        Cause::SplitWrite => "because a frame was written in pieces, and Nagle's algorithm held the rest back",
    }
}
