//! The text of a key log, in pieces of any size.

use std::fmt::Display;

use super::{Label, Random, Role, Secret, SessionName};

/// Longer than any line with a secret that is used; the rest of a line is dropped.
const MAX_LINE_LEN: usize = 1024;
const BYTE_ORDER_MARKS: &[u8] = b"\xef\xbb\xbf\xfe\xff";

pub type Entry = ((Label, Random), Secret);

#[derive(Clone, Copy, Default)]
pub struct BadLines {
    count: u64,
    first: Option<u64>,
}

impl BadLines {
    pub fn add(&mut self, later: Self) {
        self.count += later.count;
        self.first = self.first.or(later.first);
    }

    pub fn describe(self, log: impl Display) -> Option<String> {
        let first = self.first?;
        let which = match self.count {
            1 => format!("line {first}, which is"),
            count => format!("{count} lines, the first at line {first}, which are"),
        };
        Some(format!("key log {log}: skipped {which} not of the form LABEL CLIENT_RANDOM SECRET"))
    }
}

#[derive(Default)]
pub struct Lines {
    unfinished: Vec<u8>,
    finished: u64,
    bad: BadLines,
}

impl Lines {
    pub fn push(&mut self, text: &[u8], add: &mut dyn FnMut(Entry)) {
        for &byte in text {
            match byte {
                b'\n' | b'\r' => {
                    match parse(&self.unfinished) {
                        Some(Line::Secret(entry)) => add(entry),
                        Some(Line::Irrelevant) => {}
                        None => self.bad.add(BadLines { count: 1, first: Some(self.finished + 1) }),
                    }
                    self.unfinished.clear();
                    self.finished += u64::from(byte == b'\n');
                }
                // All that matters is ASCII, which is what UTF-16 of either byte order leaves without its zeros.
                0 => {}
                _ if self.unfinished.is_empty() && BYTE_ORDER_MARKS.contains(&byte) => {}
                _ if self.unfinished.len() < MAX_LINE_LEN => self.unfinished.push(byte),
                _ => {}
            }
        }
    }

    /// A last line may lack its newline for good, or be half written: use it if it is whole, and do not complain.
    pub fn peek_at_unfinished(&self, add: &mut dyn FnMut(Entry)) {
        if let Some(Line::Secret(entry)) = parse(&self.unfinished) {
            add(entry);
        }
    }

    pub fn bad(&self) -> BadLines {
        self.bad
    }
}

enum Line {
    Secret(Entry),
    Irrelevant,
}

fn parse(line: &[u8]) -> Option<Line> {
    let line = line.split(|&byte| byte == b'#').next()?.to_ascii_uppercase();
    let mut words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let Some(label) = words.next() else { return Some(Line::Irrelevant) };
    let (name, secret) = (words.next()?, words.next()?);
    if words.next().is_some() {
        return None;
    }
    let label = match label {
        b"CLIENT_RANDOM" => Label::Master,
        b"CLIENT_HANDSHAKE_TRAFFIC_SECRET" => Label::Handshake(Role::Client),
        b"SERVER_HANDSHAKE_TRAFFIC_SECRET" => Label::Handshake(Role::Server),
        b"CLIENT_TRAFFIC_SECRET_0" => Label::Traffic(Role::Client),
        b"SERVER_TRAFFIC_SECRET_0" => Label::Traffic(Role::Server),
        b"RSA" if name.starts_with(b"SESSION-ID:") => {
            let id = SessionName::new(&hex::decode(name.strip_prefix(b"SESSION-ID:")?).ok()?)?;
            let master = parse_secret(Label::Session, secret.strip_prefix(b"MASTER-KEY:")?)?;
            return Some(Line::Secret(((Label::Session, id.0), master)));
        }
        _ => return name.iter().chain(secret).all(u8::is_ascii_hexdigit).then_some(Line::Irrelevant),
    };
    let mut random = Random::default();
    hex::decode_to_slice(name, &mut random).ok()?;
    Some(Line::Secret(((label, random), parse_secret(label, secret)?)))
}

fn parse_secret(label: Label, digits: &[u8]) -> Option<Secret> {
    match (label, digits.len() / 2) {
        (_, 48) | (Label::Handshake(_) | Label::Traffic(_), 32) => Secret::new(&hex::decode(digits).ok()?),
        _ => None,
    }
}
