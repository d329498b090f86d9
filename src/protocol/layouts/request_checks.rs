//! Rules of the server's validators that concern more than one section of a request.

use super::prelude::*;
use crate::protocol::{Cas, Datatype};

const MAX_BUCKET_NAME_LENGTH: usize = 100;
/// Of the extras of DCP_DELETION and DCP_EXPIRATION without a delete time.
const SHORT_REMOVAL_LENGTH: u8 = 18;

pub fn counter(r: &mut Reader) {
    if r.message.header.cas != Cas(0) {
        r.outdated(Code::BadValue, "only memcached takes a CAS with a counter");
    }
}

pub fn only_in_memcached(r: &mut Reader) {
    r.outdated(Code::ExtrasLength, "with extras this opcode is a command of memcached");
}

pub fn random_key(r: &mut Reader) {
    if r.message.header.extras_length == 0 {
        r.outdated(Code::ExtrasLength, "collections are on, and the extras name no collection");
    }
}

/// The server wants the whole body to be the UUID.
pub fn observe_seqno(r: &mut Reader) {
    if r.message.header.framing_length > 0 {
        r.refuse(Code::OptionConflict, "OBSERVE_SEQNO takes no frame infos".into());
    }
}

pub fn dcp_expiration(r: &mut Reader) {
    if r.message.header.extras_length == SHORT_REMOVAL_LENGTH {
        r.outdated(Code::ExtrasLength, "collections are on, and the extras have no delete time");
    }
}

pub fn dcp_deletion(r: &mut Reader) {
    dcp_expiration(r);
    let datatype = r.message.header.datatype;
    if datatype.has(Datatype::JSON) && !datatype.has(Datatype::XATTR) {
        r.outdated(Code::BadValue, "a deletion is marked as JSON, and has no extended attributes");
    }
}

pub fn set_cluster_config(r: &mut Reader) {
    if matches!(r.message.header.extras_length, 0 | 4) {
        r.outdated(Code::ExtrasLength, "the extras have no epoch");
    }
}

/// For a command whose optional value must be marked as JSON.
pub fn raw_without_value(r: &mut Reader) {
    if r.message.header.datatype == Datatype::JSON && r.message.sections().value.is_empty() {
        r.refuse(Code::BadValue, "the data type is JSON, and there is no value".into());
    }
}

pub fn ifconfig(r: &mut Reader) {
    match (r.message.key(), r.message.sections().value.is_empty()) {
        _ if !r.message.is_whole() => {}
        (b"list", false) => r.refuse(Code::ValueUnexpected, "IFCONFIG list takes no value, and this has one".into()),
        (b"define" | b"delete", true) => {
            r.refuse(Code::ValueMissing, "this IFCONFIG needs a value, and has none".into())
        }
        (b"" | b"list" | b"define" | b"delete" | b"tls", _) => {}
        _ => r.refuse(Code::BadValue, "the key must be define, delete, list or tls".into()),
    }
}

pub fn bucket_name(r: &mut Reader) {
    let name = r.message.key();
    let is_allowed = |byte: &u8| byte.is_ascii_alphanumeric() || b"_-.%".contains(byte);
    if name.len() > MAX_BUCKET_NAME_LENGTH || !name.iter().all(is_allowed) {
        let message = format!("a bucket's name has up to {MAX_BUCKET_NAME_LENGTH} letters, digits and the signs _-.%");
        r.refuse(Code::BadValue, message);
    }
}
