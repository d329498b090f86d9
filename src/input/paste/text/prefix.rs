//! What the lines of a dump share before their bytes: a quote mark, a label, or a logger's time and level.

use super::byte_format::{is_hex, is_nearly_hex};

const MAX_PREFIX_LENGTH: usize = 512;
const MIN_LOGGER_PREFIX_LENGTH: usize = 16;

/// A prefix as an example. Another matches if it has the same punctuation, whatever its words and numbers.
#[derive(Default)]
pub struct Prefix(String);

impl Prefix {
    pub fn new(text: &str) -> Self {
        let has_words = text.len() <= MAX_PREFIX_LENGTH && text.contains(char::is_alphanumeric);
        Self(if has_words { text.trim().to_owned() } else { String::new() })
    }

    /// Whether `text` matches the start of this prefix, and is long enough for that to be no accident.
    pub fn starts_like(&self, text: &str) -> bool {
        text.trim().len() >= MIN_LOGGER_PREFIX_LENGTH && Self::new(text).length_in(&self.0).is_some()
    }

    /// The length of the matching prefix of `text`.
    pub fn length_in(&self, text: &str) -> Option<usize> {
        let (mut example, mut rest) = (self.0.as_str(), text);
        let mut is_distinct = false;
        while let Some((expected, example_rest)) = next_part(example) {
            let (found, text_rest) = next_part(rest)?;
            let are_words = expected.starts_with(is_word_character) && found.starts_with(is_word_character);
            // A byte, even a mistyped one, must not pass for a word of the prefix.
            if found != expected && (!are_words || is_like_byte(found) && !is_like_byte(expected) && !is_hex(expected))
            {
                return None;
            }
            is_distinct |= !is_hex(found);
            (example, rest) = (example_rest, text_rest);
        }
        is_distinct.then_some(text.len() - rest.len())
    }
}

fn is_like_byte(word: &str) -> bool {
    is_nearly_hex(word) || word.len().is_multiple_of(2) && is_hex(word)
}

fn is_word_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The next word or punctuation mark, and what follows it.
fn next_part(text: &str) -> Option<(&str, &str)> {
    let text = text.trim_start();
    let first = text.chars().next()?;
    let word_length = || text.find(|c| !is_word_character(c)).unwrap_or(text.len());
    Some(text.split_at(if is_word_character(first) { word_length() } else { first.len_utf8() }))
}
