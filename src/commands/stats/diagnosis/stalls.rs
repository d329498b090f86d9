//! A DCP consumer that has stopped.
//!
//! A full window by itself is flow control at work. The consumer has stalled if the window stays full and nothing moves
//! it, or if the consumer takes as long to answer a noop.

use std::time::Duration;

use super::{Diagnosis, Occurrences};
use crate::commands::stats::FilterWords;
use crate::commands::stats::counters::dcp::{Dcp, DcpConnection, Wait};
use crate::frame::DiagnosisCode;
use crate::output::text::escaped;
use crate::output::units::{duration, grouped};
use crate::stream::Timestamp;

const MIN_STALL: Duration = Duration::from_secs(2);

fn if_long(wait: Option<Wait>) -> Option<Wait> {
    wait.filter(|wait| wait.duration >= MIN_STALL)
}

fn stall_of(connection: &DcpConnection) -> Option<(Wait, &DcpConnection)> {
    Some((if_long(connection.longest_standstill.max(connection.longest_noop))?, connection))
}

pub fn diagnosis(dcp: &Dcp) -> Option<Diagnosis> {
    let stalls: Vec<_> = dcp.connections().filter_map(stall_of).collect();
    let (_, worst) = stalls.iter().max_by_key(|(wait, _)| wait.duration)?;
    let (mut seen, mut harm) = (Occurrences::default(), Duration::ZERO);
    for (wait, connection) in &stalls {
        seen.add(&connection.info, wait.frame, Some(wait.since));
        let nanos = i64::try_from(wait.duration.as_nanos()).ok();
        seen.extend_to(nanos.map(|nanos| Timestamp(wait.since.0.saturating_add(nanos))));
        harm = harm.saturating_add(wait.duration);
    }
    let mut what = describe(worst);
    if stalls.len() > 1 {
        what += &format!(" In all, {} DCP connections stalled.", grouped(seen.count));
    }
    let numbers = stalls.iter().map(|(_, connection)| connection.info.number);
    let filter = FilterWords::default().connections(numbers);
    Some(Diagnosis::new(DiagnosisCode::StalledConsumer, &seen, what, filter, harm))
}

fn describe(connection: &DcpConnection) -> String {
    let window = if_long(connection.longest_standstill)
        .map(|wait| format!("left its window full for {}", duration(wait.duration)));
    let noop =
        if_long(connection.longest_noop).map(|wait| format!("did not answer a noop for {}", duration(wait.duration)));
    let evidence: Vec<_> = [window, noop].into_iter().flatten().collect();
    let name = connection.info.stream_name.as_deref().map(|name| format!(" \"{}\"", escaped(name))).unwrap_or_default();
    format!("The DCP consumer{name} on connection {} {}.", connection.info.number.0, evidence.join(", and "))
}
