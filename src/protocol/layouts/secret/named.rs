//! Secrets that only their names give away: a member of JSON, a `name=value` setting, or the password in a URL.

use std::ops::Range;
use std::sync::LazyLock;

use regex::bytes::Regex;

use super::{unescaped, value_length};
use crate::protocol::Depth;
use crate::protocol::layouts::prelude::*;

/// How the name of a secret ends, in any letter case.
const NAME: &str = "(?:passw(?:or)?d|passphrase|secret|token|credential|encryption|(?:private|access|api)_?key)\
                    (?:s|_?key|_?hash)?";

static WHOLE_NAME: LazyLock<Regex> = LazyLock::new(|| pattern(&format!("{NAME}$")));
/// What stands just before a secret. JSON that is quoted in a string has backslashes before its quotes.
static BEFORE_SECRET: LazyLock<Regex> =
    LazyLock::new(|| pattern(&format!(r#"{NAME}(?:\\*"\s*:\s*|=)|://[^/:@\s"]*:"#)));

fn pattern(pattern: &str) -> Regex {
    Regex::new(&format!("(?i-u){pattern}")).expect("the pattern is a constant")
}

/// The value of the setting that the key names.
pub const SETTING: Part = Part::new(|r| named_by_key(r, As::Text, Privacy::PRIVATE)).naming_secrets();

pub const STATISTIC: Part = Part::new(|r| match r.peek().iter().all(u8::is_ascii_digit) {
    true => r.rest("", As::Json.class(Class::Public)).map(drop),
    false => named_by_key(r, As::Json, Privacy::Mixed(Mixed::StatValue)),
})
.optional()
.naming_secrets();

fn named_by_key(r: &mut Reader, kind: As, privacy: Privacy) -> Read {
    match r.context.depth != Depth::Findings && WHOLE_NAME.is_match(r.message.key()) {
        true => r.rest("", As::Secret).map(drop),
        false => text(r, kind, privacy).map(drop),
    }
}

/// Reads the rest as one field, or as pieces of text and secrets if it has any.
pub fn text<'a>(r: &mut Reader<'_, 'a>, kind: As, privacy: Privacy) -> Read<&'a [u8]> {
    let is_json = r.peek().trim_ascii_start().starts_with(b"{");
    if r.context.depth == Depth::Findings || next_secret(r.peek(), is_json).is_none() {
        return r.rest("", kind.with(privacy));
    }
    let form = match privacy {
        Privacy::Mixed(form) => form,
        _ => Mixed::Json,
    };
    let first_kind = if matches!(kind, As::SummedUp(_)) { kind } else { As::Text };
    let mut spec = first_kind.mixed(form);
    r.rest_in_pieces("pieces", |r| {
        let text = r.peek();
        let Some(secret) = next_secret(text, is_json) else { return r.rest("text", spec).map(drop) };
        r.bytes("text", secret.start, spec)?;
        spec = As::Text.with(Privacy::AfterSecret(form));
        // A whole object or array must stay JSON when it is redacted.
        let is_structure = is_json && !text[..secret.start].ends_with(b"\"") && b"{[".contains(&text[secret.start]);
        r.bytes("secret", secret.len(), As::Secret.class(if is_structure { Class::Document } else { Class::Secret }))?;
        Ok(())
    })
}

/// Whether the frame's compressed value holds a secret, or lacks the bytes that would show that it does not.
#[cold]
pub fn may_be_in_compressed(r: &Reader) -> bool {
    if r.context.depth == Depth::Findings {
        return false;
    }
    let has_secret = |text: &[u8]| WHOLE_NAME.is_match(r.message.key()) || next_secret(text, false).is_some();
    !r.message.is_whole() || r.message.plain_value(r.context.max_inflated).is_some_and(|text| has_secret(&text))
}

pub fn is_in(setting: &[u8]) -> bool {
    next_secret(setting, false).is_some()
}

/// Where the first secret that is not empty lies.
fn next_secret(text: &[u8], is_json: bool) -> Option<Range<usize>> {
    // No secret starts after the last of these. That spares most error texts the search, and a map's long list of vbuckets.
    let after_last = &text[memchr::memrchr2(b':', b'=', text)? + 1..];
    let searched = &text[..text.len() - after_last.trim_ascii_start().len()];
    BEFORE_SECRET.find_iter(searched).find_map(|before| {
        let rest = &text[before.end()..];
        let within = match before.as_bytes() {
            [b':', ..] => url_password(rest),
            [.., b'='] => setting_value(rest, is_json),
            _ => member_value(rest),
        };
        (!within.is_empty()).then(|| before.end() + within.start..before.end() + within.end)
    })
}

/// What follows the colon is a port, unless an `@` ends it.
fn url_password(rest: &[u8]) -> Range<usize> {
    let end = rest.iter().position(|byte| b"@/\"".contains(byte) || byte.is_ascii_whitespace());
    match end {
        Some(end) if rest[end] == b'@' => 0..end,
        // The capture may lack the `@`.
        None if !rest.iter().all(u8::is_ascii_digit) => 0..rest.len(),
        _ => 0..0,
    }
}

/// In JSON the setting stands inside a string, and ends with it at the latest.
fn setting_value(rest: &[u8], is_json: bool) -> Range<usize> {
    0..unescaped(if is_json { b";\"" } else { b";\n" }, rest).unwrap_or(rest.len())
}

/// The content of a string, or a whole object or array. A number or a truth value is no secret.
fn member_value(rest: &[u8]) -> Range<usize> {
    let backslashes = rest.iter().take_while(|&&byte| byte == b'\\').count();
    match rest.get(backslashes) {
        Some(b'"') => backslashes + 1..backslashes + 1 + string_length(&rest[backslashes + 1..], backslashes),
        Some(b'{' | b'[') => 0..value_length(rest).unwrap_or(rest.len()),
        _ => 0..0,
    }
}

/// Up to the closing quote, which has as many `backslashes` as the opening one, after any escaped backslashes.
fn string_length(content: &[u8], backslashes: usize) -> usize {
    let mut run = 0;
    for (at, &byte) in content.iter().enumerate() {
        if byte == b'"' && run % (2 * backslashes + 2) == backslashes {
            return at - backslashes;
        }
        run = if byte == b'\\' { run + 1 } else { 0 };
    }
    content.len()
}
