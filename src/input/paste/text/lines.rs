//! Input to lines of bounded length, each handed over as soon as it ends.

use std::io::{self, BufRead};

use super::encoding::{self, Encoding};
use crate::input::paste::error::Position;

/// A longer line comes in several parts.
const MAX_PART_LENGTH: usize = 256 << 10;
const READ_SIZE: usize = 64 << 10;

#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub start: Position,
    /// With typographic characters simplified.
    pub text: &'a str,
    /// As written, for string literals, in which every character is data.
    pub verbatim: &'a str,
    /// This is a later part of a long line.
    pub continued: bool,
    /// Another part follows.
    pub cut: bool,
}

impl Line<'_> {
    pub fn at(&self, index: usize) -> Position {
        self.start.after(&self.text[..index])
    }

    /// The line without its first `length` bytes.
    pub fn after(self, length: usize) -> Self {
        let (head, text) = self.text.split_at(length);
        Self { start: self.start.after(head), text, verbatim: self.verbatim.strip_prefix(head).unwrap_or(text), ..self }
    }
}

pub struct Lines<R> {
    input: R,
    encoding: Option<Encoding>,
    raw: Vec<u8>,
    decoded: Vec<u8>,
    /// Where the next line starts in `decoded`, and how much of it is known to hold no line end.
    start: usize,
    scanned: usize,
    after_return: bool,
    ended: bool,
    next: Position,
    verbatim: String,
    plain: String,
}

impl<R: BufRead> Lines<R> {
    pub fn new(input: R) -> Self {
        Self {
            input,
            encoding: None,
            raw: Vec::new(),
            decoded: Vec::new(),
            start: 0,
            scanned: 0,
            after_return: false,
            ended: false,
            next: Position { line: 1, column: 1 },
            verbatim: String::new(),
            plain: String::new(),
        }
    }

    pub fn next(&mut self) -> io::Result<Option<Line<'_>>> {
        loop {
            if self.after_return && self.start < self.decoded.len() {
                self.after_return = false;
                self.start += usize::from(self.decoded[self.start] == b'\n');
            }
            let rest = &self.decoded[self.start..];
            if let Some(found) = memchr::memchr2(b'\n', b'\r', &rest[self.scanned..]) {
                let length = self.scanned + found;
                self.after_return = rest[length] == b'\r';
                return Ok(Some(self.take(length, 1, false)));
            }
            self.scanned = rest.len();
            if rest.len() > MAX_PART_LENGTH {
                let length = cut_point(rest);
                return Ok(Some(self.take(length, 0, true)));
            }
            if self.ended {
                let length = rest.len();
                return Ok((length > 0).then(|| self.take(length, 0, false)));
            }
            self.refill()?;
        }
    }

    fn take(&mut self, length: usize, terminator: usize, cut: bool) -> Line<'_> {
        self.verbatim.clear();
        encoding::decode(&self.decoded[self.start..][..length], &mut self.verbatim);
        self.start += length + terminator;
        self.scanned = 0;
        let start = self.next;
        self.next = if cut { start.after(&self.verbatim) } else { Position { line: start.line + 1, column: 1 } };
        let text = if encoding::is_plain(&self.verbatim) {
            &self.verbatim
        } else {
            self.plain.clear();
            encoding::simplify(&self.verbatim, &mut self.plain);
            &self.plain
        };
        Line { start, text, verbatim: &self.verbatim, continued: start.column > 1, cut }
    }

    fn refill(&mut self) -> io::Result<()> {
        self.decoded.drain(..self.start);
        self.start = 0;
        let available = match self.input.fill_buf() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(()),
            result => result?,
        };
        let count = available.len().min(READ_SIZE);
        self.raw.extend_from_slice(&available[..count]);
        self.input.consume(count);
        self.ended = count == 0;
        if self.encoding.is_some() || self.raw.len() >= 2 || self.ended {
            let encoding = self.encoding.get_or_insert_with(|| Encoding::detect(&self.raw));
            encoding.transcode(&mut self.raw, &mut self.decoded);
        }
        Ok(())
    }
}

/// Where to cut a long line so that no number, escape or character is split.
fn cut_point(text: &[u8]) -> usize {
    const WINDOW: usize = 128;
    let from = MAX_PART_LENGTH - WINDOW;
    let window = &text[from..MAX_PART_LENGTH];
    if let Some(last) = window.iter().rposition(|&byte| byte == b'\\') {
        let others = text[..from + last].iter().rev().take_while(|&&byte| byte == b'\\').count();
        return from + last - others % 2;
    }
    for separators in [&b","[..], b" \t", b":-"] {
        if let Some(last) = window.iter().rposition(|byte| separators.contains(byte)) {
            return from + last + 1;
        }
    }
    let digits = text[..MAX_PART_LENGTH].iter().rev().take_while(|byte| byte.is_ascii_hexdigit()).count();
    let end = MAX_PART_LENGTH - digits % 2;
    (end - 3..=end).rev().find(|&index| text[index] & 0xc0 != 0x80).unwrap_or(end)
}
