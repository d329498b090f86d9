//! A row of the command table.

use crate::protocol::commands::shape::{Extras, Need, Part, Shape};
use crate::protocol::decode::reader::Reader;
use crate::protocol::layouts::{common, key};
use crate::protocol::{
    Answer, Change, Datatype, Effect, ExpiryForm, Family, Message, Opcode, Role, Route, Servers, Status,
};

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
    pub role: Role,
    pub route: Route,
    /// Whether it always goes to a replica. `Message::reads_replica` also knows the flag that asks for one.
    pub goes_to_replica: bool,
    /// `Some` for a stream's message about one document.
    pub change: Option<Change>,
    /// Whether it is a DCP message with a place of its own in its stream, in the field `by_seqno`.
    pub has_seqno: bool,
    pub expiry: ExpiryForm,
    /// Whether it looks up the document that its key names, and returns it or a part of it.
    pub reads_document: bool,
    /// Whether KEY_EEXISTS may mean that it lost to the stored document. For an ADD it may mean that the key is taken.
    pub may_lose_conflict: bool,
    /// Whether its reply repeats the key.
    pub echoes_key: bool,
    /// Whether its reply cannot be understood without the request's value.
    pub reply_needs_value: bool,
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
    /// Checks a request for what concerns more than one section.
    pub(in crate::protocol) check: Option<fn(&mut Reader)>,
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
            role: Role::Work,
            route: Route::Anywhere,
            goes_to_replica: false,
            change: None,
            has_seqno: false,
            expiry: ExpiryForm::SecondsOrDate,
            reads_document: false,
            may_lose_conflict: false,
            echoes_key: false,
            reply_needs_value: false,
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
            check: None,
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
        Command { names_document: true, route: Route::Key, ..self.key(key::KEY) }
    }

    pub(super) const fn role(self, role: Role) -> Self {
        Command { role, ..self }
    }

    pub(super) const fn route(self, route: Route) -> Self {
        Command { route, ..self }
    }

    pub(super) const fn on_replica(self) -> Self {
        Command { goes_to_replica: true, ..self }
    }

    pub(super) const fn change(self, change: Change) -> Self {
        Command { change: Some(change), ..self }
    }

    pub(super) const fn expiry(self, expiry: ExpiryForm) -> Self {
        Command { expiry, ..self }
    }

    pub(super) const fn reads_document(self, reads_document: bool) -> Self {
        Command { reads_document, ..self }
    }

    pub(super) const fn may_lose_conflict(self, may_lose_conflict: bool) -> Self {
        Command { may_lose_conflict, ..self }
    }

    pub(super) const fn echoing_key(self) -> Self {
        Command { echoes_key: true, ..self.reply_key(key::KEY) }
    }

    pub(super) const fn reply_needs_value(self) -> Self {
        Command { reply_needs_value: true, ..self }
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

    pub(super) const fn reply_key(mut self, key: Part) -> Self {
        self.reply.key = key.optional();
        self
    }

    pub(super) const fn reply_value(mut self, value: Part) -> Self {
        self.reply.value = value;
        self
    }

    pub(super) const fn check(self, check: fn(&mut Reader)) -> Self {
        Command { check: Some(check), ..self }
    }

    pub(super) const fn rules(self, rules: &'static [&'static str]) -> Self {
        Command { rules, ..self }
    }

    pub(super) const fn errors(self, errors: &'static [(Status, &'static str)]) -> Self {
        Command { errors, ..self }
    }
}
