//! Writes a streamed change in the form that the target takes.

use std::borrow::Cow;
use std::cell::Cell;

use crate::commands::replay::session::Features;
use crate::protocol::{
    CollectionId, DEFAULT_MAX_FRAME, Datatype, Draft, Feature, Message, MetaOptions, Opcode, Status,
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    #[default]
    WithMeta,
    /// A bucket that resolves conflicts by time demands an option that the others refuse.
    LastWriteWins,
    Plain,
}

impl Dialect {
    pub fn opcode(self, with_meta: Opcode) -> Opcode {
        match (self, with_meta) {
            (Dialect::Plain, Opcode::SET_WITH_META) => Opcode::SET,
            (Dialect::Plain, _) => Opcode::DELETE,
            _ => with_meta,
        }
    }
}

/// Finds a bucket's dialect by trying. No command of this protocol tells it to an ordinary user.
pub struct Dialects {
    current: Cell<Dialect>,
    is_settled: Cell<bool>,
}

impl Dialects {
    pub fn new(is_couchbase: bool) -> Dialects {
        let first = if is_couchbase { Dialect::WithMeta } else { Dialect::Plain };
        Dialects { current: Cell::new(first), is_settled: Cell::new(!is_couchbase) }
    }

    pub fn current(&self) -> Dialect {
        self.current.get()
    }

    pub fn is_settled(&self) -> bool {
        self.is_settled.get()
    }

    /// Takes the answer to a change. Says whether it is worth sending again.
    pub fn learn(&self, tried: Dialect, status: Status) -> bool {
        let is_unknown = matches!(status, Status::UNKNOWN_COMMAND | Status::NOT_SUPPORTED);
        if self.is_settled() {
            return tried != self.current() && (is_unknown || status == Status::EINVAL);
        }
        let (next, is_settled, is_repeated) = match (tried, status) {
            _ if is_unknown => (Dialect::Plain, true, true),
            (Dialect::WithMeta, Status::EINVAL) => (Dialect::LastWriteWins, false, true),
            // It was this change that was refused, and not its dialect.
            (_, Status::EINVAL) => (Dialect::WithMeta, false, false),
            _ => (tried, true, false),
        };
        self.current.set(next);
        self.is_settled.set(is_settled);
        is_repeated
    }
}

/// Appends the with-meta command `change` under `key`. `None` if its value cannot be read.
pub fn translate(
    change: &Message,
    key: (CollectionId, &[u8]),
    dialect: Dialect,
    features: Features,
    out: &mut Vec<u8>,
) -> Option<()> {
    let opcode = dialect.opcode(change.header.opcode);
    let keeps_xattrs = dialect != Dialect::Plain && features.has(Feature::XATTR);
    let (mut datatype, mut value) = (change.header.datatype, Cow::Borrowed(change.value()));
    let drops_xattrs = datatype.has(Datatype::XATTR) && !keeps_xattrs;
    if drops_xattrs || !features.has(Feature::SNAPPY) {
        (datatype, value) = (datatype.without(Datatype::SNAPPY), change.plain_value(DEFAULT_MAX_FRAME)?);
    }
    let mut value = &value[..];
    if drops_xattrs && !value.is_empty() {
        let (length, rest) = value.split_first_chunk()?;
        value = rest.get(u32::from_be_bytes(*length) as usize..)?;
    }
    if opcode == Opcode::DELETE {
        value = &[];
    }
    let datatype = match value {
        [] => Datatype::RAW,
        _ if drops_xattrs => features.allowed(datatype.without(Datatype::XATTR)),
        _ => features.allowed(datatype),
    };
    let forced = [change.extras(), &MetaOptions::FORCE_ACCEPT_WITH_META_OPS.0.to_be_bytes()].concat();
    let extras = match (dialect, opcode) {
        (Dialect::WithMeta, _) => change.extras(),
        (Dialect::LastWriteWins, _) => &forced,
        (Dialect::Plain, Opcode::SET) => change.extras().get(..8)?,
        (Dialect::Plain, _) => &[],
    };
    let mut whole_key = Vec::new();
    if features.has(Feature::COLLECTIONS) {
        key.0.write(&mut whole_key);
    }
    whole_key.extend_from_slice(key.1);
    Draft { opcode, datatype, extras, key: &whole_key, value, ..Draft::from_message(change) }.write(out);
    Some(())
}
