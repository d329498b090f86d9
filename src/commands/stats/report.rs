//! The report as data. The names of its members are those of its JSON.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};

use super::counters::clients::ClientRow;
use super::counters::commands::{Band, CommandRow};
use super::counters::dcp::DcpRow;
use super::counters::health::Health;
use super::counters::keys::HotKey;
use super::counters::statuses::{MisroutedRow, StatusRow};
use super::counters::timeline::Timeline;
use super::counters::top_frames::{FindingRow, FrameRow};
use crate::frame::Connection;
pub use crate::output::percentiles::Micros;
use crate::output::text::{escaped, json_line, start_of};
use crate::output::{MAX_KEY_LENGTH, units};
use crate::protocol::{CollectionId, Labels};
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
    pub commands: Vec<CommandRow>,
    pub latency_histogram: Vec<Band>,
    pub timeline: Option<Timeline>,
    pub statuses: Vec<StatusRow>,
    pub not_my_vbucket: Vec<MisroutedRow>,
    pub clients: Vec<ClientRow>,
    pub slowest: Vec<FrameRow>,
    pub unanswered_requests: Vec<FrameRow>,
    pub largest: Vec<FrameRow>,
    pub hot_keys: Vec<HotKey>,
    pub hot_keys_by_bytes: Vec<HotKey>,
    pub dcp: Vec<DcpRow>,
    pub findings: Vec<FindingRow>,
    /// What the report leaves out at a limit on its memory.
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

#[derive(Clone, Copy, Debug)]
pub struct Time(pub Timestamp);

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&units::instant(self.0))
    }
}

/// Which document is meant.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Document {
    pub bucket: Option<String>,
    collection_id: Option<u32>,
    collection: Option<String>,
    key: Option<String>,
    key_hex: Option<String>,
    /// For a terminal, with a collection other than the default one before it.
    #[serde(skip)]
    pub label: String,
}

impl Document {
    pub fn new(on: &Connection, (id, key): (Option<CollectionId>, &[u8])) -> Document {
        let key = start_of(key, MAX_KEY_LENGTH);
        let collection = id.and_then(|id| on.names().collection(id).map(String::from));
        let prefix = id.filter(|&id| id != CollectionId::DEFAULT).map(|id| match &collection {
            Some(name) => format!("{}/", escaped(name)),
            None => format!("{:#04x}/", id.0),
        });
        let text = str::from_utf8(key).ok();
        Document {
            bucket: on.bucket.as_deref().map(String::from),
            collection_id: id.map(|id| id.0),
            collection,
            key: text.filter(|text| !text.is_empty()).map(String::from),
            key_hex: text.is_none().then(|| hex::encode(key)),
            label: prefix.unwrap_or_default() + &escaped(key),
        }
    }
}
