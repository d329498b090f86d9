//! Which bytes of a frame may be handed to someone else.
//!
//! A layout gives each field its `Privacy` where it reads it. Bytes are private unless the layout says otherwise, so a
//! new field is hidden without anyone remembering to. Numbers are structure, unless the layout says that one is data.
//!
//! Most fields are of one `Class`. JSON and text that mix structure with names are `Mixed`, and are divided only when
//! `Decoded::spans` asks, so decoding pays nothing for it. The same default holds inside them: a member or a word that
//! is not known is private.
//!
//! If each span is replaced as its class says, the frame keeps its length and gets no new finding.

mod json;
mod text;

use std::ops::Range;

use super::{Decoded, Field};

/// What some bytes are, which decides what may stand in their place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    /// Structure, and words of the protocol.
    Public,
    /// Letters may stand in its place, or zeros if it is a number.
    Private,
    /// No layout explains it. Zeros may stand in its place.
    Undecoded,
    /// A value or an error's text. If it is JSON, it must stay JSON.
    Document,
    /// A document's key, without its collection ID.
    Key,
    /// A key in base64, in a JSON string.
    Base64Key,
    /// The name of an extended attribute, after any `_` or `$`. Different names must stay different.
    XattrName,
    /// A password, proof, nonce, token or encryption key. Letters may stand in its place.
    Secret,
    User,
    /// A host name or an IP address, without its port or brackets.
    Host,
    /// The name of one bucket, scope or collection.
    Name,
    /// What a client calls itself or its connection.
    Agent,
    /// Compressed bytes. The fields of what they hold follow, unless that is unreadable or has a secret.
    Snappy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Privacy {
    Whole(Class),
    Mixed(Mixed),
    /// The JSON that follows a secret. It starts with the quote that ends the secret, if that was a string.
    AfterSecret(Mixed),
}

impl Privacy {
    pub const PRIVATE: Privacy = Privacy::Whole(Class::Private);
    pub const DOCUMENT: Privacy = Privacy::Whole(Class::Document);
}

/// A form of JSON or text whose parts have different classes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mixed {
    /// A piece of JSON in which every string is private.
    Json,
    ClusterMap,
    Manifest,
    ScanRequest,
    /// The values of DCP_OPEN and DCP_STREAM_REQ.
    DcpSettings,
    /// The JSON of MUTATE_WITH_META.
    Metadata,
    HelloKey,
    StreamName,
    CollectionPath,
    BucketNames,
    XattrPath,
    StatArguments,
    StatValue,
    /// The name of a statistic or a parameter.
    Words,
    Mechanism,
    Scram,
    DomainAndUser,
}

/// Divides some bytes, from the first to the last, by giving each part to `Spans::put`.
type Divider = fn(&[u8], &mut Spans);

/// Passes on the parts of a field, with their places.
struct Spans<'v> {
    at: usize,
    visit: &'v mut dyn FnMut(Range<usize>, Class),
}

impl Spans<'_> {
    fn put(&mut self, part: &[u8], class: Class) {
        if !part.is_empty() {
            (self.visit)(self.at..self.at + part.len(), class);
            self.at += part.len();
        }
    }

    fn public(&mut self, part: &[u8]) {
        self.put(part, Class::Public);
    }

    /// Divides each part between separators with `divide`. The separators are public.
    fn put_separated(&mut self, text: &[u8], separator: u8, mut divide: impl FnMut(&[u8], &mut Spans)) {
        for (index, part) in text.split(|&byte| byte == separator).enumerate() {
            if index > 0 {
                self.public(&[separator]);
            }
            divide(part, self);
        }
    }
}

impl Decoded<'_> {
    /// Gives the class of each part of `self.bytes(field)`. The parts tile those bytes, in order.
    #[inline]
    pub fn spans(&self, field: &Field, visit: &mut dyn FnMut(Range<usize>, Class)) {
        let (bytes, spans) = (self.bytes(field), &mut Spans { at: 0, visit });
        match field.privacy {
            Privacy::Whole(class) => spans.put(bytes, class),
            Privacy::Mixed(form) => divide(form, bytes, spans),
            Privacy::AfterSecret(form) => {
                let (quote, rest) = bytes.split_at(usize::from(bytes.starts_with(b"\"")));
                spans.public(quote);
                json::divide(rest, json::members_of(form), spans);
            }
        }
    }
}

fn divide(form: Mixed, bytes: &[u8], spans: &mut Spans) {
    let is_json = bytes.trim_ascii_start().starts_with(b"{");
    match form {
        Mixed::HelloKey if !is_json => spans.put(bytes, Class::Agent),
        Mixed::StatValue if !is_json => text::stat_value(bytes, spans),
        Mixed::Json
        | Mixed::ClusterMap
        | Mixed::Manifest
        | Mixed::ScanRequest
        | Mixed::DcpSettings
        | Mixed::Metadata
        | Mixed::HelloKey
        | Mixed::StatValue => json::divide(bytes, json::members_of(form), spans),
        Mixed::StreamName => text::stream_name(bytes, spans),
        Mixed::CollectionPath => spans.put_separated(bytes, b'.', text::name),
        Mixed::BucketNames => spans.put_separated(bytes, b' ', text::name),
        Mixed::XattrPath => text::xattr_path(bytes, spans),
        Mixed::StatArguments => text::stat_arguments(bytes, spans),
        Mixed::Words => text::words(bytes, spans),
        Mixed::Mechanism => text::mechanism(bytes, spans),
        Mixed::Scram => spans.put_separated(bytes, b',', text::scram_attribute),
        Mixed::DomainAndUser => text::domain_and_user(bytes, spans),
    }
}
