//! The report as data. The names of its members are those of its JSON.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};

use super::Diagnosis;
use super::counters::clients::ClientRow;
use super::counters::commands::CommandRow;
use super::counters::dcp::DcpRow;
use super::counters::findings::FindingRow;
use super::counters::health::Health;
use super::counters::keys::KeyRow;
use super::counters::nodes::{BucketRow, NodeRow};
use super::counters::reads::HitRate;
use super::counters::statuses::{MisroutedRow, StatusRow};
use super::counters::timeline::{Band, Timeline};
use super::counters::top_frames::FrameRow;
use crate::output::text::json_line;
use crate::output::units;
use crate::stream::Timestamp;

#[derive(Debug, Serialize)]
pub struct Report {
    /// `report`, or `interval` for one of `--every`.
    #[serde(rename = "type")]
    pub kind: &'static str,
    /// Of the whole input, whatever the filters keep. An interval has none.
    #[serde(flatten)]
    pub health: Option<Health>,
    pub frames: u64,
    pub connections: u64,
    pub unanswered: u64,
    /// The requests without a reply, by the reason.
    pub no_reply: BTreeMap<&'static str, u64>,
    /// The most harmful first.
    pub diagnoses: Vec<Diagnosis>,
    pub reads: Option<HitRate>,
    pub commands: Vec<CommandRow>,
    pub nodes: Vec<NodeRow>,
    pub buckets: Vec<BucketRow>,
    pub latency_histogram: Vec<Band>,
    pub timeline: Option<Timeline>,
    pub statuses: Vec<StatusRow>,
    pub not_my_vbucket: Vec<MisroutedRow>,
    pub clients: Vec<ClientRow>,
    pub slowest: Vec<FrameRow>,
    pub unanswered_requests: Vec<FrameRow>,
    pub largest: Vec<FrameRow>,
    pub hot_keys: Vec<KeyRow>,
    pub hot_keys_by_bytes: Vec<KeyRow>,
    pub key_prefixes: Vec<KeyRow>,
    pub dcp: Vec<DcpRow>,
    pub findings: Vec<FindingRow>,
    /// The members that leave something out at a limit on memory.
    pub limits_reached: Vec<&'static str>,
}

impl Report {
    pub fn json(&self) -> serde_json::Result<String> {
        let mut value = serde_json::to_value(self)?;
        drop_nulls(&mut value);
        json_line(&value)
    }
}

/// A member that does not apply is left out.
fn drop_nulls(value: &mut serde_json::Value) {
    match value {
        serde_json::Value::Object(members) => {
            members.retain(|_, member| !member.is_null());
            members.values_mut().for_each(drop_nulls);
        }
        serde_json::Value::Array(entries) => entries.iter_mut().for_each(drop_nulls),
        _ => {}
    }
}

/// A time that JSON gives as text.
#[derive(Clone, Copy, Debug)]
pub struct Time(pub Timestamp);

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&units::instant(self.0))
    }
}

/// As in `58 %`. Near none and near all it has one more digit, and it is 0 % or 100 % only if that is exact.
pub fn percent(part: u64, whole: u64) -> String {
    match part as f64 * 100.0 / whole as f64 {
        _ if part == 0 => "0 %".into(),
        _ if part == whole => "100 %".into(),
        share @ 1.0..99.0 => format!("{share:.0} %"),
        share => format!("{:.1} %", share.clamp(0.1, 99.9)),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_share_is_not_rounded_to_none_or_to_all() {
        let shares = [0, 1, 58_400, 99_400, 99_999, 100_000].map(|part| super::percent(part, 100_000));
        assert_eq!(shares, ["0 %", "0.1 %", "58 %", "99.4 %", "99.9 %", "100 %"]);
    }
}
