//! The log of `memcached -vv`, which shows each header in six rows and leaves out the body.

use std::collections::BTreeMap;

use super::Notation;
use crate::input::paste::emitter::Emitter;
use crate::input::paste::error::{Position, Result};
use crate::input::paste::label::direction::second_if;
use crate::input::paste::label::{Channel, Label, LabelReader, MAX_CONNECTIONS, Name};
use crate::input::paste::text::byte_format::{ByteFormat, after_hex_prefix};
use crate::input::paste::text::lines::Line;
use crate::input::paste::text::omission::Omission;
use crate::input::paste::text::tokens::words;
use crate::protocol::{HEADER_LENGTH, frame_length};

const ROW_LENGTH: usize = 4;
const REPLY_TITLE: &str = "writing bin";
const MAX_PREFIX_WORDS: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Message {
    Title,
    Row,
    Closed,
}

/// A message that starts with the number of a socket: `<28` for what was read, and `>28` for what was written.
#[derive(Clone, Copy)]
pub struct Entry {
    socket: u32,
    is_written: bool,
    message: Message,
    start: usize,
    /// Where the message starts, behind the socket.
    rest: usize,
}

#[derive(Default)]
pub struct VerboseLog {
    /// By socket and by whether it was written, as threads write their rows in between each other's.
    unfinished: BTreeMap<(u32, bool), Unfinished>,
    /// The last request's header on each connection, and the line on which it ended.
    requests: BTreeMap<u32, (Vec<u8>, u64)>,
    has_explained: bool,
}

struct Unfinished {
    channel: Channel,
    start: Position,
    bytes: Vec<u8>,
}

impl VerboseLog {
    /// Finds the first entry in `text` from `from` on.
    pub fn find(&self, text: &str, from: usize) -> Option<Entry> {
        words(&text[from..]).take(MAX_PREFIX_WORDS).find_map(|(index, word)| {
            let number = word.strip_prefix(['<', '>']).unwrap_or(word);
            let (socket, start) = (number.parse().ok()?, from + index);
            let rest = start + word.len();
            let after = text[rest..].trim_start();
            // Markdown takes `>` for a quote mark, and drops it or puts a space after it. A bare number before some
            // bytes may be an offset, so it is a socket only in the title of a reply and below it.
            let has_mark = number.len() < word.len();
            let is_socket =
                has_mark || starts_with(after, REPLY_TITLE) || self.unfinished.contains_key(&(socket, true));
            let message = is_socket.then(|| message_of(after))??;
            Some(Entry { socket, is_written: !word.starts_with('<'), message, start, rest })
        })
    }

    /// Reads the entries of a line. There are several if Markdown has joined the lines.
    pub fn take(&mut self, line: &Line<'_>, first: Entry, labels: &mut LabelReader, out: &mut Emitter<'_>) -> Result {
        let (mut next, mut at) = (Some(first), line.at(first.rest));
        while let Some(entry) = next {
            let socket = entry.socket.to_string();
            let name = Name::of_identifier(&socket);
            let key = (entry.socket, entry.is_written);
            if entry.message != Message::Row
                && let Some(header) = self.unfinished.remove(&key).filter(|header| !header.bytes.is_empty())
            {
                let length = header.bytes.len();
                return Err(header
                    .start
                    .error(format!("this header has {length} of its {HEADER_LENGTH} bytes: a row is lost")));
            }
            if self.unfinished.len() > MAX_CONNECTIONS {
                return Err(line.start.error(format!("more than {MAX_CONNECTIONS} headers are unfinished")));
            }
            if entry.message == Message::Closed {
                labels.forget(&name);
            } else {
                let channel =
                    Channel { connection: labels.connection(&name), side: second_if(entry.is_written), thread: None };
                self.unfinished.entry(key).or_insert(Unfinished { channel, start: at, bytes: Vec::new() });
            }
            next = self.find(line.text, entry.rest);
            if entry.message == Message::Row {
                let row = &line.text[entry.rest..next.map_or(line.text.len(), |next| next.start)];
                self.take_row(key, row.trim_end_matches([' ', '>']), at, out)?;
            }
            at = at.after(&line.text[entry.rest..next.map_or(entry.rest, |next| next.rest)]);
        }
        Ok(())
    }

    fn take_row(&mut self, key: (u32, bool), row: &str, at: Position, out: &mut Emitter<'_>) -> Result {
        let Some(header) = self.unfinished.get_mut(&key) else { return Ok(()) };
        let before = header.bytes.len();
        if before == 0 {
            header.start = at;
        }
        for (index, word) in words(row) {
            let is_one_byte = word.len() == "0x00".len() && after_hex_prefix(word).is_some();
            if !is_one_byte || !ByteFormat::Hex.push(word, &mut header.bytes) {
                return Err(ByteFormat::Hex.fault(word, at.after(&row[..index])));
            }
        }
        if header.bytes.len() != before + ROW_LENGTH {
            return Err(at.error(format!("this row has {} bytes, not {ROW_LENGTH}", header.bytes.len() - before)));
        }
        if header.bytes.len() < HEADER_LENGTH {
            return Ok(());
        }
        let (Some(header), (_, is_written)) = (self.unfinished.remove(&key), key) else { return Ok(()) };
        if !is_written && self.is_logged_again(header.channel.connection, &header.bytes, header.start, at) {
            log::debug!("line {}: memcached has logged the same header again, so it is left out", header.start.line);
            return Ok(());
        }
        if frame_length(&header.bytes) > Some(HEADER_LENGTH) && !std::mem::replace(&mut self.has_explained, true) {
            out.note(header.start, "memcached -vv logs only headers, so the bodies are missing");
        }
        header.send(out);
        Ok(())
    }

    /// memcached logs a header again each time that it finds the extras and the key still incomplete. Once it has them,
    /// it logs the command or the reply.
    fn is_logged_again(&mut self, connection: u32, header: &[u8], start: Position, end: Position) -> bool {
        if self.requests.len() > MAX_CONNECTIONS {
            self.requests.clear();
        }
        let has_key_or_extras = header[2..5] != [0; 3];
        let last = self.requests.insert(connection, (header.to_owned(), end.line));
        has_key_or_extras && last.is_some_and(|(last, last_line)| last == header && start.line == last_line + 2)
    }

    pub fn finish(&mut self, out: &mut Emitter<'_>) {
        let unfinished = std::mem::take(&mut self.unfinished);
        unfinished.into_values().filter(|header| !header.bytes.is_empty()).for_each(|header| header.send(out));
    }
}

impl Unfinished {
    fn send(self, out: &mut Emitter<'_>) {
        out.begin(
            Notation::VerboseLog,
            Label { channel: self.channel, is_exact: true, ..Label::default() },
            self.start,
        );
        out.write(&self.bytes);
        out.omit(Omission::RestOfFrame);
        out.end();
    }
}

fn message_of(text: &str) -> Option<Message> {
    // A row counts even if some of its bytes are mistyped, so that the fault is reported.
    let cells = words(text).take(ROW_LENGTH).map(|(_, word)| after_hex_prefix(word).is_some());
    if starts_with(text, "read binary") || starts_with(text, REPLY_TITLE) {
        Some(Message::Title)
    } else if starts_with(text, "connection closed") {
        Some(Message::Closed)
    } else {
        (cells.filter(|&is_byte| is_byte).count() >= ROW_LENGTH / 2).then_some(Message::Row)
    }
}

fn starts_with(text: &str, start: &str) -> bool {
    text.get(..start.len()).is_some_and(|text| text.eq_ignore_ascii_case(start))
}
