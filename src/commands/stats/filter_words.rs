//! The options of the command line that choose the frames of a diagnosis or of a row.

use std::fmt::{self, Write};
use std::net::SocketAddr;

use serde::Serialize;

use crate::frame::ConnectionNumber;
use crate::output::text::escaped;
use crate::protocol::{Opcode, Status};

/// More would not fit a line.
const MAX_CONNECTION_RANGES: usize = 10;

/// One argument each, without a shell's quotes. `Display` adds those. No word holds a control character.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct FilterWords(pub Vec<String>);

impl FilterWords {
    pub fn word(mut self, word: impl Into<String>) -> Self {
        self.0.push(word.into());
        self
    }

    pub fn option(self, name: &str, value: impl ToString) -> Self {
        self.word(name).word(value.to_string())
    }

    pub fn list(self, name: &str, values: impl IntoIterator<Item = impl ToString>) -> Self {
        let values: Vec<_> = values.into_iter().map(|value| value.to_string()).collect();
        self.option(name, values.join(","))
    }

    pub fn commands(self, opcodes: impl IntoIterator<Item = Opcode>) -> Self {
        self.list("--command", opcodes.into_iter().map(|opcode| opcode.name().to_ascii_lowercase()))
    }

    pub fn statuses(self, statuses: impl IntoIterator<Item = Status>) -> Self {
        let name = |status: Status| status.name().map_or_else(|| format!("{:#x}", status.0), str::to_ascii_lowercase);
        self.list("--status", statuses.into_iter().map(name))
    }

    /// `numbers` are in order. Those past the first few runs of neighbours are left out.
    pub fn connections(self, numbers: impl IntoIterator<Item = ConnectionNumber>) -> Self {
        let numbers: Vec<u64> = numbers.into_iter().map(|number| number.0).collect();
        let runs = numbers.chunk_by(|one, next| one + 1 == *next).take(MAX_CONNECTION_RANGES);
        let range = |run: &[u64]| match run {
            [first, .., last] => format!("{first}-{last}"),
            _ => run[0].to_string(),
        };
        self.list("--conn", runs.map(range))
    }

    pub fn node(self, node: SocketAddr) -> Self {
        self.option("--host", node.ip().to_canonical()).option("--port", node.port())
    }

    /// A name that the option cannot take is left out, so the filter keeps more rather than nothing.
    pub fn bucket(self, bucket: Option<&str>) -> Self {
        match bucket.filter(|name| !name.is_empty() && typable_start(name) == *name) {
            Some(name) => self.option("--bucket", name),
            None => self,
        }
    }

    /// `--client` looks for a part of the agent, so its start is enough.
    pub fn agent(self, agent: &str) -> Self {
        match typable_start(agent) {
            "" => self,
            start => self.option("--client", start),
        }
    }
}

/// Up to the first character that a list of names cannot hold.
fn typable_start(name: &str) -> &str {
    let end = name.find(|c: char| c == ',' || !(' '..='~').contains(&c)).unwrap_or(name.len());
    if name.starts_with('-') { "" } else { &name[..end] }
}

/// The pattern for `--key` that matches exactly these bytes.
pub fn key_pattern(key: &[u8]) -> String {
    let mut pattern = String::new();
    for chunk in key.utf8_chunks() {
        for c in chunk.valid().chars() {
            let text = c.to_string();
            if r"*?[\,'".contains(c) || escaped(&text) != text {
                push_hex(text.as_bytes(), &mut pattern);
            } else {
                pattern.push(c);
            }
        }
        push_hex(chunk.invalid(), &mut pattern);
    }
    pattern
}

fn push_hex(bytes: &[u8], pattern: &mut String) {
    for byte in bytes {
        pattern.push_str(&format!(r"\x{byte:02x}"));
    }
}

impl fmt::Display for FilterWords {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (index, word) in self.0.iter().enumerate() {
            if index > 0 {
                f.write_char(' ')?;
            }
            let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_=,.:/".contains(c);
            if word.chars().all(is_plain) && !word.starts_with('=') {
                f.write_str(word)?;
            } else {
                write!(f, "'{}'", word.replace('\'', r"'\''"))?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;
    use crate::filter::globs;

    #[test]
    fn a_shell_runs_nothing_that_came_from_the_wire() {
        let words = FilterWords::default().agent("it's $(x), too").bucket(Some("a\nb")).option("--key", "user::*");
        assert_eq!(words.to_string(), r"--client 'it'\''s $(x)' --key 'user::*'");
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), cases: 64, ..Config::default() })]

        #[test]
        fn a_pattern_matches_its_key_and_no_longer_one(
            key in prop_oneof![prop::collection::vec(any::<u8>(), 1..8), r"[a*?\[\]\\,'é\u{202e}]{1,8}".prop_map(Vec::from)],
        ) {
            let pattern = key_pattern(&key);
            prop_assert_eq!(&escaped(&pattern), &pattern);
            let set = globs(&[pattern]).unwrap();
            prop_assert!(set.is_match(&key));
            let longer = [&key[..], b"a"].concat();
            prop_assert!(!set.is_match(&longer));
        }
    }
}
