//! A client that opens a connection for each call.
//!
//! A connection is short if the capture has its handshake and its end, and one or two calls in between. A health check
//! makes no call, and a script that runs now and then makes few of all calls, so neither is diagnosed.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::time::Duration;

use super::{Diagnosis, Occurrences, is_at_least_percent};
use crate::commands::stats::FilterWords;
use crate::commands::stats::counters::connections::OpenConnection;
use crate::frame::{ConnectionNumber, DiagnosisCode};
use crate::output::units::grouped;
use crate::stream::Ending;

const CALLS_OF_A_SHORT_CONNECTION: RangeInclusive<u64> = 1..=2;
const MIN_SHORT_CONNECTIONS: u64 = 10;
/// The filter names the first of them.
const MAX_NAMED_CONNECTIONS: usize = 1000;

#[derive(Default)]
pub struct ShortConnections {
    seen: Occurrences,
    calls: u64,
    first_numbers: BTreeSet<ConnectionNumber>,
}

impl ShortConnections {
    pub fn closed(&mut self, connection: &OpenConnection, ending: Ending) {
        let is_seen_whole = connection.was_seen_opening && matches!(ending, Ending::Closed | Ending::Reset);
        if !is_seen_whole || !CALLS_OF_A_SHORT_CONNECTION.contains(&connection.calls) {
            return;
        }
        self.seen.add(&connection.info, connection.first_frame, connection.first_at.time);
        self.calls += connection.calls;
        self.first_numbers.insert(connection.info.number);
        if self.first_numbers.len() > MAX_NAMED_CONNECTIONS {
            self.first_numbers.pop_last();
        }
    }

    pub fn diagnosis(&self, all_calls: u64) -> Option<Diagnosis> {
        let connections = self.seen.count;
        let come_each_second = self.seen.span.is_some_and(|(first, last)| last.since(first).as_secs() < connections);
        let make_half_of_the_calls = is_at_least_percent(self.calls, 50, all_calls);
        if connections < MIN_SHORT_CONNECTIONS || !(come_each_second || make_half_of_the_calls) {
            return None;
        }
        let calls = if self.calls == connections { "one call" } else { "one or two calls" };
        let what = format!("{} connections were each opened for {calls}, and then closed.", grouped(connections));
        let filter = FilterWords::default().connections(self.first_numbers.iter().copied());
        Some(Diagnosis::new(DiagnosisCode::ConnectionPerCall, &self.seen, what, filter, Duration::ZERO))
    }
}
