//! What one option asks of an exchange.

use std::net::{IpAddr, SocketAddr};
use std::ops::RangeInclusive;
use std::time::Duration;

use regex::bytes::RegexSet;

use super::{Comparison, Moment};
use crate::frame::record::{Record, Secrets};
use crate::frame::{Cause, Connection, ConnectionNumber, Frame, NoReply};
use crate::protocol::{Code, CollectionId, Decoder, Depth, Finding, Labels, Opaque, Opcode, Severity, Status, Vbucket};
use crate::stream::Timestamp;

#[derive(Clone, Debug)]
pub enum CollectionName {
    Id(CollectionId),
    /// `scope.collection`, or the collection's name in any scope.
    Name(String),
}

#[derive(Clone, Debug)]
pub enum Criterion {
    Commands(Vec<Opcode>),
    Statuses(Vec<Status>),
    Errors,
    Keys(RegexSet),
    Buckets(Vec<String>),
    Collections(Vec<CollectionName>),
    Vbuckets(Vec<RangeInclusive<Vbucket>>),
    Opaques(Vec<Opaque>),
    Connections(Vec<RangeInclusive<ConnectionNumber>>),
    Clients(Vec<String>),
    Hosts(Vec<IpAddr>),
    Ports(Vec<u16>),
    Since(Moment),
    Until(Moment),
    SlowerThan(Duration),
    LargerThan(u64),
    Unanswered,
    /// With no causes, any delay.
    Delayed(Vec<Cause>),
    /// With no codes, every finding that tells of a fault.
    Findings(Vec<Code>),
    Where(Box<Comparison>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Match {
    Yes,
    No,
    /// A later part of the exchange may still satisfy it.
    NotYet,
}

impl Criterion {
    pub fn is_about_connection(&self) -> bool {
        use Criterion::{Buckets, Clients, Connections, Hosts, Ports};
        matches!(self, Connections(_) | Hosts(_) | Ports(_) | Buckets(_) | Clients(_))
    }

    /// `None` unless it asks only about the connection.
    pub fn matches_connection(&self, on: &Connection) -> Option<bool> {
        let any_end = |holds: &dyn Fn(&SocketAddr) -> bool| on.ends.iter().flatten().any(holds);
        Some(match self {
            Criterion::Connections(ranges) => ranges.iter().any(|range| range.contains(&on.number)),
            Criterion::Hosts(hosts) => any_end(&|end| hosts.contains(&end.ip().to_canonical())),
            Criterion::Ports(ports) => any_end(&|end| ports.contains(&end.port())),
            Criterion::Buckets(names) => {
                on.bucket.as_ref().is_some_and(|it| names.iter().any(|name| name.eq_ignore_ascii_case(it)))
            }
            Criterion::Clients(texts) => {
                [&on.agent, &on.client_id, &on.stream_name].into_iter().flatten().any(|name| {
                    let holds = |text: &String| {
                        name.as_bytes().windows(text.len().max(1)).any(|it| it.eq_ignore_ascii_case(text.as_bytes()))
                    };
                    texts.iter().any(holds)
                })
            }
            _ => return None,
        })
    }

    /// `None` unless it asks about the time.
    pub fn matches_time(&self, time: Option<Timestamp>, first_frame: Option<Timestamp>) -> Option<bool> {
        let times = |moment: &Moment| time.map(|time| (time, moment.resolve(first_frame.unwrap_or(time))));
        match self {
            Criterion::Since(moment) => Some(times(moment).is_some_and(|(time, since)| time >= since)),
            Criterion::Until(moment) => Some(times(moment).is_some_and(|(time, until)| time <= until)),
            _ => None,
        }
    }

    pub fn test(&mut self, frame: &Frame, first_frame: Option<Timestamp>, decoder: &mut Decoder) -> Match {
        let header = &frame.message.header;
        // These replies bring a key that the request lacks.
        let learns_key = matches!(header.opcode, Opcode::STAT | Opcode::GET_RANDOM_KEY);
        let (holds, may_change) = match self {
            Criterion::Commands(opcodes) => (opcodes.contains(&header.opcode), false),
            Criterion::Statuses(statuses) => (header.status().is_some_and(|it| statuses.contains(&it)), true),
            Criterion::Errors => (header.status().is_some_and(Status::is_error), true),
            Criterion::Keys(globs) => {
                (Some(frame.key().1).is_some_and(|key| !key.is_empty() && globs.is_match(key)), learns_key)
            }
            Criterion::Collections(names) => (names.iter().any(|name| name.holds(frame)), learns_key),
            Criterion::Vbuckets(ranges) => {
                (header.vbucket().is_some_and(|it| ranges.iter().any(|range| range.contains(&it))), false)
            }
            Criterion::Opaques(opaques) => {
                (opaques.contains(&header.opaque) || opaques.contains(&Opaque(header.opaque.0.swap_bytes())), false)
            }
            Criterion::Since(_) | Criterion::Until(_) => {
                (self.matches_time(frame.at.time, first_frame) == Some(true), false)
            }
            Criterion::SlowerThan(limit) => (frame.latency().is_some_and(|latency| latency > *limit), true),
            Criterion::LargerThan(limit) => (header.frame_length() as u64 > *limit, true),
            Criterion::Unanswered => (false, true),
            // A delay may be found even after the exchange has ended.
            Criterion::Delayed(_) => return Match::NotYet,
            Criterion::Findings(codes) => {
                let is_wanted = |it: &Finding| match codes.is_empty() {
                    true => it.severity > Severity::Note || it.code == Code::ConflictLost,
                    false => codes.contains(&it.code),
                };
                (Record::new(frame, decoder, Depth::Inflated, Secrets::Shown).findings().any(is_wanted), true)
            }
            Criterion::Where(comparison) => {
                (comparison.holds(&Record::new(frame, decoder, comparison.selector.depth(), Secrets::Shown)), true)
            }
            Criterion::Buckets(_)
            | Criterion::Connections(_)
            | Criterion::Clients(_)
            | Criterion::Hosts(_)
            | Criterion::Ports(_) => {
                (self.matches_connection(frame.connection) == Some(true), header.opcode == Opcode::SELECT_BUCKET)
            }
        };
        match (holds, may_change && !frame.ends_exchange) {
            (true, _) => Match::Yes,
            (false, true) => Match::NotYet,
            (false, false) => Match::No,
        }
    }

    pub fn holds_for_delay(&self, cause: Cause) -> bool {
        matches!(self, Criterion::Delayed(causes) if causes.is_empty() || causes.contains(&cause))
    }

    /// For a request that waited this long, and got no reply.
    pub fn holds_without_reply(&self, why: NoReply, waited: Option<Duration>) -> bool {
        match self {
            Criterion::Unanswered => why == NoReply::Unanswered,
            Criterion::SlowerThan(limit) => {
                matches!(why, NoReply::Unanswered | NoReply::CaptureEnded)
                    && waited.is_some_and(|waited| waited > *limit)
            }
            _ => false,
        }
    }
}

impl CollectionName {
    fn holds(&self, frame: &Frame) -> bool {
        let (id, key) = frame.key();
        let is_document = frame.message.command().names_document && !key.is_empty();
        let Some(id) = id.or(is_document.then_some(CollectionId::DEFAULT)) else { return false };
        match self {
            CollectionName::Id(wanted) => id == *wanted,
            CollectionName::Name(wanted) => frame.connection.names().collection(id).is_some_and(|path| {
                let name = path.split_once('.').map_or(path, |(_, name)| name);
                wanted.eq_ignore_ascii_case(path) || wanted.eq_ignore_ascii_case(name)
            }),
        }
    }
}
