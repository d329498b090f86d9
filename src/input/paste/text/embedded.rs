//! A dump that a structured log or a program has put into a string, escaping it once more.

/// What stands for a line end: in a string, and in syslog.
const LINE_ENDS: [&str; 2] = [r"\n", "#012"];
/// How the first row of a dump, or of a table of fields, starts.
const FIRST_ROWS: [&str; 6] = ["|00000000| ", "0000: ", "00000000: ", "00000000  ", "Magic ", "Magic: "];
/// A text column may show a string too.
const MAX_TEXT_COLUMN_WIDTH: usize = 256;

/// The lines that `text` holds in escaped form, each with where it starts. `in_table` is set if rows are expected.
pub fn lines(text: &str, in_table: bool) -> Option<Vec<(usize, String)>> {
    memchr::memchr2(b'\\', b'#', text.as_bytes())?;
    let starts_table = |before: &str| {
        let mut rests = text.match_indices(before).map(|(index, _)| &text[index + before.len()..]);
        rests.any(|rest| FIRST_ROWS.iter().any(|row| rest.starts_with(row)))
    };
    let line_end = LINE_ENDS.into_iter().find(|line_end| starts_table(line_end));
    if (in_table || line_end.is_some() || starts_table("\""))
        && let Some(lines) = json_lines(text)
    {
        return Some(lines);
    }
    let unescape = |text: &str| text.replace("\\\"", "\"").replace("\\\\", "\\");
    if let Some(line_end) = line_end {
        return Some(split(text, 0, line_end).map(|(start, line)| (start, unescape(line))).collect());
    }
    let doubled = text.matches(r"\\x").count();
    (doubled > 3 && doubled == text.matches(r"\x").count()).then(|| vec![(0, unescape(text))])
}

/// What precedes the first string of several lines of text, then its lines, then what follows it.
fn json_lines(text: &str) -> Option<Vec<(usize, String)>> {
    let is_wrapped = text.trim_start_matches([' ', '\t', '+', '{']).starts_with('"');
    let mut end = 0;
    while let Some(start) = text[end..].find('"').map(|index| end + index) {
        let mut strings = serde_json::Deserializer::from_str(&text[start..]).into_iter::<String>();
        let content = strings.next()?.ok()?;
        end = start + strings.byte_offset();
        let is_text = content.contains('\n') && !content.contains(|c: char| c.is_control() && !c.is_ascii_whitespace());
        if is_text && (is_wrapped || content.len() > MAX_TEXT_COLUMN_WIDTH) {
            let starts = split(&text[start + 1..end], start + 1, r"\n").map(|(start, _)| start);
            let lines = starts.chain(std::iter::repeat(end)).zip(content.lines().map(str::to_owned));
            let (before, after) = ((0, text[..start].to_owned()), (end, text[end..].to_owned()));
            return Some([before].into_iter().chain(lines).chain([after]).collect());
        }
    }
    None
}

fn split<'a>(text: &'a str, mut start: usize, line_end: &'a str) -> impl Iterator<Item = (usize, &'a str)> {
    text.split(line_end).map(move |line| {
        let next = start + line.len() + line_end.len();
        (std::mem::replace(&mut start, next), line)
    })
}
