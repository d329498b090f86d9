//! What stands in the margin and could pass for bytes: line numbers, clocks, markup, and labels that touch the data.

use super::byte_format::is_hex;
use super::lines::Line;

/// Marks around code, which may share its first and last line.
const MARKUP: [(&str, &str); 6] = [
    ("<pre><code>", "</code></pre>"),
    ("<pre>", "</pre>"),
    ("<code>", "</code>"),
    ("```", "```"),
    ("{noformat}", "{noformat}"),
    ("{code}", "{code}"),
];
const MAX_NUMBER_LENGTH: usize = 20;

#[derive(Default)]
pub struct Margin {
    closing: Option<&'static str>,
    line_number: Option<u64>,
    next_index: u64,
    has_epoch: bool,
    has_tabs: bool,
    has_columns: bool,
}

impl Margin {
    pub fn trim<'l>(&mut self, line: &Line<'l>) -> Line<'l> {
        let mut line = *line;
        if !line.continued {
            line = line.after(self.line_number_length(line.text).or_else(|| self.epoch_length(line.text)).unwrap_or(0));
            line = line.after(self.index_length(line.text).unwrap_or(0));
        }
        if self.closing.is_none()
            && let Some((opening, closing)) = MARKUP.iter().find(|(opening, _)| line.text.starts_with(opening))
        {
            let rest = &line.text[opening.len()..];
            let names_language = rest.len() < MAX_NUMBER_LENGTH && rest.starts_with(char::is_alphabetic);
            self.closing = Some(closing);
            line = if rest.trim().is_empty() || names_language { return line } else { line.after(opening.len()) };
        }
        if let Some(closing) = self.closing.take_if(|closing| line.text.trim_end().ends_with(*closing)) {
            let before = |text: &'l str| text.trim_end().strip_suffix(closing).filter(|rest| !rest.trim().is_empty());
            (line.text, line.verbatim) =
                before(line.text).zip(before(line.verbatim)).unwrap_or((line.text, line.verbatim));
        }
        line
    }

    /// Leaves out the numbers before a column of long hex, as from `tshark -T fields`. `None` if that column is empty.
    pub fn last_column<'l>(&mut self, line: &Line<'l>) -> Option<Line<'l>> {
        let is_number = |column: &str| {
            column.len() <= MAX_NUMBER_LENGTH && column.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b' '))
        };
        let Some((numbers, last)) = line.text.rsplit_once('\t') else { return Some(*line) };
        let is_long_word = last.len() > MAX_NUMBER_LENGTH && !last.contains([' ', ',']);
        let has_port = || numbers.split('\t').any(|column| column.len() == 5 && column.parse::<u16>().is_ok());
        let is_first_packet = !std::mem::replace(&mut self.has_tabs, true) && line.text.starts_with("1\t");
        let is_column = is_long_word || self.has_columns || last.is_empty() && (is_first_packet || has_port());
        if numbers.trim().is_empty() || !numbers.split('\t').all(is_number) || !is_column {
            return Some(*line);
        }
        self.has_columns = true;
        (!last.is_empty()).then(|| line.after(numbers.len() + 1))
    }

    /// As `cat -n` and `nl` number lines. Offsets would start at zero, and go up by more than one.
    fn line_number_length(&mut self, text: &str) -> Option<usize> {
        let (number, rest) = text.split_at_checked(6).filter(|(number, _)| number.starts_with(' '))?;
        let number: u64 = number.trim_start().parse().ok().filter(|_| rest.starts_with('\t'))?;
        let is_next = self.line_number.map_or(number > 0, |last| number == last + 1 || number == 1);
        self.line_number = Some(number);
        is_next.then_some(text.len() - rest.len() + 1)
    }

    /// As debuggers list an array, an element a line: `[0] = `, perhaps after its type.
    fn index_length(&mut self, text: &str) -> Option<usize> {
        let rest = text.trim_start();
        let rest = if rest.starts_with('(') { rest.split_once(") ")?.1 } else { rest };
        let (index, value) = rest.strip_prefix('[')?.split_once("] = ")?;
        self.next_index = index.parse::<u64>().ok().filter(|&index| index == 0 || index == self.next_index)? + 1;
        Some(text.len() - value.len())
    }

    /// Seconds or milliseconds since the epoch, and not the first of some equal groups of digits.
    fn epoch_length(&mut self, text: &str) -> Option<usize> {
        let length = text.bytes().take(MAX_NUMBER_LENGTH).take_while(u8::is_ascii_digit).count();
        let is_recent = matches!(text.as_bytes(), [b'1', b'4'..=b'9', ..] | [b'2', b'0', ..]);
        let rest = text[length..].strip_prefix(' ').filter(|_| matches!(length, 10 | 13) && is_recent)?;
        self.has_epoch |= rest.split(' ').next()?.len() != length;
        self.has_epoch.then_some(length + 1)
    }
}

/// The length of `DEBUG:root:` or `app.log:98:`, where more follows without a space.
pub fn touching_label_length(text: &str) -> Option<usize> {
    const MAX_LABEL_LENGTH: usize = 256;
    let is_name = |part: &str| {
        let has_name_characters = part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-./".contains(&byte));
        let letters = part.bytes().filter(|byte| byte.is_ascii_alphabetic() && !byte.is_ascii_hexdigit()).count();
        has_name_characters && letters >= 2 && !part.starts_with(|c: char| c.is_ascii_digit())
    };
    let (first, rest) = text[..text.floor_char_boundary(MAX_LABEL_LENGTH)].split_once(':')?;
    let (second, rest) = rest.split_once(':').filter(|_| is_name(first))?;
    let is_line_number = first.contains(['.', '/']) && is_hex(second);
    let is_label = (is_name(second) || is_line_number) && !rest.is_empty() && !rest.starts_with([' ', '\t']);
    is_label.then_some(first.len() + second.len() + 2)
}
