//! String literals with escapes, as C, Rust, Go, Java, Python, Node and gdb write them.

use crate::input::paste::emitter::Emitter;
use crate::input::paste::emitter::frames::is_magic;
use crate::input::paste::error::Result;
use crate::input::paste::label::{Channel, LabelReader};
use crate::input::paste::notation::Notation;
use crate::input::paste::text::byte_format::character_literal;
use crate::input::paste::text::escape::{self, Escaped, escape};
use crate::input::paste::text::lines::Line;
use crate::input::paste::text::omission::Omission;
use crate::input::paste::text::prefix::Prefixes;
use crate::input::paste::text::tokens;

/// Where a string's content starts in a line, and the quote that will end it.
#[derive(Clone, Copy)]
pub struct Opening {
    start: usize,
    quote: Option<char>,
}

/// Finds a string that holds bytes. One without escapes does so only if it goes on with a frame, on the channel that
/// its label names.
pub fn find(line: &Line<'_>, prefixes: &Prefixes, labels: &mut LabelReader, out: &Emitter<'_>) -> Option<Opening> {
    let text = line.verbatim;
    let behind_prefix = prefixes.length_in(text).and_then(|length| {
        let opening = find_opening(&text[length..], true).filter(Opening::is_quoted)?;
        Some(Opening { start: length + opening.start, ..opening })
    });
    if let Some(opening) = behind_prefix {
        opening.read_label(line, labels);
    }
    let expected = out.expects_more(Notation::Quoted, labels.channel());
    behind_prefix.filter(|_| expected).or_else(|| find_opening(text, expected))
}

/// Whether a string in `text` starts with a magic.
pub fn has_frame(text: &str) -> bool {
    memchr::memchr_iter(b'\\', text.as_bytes()).any(|backslash| starts_frame(text, Some(backslash)))
}

/// Finds a string with enough numeric escapes to be binary, or any string where `expected`.
fn find_opening(text: &str, expected: bool) -> Option<Opening> {
    let is_numeric = |&index: &usize| {
        let rest = &text[index + 1..];
        rest.starts_with(['x', 'X', 'u', 'U', '0', '1', '2', '3']) && escape(rest).is_some()
    };
    let mut escapes = memchr::memchr_iter(b'\\', text.as_bytes()).filter(is_numeric);
    let first = escapes.next();
    let Some(first) = first.filter(|_| expected || escapes.next().is_some() || starts_frame(text, first)) else {
        let content = text.trim_start_matches([' ', '\t', '+', '>', '.', ',']).trim_start_matches(['b', 'B']);
        let quote =
            content.chars().next().and_then(closing_quote).filter(|_| expected && !content.starts_with("```"))?;
        let start = text.len() - content.len() + content.chars().next()?.len_utf8();
        return Some(Opening { start, quote: Some(quote) });
    };
    let mut open: Option<(usize, char)> = None;
    let mut previous = ' ';
    for (index, character) in text[..first].char_indices() {
        match (open, closing_quote(character)) {
            _ if previous == '\\' => {}
            // The literal inside a quoted log message is the one that counts.
            (Some(_), Some(quote))
                if index + 1 == first
                    && text[..index].strip_suffix('b').is_some_and(|before| before.ends_with([' ', '"', '=']))
                    && starts_frame(text, Some(first)) =>
            {
                open = Some((first, quote))
            }
            (Some((_, quote)), _) if character == quote => open = None,
            (None, Some(quote)) if !previous.is_alphanumeric() || "bBuUL".contains(previous) => {
                open = Some((index + character.len_utf8(), quote))
            }
            (None, _) if tokens::is_comment(&text[index..]) && previous == ' ' => return None,
            _ => {}
        }
        previous = if previous == '\\' { ' ' } else { character };
    }
    let Some((start, quote)) = open else {
        let word = text[..first].rfind([' ', '\t', '=', ':']).map_or(0, |before| before + 1);
        let start = if expected { word } else { word + text[word..].find('\\')? };
        return Some(Opening { start, quote: None });
    };
    // `'\x80', '\x01'` is an array of characters.
    let is_character = quote == '\''
        && text[start..]
            .split_once('\'')
            .is_some_and(|(inner, rest)| rest.starts_with(',') && character_literal(&format!("'{inner}'")).is_some());
    (!is_character).then_some(Opening { start, quote: Some(quote) })
}

fn starts_frame(text: &str, backslash: Option<usize>) -> bool {
    backslash.is_some_and(|index| {
        text[..index].ends_with(['"', '\''])
            && escape(&text[index + 1..]).and_then(|(escaped, _)| escaped.byte()).is_some_and(is_magic)
    })
}

fn closing_quote(opening: char) -> Option<char> {
    match opening {
        '"' | '\'' | '`' => Some(opening),
        '“' => Some('”'),
        '‘' => Some('’'),
        _ => None,
    }
}

pub struct Quoted {
    channel: Channel,
    /// The string that the last line left open, and whether that line ended in a backslash.
    unclosed: Option<(Opening, bool)>,
    /// Characters past ASCII are UTF-8 in Go and Rust, and single bytes in Java, Python and Node.
    as_utf8: Vec<u8>,
    as_latin1: Option<Vec<u8>>,
}

impl Quoted {
    pub fn new(line: &Line<'_>, opening: Opening, labels: &mut LabelReader, out: &mut Emitter<'_>) -> Self {
        let label = labels.take();
        out.begin(Notation::Quoted, label, line.start.after(opening.prefix(line)));
        Self { channel: label.channel, unclosed: None, as_utf8: Vec::new(), as_latin1: Some(Vec::new()) }
    }

    /// Where the line goes on with the string that the last one left open.
    pub fn resumes(&self, line: &Line<'_>) -> Option<Opening> {
        let (opening, escaped_newline) = self.unclosed?;
        let text = line.verbatim;
        let start = if escaped_newline { text.len() - text.trim_start().len() } else { 0 };
        let is_wrapped = opening.quote.is_some_and(|quote| text.contains(['\\', quote]) && !text.starts_with("```"));
        (line.continued || escaped_newline || is_wrapped).then_some(Opening { start, ..opening })
    }

    pub fn continues_on(&self, channel: Channel, out: &Emitter<'_>) -> bool {
        self.channel == channel && out.is_open() && out.expects_more(Notation::Quoted, channel)
    }

    pub fn take(&mut self, line: &Line<'_>, mut opening: Opening, out: &mut Emitter<'_>) -> Result {
        let text = line.verbatim;
        let follows_backslash = self.unclosed.take().is_some_and(|(_, escaped_newline)| escaped_newline);
        if follows_backslash && text.starts_with('x') && escape(text).is_some() {
            return Err(line.start.error("the string is wrapped in the middle of an escape: join its lines"));
        }
        while let Some(end) = self.read_string(line, opening)? {
            let mut rest = &text[end..];
            if let Some((count, length)) = tokens::repeats(rest.trim_start()) {
                let last: Vec<u8> = self.as_utf8.last().copied().into_iter().collect();
                self.write(line, out)?;
                out.repeat(&last, count.saturating_sub(1), line.start)?;
                rest = &rest.trim_start()[length..];
            }
            let dots = rest.starts_with("...").then_some(Omission::RestOfFrame);
            if let Some(omission) = Omission::at_start(rest.trim_start()).map(|(omission, _)| omission).or(dots) {
                self.write(line, out)?;
                out.omit(omission);
                break;
            }
            // gdb sets apart the last bytes of a string if they start a character and do not finish it.
            if let Some(tail) = rest.strip_prefix(", <incomplete sequence ") {
                opening = Opening { start: text.len() - tail.len(), quote: Some('>') };
                continue;
            }
            let next = rest.trim_start_matches([' ', '\t', '+', ',', '.']).trim_start_matches(['b', 'B']);
            let Some(quote) = next
                .chars()
                .next()
                .filter(|&quote| matches!(quote, '"' | '\'') && (line.cut || next[1..].contains(quote)))
            else {
                break;
            };
            // After a comma comes the name of an encoding or the next member, unless it has escapes too.
            if rest[..rest.len() - next.len()].contains(',') && !is_more_data(&next[1..], quote, &text[..end]) {
                break;
            }
            opening = Opening { start: text.len() - next.len() + 1, quote: Some(quote) };
        }
        let omission = if line.cut { None } else { self.take_remark(out) };
        self.write(line, out)?;
        if let Some(omission) = omission {
            self.unclosed = None;
            out.omit(omission);
        }
        if !line.cut {
            out.settle();
        }
        Ok(())
    }

    /// A logger that cuts a long string may put its remark inside the quotes. In a whole frame, it is data.
    fn take_remark(&mut self, out: &Emitter<'_>) -> Option<Omission> {
        let text_length = self.as_utf8.iter().rev().take_while(|byte| byte.is_ascii()).count();
        let text = str::from_utf8(&self.as_utf8[self.as_utf8.len() - text_length..]).ok()?;
        let (omission, start) = Omission::at_end(text).filter(|_| !out.would_complete(self.channel, &self.as_utf8))?;
        let length = text.len() - text[..start].trim_end_matches(' ').len();
        for bytes in [&mut self.as_utf8].into_iter().chain(&mut self.as_latin1) {
            bytes.truncate(bytes.len().saturating_sub(length));
        }
        Some(omission)
    }

    /// Reads one string, and returns where it ends if it is closed in this line.
    fn read_string(&mut self, line: &Line<'_>, opening: Opening) -> Result<Option<usize>> {
        let text = if opening.quote.is_some() || line.cut { line.verbatim } else { line.verbatim.trim_end() };
        let mut index = opening.start;
        while let Some(character) = text.get(index..).and_then(|rest| rest.chars().next()) {
            let start = index;
            index += character.len_utf8();
            if Some(character) == opening.quote {
                return Ok(Some(index));
            }
            if character != '\\' {
                // Spaces between bare escapes only set them apart.
                let is_spacing = opening.quote.is_none() && character == ' ' && text[index..].starts_with('\\');
                if !is_spacing {
                    self.push(Escaped::Character(character));
                }
                continue;
            }
            if text[index..].trim_start().is_empty() {
                self.unclosed = Some((opening, true));
                return Ok(None);
            }
            let (escaped, length) = escape(&text[index..])
                .ok_or_else(|| escape::fault(&text[start..], line.start.after(&text[..start])))?;
            self.push(escaped);
            index += length;
        }
        self.unclosed = Some((opening, false));
        Ok(None)
    }

    fn push(&mut self, escaped: Escaped) {
        match escaped {
            Escaped::Byte(byte) => self.as_utf8.push(byte),
            Escaped::Character(character) => {
                self.as_utf8.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes())
            }
        }
        match (escaped.byte(), &mut self.as_latin1) {
            (Some(byte), Some(bytes)) => bytes.push(byte),
            _ => self.as_latin1 = None,
        }
    }

    fn write(&mut self, line: &Line<'_>, out: &mut Emitter<'_>) -> Result {
        let utf8 = std::mem::take(&mut self.as_utf8);
        let bytes = match self.as_latin1.replace(Vec::new()).filter(|latin1| *latin1 != utf8) {
            None => utf8,
            Some(latin1) if out.would_complete(self.channel, &utf8) => {
                if out.would_complete(self.channel, &latin1) {
                    out.note(line.start, "this string is ambiguous, as Latin-1 gives frames too; it was read as UTF-8");
                }
                utf8
            }
            Some(latin1)
                if out.would_complete(self.channel, &latin1) || utf8[0] != latin1[0] && is_magic(latin1[0]) =>
            {
                latin1
            }
            Some(latin1) if !is_magic(latin1[0]) && !out.expects_more(Notation::Quoted, self.channel) => latin1,
            Some(_) => {
                return Err(line.start.error(
                    "this string has characters outside ASCII, and gives no whole frame as UTF-8 or as Latin-1; write \
                     them as \\x escapes, or paste hex (--input-format hex)",
                ));
            }
        };
        out.write(&bytes);
        Ok(())
    }
}

impl Opening {
    pub fn is_quoted(&self) -> bool {
        self.quote.is_some()
    }

    /// The text before the string, without the `b'` that opens it.
    pub fn prefix<'a>(&self, line: &Line<'a>) -> &'a str {
        let mut before = line.verbatim[..self.start].chars();
        if self.is_quoted() {
            before.next_back();
        }
        let is_whole_word = |rest: &&str| !rest.ends_with(char::is_alphanumeric);
        before.as_str().strip_suffix(['b', 'B']).filter(is_whole_word).unwrap_or(before.as_str())
    }

    pub fn read_label(&self, line: &Line<'_>, labels: &mut LabelReader) {
        let content = &line.verbatim[self.start..];
        let is_escaped =
            |index: usize| content[..index].bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 1;
        let end = self.quote.and_then(|quote| content.match_indices(quote).find(|&(index, _)| !is_escaped(index)));
        // More escapes behind the string are more data.
        let after = end.map(|(index, _)| &content[index..]).filter(|after| !after.contains('\\'));
        labels.read_beside(self.prefix(line), after.unwrap_or(""));
    }
}

fn is_more_data(string: &str, quote: char, before: &str) -> bool {
    let content = string.split(quote).next().unwrap_or_default();
    let after = string[content.len()..].trim_start_matches([quote, ' ']);
    content.contains('\\') || before.ends_with('\'') && quote == '"' || after.starts_with("<repeats")
}
