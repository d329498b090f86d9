//! One system call: where it stands in a line, its strings, and its result.

use crate::input::paste::error::{Error, Position};
use crate::input::paste::label::{Label, Thread};
use crate::input::paste::text::escape::{self, Escaped};
use crate::input::paste::text::lines::Line;
use crate::input::paste::text::tokens::words;
use crate::protocol::names;

/// What a buffer is counted as, beside its bytes, against the limit on memory.
const BUFFER_OVERHEAD: usize = 64;
/// How far behind a string its length may stand, as in `..., iov_len=71`.
const MAX_LENGTH_DISTANCE: usize = 16;

/// A line that starts a call or resumes one.
pub struct CallLine<'a> {
    pub thread: Option<Thread>,
    pub name: String,
    /// The first argument. `None` on a line that resumes a call.
    pub descriptor: Option<&'a str>,
    /// Where the other arguments start.
    pub arguments: usize,
}

impl<'a> CallLine<'a> {
    pub fn find(text: &'a str) -> Option<Self> {
        let head = &text[..memchr::memchr(b'"', text.as_bytes()).unwrap_or(text.len())];
        if let Some((before, rest)) = head.split_once("<... ")
            && let Some((name, after)) = rest.split_once(" resumed>")
        {
            let (thread, name) = (find_thread(before), name.to_ascii_lowercase());
            return Some(Self { thread, name, descriptor: None, arguments: head.len() - after.len() });
        }
        let is_in_name = |c: char| c.is_ascii_alphanumeric() || c == '_';
        let (open, _) = head.match_indices('(').find(|&(open, _)| head[..open].ends_with(is_in_name))?;
        let before = head[..open].trim_end_matches(is_in_name);
        let end = head[open..].find([',', ')', ' ']).map_or(head.len(), |end| open + end);
        let name = head[before.len()..open].to_ascii_lowercase();
        Some(Self { thread: find_thread(before), name, descriptor: Some(&head[open + 1..end]), arguments: end })
    }
}

/// A trace of several threads starts each line with `123` or `[pid 123]`.
fn find_thread(prefix: &str) -> Option<Thread> {
    let rest = prefix.split_once("[pid").map_or(prefix, |(_, rest)| rest).trim_start_matches(['>', ' ', '\t']);
    let (digits, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    // More digits are seconds since the epoch.
    ((1..=7).contains(&digits.len()) && after.starts_with([' ', '\t', ']', '<', '/'])).then(|| Thread::named(digits))
}

/// The number that the call returned. A failure is 0, since it moved no bytes.
pub fn find_result(text: &str) -> Option<u64> {
    let (before, after) = text.rsplit_once("= ")?;
    let (_, word) = words(after).next().filter(|_| before.trim_end().ends_with(')') && !after.contains('"'))?;
    let is_result = word.starts_with(|c: char| c.is_ascii_digit() || matches!(c, '-' | '?'));
    let digits = word.split(|c: char| !c.is_ascii_alphanumeric()).next()?;
    is_result.then(|| names::number(digits).unwrap_or(0))
}

pub fn is_unfinished(text: &str) -> bool {
    text.trim_end().ends_with(" ...>")
}

#[derive(Default)]
struct Buffer {
    /// As many of its bytes as are shown and fit in memory.
    bytes: Vec<u8>,
    length: u64,
    /// Where its string ended in the call's `text`.
    end: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Outside,
    InData,
    /// In a string that is not data, such as an address.
    InOtherString,
}

/// A call that reads or writes, as far as its lines have shown it.
pub struct Call {
    pub label: Label,
    pub at: Position,
    /// Its name shows that the descriptor is a socket.
    pub is_on_socket: bool,
    pub result: Option<u64>,
    /// What is wrong with its text. That matters only if its descriptor carries frames.
    pub fault: Option<Error>,
    pub memory_bytes: usize,
    max_memory_bytes: usize,
    /// The arguments without the contents of their strings.
    text: String,
    place: Place,
    buffers: Vec<Buffer>,
    has_dump: bool,
}

impl Call {
    pub fn new(label: Label, at: Position, is_on_socket: bool) -> Self {
        Self {
            label,
            at,
            is_on_socket,
            result: None,
            fault: None,
            memory_bytes: 0,
            max_memory_bytes: 0,
            text: String::new(),
            place: Place::Outside,
            buffers: Vec::new(),
            has_dump: false,
        }
    }

    /// Reads the arguments in `line` from `index` on. Past `max_memory_bytes`, bytes are only counted.
    pub fn read_arguments(&mut self, line: &Line<'_>, mut index: usize, max_memory_bytes: usize) {
        self.max_memory_bytes = max_memory_bytes;
        while index < line.text.len() {
            let rest = &line.text[index..];
            let stop = if self.place == Place::Outside { rest.find('"') } else { rest.find(['"', '\\']) };
            let (plain, rest) = rest.split_at(stop.unwrap_or(rest.len()));
            index += plain.len() + 1;
            if self.place != Place::Outside {
                self.push(plain.as_bytes());
            } else if self.reserve(plain.len()) == plain.len() {
                self.text.push_str(plain);
            }
            if rest.starts_with('"') {
                self.pass_quote();
            } else if let Some(escaped) = rest.strip_prefix('\\') {
                if let Some((Escaped::Byte(byte), length)) = escape::escape(escaped) {
                    self.push(&[byte]);
                    index += length;
                } else if self.fault.is_none() {
                    self.fault = Some(escape::fault(rest, line.at(index - 1)));
                }
            }
        }
        if is_unfinished(line.text) {
            self.text.truncate(self.text.rfind('<').unwrap_or(0));
        } else if !line.cut {
            self.result = find_result(line.text);
        }
    }

    /// Starts one buffer of the dump below the call. The dump shows every byte, so it takes the strings' place.
    pub fn start_dumped_buffer(&mut self, length: u64) {
        if !std::mem::replace(&mut self.has_dump, true) {
            self.buffers.clear();
        }
        if self.reserve(BUFFER_OVERHEAD) == BUFFER_OVERHEAD {
            self.buffers.push(Buffer { length, ..Buffer::default() });
        }
    }

    pub fn add_dumped_row(&mut self, offset: u64, bytes: &[u8], at: Position) {
        if !self.has_dump {
            self.start_dumped_buffer(self.result.unwrap_or(0));
        }
        let kept = self.reserve(bytes.len());
        let Some(buffer) = self.buffers.last_mut().filter(|_| kept > 0) else { return };
        if offset == buffer.bytes.len() as u64 {
            buffer.bytes.extend_from_slice(&bytes[..kept]);
        } else if self.fault.is_none() {
            self.fault = Some(at.error("this row does not follow the one above: bytes are lost or repeated"));
        }
    }

    /// A read that only looks at bytes leaves them for the next read.
    pub fn is_peek(&self) -> bool {
        self.text.contains("MSG_PEEK")
    }

    /// Whether the call moved bytes that its strings do not show.
    pub fn lacks_bytes(&self) -> bool {
        self.buffers.iter().map(|buffer| buffer.bytes.len() as u64).sum::<u64>() < self.moved()
            || self.text.contains("...")
    }

    /// Takes what the call moved: runs of bytes, each followed by a count of bytes that are not shown.
    pub fn take_pieces(&mut self) -> Vec<(Vec<u8>, u64)> {
        let mut left = self.moved();
        let (mut pieces, mut bytes) = (Vec::new(), Vec::new());
        for mut buffer in std::mem::take(&mut self.buffers) {
            let moved = self.full_length(&buffer).min(left);
            let shown = moved.min(buffer.bytes.len() as u64);
            buffer.bytes.truncate(shown as usize);
            if bytes.is_empty() {
                bytes = buffer.bytes;
            } else {
                bytes.append(&mut buffer.bytes);
            }
            if shown < moved {
                pieces.push((std::mem::take(&mut bytes), moved - shown));
            }
            left -= moved;
        }
        if !bytes.is_empty() || left > 0 {
            pieces.push((bytes, left));
        }
        pieces
    }

    fn moved(&self) -> u64 {
        let offered = || self.buffers.iter().map(|buffer| self.full_length(buffer)).fold(0, u64::saturating_add);
        self.result.unwrap_or_else(offered)
    }

    /// A string that was cut is followed by dots, and then by its length.
    fn full_length(&self, buffer: &Buffer) -> u64 {
        let Some(rest) = buffer.end.and_then(|end| self.text.get(end..)?.strip_prefix("...")) else {
            return buffer.length;
        };
        let digits =
            rest.split(|c: char| !c.is_ascii_digit()).take(MAX_LENGTH_DISTANCE).find(|digits| !digits.is_empty());
        digits.and_then(|digits| digits.parse().ok()).unwrap_or(0).max(buffer.length)
    }

    fn pass_quote(&mut self) {
        if self.place == Place::Outside {
            // Data is the argument after the descriptor, or an element of a vector.
            let before = self.text.trim_end_matches([' ', ',']);
            let is_data =
                before.is_empty() && self.buffers.is_empty() || before.ends_with("iov_base=") || before.ends_with('{');
            self.place = Place::InOtherString;
            if is_data && self.reserve(BUFFER_OVERHEAD) == BUFFER_OVERHEAD {
                self.buffers.push(Buffer::default());
                self.place = Place::InData;
            }
        } else {
            if let Some(buffer) = self.buffers.last_mut().filter(|_| self.place == Place::InData) {
                buffer.end = Some(self.text.len());
            }
            self.place = Place::Outside;
        }
    }

    fn push(&mut self, bytes: &[u8]) {
        if self.place == Place::InData {
            let kept = self.reserve(bytes.len());
            let Some(buffer) = self.buffers.last_mut() else { return };
            buffer.bytes.extend_from_slice(&bytes[..kept]);
            buffer.length += bytes.len() as u64;
        }
    }

    /// Returns how many of `count` more bytes fit in memory.
    fn reserve(&mut self, count: usize) -> usize {
        let count = count.min(self.max_memory_bytes.saturating_sub(self.memory_bytes));
        self.memory_bytes += count;
        count
    }
}
