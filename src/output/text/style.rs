//! Colour and width: what each colour means, and whether a stream gets any.

use colored::{Color, Colorize};
use unicode_width::UnicodeWidthStr;

use super::put::Put;
use crate::protocol::Severity;

/// What a stream can show.
#[derive(Clone, Copy, Debug, Default)]
pub struct Screen {
    /// `None` unless it is a terminal.
    pub width: Option<u16>,
    pub has_color: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tone {
    Plain,
    Heading,
    Faint,
    Request,
    Reply,
    Meaning,
    Warning,
    Error,
}

impl Tone {
    const ALL: [Tone; 8] = [
        Tone::Plain,
        Tone::Heading,
        Tone::Faint,
        Tone::Request,
        Tone::Reply,
        Tone::Meaning,
        Tone::Warning,
        Tone::Error,
    ];

    pub fn of(severity: Severity) -> Tone {
        match severity {
            Severity::Note => Tone::Meaning,
            Severity::Warning => Tone::Warning,
            Severity::Error => Tone::Error,
        }
    }

    fn escape(self) -> String {
        const MARK: &str = "|";
        let painted = match self {
            Tone::Plain => MARK.normal(),
            Tone::Heading => MARK.bold(),
            Tone::Faint => MARK.dimmed(),
            Tone::Request => MARK.color(Color::Cyan).bold(),
            Tone::Reply => MARK.color(Color::Green).bold(),
            Tone::Meaning => MARK.color(Color::Cyan),
            Tone::Warning => MARK.color(Color::Yellow),
            Tone::Error => MARK.color(Color::Red).bold(),
        };
        format!("{painted}").split(MARK).next().unwrap_or_default().to_owned()
    }

    /// The same in comfy-table's terms.
    pub fn cell(self, text: impl ToString) -> comfy_table::Cell {
        use comfy_table::{Attribute, Cell, Color};

        let cell = Cell::new(text);
        match self {
            Tone::Plain => cell,
            Tone::Heading => cell.add_attribute(Attribute::Bold),
            Tone::Faint => cell.add_attribute(Attribute::Dim),
            Tone::Request => cell.fg(Color::DarkCyan).add_attribute(Attribute::Bold),
            Tone::Reply => cell.fg(Color::DarkGreen).add_attribute(Attribute::Bold),
            Tone::Meaning => cell.fg(Color::DarkCyan),
            Tone::Warning => cell.fg(Color::DarkYellow),
            Tone::Error => cell.fg(Color::DarkRed).add_attribute(Attribute::Bold),
        }
    }
}

/// The escapes, made once: `colored` allocates for every span.
#[derive(Clone, Debug)]
pub struct Palette(Option<[String; Tone::ALL.len()]>);

impl Palette {
    pub const PLAIN: Palette = Palette(None);

    pub fn new(has_color: bool) -> Palette {
        // The caller has decided, for its own stream.
        colored::control::set_override(true);
        Palette(has_color.then(|| Tone::ALL.map(Tone::escape)))
    }

    #[inline(always)]
    pub fn start(&self, tone: Tone, out: &mut Vec<u8>) {
        if let Some(escapes) = &self.0 {
            out.put(&escapes[tone as usize]);
        }
    }

    #[inline(always)]
    pub fn end(&self, tone: Tone, out: &mut Vec<u8>) {
        if self.0.is_some() && tone != Tone::Plain {
            out.put("\x1b[0m");
        }
    }

    #[inline(always)]
    pub fn paint<T>(&self, tone: Tone, out: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>) -> T) -> T {
        self.start(tone, out);
        let result = write(out);
        self.end(tone, out);
        result
    }

    #[inline]
    pub fn put(&self, tone: Tone, text: impl AsRef<[u8]>, out: &mut Vec<u8>) {
        self.paint(tone, out, |out| out.extend_from_slice(text.as_ref()));
    }
}

/// The columns that a line of our own output takes. Its colours take none.
pub fn visible_width(line: &[u8]) -> usize {
    let escape_length = |start: usize| line[start..].iter().position(|&byte| byte == b'm').map_or(0, |end| end + 1);
    let escapes: usize = memchr::memchr_iter(0x1b, line).map(escape_length).sum();
    let all = if line.is_ascii() { line.len() } else { String::from_utf8_lossy(line).width() };
    all.saturating_sub(escapes)
}
