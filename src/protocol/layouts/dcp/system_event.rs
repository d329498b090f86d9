//! DCP system events: changes to scopes and collections.

use super::flatbuffer::{self, Member, Type};
use crate::protocol::layouts::common::number_at;
use crate::protocol::layouts::document;
use crate::protocol::layouts::prelude::*;
use crate::protocol::{Message, SystemEvent};

const FLATBUFFERS: u8 = 2;
/// Reserved. It was meant for a flush, laid out like a drop.
const FLUSH_COLLECTION: SystemEvent = SystemEvent(2);

const NAME_TEXT: Spec = As::Text.mixed(Mixed::CollectionPath);
const MAX_TTL: As = As::Worked(|ttl, out| words::seconds_or(ttl, "no limit", out));

pub const EVENT: Extras = Extras::new(&[13], |r| {
    r.u64(fields::BY_SEQNO, As::Number)?;
    let event = SystemEvent(r.u32_of(fields::EVENT, SystemEvent::NAMES)?);
    let version = r.u8_of("version", &[(0, "plain"), (1, "with a max TTL"), (FLATBUFFERS as u64, "FlatBuffers")])?;
    if version < FLATBUFFERS {
        check_key(r, event);
    }
    Ok(())
});

fn check_key(r: &mut Reader, event: SystemEvent) {
    let key = r.message.sections().key;
    match (event, key.is_empty()) {
        (SystemEvent::CREATE_COLLECTION | SystemEvent::CREATE_SCOPE, true) => {
            r.suspect_at(2..4, Code::KeyMissing, "a creation has the new name as its key, and this has none");
        }
        (SystemEvent::DROP_COLLECTION | SystemEvent::DROP_SCOPE, false) => {
            r.suspect_at(key, Code::KeyUnexpected, "a drop has no key, and this has one");
        }
        _ => {}
    }
}

pub const NAME: Part = Part::new(|r| r.rest(fields::NAME, NAME_TEXT).map(drop)).optional();

pub const DETAILS: Part = Part::new(details).optional().forms(&[
    Form::when("of a collection, in version 0", b"SSSSSSSS\0\0\0\x01\0", &[0; 16]),
    Form { key: b"c", ..Form::when("of a new collection, in version 1", b"SSSSSSSS\0\0\0\0\x01", &[0; 20]) },
    Form::when("of a scope, in version 0", b"SSSSSSSS\0\0\0\x03\0", &[0; 12]),
    Form::variant(b"SSSSSSSS\0\0\0\0\x02", COLLECTION_TABLE),
    Form::variant(b"SSSSSSSS\0\0\0\x01\x02", DROPPED_COLLECTION_TABLE),
    Form::variant(b"SSSSSSSS\0\0\0\x03\x02", SCOPE_TABLE),
    Form::variant(b"SSSSSSSS\0\0\0\x04\x02", DROPPED_SCOPE_TABLE),
]);

// Specimens of FlatBuffers with every member: the table's offset, the vtable, and the table. The name comes last, so that
// its length moves nothing.
const COLLECTION_TABLE: &[u8] = b"\x1c\0\0\0\
    \x18\0\x30\0\x04\0\x1c\0\x20\0\x2c\0\x24\0\x28\0\x2d\0\x0c\0\x2e\0\x14\0\
    \x18\0\0\0MMMMMMMMVVVVVVVVFFFFFFFFSSSSCCCCTTTT\x08\0\0\0\0\0\0\0\x01\0\0\0n\0";
const DROPPED_COLLECTION_TABLE: &[u8] = b"\x14\0\0\0\
    \x0c\0\x18\0\x04\0\x0c\0\x10\0\x14\0\0\0\0\0\
    \x10\0\0\0MMMMMMMMSSSSCCCC\0\0\0\0";
const SCOPE_TABLE: &[u8] = b"\x14\0\0\0\
    \x0a\0\x14\0\x04\0\x0c\0\x10\0\0\0\0\0\0\0\
    \x10\0\0\0MMMMMMMMSSSS\x04\0\0\0\x01\0\0\0n\0";
const DROPPED_SCOPE_TABLE: &[u8] = b"\x14\0\0\0\
    \x0a\0\x14\0\x04\0\x0c\0\x10\0\0\0\0\0\0\0\
    \x10\0\0\0MMMMMMMMSSSS\0\0\0\0";

fn event_and_version(message: &Message) -> Option<(SystemEvent, u8)> {
    Some((SystemEvent(number_at(message.extras(), 8, u32::from_be_bytes)?), *message.extras().get(12)?))
}

fn details(r: &mut Reader) -> Read {
    let Some((event, version @ ..=FLATBUFFERS)) = event_and_version(r.message) else { return r.give_up() };
    let (members, is_collection) = match event {
        SystemEvent::CREATE_COLLECTION | SystemEvent::MODIFY_COLLECTION => (COLLECTION, true),
        SystemEvent::DROP_COLLECTION | FLUSH_COLLECTION => (DROPPED_COLLECTION, true),
        SystemEvent::CREATE_SCOPE => (SCOPE, false),
        SystemEvent::DROP_SCOPE => (DROPPED_SCOPE, false),
        _ => return r.give_up(),
    };
    if version == FLATBUFFERS {
        return flatbuffer::read(r, members);
    }
    r.u64(fields::MANIFEST_ID, As::Number)?;
    r.u32(fields::SCOPE_ID, As::ScopeId)?;
    if is_collection {
        r.u32(fields::COLLECTION_ID, As::CollectionId)?;
    }
    if version == 1 && matches!(event, SystemEvent::CREATE_COLLECTION | SystemEvent::MODIFY_COLLECTION) {
        r.u32("max_ttl", MAX_TTL)?;
    }
    Ok(())
}

const MANIFEST_ID: Member = (fields::MANIFEST_ID, Type::U64, As::Number.spec());
const SCOPE_ID: Member = (fields::SCOPE_ID, Type::U32, As::ScopeId.spec());
const COLLECTION_ID: Member = (fields::COLLECTION_ID, Type::U32, As::CollectionId.spec());
const OWN_NAME: Member = (fields::NAME, Type::String, NAME_TEXT);
const IS_SYSTEM: Member = ("system", Type::U8, document::NO_YES.spec());

const COLLECTION: &[Member] = &[
    MANIFEST_ID,
    SCOPE_ID,
    COLLECTION_ID,
    ("ttl_valid", Type::U8, document::NO_YES.spec()),
    ("max_ttl", Type::U32, MAX_TTL.spec()),
    OWN_NAME,
    ("history", Type::U8, document::NO_YES.spec()),
    ("max_visible_seqno", Type::U64, As::Number.spec()),
    ("metered", Type::U8, document::NO_YES.spec()),
    ("flush_id", Type::U64, As::Number.spec()),
];
const DROPPED_COLLECTION: &[Member] = &[MANIFEST_ID, SCOPE_ID, COLLECTION_ID, IS_SYSTEM];
const SCOPE: &[Member] = &[MANIFEST_ID, SCOPE_ID, OWN_NAME];
const DROPPED_SCOPE: &[Member] = &[MANIFEST_ID, SCOPE_ID, IS_SYSTEM];
