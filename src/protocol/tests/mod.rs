//! Frames written as bytes, and what they decode to.

mod arbitrary;
mod dcp;
mod documents;
mod findings;
mod privacy;
mod secrets;
mod table;
mod tap;
mod validation;

use super::*;

struct Hotels;

impl Labels for Hotels {
    fn collection(&self, id: CollectionId) -> Option<&str> {
        (id.0 == 12).then_some("inventory.hotels")
    }

    fn scope(&self, id: ScopeId) -> Option<&str> {
        (id.0 == 9).then_some("inventory")
    }
}

const CONTEXT: Context = Context { collections: false, depth: Depth::Inflated, max_inflated: DEFAULT_MAX_FRAME };
const WITH_COLLECTIONS: Context = Context { collections: true, ..CONTEXT };

/// Hex, in which spaces are ignored and what stands between single quotes is text.
fn bytes(notation: &str) -> &'static [u8] {
    let part = |(index, part): (usize, &str)| match index % 2 {
        0 => hex::decode(part.replace([' ', '\n'], "")).unwrap(),
        _ => part.as_bytes().to_vec(),
    };
    notation.split('\'').enumerate().flat_map(part).collect::<Vec<_>>().leak()
}

fn request(opcode: Opcode, extras: &str, key: &str, value: &str) -> Draft<'static> {
    Draft { extras: bytes(extras), key: bytes(key), value: bytes(value), ..Draft::request(opcode) }
}

fn reply(opcode: Opcode, status: Status, extras: &str, value: &str) -> Draft<'static> {
    Draft { status: Some(status), ..request(opcode, extras, "", value) }
}

fn compressed(draft: Draft<'static>) -> Draft<'static> {
    let value = snap::raw::Encoder::new().compress_vec(draft.value).unwrap().leak();
    Draft { value, datatype: draft.datatype.with(Datatype::SNAPPY), ..draft }
}

/// A line for each field after the header, as `path = value (meaning)`, and then one for each finding.
fn listing(message: &Message, context: &Context) -> String {
    let mut decoder = Decoder::default();
    let decoded = decoder.decode(message, context);
    let mut text = String::new();
    for field in decoded.fields().iter().filter(|field| field.group != GroupId::HEADER) {
        decoded.spell_path(field, &mut |part| text.push_str(part));
        let value = match (field.kind, field.number) {
            (As::Secret, _) => "*".repeat(field.length as usize),
            (As::Snappy | As::SummedUp(_) | As::Missing, _) => "…".into(),
            (_, Some(number)) => number.to_string(),
            (As::Binary, None) => hex::encode(decoded.bytes(field)),
            (_, None) => decoded.bytes(field).escape_ascii().to_string().replace("\\\"", "\""),
        };
        let mut meaning = String::new();
        decoded.write_meaning(field, &Hotels, &mut meaning);
        let meaning = if meaning.is_empty() || meaning == value { String::new() } else { format!(" ({meaning})") };
        text += &format!(" = {value}{meaning}\n");
    }
    for finding in decoded.findings() {
        text += &format!("{} {}: {}\n", finding.severity.name(), finding.code.name(), finding.message);
    }
    text
}

fn shown(draft: Draft, context: &Context) -> String {
    listing(&Message::parse(&draft.to_vec()).unwrap(), context)
}

#[track_caller]
fn assert_fields_in(context: &Context, draft: Draft, expected: &str) {
    let expected: Vec<_> = expected.trim().lines().map(str::trim).collect();
    assert_eq!(shown(draft, context).lines().collect::<Vec<_>>(), expected);
}

#[track_caller]
fn assert_fields(draft: Draft, expected: &str) {
    assert_fields_in(&CONTEXT, draft, expected);
}
