//! Bytes from the wire, or from a file's name, as text that cannot act on a terminal.

use unicode_width::UnicodeWidthChar;

#[inline(always)]
pub fn is_printable(bytes: &[u8]) -> bool {
    holds_for_all(bytes, |byte| (b' '..=b'~').contains(&byte))
}

/// Tests chunks of a constant length with no early exit, so that they are vectorised. A last chunk that overlaps the
/// others spares a tail of single bytes.
#[inline(always)]
pub fn holds_for_all(bytes: &[u8], holds: impl Fn(u8) -> bool) -> bool {
    let all = |chunk: &[u8]| chunk.iter().fold(true, |all, &byte| all & holds(byte));
    if let Some(last) = bytes.last_chunk::<32>() {
        all(last) && bytes.as_chunks::<32>().0.iter().all(|chunk| all(chunk))
    } else if let (Some(first), Some(last)) = (bytes.first_chunk::<16>(), bytes.last_chunk::<16>()) {
        all(first) & all(last)
    } else if let (Some(first), Some(last)) = (bytes.first_chunk::<8>(), bytes.last_chunk::<8>()) {
        all(first) & all(last)
    } else {
        all(bytes)
    }
}

/// Controls, and characters that cannot be seen or that reorder those around them.
pub fn is_hazard(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{ad}' | '\u{61c}' | '\u{180e}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}')
        || matches!(c, '\u{2060}'..='\u{206f}' | '\u{feff}' | '\u{fff9}'..='\u{fffb}' | '\u{e0000}'..='\u{e007f}')
}

/// Appends `bytes` for a terminal, and returns the columns that they take.
#[inline]
pub fn escape(bytes: &[u8], out: &mut Vec<u8>) -> usize {
    if !is_printable(bytes) {
        return escape_each(bytes, out);
    }
    out.extend_from_slice(bytes);
    bytes.len()
}

fn escape_each(bytes: &[u8], out: &mut Vec<u8>) -> usize {
    let mut columns = 0;
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            let start = out.len();
            match c {
                ' '..='~' => out.push(c as u8),
                _ if !is_hazard(c) => out.extend(c.encode_utf8(&mut [0; 4]).bytes()),
                _ if c.is_ascii() => out.extend((c as u8).escape_ascii()),
                _ => out.extend(c.escape_unicode().map(|ascii| ascii as u8)),
            }
            columns += if c.is_ascii() || is_hazard(c) { out.len() - start } else { c.width().unwrap_or(0) };
        }
        for &byte in chunk.invalid() {
            out.extend(byte.escape_ascii());
            columns += 4;
        }
    }
    columns
}

pub fn escaped(bytes: impl AsRef<[u8]>) -> String {
    let mut text = Vec::new();
    escape(bytes.as_ref(), &mut text);
    String::from_utf8_lossy(&text).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_could_act_on_a_terminal_is_spelt_out() {
        let mut out = Vec::new();
        let columns = escape(b"a\x1b[2J\n\xff\xc2\x9b\xe2\x80\xae\xe6\x97\xa5", &mut out);
        assert_eq!(String::from_utf8(out).unwrap(), r"a\x1b[2J\n\xff\u{9b}\u{202e}日");
        assert_eq!(columns, 30);
    }

    #[test]
    fn a_control_is_found_at_any_place() {
        for length in 1..70 {
            assert!(is_printable(&vec![b'a'; length]));
            for place in 0..length {
                let mut bytes = vec![b'a'; length];
                bytes[place] = 0x7f;
                assert!(!is_printable(&bytes), "{place} of {length}");
            }
        }
    }
}
