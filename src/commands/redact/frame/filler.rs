//! Bytes that say nothing, in the place of values.

const LETTER: u8 = b'x';

pub fn letters(out: &mut [u8]) {
    out.fill(LETTER);
}

/// JSON of the same type as `original`, if that may be JSON, and else letters. Its first character decides, so that no
/// value has to be parsed. A number stays a number because a counter must, and `true`, `false` and `null` become one.
pub fn like(original: &[u8], out: &mut [u8]) {
    let text = original.trim_ascii();
    let is_number = || text.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'-' | b'+' | b'.' | b'e' | b'E'));
    match text.first() {
        Some(b'{') => object(out),
        Some(b'[') => between(b"[\"", b"\"]", out).unwrap_or_else(|| spaces_between(b'[', b']', out)),
        Some(b'0'..=b'9' | b'-') if is_number() => number(out),
        _ if matches!(text, b"true" | b"false" | b"null") => number(out),
        // A sub-document command may carry several JSON values with commas between them.
        Some(b'"' | b'0'..=b'9' | b'-') => between(b"\"", b"\"", out).unwrap_or_else(|| letters(out)),
        _ => letters(out),
    }
}

pub fn object(out: &mut [u8]) {
    between(b"{\"x\":\"", b"\"}", out).unwrap_or_else(|| spaces_between(b'{', b'}', out));
}

/// Spaces follow the digits where more of them would overflow a counter.
fn number(out: &mut [u8]) {
    const MAX_DIGITS: usize = 18;
    let (digits, rest) = out.split_at_mut(out.len().min(MAX_DIGITS));
    digits.fill(b'1');
    rest.fill(b' ');
}

/// `None` if there is no room.
fn between(start: &[u8], end: &[u8], out: &mut [u8]) -> Option<()> {
    let (head, rest) = out.split_at_mut_checked(start.len())?;
    let (middle, tail) = rest.split_at_mut(rest.len().checked_sub(end.len())?);
    head.copy_from_slice(start);
    letters(middle);
    tail.copy_from_slice(end);
    Some(())
}

fn spaces_between(open: u8, close: u8, out: &mut [u8]) {
    out.fill(b' ');
    if let [first, .., last] = out {
        (*first, *last) = (open, close);
    }
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    #[test]
    fn json_stays_json_of_its_type() {
        let cases =
            ["{}", " {} ", r#"{"a":1}"#, r#"{"secret":[1]}"#, "[]", "[1]", "[1,22]", r#""""#, r#""a""#, "0", "-1.5e3"];
        for original in cases {
            let mut out = vec![0; original.len()];
            super::like(original.as_bytes(), &mut out);
            let [before, after] =
                [original.as_bytes(), &out].map(|text| serde_json::from_slice::<Value>(text).unwrap());
            assert_eq!(std::mem::discriminant(&before), std::mem::discriminant(&after), "{original}");
        }
    }
}
