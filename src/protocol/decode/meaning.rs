//! What a field means, in words. Only a writer that prints a meaning pays for it.

use std::ops::Range;

use crate::protocol::decode::field::name_in;
use crate::protocol::{
    As, CollectionId, Datatype, Decoded, ExpiryForm, Family, Field, GroupId, Opcode, ScopeId, Status, fields, snappy,
    words,
};

/// The names that history has taught for a frame's bucket.
pub trait Labels {
    /// As `scope.collection`.
    fn collection(&self, id: CollectionId) -> Option<&str>;
    fn scope(&self, id: ScopeId) -> Option<&str>;
}

/// Couchbase's CAS is a clock in nanoseconds, and memcached's a counter. This is from 2010 to 2100.
const CLOCK_READINGS: Range<u64> = 1_262_304_000_000_000_000..4_102_444_800_000_000_000;

impl Decoded<'_> {
    /// Appends the field's meaning, if it has one. It may quote bytes from the wire, so it is escaped like them.
    pub fn write_meaning(&self, field: &Field, labels: &dyn Labels, out: &mut String) {
        let header = &self.message.header;
        let number = field.number.unwrap_or_default();
        match field.kind {
            As::Number => words::number(number, out),
            As::Hex | As::Uuid | As::Text | As::Json | As::Binary | As::Secret => {}
            As::Cas => cas(number, out),
            As::Expiry => expiry(number, self.expiry_form(), out),
            As::Flags(names) => words::flags(number, names, out),
            As::OneOf(names) => words::name_or_unknown(name_in(names, number), number, out),
            As::Magic => out.push_str(header.magic.about()),
            As::Opcode => {
                let opcode = if field.group == GroupId::HEADER { header.opcode } else { Opcode::client(number as u8) };
                let command = opcode.command();
                words::name_or_unknown(command.is_known().then_some(command.name), number, out);
            }
            As::Status => self.write_status(Status(number as u16), field.group == GroupId::HEADER, out),
            As::Datatype if number == 0 => out.push_str("raw"),
            As::Datatype => words::flags(number, Datatype::NAMES, out),
            As::CollectionId => label(labels.collection(CollectionId(number as u32)), "_default._default", number, out),
            As::ScopeId => label(labels.scope(ScopeId(number as u32)), "_default", number, out),
            As::Worked(write) => write(number, out),
            As::Described(write) => write(self.bytes(field), out),
            As::SummedUp(write) => write(self.bytes_from(field), out),
            As::Snappy => {
                out.push_str("Snappy");
                if let Ok(length) = snappy::inflated_length(self.bytes(field), usize::MAX) {
                    out.push_str(", holding ");
                    words::count(length as u64, "byte", out);
                }
            }
            As::Missing => out.push_str("not captured"),
        }
    }

    /// How the frame's fields of the kind `As::Expiry` are read.
    pub fn expiry_form(&self) -> ExpiryForm {
        if self.message.header.is_request() {
            self.message.command().expiry
        } else if self.message.command().family == Family::Meta
            && self.number(fields::DELETED).is_some_and(|it| it != 0)
        {
            ExpiryForm::DeleteTime
        } else {
            ExpiryForm::Date
        }
    }

    fn write_status(&self, status: Status, is_commands: bool, out: &mut String) {
        words::name_or_unknown(status.name(), status.0.into(), out);
        let about = if is_commands { self.message.command().explain(status) } else { status.about() };
        if let Some(about) = about.filter(|&about| status != Status::SUCCESS || Some(about) != status.about()) {
            out.push_str(": ");
            out.push_str(about);
        }
    }
}

fn expiry(expiry: u64, form: ExpiryForm, out: &mut String) {
    match form {
        ExpiryForm::OfCounter if expiry == u64::from(u32::MAX) => out.push_str("do not create"),
        ExpiryForm::SecondsOrDate | ExpiryForm::OfCounter => words::expiry(expiry, out),
        ExpiryForm::Date if expiry == 0 => out.push_str("never"),
        ExpiryForm::Date => words::date(expiry, out),
        ExpiryForm::DeleteTime if expiry == 0 => out.push_str("time of deletion not given"),
        ExpiryForm::DeleteTime => {
            out.push_str("deleted at ");
            words::date(expiry, out);
        }
    }
}

fn cas(cas: u64, out: &mut String) {
    match cas {
        0 => {}
        u64::MAX => out.push_str("hidden, as the document is locked"),
        _ if CLOCK_READINGS.contains(&cas) => words::instant(cas, out),
        _ => words::number(cas, out),
    }
}

fn label(learnt: Option<&str>, default: &str, id: u64, out: &mut String) {
    match learnt.or((id == 0).then_some(default)) {
        Some(name) => out.push_str(name),
        None => words::number(id, out),
    }
}
