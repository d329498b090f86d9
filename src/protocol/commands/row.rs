//! A row of the command table.

use crate::protocol::commands::shape::{Extras, Need, Part, Shape};
use crate::protocol::layouts::{common, key};
use crate::protocol::{Datatype, Message, Opcode, Status};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    KeyValue,
    Meta,
    Subdoc,
    RangeScan,
    Dcp,
    Tap,
    Session,
    Admin,
    Unknown,
}

impl Family {
    pub fn name(self) -> &'static str {
        match self {
            Family::KeyValue => "key-value",
            Family::Meta => "with-meta",
            Family::Subdoc => "sub-document",
            Family::RangeScan => "range scan",
            Family::Dcp => "DCP",
            Family::Tap => "TAP",
            Family::Session => "session",
            Family::Admin => "administration",
            Family::Unknown => "unknown",
        }
    }
}

/// When a request is answered.
#[derive(Clone, Copy, Debug)]
pub enum Answer {
    Once,
    /// A quiet read: silence is a miss.
    UnlessMissing,
    /// A quiet write: silence is success.
    UnlessSuccessful,
    /// A stream message: only an error is answered.
    OnError,
    /// A stream message that is also answered if the function says that it asks to be.
    IfAsked(fn(&Message) -> bool),
    /// With replies until the one that the function calls the last.
    Until(fn(&Message) -> bool),
}

/// What sending it does to a server.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Changes nothing beyond its own connection.
    Read,
    /// Changes a document, its expiry or its lock.
    Write,
    /// Destroys data, or changes a bucket, a vbucket or the server.
    Admin,
}

/// Which servers of today take a command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Servers {
    Both,
    Couchbase,
    Memcached,
    /// Only old releases did, or none ever.
    Retired,
}

#[derive(Clone, Copy, Debug)]
pub struct Command {
    pub opcode: Opcode,
    pub name: &'static str,
    pub about: &'static str,
    pub family: Family,
    pub servers: Servers,
    pub answer: Answer,
    /// Of its mildest form. `Message::effect` gives that of one request.
    pub effect: Effect,
    /// Whether a request is a form of it that has `Effect::Admin`.
    pub escalates: Option<fn(&Message) -> bool>,
    /// Whether its key is a document's, and so starts with a collection ID where those are on.
    pub names_document: bool,
    /// Whether bytes of it that cannot be decoded may be a password or a key.
    pub holds_secrets: bool,
    pub takes_durability: bool,
    pub takes_preserve_ttl: bool,
    /// Whether a server refuses it with any vbucket but 0. Others that are on no vbucket ignore the field.
    pub needs_vbucket_zero: bool,
    pub request: Shape,
    /// Of a reply that carries a result, not an error.
    pub reply: Shape,
    /// What its layouts check beyond its shapes, in words.
    pub rules: &'static [&'static str],
    pub errors: &'static [(Status, &'static str)],
}

impl Command {
    pub fn is_known(&self) -> bool {
        self.family != Family::Unknown
    }

    /// What `status` means in a reply to this command.
    pub fn explain(&self, status: Status) -> Option<&'static str> {
        self.errors.iter().find(|(known, _)| *known == status).map(|(_, about)| *about).or(status.about())
    }
}

/// The words that rows are written in.
impl Command {
    /// A Couchbase command that is a bare header, answered once. Its reply may bring a key and a value.
    pub(super) const fn new(
        opcode: Opcode,
        name: &'static str,
        family: Family,
        effect: Effect,
        about: &'static str,
    ) -> Self {
        Command {
            opcode,
            name,
            about,
            family,
            servers: Servers::Couchbase,
            answer: Answer::Once,
            effect,
            escalates: None,
            names_document: false,
            holds_secrets: false,
            takes_durability: false,
            takes_preserve_ttl: false,
            needs_vbucket_zero: false,
            request: Shape {
                extras: common::NO_EXTRAS,
                key: key::KEY.never(),
                value: common::TEXT.never(),
                cas: Need::Never,
                datatypes: Datatype::RAW,
            },
            reply: Shape {
                extras: common::NO_EXTRAS,
                key: key::KEY.tolerated(),
                value: common::TEXT.tolerated(),
                cas: Need::Tolerated,
                datatypes: Datatype::ALL,
            },
            rules: &[],
            errors: &[],
        }
    }

    /// Another command with the same shapes.
    pub(super) const fn renamed(self, opcode: Opcode, name: &'static str, about: &'static str) -> Self {
        Command { opcode, name, about, ..self }
    }

    /// No quiet command takes a durability requirement.
    pub(super) const fn quiet(self, answer: Answer) -> Self {
        Command { answer, takes_durability: false, ..self }
    }

    pub(super) const fn answer(self, answer: Answer) -> Self {
        Command { answer, ..self }
    }

    pub(super) const fn servers(self, servers: Servers) -> Self {
        Command { servers, ..self }
    }

    pub(super) const fn admin_if(self, escalates: fn(&Message) -> bool) -> Self {
        Command { escalates: Some(escalates), ..self }
    }

    pub(super) const fn on_document(self) -> Self {
        Command { names_document: true, ..self.key(key::KEY) }
    }

    pub(super) const fn secret(self) -> Self {
        Command { holds_secrets: true, ..self }
    }

    pub(super) const fn durable(self) -> Self {
        Command { takes_durability: true, ..self }
    }

    pub(super) const fn preserving_ttl(self) -> Self {
        Command { takes_preserve_ttl: true, ..self }
    }

    pub(super) const fn vbucket_zero(self) -> Self {
        Command { needs_vbucket_zero: true, ..self }
    }

    pub(super) const fn extras(mut self, extras: Extras) -> Self {
        self.request.extras = extras;
        self
    }

    pub(super) const fn key(mut self, key: Part) -> Self {
        self.request.key = key;
        self
    }

    pub(super) const fn value(mut self, value: Part) -> Self {
        self.request.value = value;
        self
    }

    /// A value that may be marked as JSON.
    pub(super) const fn json(self, value: Part) -> Self {
        self.value(value).datatypes(Datatype::JSON)
    }

    pub(super) const fn cas(mut self, cas: Need) -> Self {
        self.request.cas = cas;
        self
    }

    pub(super) const fn datatypes(mut self, datatypes: Datatype) -> Self {
        self.request.datatypes = datatypes;
        self
    }

    pub(super) const fn reply_extras(mut self, extras: Extras) -> Self {
        self.reply.extras = extras;
        self
    }

    pub(super) const fn reply_key(mut self) -> Self {
        self.reply.key = key::KEY.optional();
        self
    }

    pub(super) const fn reply_value(mut self, value: Part) -> Self {
        self.reply.value = value;
        self
    }

    pub(super) const fn rules(self, rules: &'static [&'static str]) -> Self {
        Command { rules, ..self }
    }

    pub(super) const fn errors(self, errors: &'static [(Status, &'static str)]) -> Self {
        Command { errors, ..self }
    }
}
