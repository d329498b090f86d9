//! The framing extras.

use super::prelude::*;
use crate::protocol::wire::frame_info::ESCAPE;
use crate::protocol::{Depth, Durability, EncodedDuration, FrameInfos, InfoKind, Severity, Status};

const SERVER_DURATION_TAG: u8 = 0x02;
/// Those of Couchbase Server 7.0 and later, which have the frame info that grants one.
const PRIVILEGES: &str = "Administrator Audit AuditManagement BucketManagement BucketThrottleManagement DcpConsumer \
    DcpProducer DcpStream Delete IdleConnection Impersonate Insert MetaRead MetaWrite NodeManagement NodeSupervisor \
    RangeScan Read SecurityManagement Select SessionManagement Settings SimpleStats Stats SystemCollectionLookup \
    SystemCollectionMutation SystemSettings SystemXattrRead SystemXattrWrite Tap Unmetered Unthrottled Upsert XattrRead \
    XattrWrite";

/// A specimen of each form of each frame info, the shorter first.
pub const REQUEST_SPECIMENS: &[&[u8]] =
    &[b"\x00", b"\x11\0", b"\x13\0\0\0", b"\x22\0\0", b"\x31c", b"\x41u", b"\x50", b"\x61p", b"\x72\0\0"];
pub const REPLY_SPECIMENS: &[&[u8]] = &[b"\x02\0\0", b"\x12\0\0", b"\x22\0\0", b"\x32\0\0"];

pub fn read(r: &mut Reader) -> Read {
    let in_request = r.message.header.is_request();
    // Nearly every reply of a current server has this one frame info, which cannot have a fault.
    if r.context.depth == Depth::Findings && !in_request && matches!(r.peek(), [SERVER_DURATION_TAG, _, _]) {
        r.bytes("", 3, As::Binary)?;
    }
    while r.remaining() > 0 {
        let Some(info) = FrameInfos::new(r.peek(), in_request).next() else {
            return Err(r.stop_unless_cut("a frame info runs past the end of the framing extras"));
        };
        r.group(name(info.kind), |r| {
            let tag = r.u8(fields::TAG, As::Worked(tag_meaning))?;
            if tag >> 4 == ESCAPE {
                r.u8("id_extension", As::Worked(extension))?;
            }
            if tag & ESCAPE == ESCAPE {
                r.u8("length_extension", As::Worked(extension))?;
            }
            r.within(info.data.len(), |r| data(r, info.kind))
        })?;
    }
    Ok(())
}

fn name(kind: InfoKind) -> &'static str {
    match kind {
        InfoKind::Barrier => "barrier",
        InfoKind::Durability => "durability",
        InfoKind::StreamId => "stream",
        InfoKind::TracingContext => "tracing",
        InfoKind::Impersonate => "impersonate",
        InfoKind::PreserveTtl => "preserve_ttl",
        InfoKind::ExtraPrivilege => "extra_privilege",
        InfoKind::TokenId => "impersonate_token",
        InfoKind::ServerDuration => "server_duration",
        InfoKind::ReadUnits => "read_units",
        InfoKind::WriteUnits => "write_units",
        InfoKind::ThrottleDuration => "throttle_duration",
        InfoKind::Unknown(_) => "unknown",
    }
}

fn data(r: &mut Reader, kind: InfoKind) -> Read {
    match kind {
        InfoKind::Barrier => Ok(()),
        InfoKind::Durability => durability(r),
        InfoKind::StreamId | InfoKind::TokenId => r.u16("id", As::Number).map(drop),
        InfoKind::TracingContext => {
            let refusal = "Couchbase Server 7.6 and later answer UNKNOWN_FRAME_INFO";
            r.doubt(Code::BadValue, "the tracing context was a prototype", refusal);
            r.rest("context", As::Text).map(drop)
        }
        InfoKind::Impersonate => named(r, "user", As::Described(user_domain).mixed(Mixed::DomainAndUser)).map(drop),
        InfoKind::ExtraPrivilege => privilege(r),
        InfoKind::PreserveTtl => {
            if !r.message.command().takes_preserve_ttl && r.message.command().is_known() {
                let message = format!("{} cannot preserve a TTL", r.message.command().name);
                r.refuse_with(Status::NOT_SUPPORTED, Code::OptionConflict, message);
            }
            Ok(())
        }
        InfoKind::ServerDuration | InfoKind::ThrottleDuration => r.u16("time", As::Worked(duration)).map(drop),
        InfoKind::ReadUnits | InfoKind::WriteUnits => r.u16("units", As::Number).map(drop),
        InfoKind::Unknown(id) => {
            let message = format!("no known server has frame info {id}");
            match r.message.header.is_request() {
                true => r.find(Code::BadValue, Severity::Warning, message + "; a server answers UNKNOWN_FRAME_INFO"),
                false => r.find(Code::BadValue, Severity::Note, message),
            }
            r.rest("data", r.unexplained()).map(drop)
        }
    }
}

fn durability(r: &mut Reader) -> Read {
    let command = r.message.command();
    if !command.takes_durability && command.is_known() {
        r.refuse(Code::OptionConflict, format!("{} takes no durability requirement", command.name));
    }
    r.refusing_with(Status::DURABILITY_INVALID_LEVEL, |r| r.u8_of("level", Durability::NAMES))?;
    if r.remaining() > 0
        && let timeout @ (0 | u16::MAX) = r.u16("timeout", As::Worked(|limit, out| words::millis_or(limit, "", out)))?
    {
        let message = format!("the durability timeout is {timeout}, and must be from 1 to 65534 or left out");
        r.refuse_with(Status::DURABILITY_INVALID_LEVEL, Code::BadValue, message);
    }
    Ok(())
}

fn privilege(r: &mut Reader) -> Read {
    let is_known = PRIVILEGES.split(' ').any(|known| known.as_bytes() == r.peek());
    let name = named(r, "privilege", As::Text.class(if is_known { Class::Public } else { Class::Private }))?;
    if !is_known && !name.is_empty() {
        r.doubt(Code::BadValue, "the privilege is not known", "a current server answers EINVAL");
    }
    Ok(())
}

fn named<'a>(r: &mut Reader<'_, 'a>, name: &'static str, spec: Spec) -> Read<&'a [u8]> {
    let text = r.rest(name, spec)?;
    if text.is_empty() {
        r.refuse(Code::BadValue, format!("the frame info names no {name}"));
    }
    Ok(text)
}

fn tag_meaning(tag: u64, out: &mut String) {
    for (label, nibble) in [("ID ", tag >> 4), (", length ", tag & 15)] {
        out.push_str(label);
        if nibble == u64::from(ESCAPE) { out.push_str("follows") } else { words::number(nibble, out) }
    }
}

fn extension(extra: u64, out: &mut String) {
    words::number(extra + u64::from(ESCAPE), out);
}

fn user_domain(user: &[u8], out: &mut String) {
    out.push_str(if user.starts_with(b"^") { "an external user" } else { "a local user" });
}

fn duration(encoded: u64, out: &mut String) {
    words::number(EncodedDuration(encoded as u16).get().as_micros() as u64, out);
    out.push_str(" µs");
}
