//! What the lines of a dump share before their bytes: a quote mark, a label, or a logger's time and level.

use super::byte_format::{is_hex, is_nearly_hex};

const MAX_PREFIX_LENGTH: usize = 512;
const MIN_LOGGER_PREFIX_LENGTH: usize = 16;
const MAX_EXAMPLES: usize = 8;

/// The prefixes that have stood before bytes, the latest last. A log has a few kinds, such as one for each direction.
///
/// A prefix matches an example if it has the same punctuation, whatever its words and numbers. That finds the rest of a
/// frame, which has no header to be known by.
#[derive(Default)]
pub struct Prefixes(Vec<String>);

impl Prefixes {
    pub fn learn(&mut self, text: &str) {
        let text = text.trim();
        if text.len() > MAX_PREFIX_LENGTH || !text.contains(char::is_alphanumeric) {
            return;
        }
        self.0.retain(|example| matching_length(example, text) != Some(text.len()));
        if self.0.len() == MAX_EXAMPLES {
            self.0.remove(0);
        }
        self.0.push(text.to_owned());
    }

    /// Whether `text` matches the start of an example, and is long enough for that to be no accident.
    pub fn start_like(&self, text: &str) -> bool {
        (MIN_LOGGER_PREFIX_LENGTH..=MAX_PREFIX_LENGTH).contains(&text.trim().len())
            && self.0.iter().any(|example| matching_length(text.trim(), example).is_some())
    }

    /// The length of the longest prefix of `text` that matches an example.
    pub fn length_in(&self, text: &str) -> Option<usize> {
        let (latest, older) = self.0.split_last()?;
        // An example that ends in a number would take the first byte behind a shorter prefix.
        let older = older.iter().filter(|example| !example.rsplit(' ').next().is_some_and(is_hex));
        older.chain([latest]).filter_map(|example| matching_length(example, text)).max()
    }
}

fn matching_length(mut example: &str, text: &str) -> Option<usize> {
    let mut rest = text;
    let mut is_distinct = false;
    while let Some((expected, example_rest)) = next_part(example) {
        let (found, text_rest) = next_part(rest)?;
        let are_words = expected.starts_with(is_word_character) && found.starts_with(is_word_character);
        // A byte, even a mistyped one, must not pass for a word of the prefix.
        let is_byte_for_word = || is_like_byte(found) && !is_like_byte(expected) && !is_hex(expected);
        if found != expected && (!are_words || is_byte_for_word()) {
            return None;
        }
        is_distinct |= !is_hex(found);
        (example, rest) = (example_rest, text_rest);
    }
    is_distinct.then_some(text.len() - rest.len())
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
