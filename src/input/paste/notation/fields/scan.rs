//! Finds named fields in a line: `name: value`, `name=value`, `"name":value` and `Name (offset) value`.

use std::ops::Range;

use crate::protocol::HEADER_LENGTH;

const MAX_NAME_WORDS: usize = 3;
const MAX_NAME_LENGTH: usize = 32;
const MAX_OFFSETS_LENGTH: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeaderField {
    Magic,
    Opcode,
    FramingLength,
    KeyLength,
    ExtrasLength,
    Datatype,
    Vbucket,
    Status,
    /// The two bytes that hold a request's vbucket and a reply's status.
    VbucketOrStatus,
    BodyLength,
    Opaque,
    Cas,
}

/// The parts of a body, in their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Framing,
    Extras,
    Key,
    Value,
    Body,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Name {
    Header(HeaderField),
    Part(Part),
    /// Some bytes of the body, by their offsets in the frame.
    Bytes(Range<u64>, Option<Part>),
}

pub enum Item<'a> {
    /// `{`
    Open,
    /// `}`
    Close,
    Field(Field<'a>),
}

pub struct Field<'a> {
    pub name: Name,
    /// From the value to the end of the line, or to the next field that has offsets.
    pub text: &'a str,
    pub has_offsets: bool,
}

/// `name` is in lower case, without what parts its words.
fn look_up(name: &str) -> Option<Name> {
    use HeaderField::*;
    let (stem, is_length) = match name.strip_suffix("length").or(name.strip_suffix("len")).or(name.strip_suffix("size"))
    {
        Some(stem) => (stem, true),
        None => (name, false),
    };
    Some(match (stem, is_length) {
        ("magic", false) => Name::Header(Magic),
        ("opcode" | "op" | "command" | "cmd", false) => Name::Header(Opcode),
        ("framingextras" | "framingextra" | "framingext" | "frameextras" | "framing" | "fext", true)
        | ("framingextra" | "frameextras", false) => Name::Header(FramingLength),
        ("key", true) => Name::Header(KeyLength),
        ("extras" | "extra" | "ext", true) => Name::Header(ExtrasLength),
        ("datatype", false) => Name::Header(Datatype),
        ("vbucket" | "vbucketid" | "vb" | "vbid" | "partition", false) => Name::Header(Vbucket),
        ("status", false) => Name::Header(Status),
        ("specific" | "reserved", false) => Name::Header(VbucketOrStatus),
        ("body" | "totalbody" | "total", true) | ("totalbody", false) => Name::Header(BodyLength),
        ("opaque", false) => Name::Header(Opaque),
        ("cas", false) => Name::Header(Cas),
        ("framingextras", false) => Name::Part(Part::Framing),
        ("extras", false) => Name::Part(Part::Extras),
        ("key", false) => Name::Part(Part::Key),
        ("value" | "content", false) => Name::Part(Part::Value),
        ("body", false) => Name::Part(Part::Body),
        _ => return None,
    })
}

/// The longest known name that ends `text`.
fn name_before(text: &str) -> Option<Name> {
    let text = text.trim_end_matches([' ', '\t', '"', '\'', '\\']);
    let is_in_name = |byte: &u8| byte.is_ascii_alphabetic() || b" _-".contains(byte);
    let name = &text[text.len() - text.bytes().rev().take(MAX_NAME_LENGTH).take_while(is_in_name).count()..];
    let words: Vec<_> = name.split([' ', '_', '-']).filter(|word| !word.is_empty()).collect();
    let first = words.len().saturating_sub(MAX_NAME_WORDS);
    (first..words.len()).find_map(|start| look_up(&words[start..].concat().to_ascii_lowercase()))
}

/// The header field with these offsets, for a row whose name is unknown or stands on another line.
fn field_at(first: u32, last: u32) -> Option<HeaderField> {
    Some(match (first, last) {
        (2, 2) => HeaderField::FramingLength,
        (2 | 3, 3) => HeaderField::KeyLength,
        (4, 4) => HeaderField::ExtrasLength,
        (5, 5) => HeaderField::Datatype,
        (6, 7) => HeaderField::VbucketOrStatus,
        (8, 11) => HeaderField::BodyLength,
        (12, 15) => HeaderField::Opaque,
        (16, 23) => HeaderField::Cas,
        _ => return None,
    })
}

/// Reads `(4)`, `(2,3)` or `(8-11)` at `open`, and gives the field that it belongs to and where its value starts.
fn field_with_offsets(text: &str, open: usize) -> Option<(Name, usize)> {
    let length = text[open..].bytes().take(MAX_OFFSETS_LENGTH).position(|byte| byte == b')')?;
    let inner = &text[open + 1..open + length];
    let (first, last) = inner.split_once(['-', ',']).unwrap_or((inner, inner));
    let (first, last): (u32, u32) = (first.trim().parse().ok()?, last.trim().parse().ok()?);
    let rest = text[open + length + 1..].trim_start();
    let (name, has_colon) = (name_before(&text[..open]), rest.starts_with(':'));
    let name = match name {
        Some(Name::Header(field)) if (first as usize) < HEADER_LENGTH => Name::Header(field),
        // Without a name or a colon, this is a value again in decimal, as in `0x1a (26)`.
        _ if last < first || name.is_none() && !has_colon => return None,
        _ if (first as usize) < HEADER_LENGTH => Name::Header(field_at(first, last)?),
        Some(Name::Part(part)) => Name::Bytes(first.into()..u64::from(last) + 1, Some(part)),
        _ => Name::Bytes(first.into()..u64::from(last) + 1, None),
    };
    Some((name, text.len() - rest.trim_start_matches([':', ' ', '\t']).len()))
}

pub fn items(text: &str) -> Vec<Item<'_>> {
    let mut rows: Vec<_> =
        text.match_indices('(').filter_map(|(open, _)| Some((open, field_with_offsets(text, open)?))).collect();
    if !rows.is_empty() {
        // A web page may have run the rows of a table together. Their values may hold any character.
        let mut end = text.len();
        let mut items = Vec::new();
        while let Some((open, (name, start))) = rows.pop() {
            items.push(Item::Field(Field { name, text: &text[start..end.max(start)], has_offsets: true }));
            end = open;
        }
        items.reverse();
        return items;
    }
    let (mut items, mut index) = (Vec::new(), 0);
    while let Some(found) = text[index..].find(['{', '}', ':', '=']) {
        let mark = index + found;
        index = mark + 1;
        match text.as_bytes()[mark] {
            b'{' => items.push(Item::Open),
            b'}' => items.push(Item::Close),
            _ => {
                let Some(name) = name_before(&text[..mark]) else { continue };
                let value = text[index..].trim_start_matches([' ', '\t', '>']);
                // The marks inside a string belong to its text.
                let string_end =
                    in_quotes(value).and_then(|content| Some(value.find(['"', '\''])? + 1 + content.len()));
                index = text.len() - value.len() + string_end.unwrap_or(0);
                items.push(Item::Field(Field { name, text: value, has_offsets: false }));
            }
        }
    }
    items
}

/// The content of the string that starts `text`. In a JSON string, its quotes are escaped.
pub fn in_quotes(text: &str) -> Option<&str> {
    let rest = text.trim_start_matches('\\');
    let quote = rest.chars().next().filter(|quote| matches!(quote, '"' | '\''))?;
    Some(rest[1..].split_once(quote)?.0.trim_end_matches('\\'))
}
