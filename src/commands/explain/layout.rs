//! A command's fields, found by decoding specimens of its frames with the layouts that decode all others.

use crate::protocol::{
    As, Command, Context, DEFAULT_MAX_FRAME, Decoder, Depth, Draft, ExpiryForm, Family, Field, Form, Message, Shape,
    Status, words,
};

const SECTIONS: [&str; 4] = ["extras", "engine", "key", "value"];
const DOCUMENT_KEY: &[u8] = b"\x08k";
/// Suits every value that is one field.
const ANY_VALUE: &[u8] = br#"{"rev":1}"#;
static ZEROS: [u8; 255] = [0; 255];

#[derive(PartialEq)]
struct Line {
    path: String,
    size: String,
    notes: String,
}

/// A line for each field of the request or of the reply: its name, its size, and what it may hold.
pub fn rows(command: &Command, of_request: bool) -> Vec<[String; 3]> {
    let shape = if of_request { &command.request } else { &command.reply };
    let bare = Draft { status: (!of_request).then_some(Status::SUCCESS), ..Draft::request(command.opcode) };
    let mut lines = extras(shape, bare);
    if shape.key.is_used() {
        let may_have_collection = command.names_document && command.family != Family::Tap;
        lines.extend(fields(Draft { key: if may_have_collection { DOCUMENT_KEY } else { b"k" }, ..bare }, &["key"]));
    }
    let shortest = Draft { extras: &ZEROS[..shape.extras.lengths.first().map_or(0, |&it| it.into())], ..bare };
    if shape.value.forms.is_empty() && shape.value.is_used() {
        lines.extend(fields(Draft { value: ANY_VALUE, ..shortest }, &["value"]));
    }
    lines.sort_by_key(section);
    let mut rows: Vec<_> = lines.into_iter().map(|line| (section(&line), [line.path, line.size, line.notes])).collect();
    for form in shape.value.forms.iter().filter(|form| form.is_listed) {
        rows.extend(form_rows(form, shortest));
    }
    rows.sort_by_key(|(section, _)| *section);
    rows.into_iter().map(|(_, row)| row).collect()
}

fn section(line: &Line) -> usize {
    SECTIONS.iter().position(|name| line.path.starts_with(name)).unwrap_or_default()
}

/// The fields of all lengths as one list, each marked with the lengths that have it unless all do.
fn extras(shape: &Shape, bare: Draft) -> Vec<Line> {
    let mut merged: Vec<(Line, Vec<u8>)> = Vec::new();
    let lengths = || shape.extras.lengths.iter().copied().filter(|&length| length > 0);
    for length in lengths() {
        let mut next = 0;
        for line in fields(Draft { extras: &ZEROS[..length.into()], ..bare }, &["extras"]) {
            let index = merged.iter().position(|(known, _)| *known == line).unwrap_or_else(|| {
                merged.insert(next, (line, Vec::new()));
                next
            });
            merged[index].1.push(length);
            next = index + 1;
        }
    }
    let marked = merged.into_iter().map(|(mut line, having)| {
        if having.len() < shape.extras.lengths.len() {
            let condition = format!("if the extras length is {}", words::alternatives(having));
            line.notes = [&condition, "\n", &line.notes].concat().trim_end().into();
        }
        line
    });
    marked.collect()
}

fn form_rows(form: &Form, shortest: Draft) -> Vec<(usize, [String; 3])> {
    let draft = Draft {
        status: shortest.status.map(|_| form.status),
        datatype: form.datatype,
        extras: if form.extras.is_empty() { shortest.extras } else { form.extras },
        key: form.key,
        value: form.value,
        ..shortest
    };
    let lines = fields(draft, &["engine", "value"]);
    let caption = lines.first().filter(|_| !form.when.is_empty());
    let caption =
        caption.map(|first| (section(first), [format!("Value {}:", form.when), String::new(), String::new()]));
    let indent = if caption.is_some() { "  " } else { "" };
    let row = |line: Line| (section(&line), [format!("{indent}{}", line.path), line.size, line.notes]);
    caption.into_iter().chain(lines.into_iter().map(row)).collect()
}

fn fields(specimen: Draft, sections: &[&str]) -> Vec<Line> {
    let bytes = specimen.to_vec();
    let Some(mut message) = Message::parse(&bytes) else { return Vec::new() };
    // A specimen of a key or a value may lack the extras by which two commands with one number are told apart.
    message.header.opcode = specimen.opcode;
    let context = Context { collections: specimen.key != b"k", depth: Depth::Fields, max_inflated: DEFAULT_MAX_FRAME };
    let mut decoder = Decoder::default();
    let decoded = decoder.decode(&message, &context);
    let line = |field: &Field| {
        let path = decoded.path(field);
        Line { size: size(field), notes: notes(field, decoded.expiry_form()), path: path.replace("[0]", "[i]") }
    };
    decoded.fields().iter().map(line).filter(|line| sections.iter().any(|name| line.path.starts_with(name))).collect()
}

fn size(field: &Field) -> String {
    match field.number {
        _ if field.has_fixed_length() => field.length.to_string(),
        Some(_) => "LEB128".into(),
        None => "varies".into(),
    }
}

fn notes(field: &Field, expiry: ExpiryForm) -> String {
    let list = |lines: Vec<String>| lines.join("\n");
    match field.kind {
        As::Flags(names) => list(names.iter().map(|(bit, name)| format!("{bit:#04x}: {name}")).collect()),
        As::OneOf(names) => list(names.iter().map(|(number, name)| format!("{number}: {name}")).collect()),
        As::Expiry => String::from(match expiry {
            ExpiryForm::SecondsOrDate | ExpiryForm::OfCounter => "0 never; up to 30 days in seconds; else a Unix time",
            ExpiryForm::Date => "0 never; else a Unix time",
            ExpiryForm::DeleteTime => "the Unix time of the deletion",
        }),
        As::CollectionId if !field.has_fixed_length() => "where collections are on".into(),
        As::Secret => "secrets are masked".into(),
        As::SummedUp(_) => "JSON".into(),
        _ => String::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_specimen_is_decoded_in_full() {
        for command in Command::all() {
            let rows = [rows(command, true), rows(command, false)].concat();
            assert!(rows.iter().all(|[path, ..]| !path.ends_with("undecoded")), "{}: {rows:#?}", command.name);
        }
    }

    #[test]
    fn fields_of_longer_extras_are_marked() {
        let rows = rows(crate::protocol::Opcode::GET_RANDOM_KEY.command(), true);
        assert_eq!(rows[0], ["extras.collection_id", "4", "if the extras length is 4 or 5"]);
        assert_eq!(rows[1], ["extras.include_xattrs", "1", "if the extras length is 5\n0: no\n1: yes"]);
    }
}
