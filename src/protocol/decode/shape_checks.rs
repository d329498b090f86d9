//! The findings that a header and its command's row give, before any section is read.

use std::ops::Range;

use crate::protocol::decode::reader::Reader;
use crate::protocol::layouts::key::MAX_KEY_LENGTH;
use crate::protocol::wire::message::Sections;
use crate::protocol::{Cas, Code, Datatype, HEADER_LENGTH, Need, Role, Severity, Shape, words};

const OPCODE: Range<usize> = 1..2;
const KEY_LENGTH: Range<usize> = 2..4;
const EXTRAS_LENGTH: Range<usize> = 4..5;
const DATATYPE: Range<usize> = 5..6;
const VBUCKET: Range<usize> = 6..8;
const BODY_LENGTH: Range<usize> = 8..12;
const CAS: Range<usize> = 16..HEADER_LENGTH;

#[inline]
pub fn check(r: &mut Reader, shape: &Shape, sections: &Sections) {
    let (header, command) = (&r.message.header, r.message.command());
    if !command.is_known() {
        unknown_opcode(r);
    }
    if !shape.datatypes.has(header.datatype) {
        wrong_datatype(r, shape);
    }
    if command.needs_vbucket_zero && header.vbucket().is_some_and(|vbucket| vbucket.0 != 0) {
        refuse(r, VBUCKET, Code::BadValue, "needs vbucket 0, and this has another");
    }
    let claimed = header.claimed_length() + r.message.engine_length(&sections.extras);
    if claimed > header.body_length as usize {
        // Which section is wrong cannot be told.
        return wrong_body_length(r, claimed);
    }
    if !shape.extras.takes(header.extras_length) {
        wrong_extras_length(r, shape);
    }
    match (shape.key.need, sections.key.is_empty()) {
        (Need::Must, true) => refuse(r, KEY_LENGTH, Code::KeyMissing, "needs a key, and this has none"),
        (Need::Never, false) => refuse(r, sections.key.clone(), Code::KeyUnexpected, "takes no key, and this has one"),
        _ => {}
    }
    if usize::from(header.key_length) > MAX_KEY_LENGTH {
        long_key(r, sections);
    }
    if sections.value.is_empty() && header.datatype != Datatype::RAW {
        typed_empty_value(r, shape);
    }
    match (shape.value.need, sections.value.is_empty()) {
        (Need::Must, true) => refuse(r, BODY_LENGTH, Code::ValueMissing, "needs a value, and this has none"),
        (Need::Never, false) => {
            refuse(r, sections.value.clone(), Code::ValueUnexpected, "takes no value, and this has one")
        }
        _ => {}
    }
    match (shape.cas, header.cas == Cas(0)) {
        (Need::Must, true) => refuse(r, CAS, Code::BadValue, "needs a CAS, and this has zero"),
        (Need::Never, false) => refuse(r, CAS, Code::BadValue, "takes no CAS in Couchbase, and this has one"),
        _ => {}
    }
}

#[cold]
fn refuse(r: &mut Reader, place: Range<usize>, code: Code, problem: &str) {
    let header = &r.message.header;
    let message = match header.is_request() {
        true => format!("{} {problem}", header.opcode.name()),
        false => format!("a reply to {} {problem}", header.opcode.name()),
    };
    r.last = place;
    r.refuse(code, message);
}

/// The layout of a document's key has a rule of its own.
#[cold]
fn long_key(r: &mut Reader, sections: &Sections) {
    let header = &r.message.header;
    // With collections, every command has room for the default collection's ID.
    let (length, longest) = (sections.key.len(), MAX_KEY_LENGTH + usize::from(r.context.collections));
    if header.is_request() && !header.command().names_document && length > longest {
        r.last = sections.key.clone();
        r.refuse(Code::BadValue, format!("the key has {length} bytes, and may have {longest}"));
    }
}

/// A stream without values keeps each document's data type, so its messages are exempt.
#[cold]
fn typed_empty_value(r: &mut Reader, shape: &Shape) {
    let header = &r.message.header;
    if header.command().role == Role::InStream || !shape.datatypes.has(header.datatype) {
        return;
    }
    r.last = DATATYPE;
    if header.datatype.has(Datatype::SNAPPY) {
        r.doubt(Code::BadValue, "the data type is Snappy, and there is no value", "a current server answers EINVAL");
    } else if header.datatype.has(Datatype::XATTR) {
        r.doubt(
            Code::BadValue,
            "the data type is xattr, and there is no value",
            "a current server answers XATTR_EINVAL",
        );
    }
}

#[cold]
fn unknown_opcode(r: &mut Reader) {
    let header = &r.message.header;
    let answer = if header.is_request() { "; a server answers UNKNOWN_COMMAND" } else { "" };
    r.last = OPCODE;
    r.find(
        Code::UnknownOpcode,
        Severity::Warning,
        format!("no known command has opcode {}{answer}", header.opcode.name()),
    );
}

#[cold]
fn wrong_datatype(r: &mut Reader, shape: &Shape) {
    let mut problem = String::from("does not take the data type ");
    words::flags(r.message.header.datatype.without(shape.datatypes).0.into(), Datatype::NAMES, &mut problem);
    refuse(r, DATATYPE, Code::BadValue, &problem);
}

#[cold]
fn wrong_body_length(r: &mut Reader, claimed: usize) {
    let length = r.message.header.body_length;
    r.last = BODY_LENGTH;
    let message = format!(
        "the body has {length} bytes, and the sections before the value claim {claimed}; its receiver disconnects"
    );
    r.find(Code::BodyLength, Severity::Error, message);
}

#[cold]
fn wrong_extras_length(r: &mut Reader, shape: &Shape) {
    let length = r.message.header.extras_length;
    let problem = match shape.extras.lengths {
        [0] => format!("takes no extras, and this has {length}"),
        lengths => format!("takes {} bytes of extras, and this has {length}", words::alternatives(lengths)),
    };
    refuse(r, EXTRAS_LENGTH, Code::ExtrasLength, &problem);
}
