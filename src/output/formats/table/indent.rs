//! JSON in indented lines, with every token as it was on the wire.

/// Indentation grows with the square of the depth.
const DEEPEST: usize = 64;

/// Gives each line with its depth, if `json` is an object or an array that is not too deep.
pub fn lines(json: &[u8], mut line: impl FnMut(usize, &[u8])) -> bool {
    let is_nested = matches!(json.trim_ascii_start().first(), Some(b'{' | b'['));
    if !is_nested || serde_json::from_slice::<serde::de::IgnoredAny>(json).is_err() {
        return false;
    }
    let mut deepest = 0;
    split(json, |depth, _| deepest = deepest.max(depth));
    if deepest <= DEEPEST {
        split(json, &mut line);
    }
    deepest <= DEEPEST
}

fn split(json: &[u8], mut line: impl FnMut(usize, &[u8])) {
    let (mut text, mut depth, mut is_in_string, mut is_escaped) = (Vec::new(), 0, false, false);
    let mut end_line = |depth, text: &mut Vec<u8>| {
        line(depth, text);
        text.clear();
    };
    let mut has_opened = false;
    for &byte in json {
        if is_in_string {
            is_in_string = is_escaped || byte != b'"';
            is_escaped = !is_escaped && byte == b'\\';
            text.push(byte);
            continue;
        }
        if byte.is_ascii_whitespace() {
            continue;
        }
        match (std::mem::replace(&mut has_opened, matches!(byte, b'{' | b'[')), matches!(byte, b'}' | b']')) {
            (true, false) => {
                end_line(depth, &mut text);
                depth += 1;
            }
            (false, true) => {
                end_line(depth, &mut text);
                depth = depth.saturating_sub(1);
            }
            _ => {}
        }
        text.push(byte);
        match byte {
            b'"' => is_in_string = true,
            b':' => text.push(b' '),
            b',' => end_line(depth, &mut text),
            _ => {}
        }
    }
    end_line(depth, &mut text);
}

#[cfg(test)]
mod tests {
    fn indented(json: &str) -> Option<String> {
        let mut text = String::new();
        let add = |depth, line: &[u8]| text += &format!("{}{}\n", "  ".repeat(depth), str::from_utf8(line).unwrap());
        super::lines(json.as_bytes(), add).then_some(text)
    }

    #[test]
    fn tokens_stay_as_they_were() {
        let want = "{\n  \"a\": [\n    1.50,\n    {}\n  ],\n  \"a\": \"\\\"{, \\\\\"\n}\n";
        assert_eq!(indented(r#"{"a":[1.50, { }],"a":"\"{, \\"}"#).unwrap(), want);
    }

    #[test]
    fn broken_or_very_deep_json_is_left_alone() {
        assert_eq!(indented("{\"a\":"), None);
        assert_eq!(indented(&format!("{}{}", "[".repeat(100), "]".repeat(100))), None);
    }
}
