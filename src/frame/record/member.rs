//! The members of a frame's record, apart from its fields and findings.

use super::{Record, Value};
use crate::frame::{Collections, Expected};

macro_rules! members {
    ($($variant:ident $name:literal)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Member {
            $($variant,)*
        }

        impl Member {
            pub const ALL: &[Member] = &[$(Member::$variant),*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Member::$variant => $name,)*
                }
            }

            /// Unrolled, so that each member's name and kind are constants to `visit`.
            #[inline]
            pub fn each<'a>(record: &'a Record, mut visit: impl FnMut(&'static str, Value<'a>)) {
                $(if let Some(value) = Member::$variant.of(record) {
                    visit($name, value);
                })*
            }
        }
    };
}

members! {
    Number "n"
    Packet "packet"
    Time "time"
    Connection "conn"
    Source "src"
    Destination "dst"
    Kind "kind"
    Magic "magic"
    Opcode "opcode"
    Command "command"
    Vbucket "vbucket"
    Status "status"
    StatusName "status_name"
    Opaque "opaque"
    Cas "cas"
    Length "length"
    Missing "missing"
    Bucket "bucket"
    CollectionId "collection_id"
    Collection "collection"
    CollectionGuessed "collection_guessed"
    Key "key"
    Answered "answered"
    Request "request"
    RequestGuessed "request_guessed"
    Latency "latency_us"
    ServerDuration "server_us"
}

impl Member {
    #[inline(always)]
    pub fn of<'a>(self, record: &'a Record) -> Option<Value<'a>> {
        let frame = record.frame;
        let header = &frame.message.header;
        Some(match self {
            Member::Number => Value::Number(frame.number.0),
            Member::Packet => Value::Number(frame.at.packet?.get()),
            Member::Time => Value::Time(frame.at.time?),
            Member::Connection => Value::Number(frame.connection.number.0),
            Member::Source => Value::Address(frame.connection.address(frame.side)?),
            Member::Destination => Value::Address(frame.connection.address(frame.side.other())?),
            Member::Kind => Value::Name(if header.is_request() { "request" } else { "reply" }),
            Member::Magic => Value::Number(header.magic as u64),
            Member::Opcode => Value::Number(header.opcode.code().into()),
            Member::Command => Value::Name(header.opcode.name()),
            Member::Vbucket => Value::Number(header.vbucket()?.0.into()),
            Member::Status => Value::Number(header.status()?.0.into()),
            Member::StatusName => Value::Name(header.status()?.name()?),
            Member::Opaque => Value::Number(header.opaque.0.into()),
            Member::Cas => Value::Id(header.cas.0),
            Member::Length => Value::Number(header.frame_length() as u64),
            Member::Missing if frame.message.is_whole() => return None,
            Member::Missing => Value::Number(frame.message.missing() as u64),
            Member::Bucket => Value::Text(frame.connection.bucket.as_deref()?.as_bytes()),
            Member::CollectionId => Value::Number(record.collection_id?.0.into()),
            Member::Collection => Value::Text(record.collection()?.as_bytes()),
            Member::CollectionGuessed if frame.collections != Collections::Guessed => return None,
            Member::CollectionGuessed => record.collection_id.and(Some(Value::True))?,
            Member::Key if record.key.is_empty() => return None,
            Member::Key => Value::Text(&record.key),
            Member::Answered if !header.is_request() => return None,
            Member::Answered => Value::Name(match Expected::of(&frame.message) {
                Expected::Always => return None,
                Expected::OnHit => "on-hit",
                Expected::OnFailure | Expected::Never => "on-error",
            }),
            Member::Request => Value::Number(frame.request?.number.0),
            Member::RequestGuessed => frame.request?.is_in_doubt.then_some(Value::True)?,
            Member::Latency => Value::Duration(frame.latency()?),
            Member::ServerDuration => Value::Duration(frame.server_duration()?),
        })
    }
}
