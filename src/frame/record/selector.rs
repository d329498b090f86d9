//! A member or a field, by the name that the user typed.

use std::collections::BTreeSet;

use super::{Member, Record, Value};
use crate::protocol::names::is_same;
use crate::protocol::{As, Decoded, Depth, Field};

/// Enough for every field of every command.
const MAX_REMEMBERED: usize = 2000;

#[derive(Clone, Debug)]
pub enum Selector {
    Member(Member),
    /// The codes of the frame's findings.
    Findings,
    /// The key as bytes, also where it is text.
    KeyBytes,
    /// The type of the record.
    Type,
    Field(Path),
}

/// A field's whole name or its last parts. A list's name without an index means every entry.
#[derive(Clone, Debug)]
pub struct Path {
    parts: Vec<(String, Option<u32>)>,
    /// Until the path matches: the names that there were, to suggest one.
    others: Option<BTreeSet<&'static str>>,
}

impl Selector {
    pub fn parse(typed: &str) -> Result<Selector, String> {
        if let Some(&member) = Member::ALL.iter().find(|member| is_same(member.name(), typed)) {
            return Ok(Selector::Member(member));
        }
        let others = [("findings", Selector::Findings), ("key_hex", Selector::KeyBytes), ("type", Selector::Type)];
        if let Some((_, selector)) = others.into_iter().find(|(name, _)| is_same(name, typed)) {
            return Ok(selector);
        }
        let parts: Option<_> = typed.trim().split('.').map(parse_part).collect();
        let parts = parts.ok_or_else(|| format!("{typed:?} is not a name like latency_us or extras.by_seqno"))?;
        Ok(Selector::Field(Path { parts, others: Some(BTreeSet::new()) }))
    }

    pub fn depth(&self) -> Depth {
        match self {
            Selector::Member(_) | Selector::Findings | Selector::KeyBytes | Selector::Type => Depth::Findings,
            Selector::Field(path) if matches!(&*path.parts[0].0, "header" | "framing" | "extras") => Depth::Fields,
            Selector::Field(_) => Depth::Inflated,
        }
    }

    /// Gives each value that it names, with its field. Of a compressed value it names what that holds.
    pub fn visit<'a>(&mut self, record: &'a Record, mut visit: impl FnMut(Value<'a>, Option<&Field>)) {
        match self {
            Selector::Member(member) => member.of(record).into_iter().for_each(|value| visit(value, None)),
            Selector::Findings => record.findings().for_each(|it| visit(Value::Name(it.code.name()), None)),
            Selector::KeyBytes if record.key.is_empty() => {}
            Selector::KeyBytes => visit(Value::Binary(&record.key), None),
            Selector::Type => visit(Value::Name("frame"), None),
            Selector::Field(path) => {
                for field in record.decoded.fields() {
                    if path.matches(field, &record.decoded)
                        && let Some(value) = record.value(field).filter(|_| !matches!(field.kind, As::Snappy))
                    {
                        visit(value, Some(field));
                    }
                }
            }
        }
    }

    /// Adds what a copy of it has seen of other frames.
    pub fn merge(&mut self, copy: &Selector) {
        if let (Selector::Field(path), Selector::Field(copy)) = (self, copy) {
            path.others = path.others.as_ref().zip(copy.others.as_ref()).map(|(own, more)| own | more);
        }
    }

    /// Says so if it names a field that no frame had.
    pub fn complaint(&self) -> Option<String> {
        let Selector::Field(Path { parts, others: Some(others) }) = self else { return None };
        let typed = parts.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(".");
        let last = &parts.last()?.0;
        let known = others.iter().copied().chain(Member::ALL.iter().map(|member| member.name()));
        let likeness = known.map(|name| (strsim::normalized_damerau_levenshtein(last, name), name));
        Some(match likeness.reduce(|a, b| if b.0 > a.0 { b } else { a }) {
            Some((0.6.., nearest)) => format!("no frame has a field named {typed}; did you mean {nearest}?"),
            _ => format!("no frame has a field named {typed}; --format json shows the names"),
        })
    }
}

impl Path {
    fn matches(&mut self, field: &Field, decoded: &Decoded) -> bool {
        let own = Some((field.name, None)).filter(|_| !field.name.is_empty());
        let mut actual = own.into_iter().chain(decoded.ancestry(field.group).map(|group| (group.name, group.index)));
        let matches = self.parts.iter().rev().all(|(name, index)| {
            actual.next().is_some_and(|part| part.0 == name && (index.is_none() || part.1 == *index))
        });
        match &mut self.others {
            Some(_) if matches => self.others = None,
            Some(others) if own.is_some() && others.len() < MAX_REMEMBERED => {
                others.insert(field.name);
            }
            _ => {}
        }
        matches
    }
}

fn parse_part(part: &str) -> Option<(String, Option<u32>)> {
    let (name, index) = match part.split_once('[') {
        None => (part, None),
        Some((name, "]" | "*]")) => (name, None),
        Some((name, index)) => (name, Some(index.strip_suffix(']')?.parse().ok()?)),
    };
    let name = name.to_ascii_lowercase().replace('-', "_");
    (!name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')).then_some((name, index))
}
