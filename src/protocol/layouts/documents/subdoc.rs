//! Sub-document commands.

use super::{document, subdoc_checks as checks};
use crate::protocol::layouts::common;
use crate::protocol::layouts::prelude::*;
use crate::protocol::wire::flags::{DocFlags, PathFlags};
use crate::protocol::{Message, Opcode, Status};

pub const LOOKUP: Extras = Extras::new(&[3, 4], single);
pub const MUTATION: Extras = Extras::new(&[3, 4, 7, 8, 11, 12], single);
pub const MULTI_LOOKUP: Extras = Extras::new(&[0, 1], document_options);
pub const MULTI_MUTATION: Extras = Extras::new(&[0, 1, 4, 5, 8, 9], document_options);

/// They are the last byte of the extras. All that may stand before them has 3 bytes for one path, plus fours.
pub fn doc_flags(request: &Message) -> DocFlags {
    let has_many_paths = matches!(request.header.opcode, Opcode::SUBDOC_MULTI_LOOKUP | Opcode::SUBDOC_MULTI_MUTATION);
    match request.extras().get(if has_many_paths { 0 } else { 3 }..) {
        Some(options @ [.., last]) if options.len() % 4 == 1 => DocFlags(*last),
        _ => DocFlags(0),
    }
}

fn single(r: &mut Reader) -> Read {
    let opcode = r.message.header.opcode;
    let length = r.u16("path_length", length_of("value.path"))?;
    checks::check_path_length(r, opcode, length);
    path_flags(r, opcode)?;
    document_options(r)
}

fn path_flags(r: &mut Reader, opcode: Opcode) -> Read<PathFlags> {
    let flags = PathFlags(r.u8(fields::FLAGS, As::Flags(PathFlags::NAMES))?);
    checks::check_path_flags(r, opcode, flags);
    Ok(flags)
}

/// The length tells which are there.
fn document_options(r: &mut Reader) -> Read {
    if r.remaining() >= 4 {
        r.u32(fields::EXPIRATION, As::Expiry)?;
    }
    if r.remaining() >= 4 {
        r.u32("user_flags", document::FLAGS)?;
    }
    if r.remaining() == 1 {
        let flags = DocFlags(r.u8(fields::DOC_FLAGS, As::Flags(DocFlags::NAMES))?);
        checks::check_doc_flags(r, flags);
    }
    Ok(())
}

pub const PATH: Part = Part::new(path_and_value).optional().forms(&[Form::when("", &[0, 1, 0], b"p")]);
pub const PATH_AND_VALUE: Part = Part::new(path_and_value).forms(&[Form::when("", &[0, 1, 0], b"p1")]);

fn path_and_value(r: &mut Reader) -> Read {
    let Some(length) = common::number_at(r.message.extras(), 0, u16::from_be_bytes) else { return r.give_up() };
    let flags = checks::single_path_flags(r);
    path(r, length, flags)?;
    let length = r.remaining();
    value(r, length, flags)?;
    checks::check_value_length(r, r.message.header.opcode, length);
    Ok(())
}

fn path(r: &mut Reader, length: u16, flags: PathFlags) -> Read {
    let spec = if flags.has(PathFlags::XATTR_PATH) { As::Text.mixed(Mixed::XattrPath) } else { As::Text.spec() };
    r.bytes("path", length.into(), spec).map(|path| checks::check_path(r, path, flags))
}

fn value(r: &mut Reader, length: usize, flags: PathFlags) -> Read {
    let is_macro = flags.has(PathFlags::EXPAND_MACROS) && r.peek().get(..length).is_some_and(checks::is_macro);
    let spec = if is_macro { As::Json.class(Class::Public) } else { document::BODY };
    r.bytes("value", length, spec).map(|value| checks::check_value(r, value, flags))
}

pub const FOUND: Part = Part::new(|r| r.rest("", document::BODY).map(drop)).optional();

pub const LOOKUP_SPECS: Part = Part::new(|r| specs(r, false)).forms(&[Form::of(b"\xc5\0\0\x01p")]);
pub const MUTATION_SPECS: Part = Part::new(|r| specs(r, true)).forms(&[Form::of(b"\xc8\0\0\x01\0\0\0\x01p1")]);

fn specs(r: &mut Reader, mutates: bool) -> Read {
    let mut sequence = checks::Sequence::default();
    let spec = |r: &mut Reader| {
        let opcode = Opcode::client(r.u8("opcode", As::Opcode)?);
        checks::check_opcode(r, opcode, mutates);
        let flags = path_flags(r, opcode)?;
        sequence.check_next(r, opcode, flags);
        let path_length = r.u16("path_length", length_of("path"))?;
        checks::check_path_length(r, opcode, path_length);
        let value_length = if mutates { r.u32("value_length", length_of("value"))? as usize } else { 0 };
        if mutates {
            checks::check_value_length(r, opcode, value_length);
        }
        path(r, path_length, flags)?;
        value(r, value_length, flags)
    };
    r.list("specs", spec).map(drop)
}

pub const LOOKUP_RESULTS: Part =
    Part::new(|r| r.list("results", result).map(drop)).forms(&[Form::of(b"\0\0\0\0\0\x011")]);

fn result(r: &mut Reader) -> Read {
    r.u16("status", As::Status)?;
    let length = r.u32("value_length", length_of("value"))?;
    r.bytes("value", length as usize, document::BODY).map(drop)
}

pub const MUTATION_RESULTS: Part = Part::new(|r| r.list("results", mutation_result).map(drop)).optional().forms(&[
    Form::when("for each path that returns one", &[], b"\0\0\0\0\0\0\x011"),
    Form { status: Status::SUBDOC_MULTI_PATH_FAILURE, ..Form::when("when a path fails", &[], b"\0\0\xc0") },
]);

fn mutation_result(r: &mut Reader) -> Read {
    let has_failed = r.message.header.status().is_some_and(Status::is_error);
    // Builds of 2015 put the status first. Its high byte is zero and its low byte is not.
    if has_failed && matches!(r.peek(), [0, 1..=255, _]) {
        r.u16("status", As::Status)?;
        return r.u8("index", As::Number).map(drop);
    }
    r.u8("index", As::Number)?;
    if has_failed { r.u16("status", As::Status).map(drop) } else { result(r) }
}
