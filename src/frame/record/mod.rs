//! A frame as named values: what JSON and CSV print, and what `--where` compares.

mod member;
mod selector;

use std::borrow::Cow;
use std::net::SocketAddr;
use std::time::Duration;

pub use self::member::Member;
pub use self::selector::Selector;
use super::{Frame, Names};
use crate::protocol::{As, CollectionId, Context, Decoded, Decoder, Depth, Field, Finding, GroupId, Labels, Message};
use crate::stream::Timestamp;

/// Stands for each byte of a secret.
pub const MASK: u8 = b'*';

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Secrets {
    Masked,
    Shown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value<'a> {
    Number(u64),
    /// A CAS or a UUID, written in hex so that no reader of JSON rounds it.
    Id(u64),
    /// Written in microseconds.
    Duration(Duration),
    Time(Timestamp),
    Address(SocketAddr),
    /// A name of ours, which needs no escaping.
    Name(&'static str),
    /// Text if it is UTF-8.
    Text(&'a [u8]),
    Binary(&'a [u8]),
    /// A secret of this length.
    Masked(usize),
    True,
}

pub struct Record<'a> {
    pub frame: &'a Frame<'a>,
    pub decoded: Decoded<'a>,
    pub names: &'a Names,
    pub collection_id: Option<CollectionId>,
    pub key: Cow<'a, [u8]>,
    pub secrets: Secrets,
}

impl<'a> Record<'a> {
    #[inline(always)]
    pub fn new(frame: &'a Frame<'a>, decoder: &'a mut Decoder, depth: Depth, secrets: Secrets) -> Self {
        let (collection_id, key) = frame.key();
        let key = match frame.request {
            Some(request) if request.header.key_length > 0 => shown_key(&request.message(), key, secrets),
            _ => shown_key(&frame.message, key, secrets),
        };
        let decoded = decoder.decode(&frame.message, &frame.context(depth));
        Record { frame, decoded, names: frame.connection.names(), collection_id, key, secrets }
    }

    /// As `scope.collection`.
    pub fn collection(&self) -> Option<&str> {
        self.names.collection(self.collection_id?)
    }

    pub fn findings(&self) -> impl Iterator<Item = &'a Finding> + use<'a> {
        self.decoded.findings().iter().chain(self.frame.findings)
    }

    /// `None` for bytes that the capture lacks.
    #[inline(always)]
    pub fn value(&self, field: &Field) -> Option<Value<'a>> {
        Some(match (field.kind, field.number) {
            (As::Missing, _) => return None,
            (As::Secret, _) if self.secrets == Secrets::Masked => Value::Masked(field.length as usize),
            (As::Cas | As::Uuid, Some(number)) => Value::Id(number),
            (_, Some(number)) => Value::Number(number),
            (As::Binary | As::Snappy, None) => Value::Binary(self.decoded.bytes(field)),
            (_, None) => Value::Text(self.decoded.bytes(field)),
        })
    }

    /// The captured bytes of a field, as they may be shown.
    #[inline(always)]
    pub fn bytes(&self, field: &Field) -> Cow<'a, [u8]> {
        match self.value(field) {
            Some(Value::Masked(length)) => Cow::Owned(vec![MASK; length]),
            _ => Cow::Borrowed(self.decoded.bytes(field)),
        }
    }
}

/// `key`, which is that of `message`, as it may be shown: a wrong length can put a password there.
#[inline(always)]
pub fn shown_key<'a>(message: &Message, key: &'a [u8], secrets: Secrets) -> Cow<'a, [u8]> {
    match secrets == Secrets::Masked && message.command().holds_secrets && has_secret_key(message) {
        true => Cow::Owned(vec![MASK; key.len()]),
        false => Cow::Borrowed(key),
    }
}

#[cold]
fn has_secret_key(message: &Message) -> bool {
    let context = Context { collections: false, depth: Depth::Fields, max_inflated: 0 };
    let is_secret = |field: &Field| field.group == GroupId::KEY && matches!(field.kind, As::Secret);
    Decoder::default().decode(message, &context).fields().iter().any(is_secret)
}
