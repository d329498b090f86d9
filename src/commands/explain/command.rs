//! The page of one command.

use super::layout;
use crate::output::Page;
use crate::protocol::{Answer, Command, Datatype, Effect, Need, Opcode, Servers, Shape, Status, words};

pub fn explain(command: &Command, page: &mut Page) {
    let sender = if command.opcode.is_from_server() { ", sent by the server" } else { "" };
    let title = format!("{}, opcode {:#04x}{sender}", command.name, command.opcode.code());
    page.title(&title, command.about);
    page.table(["Family", command.family.name()], facts(command).into_iter().map(|(name, fact)| [name.into(), fact]));
    page.table(["Request", "Bytes", "Notes"], layout::rows(command, true));
    page.table(["Reply", "Bytes", "Notes"], layout::rows(command, false));
    page.table(["Rules"], command.rules.iter().map(|rule| [format!("{rule}.")]));
    let status_row = |&(status, about): &(Status, &str)| {
        [format!("{:#04x} {}", status.0, status.name().unwrap_or_default()), about.to_owned()]
    };
    page.table(["Status", "Meaning for this command"], command.errors.iter().map(status_row));
}

/// The opcode, with its space where that is not the usual one.
pub fn number(opcode: Opcode) -> String {
    let space = match opcode {
        _ if opcode.is_from_server() => " server",
        _ if opcode != Opcode::client(opcode.code()) => " memcached",
        _ => "",
    };
    format!("{:#04x}{space}", opcode.code())
}

fn facts(command: &Command) -> Vec<(&'static str, String)> {
    let servers = match command.servers {
        Servers::Both => "Couchbase Server and memcached",
        Servers::Couchbase => "Couchbase Server",
        Servers::Memcached => "memcached",
        Servers::Retired => "none today",
    };
    let effect = match (command.effect, command.escalates) {
        (Effect::Read, None) => "read: changes nothing beyond its connection",
        (Effect::Read, Some(_)) => "read, but admin in a form that changes the server",
        (Effect::Write, _) => "write: changes documents",
        (Effect::Admin, _) => "admin: destroys data, or changes a bucket, a vbucket or the server",
    };
    let answer = match command.answer {
        Answer::Once => "once",
        Answer::UnlessMissing => "unless the key is missing",
        Answer::UnlessSuccessful | Answer::OnError => "only on an error",
        Answer::IfAsked(_) => "on an error, or if its ACK flag is set",
        Answer::Until(_) => "with several replies",
    };
    let mut facts = vec![("Servers", servers.into()), ("Effect", effect.into()), ("Answered", answer.into())];
    let takes = [(command.takes_durability, "durability"), (command.takes_preserve_ttl, "preserve TTL")];
    let infos: Vec<_> = takes.iter().filter(|(is_taken, _)| *is_taken).map(|(_, name)| *name).collect();
    facts.extend(request_facts(&command.request));
    if command.needs_vbucket_zero {
        facts.push(("Vbucket", "must be 0".into()));
    }
    if !infos.is_empty() {
        facts.push(("Frame infos", infos.join(", ")));
    }
    facts
}

fn request_facts(request: &Shape) -> [(&'static str, String); 5] {
    let need = |need| match need {
        Need::Must => "required",
        Need::May => "optional",
        Need::Tolerated => "ignored",
        Need::Never => "none",
    };
    let extras = match request.extras.lengths {
        [0] => "none".into(),
        [1] => "1 byte".into(),
        lengths => format!("{} bytes", words::alternatives(lengths)),
    };
    let mut datatypes = String::from(if request.datatypes == Datatype::RAW { "raw" } else { "raw, " });
    words::flags(request.datatypes.0.into(), Datatype::NAMES, &mut datatypes);
    [
        ("Extras", extras),
        ("Key", need(request.key.need).into()),
        ("Value", need(request.value.need).into()),
        ("CAS", need(request.cas).into()),
        ("Data types", datatypes),
    ]
}
