//! Writes a streamed change in the form that the target takes.

use std::borrow::Cow;

use anyhow::{Context as _, Result};

use crate::commands::replay::change::{Operation, Version, Write, body_of};
use crate::commands::replay::session::Features;
use crate::protocol::fields::{CAS, DELETED, EXPIRATION, FLAGS, OPTIONS, REV_SEQNO};
use crate::protocol::{
    Context, DEFAULT_MAX_FRAME, Datatype, Decoder, Depth, Draft, ExtrasLayout, Feature, Message, MetaOptions, Opcode,
    Status, words,
};

static STORE: ExtrasLayout<2> = ExtrasLayout::new(Opcode::SET, [FLAGS, EXPIRATION]);
static META: ExtrasLayout<4> = ExtrasLayout::new(Opcode::SET_WITH_META, [FLAGS, EXPIRATION, REV_SEQNO, CAS]);
static META_AND_OPTIONS: ExtrasLayout<5> =
    ExtrasLayout::new(Opcode::SET_WITH_META, [FLAGS, EXPIRATION, REV_SEQNO, CAS, OPTIONS]);

/// The commands with which a bucket takes changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    WithMeta,
    /// A bucket that resolves conflicts by time demands an option that the others refuse.
    LastWriteWins,
    /// SET and DELETE.
    Plain,
}

/// Appends the command that makes `write`. `content` has its value, and `key` is as the target reads it. Says whether
/// extended attributes had to be left out.
pub fn translate(
    write: &Write,
    content: &Message,
    key: &[u8],
    dialect: Dialect,
    features: Features,
    out: &mut Vec<u8>,
) -> Result<bool> {
    let version = write.version.filter(|_| dialect != Dialect::Plain);
    let opcode = write.operation.opcode(version.is_some());
    let mut datatype = content.header.datatype;
    let has_xattrs = datatype.has(Datatype::XATTR) && !content.value().is_empty();
    let drops_xattrs = has_xattrs && (version.is_none() || !features.has(Feature::XATTR));
    let mut whole = Cow::Borrowed(content.value());
    if drops_xattrs || !features.has(Feature::SNAPPY) {
        whole = content.plain_value(DEFAULT_MAX_FRAME).context("its value cannot be inflated")?;
        datatype = datatype.without(Datatype::SNAPPY);
    }
    let mut value = &whole[..];
    if drops_xattrs {
        value = body_of(value).context("its extended attributes are malformed")?;
        datatype = datatype.without(Datatype::XATTR);
    }
    if opcode == Opcode::DELETE {
        value = &[];
    }
    let datatype = if value.is_empty() { Datatype::RAW } else { features.allowed(datatype) };
    let extras = match (version, write.operation) {
        (Some(version), operation) => {
            let (flags, time) = match operation {
                Operation::Store { flags, expiration } => (flags, expiration),
                Operation::Delete { time, .. } => (0, time.unwrap_or(TARGETS_OWN_TIME)),
            };
            let is_expiration = matches!(operation, Operation::Delete { is_expiration: true, .. });
            let options = MetaOptions::default()
                .with_if(dialect == Dialect::LastWriteWins, MetaOptions::FORCE_ACCEPT_WITH_META_OPS)
                .with_if(is_expiration, MetaOptions::IS_EXPIRATION);
            let (flags, time, Version { rev_seqno, cas }) = (flags.into(), time.into(), version);
            Some(match options.0 {
                0 => META.write([flags, time, rev_seqno, cas.0])?,
                options => META_AND_OPTIONS.write([flags, time, rev_seqno, cas.0, options.into()])?,
            })
        }
        (None, Operation::Store { flags, expiration }) => Some(STORE.write([flags.into(), as_date(expiration)])?),
        (None, Operation::Delete { .. }) => None,
    };
    let extras = extras.as_deref().unwrap_or_default();
    Draft { opcode, datatype, extras, key, value, ..Draft::from_message(content) }.write(out);
    Ok(drops_xattrs)
}

/// As the time of a deletion, it asks the server to use its clock.
const TARGETS_OWN_TIME: u32 = 0;

/// A stream's expiration is always a date, but SET reads a small one as seconds from now.
fn as_date(expiration: u32) -> u64 {
    if expiration == 0 { 0 } else { u64::from(expiration).max(words::MAX_RELATIVE_EXPIRY + 1) }
}

/// Whether the reply to a GET_META shows the document as `write` would leave it.
pub fn is_applied(write: &Write, reply: &Message) -> bool {
    let mut decoder = Decoder::default();
    let decoded = decoder.decode(reply, &Context { collections: false, depth: Depth::Fields, max_inflated: 0 });
    let stored = decoded.number(REV_SEQNO).map(|rev_seqno| Version { rev_seqno, cas: reply.header.cas });
    let is_deletion = matches!(write.operation, Operation::Delete { .. });
    reply.header.status() == Some(Status::SUCCESS)
        && stored == write.version
        && decoded.number(DELETED) == Some(is_deletion.into())
}
