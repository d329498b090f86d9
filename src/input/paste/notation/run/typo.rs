//! Tells bytes with a typo, which are an error, from prose with some numbers, which is skipped.

use super::CONVINCING_BYTES;
use crate::input::paste::text::byte_format::{after_hex_prefix, is_hex, is_nearly_hex};
use crate::input::paste::text::tokens::{Kind, Token};
use crate::protocol::HEADER_LENGTH;

/// Whether most of the tokens are bytes, and some are not. Where bytes are `expected`, half of them are enough.
pub fn is_damaged(tokens: &[Token<'_>], expected: bool) -> bool {
    if let [only] = tokens
        && expected
        && (only.text.len() <= 2 || is_nearly_hex(only.text))
    {
        return only.kind == Kind::Word && only.text.starts_with(char::is_alphanumeric);
    }
    let is_like_bytes = |token: &&Token<'_>| {
        // A time, a date or an address is nearly hex too.
        let may_be_bytes = !token.text.contains(['.', ':', '/']) || token.text.len() > 24;
        let is_one_of_many = token.text.len() <= 4 && tokens.len() > 3;
        token.kind == Kind::Number || is_nearly_hex(token.text) && (may_be_bytes || is_one_of_many)
    };
    let alike = tokens.iter().filter(is_like_bytes).count();
    let others = tokens.len() - alike;
    let bytes: usize = tokens.iter().filter(is_like_bytes).map(Token::byte_count).sum();
    let has_typo = tokens.iter().any(|token| token.kind == Kind::Word);
    let starts_alike = tokens.first().is_some_and(|token| is_like_bytes(&token) || token.text.len() <= 2 && alike > 2);
    let is_long = bytes >= CONVINCING_BYTES && (alike > 2 || bytes >= HEADER_LENGTH / 3);
    let is_mostly_bytes = if expected { alike >= others } else { is_long && alike > 3 * others };
    has_typo && starts_alike && is_mostly_bytes
}

pub fn is_mistyped_offset(token: &Token<'_>) -> bool {
    let digits = token.text.trim_end_matches(':');
    let is_word = digits.len() >= 4 && digits.bytes().all(|byte| byte.is_ascii_alphanumeric());
    let is_like_offset = is_word && (digits.contains("00") || digits.len() >= 8 && digits[1..].starts_with('x'));
    is_like_offset && is_nearly_hex(digits) && !is_hex(after_hex_prefix(digits).unwrap_or(digits))
}

/// A word that is nearly a number, in the middle or at an end of a long list of numbers.
pub fn find_typo<'a>(tokens: &[Token<'a>]) -> Option<Token<'a>> {
    const NEIGHBOURS: usize = 7;
    let is_joined = |token: &Token<'_>| token.gap.trim_matches([' ', ',', '\t']).is_empty();
    let is_mistyped_byte = |token: &Token<'_>| {
        let is_short_word = token.kind == Kind::Word && token.text.len() <= 4 && !token.text.ends_with(':');
        let has_byte_width = token.text.len() <= 2 && token.text.starts_with(char::is_alphabetic);
        is_short_word && (has_byte_width || is_nearly_hex(token.text.trim_start_matches('-')))
    };
    let mut suspects =
        tokens.iter().enumerate().filter(|(_, token)| is_mistyped_byte(token) || is_mistyped_offset(token));
    suspects.find_map(|(index, token)| {
        let pairs = tokens[..=index].windows(2).rev().take(NEIGHBOURS);
        let before = pairs.take_while(|pair| pair[0].kind == Kind::Number && is_joined(&pair[1]));
        let after =
            tokens[index + 1..].iter().take(NEIGHBOURS).take_while(|next| next.kind == Kind::Number && is_joined(next));
        let following = if is_mistyped_offset(token) { after.map(Token::byte_count).sum() } else { after.count() };
        (before.count() + following >= NEIGHBOURS).then_some(*token)
    })
}
