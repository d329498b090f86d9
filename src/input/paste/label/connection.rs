//! The identifiers and addresses in a label that name a connection, and the numbers that connections get.
//!
//! Labels are in lower case here.

use std::collections::HashMap;
use std::hash::BuildHasher;
use std::sync::LazyLock;

use regex::Regex;

use super::direction::second_if;
use crate::stream::Side;

/// Past this many, the connections seen so far are forgotten, and get new numbers if they return.
pub const MAX_CONNECTIONS: usize = 16_384;

/// What follows the name of an identifier: `=a7`, `": "7`, `{id=7`, `@1b6d`, ` #7` or ` 0x7f`.
const VALUE: &str = r#"(?:[ _.({]?id)?(?:[=@](\w[\w-]*)|"?\s*[=:]\s*"?([a-z_-]*\d[\w-]*)|[ #(-]*(0x[0-9a-f]+|\d+)\b)"#;

/// An identifier that can only be a connection's. The server's log gives one after the level.
static IDENTIFIER: LazyLock<Regex> = LazyLock::new(|| {
    let names = r"conn(?:ection)?|fd|sock(?:et|fd)?|descriptor|ctx|context|chan(?:nel)?|tcp\.stream eq";
    let call = r"(?:read|write|send|recv)[a-z]*\((\d+)[,<]";
    pattern(&format!(r"\b(?:{names}){VALUE}|\[id: (\w+)|{call}|\bwarning (\d+):"))
});
/// An identifier that is a connection's if the label is about bytes. The SDKs write `CLIENT/CONNECTION` in hex.
static LOOSE_IDENTIFIER: LazyLock<Regex> = LazyLock::new(|| {
    let path = r"[0-9a-f-]{8,}/[0-9a-f-]{8,}";
    pattern(&format!(r"\b(?:({path})|(?:session|client|handle){VALUE}|client ([a-z])\b|on (\d{{6,}})\b)"))
});
static POINTER: LazyLock<Regex> = LazyLock::new(|| pattern(r#"(?:([a-z_]+)[ =:"(@]*)?\b(0x[0-9a-f]{7,16})\b"#));
/// The starts of names for a long hex number that changes from one message to the next.
const NO_CONTEXTS: [&str; 20] = [
    "addr", "at", "buf", "cas", "data", "flag", "frame", "into", "message", "msg", "op", "packet", "payload", "pkt",
    "req", "resp", "seq", "thread", "tid", "uuid",
];
/// A host and a port. A host's name must not be taken for `file.go:1234` or `bodylen:12345`.
static ADDRESS: LazyLock<Regex> = LazyLock::new(|| {
    let ipv4 = r"\d+(?:\.\d+){3}[:.]\d{1,5}";
    let ipv6 = r"(?:\[[0-9a-f:.]+\]|[0-9a-f:]*::[0-9a-f:]*|(?:[0-9a-f]+:){7}[0-9a-f]+)[:.]\d{4,5}";
    let named = r"(?:localhost|[a-z]+[0-9.-][a-z0-9.-]*):\d{5}|[a-z]+:112\d\d";
    let member = r#"\b(?:host|ip|(?:[sd]|src|dst|local|remote)?_?port)"?[=:] ?"?([\w.:-]+)"#;
    pattern(&format!(r"({ipv4}|{ipv6}|{named})\b|{member}"))
});
static THREAD: LazyLock<Regex> =
    LazyLock::new(|| pattern(r#"\b(?:pid|tid|thread|goroutine|worker)[ "=:#_-]*\d+|\[[a-z][\w.-]*-\d+\]"#));

fn pattern(text: &str) -> Regex {
    Regex::new(&format!("(?-u){text}")).expect("the pattern is valid")
}

/// What one label says of its connection.
#[derive(Default)]
pub struct Name<'a> {
    pub identifier: Option<&'a str>,
    /// Sorted, so that both directions have the same.
    addresses: Vec<&'a str>,
    /// The side that the order of two addresses gives.
    pub sender: Option<Side>,
}

impl<'a> Name<'a> {
    pub fn of_identifier(identifier: &'a str) -> Self {
        Self { identifier: Some(identifier), ..Self::default() }
    }

    /// `has_direction` shows that the label is about bytes. Without it, a lone address or pointer may be anything.
    pub fn find(label: &'a str, has_direction: bool) -> Option<Self> {
        let mut name = Self::of_addresses(label);
        name.identifier = find_identifier(&IDENTIFIER, label);
        if name.identifier.is_none() && (has_direction || label.trim_end().ends_with(':')) {
            name.identifier = find_identifier(&LOOSE_IDENTIFIER, label);
        }
        if name.identifier.is_none() && name.sender.is_none() && (has_direction || label.trim_end().ends_with('>')) {
            name.identifier = find_pointer(label);
        }
        (name.is_exact() || has_direction && !name.addresses.is_empty()).then_some(name)
    }

    /// A descriptor as a trace shows it, perhaps with what it stands for: `3<TCP:[a:1->b:2]>`.
    pub fn of_descriptor(text: &'a str) -> Self {
        let (number, target) = text.split_once('<').map_or((text, None), |(number, target)| (number, Some(target)));
        Self { addresses: target.into_iter().collect(), ..Self::of_identifier(number) }
    }

    /// Whether it names one connection. One address may be that of a server with many.
    pub fn is_exact(&self) -> bool {
        self.identifier.is_some() || self.sender.is_some() || self.addresses.len() > 2
    }

    fn of_addresses(label: &'a str) -> Self {
        let (mut addresses, mut ends) = (Vec::new(), Vec::new());
        for captures in ADDRESS.captures_iter(label) {
            ends.extend(captures.get(1));
            addresses.extend(captures.get(1).or(captures.get(2)).map(|found| found.as_str()));
        }
        addresses.sort_unstable();
        let sender = match ends[..] {
            [first, second] => {
                let between = &label[first.end()..second.start()];
                let is_reversed = between.contains("<-") || between.trim() == "<" || between.contains("from");
                Some(second_if((first.as_str() > second.as_str()) != is_reversed))
            }
            _ => None,
        };
        Self { identifier: None, addresses, sender }
    }
}

fn find_identifier<'a>(pattern: &Regex, label: &'a str) -> Option<&'a str> {
    pattern.captures_iter(label).find_map(|captures| {
        let value = captures.iter().skip(1).flatten().next()?;
        let rest = &label[value.end()..];
        let is_address_or_time = matches!(rest.as_bytes(), [b'.' | b':', b'0'..=b'9', ..]);
        (!is_address_or_time && !rest.starts_with(" byte")).then_some(value.as_str())
    })
}

fn find_pointer(label: &str) -> Option<&str> {
    POINTER.captures_iter(label).find_map(|captures| {
        let name = captures.get(1).map_or("", |name| name.as_str());
        let is_context = !NO_CONTEXTS.iter().any(|other| name.starts_with(other));
        // A pointer is printed without leading zeros, and the ID of a thread with them.
        captures.get(2).map(|pointer| pointer.as_str()).filter(|pointer| is_context && !pointer.starts_with("0x00"))
    })
}

/// A thread or process that a label names, as a hash of its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Thread(u64);

impl Thread {
    pub fn named(name: &str) -> Self {
        Self(foldhash::fast::FixedState::default().hash_one(name))
    }

    pub fn find(label: &str) -> Option<Self> {
        THREAD.find(label).map(|name| Self::named(name.as_str()))
    }
}

pub struct Connection {
    pub number: u32,
    /// A word has given the direction, so the order of the addresses only tells which end is the local one.
    pub has_direction_words: bool,
    addresses: String,
}

/// Numbers connections from 0. Bytes that come before any name are connection 0 too, so they join the first.
#[derive(Default)]
pub struct Connections {
    by_name: HashMap<String, Connection>,
    count: u32,
}

impl Connections {
    /// Two labels with one identifier name one connection, unless both have addresses and those differ.
    pub fn get(&mut self, name: &Name<'_>) -> &mut Connection {
        if self.by_name.len() >= MAX_CONNECTIONS {
            self.by_name.clear();
        }
        let connection = self.by_name.entry(self.key(name)).or_insert_with(|| {
            let number = self.count;
            self.count = number.wrapping_add(1);
            Connection { number, has_direction_words: false, addresses: String::new() }
        });
        if connection.addresses.is_empty() {
            connection.addresses = name.addresses.join(" ");
        }
        connection
    }

    /// The connection was closed, so the next one with its name is another.
    pub fn forget(&mut self, name: &Name<'_>) {
        self.by_name.remove(&self.key(name));
    }

    fn key(&self, name: &Name<'_>) -> String {
        let addresses = name.addresses.join(" ");
        let Some(identifier) = name.identifier else { return addresses };
        let known = self.by_name.get(identifier).map_or("", |connection| &connection.addresses);
        let is_same = known.is_empty() || addresses.is_empty() || known == addresses;
        if is_same { identifier.to_owned() } else { format!("{identifier} {addresses}") }
    }
}
