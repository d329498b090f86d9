//! The diagnosis: what was wrong in a capture, in a few sentences, the most harmful first.
//!
//! Each detector watches frames or incidents for one kind of problem, and notes its `Occurrences`. When a report is
//! made, each says whether what it saw is past its threshold, and if so gives a `Diagnosis`. The codes, with their
//! meanings and their advice, are in `frame::DiagnosisCode`. docs/stats.md states the thresholds.
//!
//! A wrong diagnosis is worse than none. So every threshold lets pass what a working system does now and then, and a
//! share of the load is not judged when a filter has chosen some of the exchanges.
//!
//! The order is by `harm`, which is an estimate of the time that callers lost. A delay or a stall counts as its length,
//! a call that failed as an SDK's timeout, and a call that an SDK sends again as its usual wait. A habit that only
//! adds load counts as nothing, and comes last.

mod cluster_map;
mod delays;
mod expiry;
mod load;
mod occurrences;
mod refusals;
mod short_connections;
mod stalls;

use std::cmp::Reverse;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use serde::{Serialize, Serializer};

use self::cluster_map::StaleMaps;
use self::delays::Delays;
use self::expiry::PastExpiries;
use self::load::NodeLoad;
use self::occurrences::Occurrences;
use self::refusals::Refusals;
use self::short_connections::ShortConnections;
use super::counters::connections::{Connections, OpenConnection};
use super::counters::dcp::Dcp;
use super::counters::is_call;
use super::counters::keys::Keys;
use super::counters::nodes::Nodes;
use super::report::Time;
use super::{Coverage, FilterWords};
use crate::frame::{Cause, Connection, Delay, DiagnosisCode, Frame};
use crate::protocol::{Decoder, Status};
use crate::stream::{Ending, Timestamp};

const HARM_OF_A_FAILURE: Duration = Duration::from_millis(2500);
const HARM_OF_A_RETRY: Duration = Duration::from_millis(100);

#[derive(Clone, Debug, Serialize)]
pub struct Diagnosis {
    #[serde(serialize_with = "code_name")]
    pub code: DiagnosisCode,
    /// Of requests; for `stalled-consumer` and `connection-per-call`, of connections.
    pub count: u64,
    pub first_frame: u64,
    pub first_time: Option<Time>,
    pub last_time: Option<Time>,
    /// The one that it concerns most.
    pub node: Option<SocketAddr>,
    pub client: Option<IpAddr>,
    /// What shows its frames.
    pub filter: FilterWords,
    /// The summary, the advice and the filter.
    pub message: String,
    /// What happened, when and where. Text from the wire is escaped.
    #[serde(skip)]
    pub summary: String,
    #[serde(skip)]
    harm: Duration,
}

fn code_name<S: Serializer>(code: &DiagnosisCode, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(code.name())
}

impl Diagnosis {
    /// `what` is whole sentences. When and where it happened is added.
    fn new(code: DiagnosisCode, seen: &Occurrences, what: String, filter: FilterWords, harm: Duration) -> Diagnosis {
        let summary = match seen.when_and_where() {
            Some(words) => format!("{what} This was {words}."),
            None => what,
        };
        Diagnosis {
            code,
            count: seen.count,
            first_frame: seen.first_frame.unwrap_or_default().0,
            first_time: seen.span.map(|(first, _)| Time(first)),
            last_time: seen.span.map(|(_, last)| Time(last)),
            node: seen.main_node(),
            client: seen.main_client(),
            message: format!("{summary} {} Filter: {filter}", code.advice()),
            filter,
            summary,
            harm,
        }
    }
}

/// What the counters know that a diagnosis needs too.
pub struct Totals<'a> {
    pub coverage: Coverage,
    /// The times of the first frame and of the latest.
    pub span: Option<(Timestamp, Timestamp)>,
    pub keys: &'a Keys,
    pub nodes: &'a Nodes,
    pub connections: &'a Connections,
    pub dcp: &'a Dcp,
}

#[derive(Default)]
pub struct Detectors {
    delays: Delays,
    refusals: Refusals,
    stale_maps: StaleMaps,
    past_expiries: PastExpiries,
    short_connections: ShortConnections,
    load_of_closed: NodeLoad,
}

impl Detectors {
    #[inline]
    pub fn frame(&mut self, frame: &Frame, decoder: &mut Decoder) {
        let header = &frame.message.header;
        match header.status() {
            None => self.past_expiries.request(frame, decoder),
            Some(Status::NOT_MY_VBUCKET) if is_call(header.command()) => self.stale_maps.refusal(frame),
            Some(status) => self.refusals.reply(frame, status),
        }
    }

    pub fn delay(&mut self, on: &Connection, delay: &Delay) {
        self.delays.add(on, delay);
    }

    pub fn closed(&mut self, connection: &OpenConnection, ending: Ending) {
        self.short_connections.closed(connection, ending);
        self.load_of_closed.add(connection);
    }

    /// The most harmful first.
    pub fn diagnoses(&self, totals: &Totals) -> Vec<Diagnosis> {
        let calls = totals.keys.requests;
        let mut diagnoses = self.delays.diagnoses();
        diagnoses.extend(self.refusals.diagnoses(calls));
        diagnoses.extend(self.stale_maps.diagnosis(calls));
        diagnoses.extend(self.past_expiries.diagnosis());
        diagnoses.extend(stalls::diagnosis(totals.dcp));
        if totals.coverage == Coverage::WholeConnections {
            diagnoses.extend(self.short_connections.diagnosis(calls));
        }
        if totals.coverage != Coverage::SomeExchanges {
            diagnoses.extend(load::hot_key(totals));
            diagnoses.extend(self.load_of_closed.hot_node(totals));
        }
        sort_by_harm(&mut diagnoses);
        diagnoses
    }
}

fn sort_by_harm(diagnoses: &mut [Diagnosis]) {
    diagnoses.sort_by_key(|diagnosis| (Reverse(diagnosis.harm), diagnosis.code));
    // Many requests can queue behind one that is slow for another cause. That cause is the reason, so it goes first.
    let is_delay = |(_, diagnosis): &(usize, &Diagnosis)| matches!(diagnosis.code, DiagnosisCode::Delay(_));
    let mut delays = diagnoses.iter().enumerate().filter(is_delay);
    if let (Some((first, diagnosis)), Some((second, _))) = (delays.next(), delays.next())
        && diagnosis.code == DiagnosisCode::Delay(Cause::Queued)
    {
        diagnoses[first..=second].rotate_right(1);
    }
}

/// `each`, `count` times over.
fn harm(each: Duration, count: u64) -> Duration {
    each.saturating_mul(count.try_into().unwrap_or(u32::MAX))
}

fn is_at_least_percent(part: u64, percent: u64, whole: u64) -> bool {
    u128::from(part) * 100 >= u128::from(whole) * u128::from(percent)
}
