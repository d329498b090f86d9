//! What each sub-document operation takes. Each check is on the field read last.

use super::{document, subdoc};
use crate::protocol::decode::field::Names;
use crate::protocol::layouts::prelude::*;
use crate::protocol::wire::flags::{DocFlags, PathFlags};
use crate::protocol::{Cas, Effect, Opcode, Severity, Status};

const MAX_PATH_LENGTH: u16 = 1024;
/// A server's setting can raise it.
const MAX_PATHS: u32 = 16;

#[derive(PartialEq)]
enum Path {
    Needed,
    /// An empty one is the root.
    Optional,
    /// The operation is on the whole document.
    None,
}

struct Operation {
    path: Path,
    has_value: bool,
    flags: PathFlags,
}

fn operation(opcode: Opcode) -> Option<Operation> {
    const XATTR: PathFlags = PathFlags::XATTR_PATH;
    const MKDIR: PathFlags = XATTR.with(PathFlags::MKDIR_P);
    const MACROS: PathFlags = XATTR.with(PathFlags::EXPAND_MACROS);
    const BINARY: PathFlags = XATTR.with(PathFlags::BINARY_VALUE);
    let (path, has_value, flags) = match opcode {
        Opcode::GET | Opcode::DELETE => (Path::None, false, PathFlags(0)),
        Opcode::SET => (Path::None, true, PathFlags(0)),
        Opcode::SUBDOC_GET | Opcode::SUBDOC_REPLACE_BODY_WITH_XATTR => (Path::Needed, false, BINARY),
        Opcode::SUBDOC_EXISTS | Opcode::SUBDOC_DELETE => (Path::Needed, false, XATTR),
        Opcode::SUBDOC_GET_COUNT => (Path::Optional, false, XATTR),
        Opcode::SUBDOC_DICT_ADD | Opcode::SUBDOC_DICT_UPSERT => (Path::Needed, true, MKDIR.with(MACROS).with(BINARY)),
        Opcode::SUBDOC_REPLACE => (Path::Needed, true, MACROS.with(BINARY)),
        Opcode::SUBDOC_ARRAY_PUSH_LAST | Opcode::SUBDOC_ARRAY_PUSH_FIRST => (Path::Optional, true, MKDIR.with(MACROS)),
        Opcode::SUBDOC_ARRAY_INSERT => (Path::Needed, true, MACROS),
        Opcode::SUBDOC_ARRAY_ADD_UNIQUE => (Path::Optional, true, MKDIR),
        Opcode::SUBDOC_COUNTER => (Path::Needed, true, MKDIR),
        _ => return None,
    };
    Some(Operation { path, has_value, flags })
}

/// Of an operation, or of a command with several, whose operations may each take fewer.
fn doc_flags_taken(opcode: Opcode) -> DocFlags {
    const DELETED: DocFlags = DocFlags::ACCESS_DELETED.with(DocFlags::REVIVE_DOCUMENT);
    match opcode {
        _ if opcode.command().effect == Effect::Read => DELETED.with(DocFlags::REPLICA_READ),
        Opcode::SET => DocFlags::MKDOC.with(DocFlags::ADD),
        Opcode::DELETE | Opcode::SUBDOC_DELETE | Opcode::SUBDOC_REPLACE_BODY_WITH_XATTR => DELETED,
        Opcode::SUBDOC_REPLACE => DELETED.with(DocFlags::ADD),
        Opcode::SUBDOC_ARRAY_INSERT => DELETED.with(DocFlags::ADD).with(DocFlags::CREATE_AS_DELETED),
        _ => DELETED.with(DocFlags::ADD).with(DocFlags::CREATE_AS_DELETED).with(DocFlags::MKDOC),
    }
}

/// What the operations so far allow of the next one, in a command with several.
#[derive(Default)]
pub struct Sequence {
    count: u32,
    is_in_body: bool,
    has_deleted: bool,
}

impl Sequence {
    pub fn check_next(&mut self, r: &mut Reader, opcode: Opcode, flags: PathFlags) {
        let (is_xattr, deletes) = (flags.has(PathFlags::XATTR_PATH), opcode == Opcode::DELETE);
        if self.has_deleted || deletes && self.is_in_body {
            let message = "DELETE comes last, and after no other operation on the body".into();
            r.refuse_with(Status::SUBDOC_INVALID_COMBO, Code::OptionConflict, message);
        } else if is_xattr && self.is_in_body {
            let message = "a path in the extended attributes comes after one in the body".into();
            r.refuse_with(Status::SUBDOC_INVALID_XATTR_ORDER, Code::OptionConflict, message);
        }
        if self.count == MAX_PATHS {
            let message = format!(
                "there are more than {MAX_PATHS} paths; unless it is set to take more, a server answers SUBDOC_INVALID_COMBO"
            );
            r.find(Code::BadValue, Severity::Warning, message);
        }
        *self = Sequence { count: self.count + 1, is_in_body: self.is_in_body || !is_xattr, has_deleted: deletes };
    }
}

pub fn check_opcode(r: &mut Reader, opcode: Opcode, mutates: bool) {
    if operation(opcode).is_none() || (opcode.command().effect == Effect::Write) != mutates {
        let message = format!("{} cannot stand in a {}", opcode.name(), r.message.command().name);
        r.refuse_with(Status::SUBDOC_INVALID_COMBO, Code::BadValue, message);
    } else {
        // Those that the command itself does not take have their finding already.
        let flags = subdoc::doc_flags(r.message).0 & doc_flags_taken(r.message.header.opcode).0;
        refuse_flags(r, opcode, (flags & !doc_flags_taken(opcode).0).into(), DocFlags::NAMES);
    }
}

pub fn check_path(r: &mut Reader, path: &[u8], flags: PathFlags) {
    if !flags.has(PathFlags::XATTR_PATH) {
        return;
    }
    document::check_xattr_name(r, path);
    if path.starts_with(b"$") && r.message.command().effect == Effect::Write {
        let message = "a name that starts with $ is a virtual attribute, which can only be read".into();
        r.refuse_with(Status::SUBDOC_XATTR_CANT_MODIFY_VATTR, Code::BadValue, message);
    }
}

pub fn is_macro(value: &[u8]) -> bool {
    match value.strip_prefix(b"\"${").and_then(|rest| rest.strip_suffix(b"}\"")) {
        Some(b"Mutation.CAS" | b"Mutation.seqno" | b"Mutation.value_crc32c") => true,
        name => name.is_some_and(|name| name.starts_with(b"$document")),
    }
}

pub fn check_value(r: &mut Reader, value: &[u8], flags: PathFlags) {
    if flags.has(PathFlags::XATTR_PATH.with(PathFlags::EXPAND_MACROS)) && !is_macro(value) {
        let message = "EXPAND_MACROS is set, and the value is not a macro".into();
        r.refuse_with(Status::SUBDOC_XATTR_UNKNOWN_MACRO, Code::BadValue, message);
    }
}

pub fn check_path_length(r: &mut Reader, opcode: Opcode, length: u16) {
    let problem = match operation(opcode).map(|operation| operation.path) {
        _ if length > MAX_PATH_LENGTH => "takes a path of at most 1024 bytes",
        Some(Path::Needed) if length == 0 => "needs a path",
        Some(Path::None) if length > 0 => "works on the whole document, and takes no path",
        _ => return,
    };
    r.refuse(Code::BadValue, format!("{} {problem}", opcode.name()));
}

pub fn check_value_length(r: &mut Reader, opcode: Opcode, length: usize) {
    match (operation(opcode).map(|operation| operation.has_value), length) {
        (Some(true), 0) => r.refuse(Code::ValueMissing, format!("{} needs a value after its path", opcode.name())),
        (Some(false), 1..) => r.refuse(Code::ValueUnexpected, format!("{} takes only a path", opcode.name())),
        _ => {}
    }
}

pub fn check_path_flags(r: &mut Reader, opcode: Opcode, flags: PathFlags) {
    let Some(operation) = operation(opcode) else { return };
    let taken = operation.flags.with(PathFlags::OLD_MKDOC).with(PathFlags::OLD_ACCESS_DELETED);
    refuse_flags(r, opcode, (flags.0 & !taken.0).into(), PathFlags::NAMES);
    if flags.has(PathFlags::OLD_MKDOC) || flags.has(PathFlags::OLD_ACCESS_DELETED) {
        r.outdated(Code::BadValue, "MKDOC and ACCESS_DELETED belong in the document flags");
    }
    let (macros, binary) = (flags.has(PathFlags::EXPAND_MACROS), flags.has(PathFlags::BINARY_VALUE));
    let is_xattr = flags.has(PathFlags::XATTR_PATH);
    r.refusing_with(Status::SUBDOC_XATTR_INVALID_FLAG_COMBO, |r| {
        r.conflict_if((macros || binary) && !is_xattr, "EXPAND_MACROS and BINARY_VALUE need XATTR_PATH");
        r.conflict_if(macros && binary, "EXPAND_MACROS excludes BINARY_VALUE");
    });
    r.conflict_if(opcode == Opcode::SUBDOC_REPLACE_BODY_WITH_XATTR && !is_xattr, "this operation needs XATTR_PATH");
}

pub fn check_doc_flags(r: &mut Reader, flags: DocFlags) {
    let header = r.message.header;
    refuse_flags(r, header.opcode, (flags.0 & !doc_flags_taken(header.opcode).0).into(), DocFlags::NAMES);
    let (add, mkdoc) = (flags.has(DocFlags::ADD), flags.has(DocFlags::MKDOC));
    let as_deleted = flags.has(DocFlags::CREATE_AS_DELETED);
    r.conflict_if(add && mkdoc, "ADD excludes MKDOC");
    r.conflict_if(add && header.cas != Cas(0), "ADD excludes a CAS");
    if header.opcode != Opcode::SUBDOC_MULTI_MUTATION {
        r.conflict_if(as_deleted && !add && !mkdoc, "CREATE_AS_DELETED needs MKDOC or ADD");
        let is_in_body = !single_path_flags(r).has(PathFlags::XATTR_PATH);
        r.conflict_if(as_deleted && is_in_body, "CREATE_AS_DELETED needs XATTR_PATH");
    } else if flags.has(DocFlags::REVIVE_DOCUMENT) {
        r.conflict_if(!flags.has(DocFlags::ACCESS_DELETED), "REVIVE_DOCUMENT needs ACCESS_DELETED");
        r.conflict_if(as_deleted, "REVIVE_DOCUMENT excludes CREATE_AS_DELETED");
    }
}

pub fn single_path_flags(r: &Reader) -> PathFlags {
    PathFlags(r.message.extras().get(2).copied().unwrap_or(0))
}

fn refuse_flags(r: &mut Reader, opcode: Opcode, refused: u64, names: Names) {
    if refused != 0 {
        let mut message = format!("{} does not take ", opcode.name());
        words::flags(refused, names, &mut message);
        r.refuse(Code::BadValue, message);
    }
}
