//! The log of `memcached -vv`, which shows each header in six rows and leaves out the body.

use std::collections::BTreeMap;

use crate::input::paste::emitter::{Emitter, Notation};
use crate::input::paste::error::{Position, Result};
use crate::input::paste::label::{Channel, Label, LabelReader, MAX_CONNECTIONS};
use crate::input::paste::text::byte_format::{ByteFormat, after_hex_prefix};
use crate::input::paste::text::lines::Line;
use crate::input::paste::text::tokens::words;
use crate::protocol::{HEADER_LENGTH, frame_length};
use crate::stream::Side;

const ROW: usize = 4;

/// A line that starts with `<` or `>` and the number of a socket.
pub struct Entry<'a> {
    socket: &'a str,
    side: usize,
    rest: usize,
}

pub fn find(text: &str) -> Option<Entry<'_>> {
    words(text).take(16).find_map(|(start, word)| {
        let socket = word.strip_prefix(['<', '>']).filter(|socket| socket.parse::<u32>().is_ok())?;
        let rest = start + word.len();
        let message = text[rest..].trim_start().to_ascii_lowercase();
        let is_row = words(&message).take(ROW).filter(|(_, word)| word.starts_with("0x")).count() >= ROW - 2;
        let is_known =
            ["read binary", "writing bin", "connection closed"].iter().any(|known| message.starts_with(known));
        (is_row || is_known).then_some(Entry { socket, side: word.starts_with('>').into(), rest })
    })
}

#[derive(Default)]
pub struct VerboseLog {
    /// By connection and side, as threads write their rows in between each other's.
    unfinished: BTreeMap<(u32, usize), (Position, Vec<u8>)>,
    /// The last request's header on each connection, and the line on which it ended.
    requests: BTreeMap<u32, (Vec<u8>, u64)>,
    has_explained: bool,
}

impl VerboseLog {
    pub fn take(
        &mut self,
        line: &Line<'_>,
        entry: &Entry<'_>,
        labels: &mut LabelReader,
        out: &mut Emitter<'_>,
    ) -> Result {
        let message = &line.text[entry.rest..];
        if message.trim_start().to_ascii_lowercase().starts_with("connection closed") {
            labels.forget(entry.socket);
            return Ok(());
        }
        let key = (labels.connection(entry.socket), entry.side);
        if !words(message).any(|(_, word)| after_hex_prefix(word).is_some()) {
            return self.unfinished.remove(&key).map_or(Ok(()), |(at, header)| {
                Err(at.error(format!("this header has {} of its {HEADER_LENGTH} bytes: a row is lost", header.len())))
            });
        }
        if self.unfinished.len() > MAX_CONNECTIONS {
            return Err(line.start.error(format!("more than {MAX_CONNECTIONS} headers are unfinished")));
        }
        let (start, header) = self.unfinished.entry(key).or_insert_with(|| (line.at(entry.rest), Vec::new()));
        let before = header.len();
        for (index, word) in words(message) {
            if word.len() != "0x00".len() || after_hex_prefix(word).is_none() || !ByteFormat::Hex.push(word, header) {
                return Err(ByteFormat::Hex.fault(word, line.at(entry.rest + index)));
            }
        }
        if header.len() != before + ROW {
            return Err(line.at(entry.rest).error(format!("this row has {} bytes, not {ROW}", header.len() - before)));
        }
        if header.len() == HEADER_LENGTH {
            let (start, header) = (*start, std::mem::take(header));
            self.unfinished.remove(&key);
            if entry.side == 0 && self.is_logged_again(key.0, &header, start, line.start) {
                return Ok(());
            }
            if frame_length(&header) > Some(HEADER_LENGTH) && !std::mem::replace(&mut self.has_explained, true) {
                out.note(start, "memcached -vv logs only headers, so the bodies are missing");
            }
            send(key, start, &header, out);
        }
        Ok(())
    }

    /// memcached logs a header anew each time that it finds the extras and the key still incomplete. Once it has them,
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
        for (key, (start, header)) in std::mem::take(&mut self.unfinished) {
            send(key, start, &header, out);
        }
    }
}

fn send((connection, side): (u32, usize), start: Position, header: &[u8], out: &mut Emitter<'_>) {
    out.begin(
        Notation::VerboseLog,
        Label { channel: Channel { connection, side: Side::BOTH[side] }, ..Label::default() },
        start,
    );
    out.write(header);
    out.omit(None);
    out.end();
}
