//! Bytes from the wire as JSON strings, and cutting text between characters.

use super::put::{ONES, Put, hex_pair, to_string};
use crate::safe_text::{holds_for_all, is_hazard, is_printable};

/// As many bytes as a word has bits.
const BLOCK: usize = 64;

/// Whether the bytes can stand in a JSON string as they are.
#[inline(always)]
pub fn is_plain_json(bytes: &[u8]) -> bool {
    holds_for_all(bytes, |byte| (b' '..=b'~').contains(&byte) & (byte != b'"') & (byte != b'\\'))
}

/// Whether JSON itself needs no escape in the text. A terminal may.
#[inline(always)]
pub fn has_no_json_escapes(text: &str) -> bool {
    holds_for_all(text.as_bytes(), |byte| (byte >= b' ') & (byte != b'"') & (byte != b'\\'))
}

/// Whether `bytes` read better as text with escapes than as hex.
#[inline]
pub fn is_mostly_text(bytes: &[u8]) -> bool {
    let odd = |chunk: std::str::Utf8Chunk| {
        chunk.invalid().len() + chunk.valid().chars().filter(|c| c.is_control() && !c.is_whitespace()).count()
    };
    is_printable(bytes) || bytes.utf8_chunks().map(odd).sum::<usize>() * 4 <= bytes.len()
}

/// At most `most` bytes, ending between characters if they are text.
#[inline]
pub fn start_of(bytes: &[u8], most: usize) -> &[u8] {
    let starts_character = |&at: &usize| bytes.get(at).is_none_or(|byte| byte & 0xc0 != 0x80);
    let end = (most.saturating_sub(3).max(1)..=most).rev().find(starts_character).unwrap_or(most);
    bytes.get(..end).unwrap_or(bytes)
}

/// Pieces of at most `most` bytes, cut between characters.
pub fn pieces(mut bytes: &[u8], most: usize) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let piece = start_of(bytes, most);
        bytes = &bytes[piece.len()..];
        (!piece.is_empty()).then_some(piece)
    })
}

/// Appends the inside of a JSON string. `text` is UTF-8.
pub fn escape_json(text: &[u8], out: &mut Vec<u8>) {
    for piece in pieces(text, 2 * BLOCK) {
        if is_printable(piece) { escape_printable_json(piece, out) } else { escape_json_each(piece, out) }
    }
}

/// The same for printable ASCII, of which only quotes and backslashes are escaped.
pub fn escape_printable_json(text: &[u8], out: &mut Vec<u8>) {
    let mut end = out.len();
    out.resize(end + 2 * text.len() + 3 * BLOCK, 0);
    let mut put_block = |window: &[u8; 2 * BLOCK], length: usize| {
        if let Some(room) = out[end..].first_chunk_mut() {
            end += length + escape_block(window, room);
        }
    };
    let mut rest = text;
    while let Some(window) = rest.first_chunk() {
        put_block(window, BLOCK);
        rest = &rest[BLOCK..];
    }
    let mut padded = [0; 3 * BLOCK];
    padded[..rest.len()].copy_from_slice(rest);
    for start in (0..rest.len()).step_by(BLOCK) {
        if let Some(window) = padded[start..].first_chunk() {
            put_block(window, BLOCK.min(rest.len() - start));
        }
    }
    out.truncate(end);
}

/// Escapes the first half of `window` into `room`, and returns how many backslashes it has added.
///
/// A document has a quote every few bytes, so a branch for each byte or a call for each quote would be slow. All quotes
/// are first found as the bits of a word. For each, a backslash is written, and then a constant number of bytes from the
/// quote on. The next quote, or the next block, overwrites those that were too many.
#[inline(always)]
fn escape_block(window: &[u8; 2 * BLOCK], room: &mut [u8; 3 * BLOCK]) -> usize {
    let flags: [u8; BLOCK] = std::array::from_fn(|at| u8::from(window[at] == b'"' || window[at] == b'\\'));
    let gather = |flags: &[u8; 8]| (u64::from_le_bytes(*flags) & ONES).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    let mut specials = flags.as_chunks().0.iter().rev().fold(0, |bits, flags| bits << 8 | gather(flags));
    room[..BLOCK].copy_from_slice(&window[..BLOCK]);
    let mut added = 0;
    while specials != 0 {
        let from = specials.trailing_zeros() as usize;
        // The remainder changes nothing, but shows the compiler that no bounds need a check.
        let to = (from + added) % (2 * BLOCK);
        room[to] = b'\\';
        room[to + 1..][..BLOCK].copy_from_slice(&window[from..][..BLOCK]);
        added += 1;
        specials &= specials - 1;
    }
    added
}

fn escape_json_each(text: &[u8], out: &mut Vec<u8>) {
    for c in text.utf8_chunks().flat_map(|chunk| chunk.valid().chars()) {
        match c {
            '"' | '\\' => out.extend([b'\\', c as u8]),
            '\n' => out.extend(b"\\n"),
            '\r' => out.extend(b"\\r"),
            '\t' => out.extend(b"\\t"),
            _ if is_hazard(c) => {
                for unit in c.encode_utf16(&mut [0; 2]) {
                    out.put("\\u").extend(unit.to_be_bytes().map(hex_pair).as_flattened());
                }
            }
            _ => out.extend(c.encode_utf8(&mut [0; 4]).bytes()),
        }
    }
}

/// One line of JSON in which nothing from the wire can act on a terminal.
pub fn json_line(value: &impl serde::Serialize) -> serde_json::Result<String> {
    let mut line = String::new();
    for c in serde_json::to_string(value)?.chars() {
        match is_hazard(c) {
            true => line.push_str(&to_string(|out| escape_json_each(c.encode_utf8(&mut [0; 4]).as_bytes(), out))),
            false => line.push(c),
        }
    }
    line.push('\n');
    Ok(line)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), ..Config::default() })]

        #[test]
        fn json_reads_back_as_the_same_text(text in r#"([ -~]{0,150}["\\]{0,130}(?s:.){0,3}){0,4}"#) {
            let json = to_string(|out| escape_json(text.as_bytes(), out));
            prop_assert!(!json.chars().any(is_hazard));
            prop_assert_eq!(&serde_json::from_str::<String>(&format!("\"{json}\"")).unwrap(), &text);
            let line = json_line(&text).unwrap();
            prop_assert!(!line.trim_end_matches('\n').chars().any(is_hazard));
            prop_assert_eq!(serde_json::from_str::<String>(&line).unwrap(), text);
        }
    }
}
