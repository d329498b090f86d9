//! Lines of toned text, and fitting text to a width. The text is already escaped.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::output::Tone;

pub type TonedLine = Vec<(Tone, String)>;

/// The longest start of `text` that takes at most `width` columns.
fn start_within(text: &str, width: usize) -> &str {
    let mut used = 0;
    let end = text.char_indices().find(|(_, character)| {
        used += character.width().unwrap_or(0);
        used > width
    });
    end.map_or(text, |(end, _)| &text[..end])
}

/// Exactly `width` columns: filled with spaces, or cut with an ellipsis.
pub fn fitted(text: &str, width: usize) -> String {
    let mut fitted = match start_within(text, width) {
        whole if whole.len() == text.len() => whole.to_owned(),
        _ if width == 0 => String::new(),
        _ => format!("{}…", start_within(text, width - 1)),
    };
    fitted.extend(std::iter::repeat_n(' ', width.saturating_sub(fitted.width())));
    fitted
}

/// Breaks at a space where the line has one in its second half. There is always at least one line.
pub fn wrapped(mut text: &str, width: usize) -> Vec<&str> {
    let mut lines = Vec::new();
    loop {
        // Two columns hold any character, so each line takes some of the text.
        let line = start_within(text, width.max(2));
        if line.len() == text.len() {
            lines.push(line);
            return lines;
        }
        let end = match line.rfind(' ') {
            Some(space) if space >= line.len() / 2 && !text[line.len()..].starts_with(' ') => space,
            _ => line.len(),
        };
        lines.push(&text[..end]);
        text = text[end..].strip_prefix(' ').unwrap_or(&text[end..]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wide_characters_count_twice() {
        assert_eq!(fitted("日本語", 4), "日… ");
        assert_eq!(fitted("日本語", 7), "日本語 ");
        assert_eq!(wrapped("日本語", 0), ["日", "本", "語"]);
    }

    #[test]
    fn words_stay_whole_unless_they_are_too_long() {
        assert_eq!(wrapped("one two three", 9), ["one two", "three"]);
        assert_eq!(wrapped("one two three", 7), ["one two", "three"]);
        assert_eq!(wrapped("a 0123456789", 6), ["a 0123", "456789"]);
    }
}
