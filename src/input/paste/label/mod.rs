//! What the words around some bytes say about them: connection, direction, time and size.
//!
//! A label is a title above the bytes, or the text before and after them on their own line. No tool's format is known
//! here. [`direction`] looks for a word or an arrow, and [`connection`] for an identifier or a pair of addresses,
//! wherever they stand.
//!
//! [`LabelReader`] gathers what it reads into the [`Label`] of the next block. A connection and a direction hold until
//! another label changes them, so the rows of a dump need no label of their own. Everything else holds for one block.

mod clock;
mod connection;
pub mod direction;

pub use self::connection::{MAX_CONNECTIONS, Name, Thread};

use self::connection::Connections;
use self::direction::{Arrows, Direction, second_if};
use super::text::omission::says_cut;
use crate::stream::Side;

const MAX_LABEL_LENGTH: usize = 1024;
/// A title of so few words is a heading for all that follows it, and not a line of a log.
const MAX_HEADING_WORDS: usize = 4;
const SIZE_NAMES: [&str; 4] = [" size=", "buffer_size=", "bytes_received=", "bytes_sent="];
/// Wireshark's words for a second view of bytes that it has shown as packets.
const DERIVED: [&str; 4] = ["reassembled", "decompressed", "uncompressed", "decrypted"];

/// One direction of one connection, and the thread that used it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Channel {
    pub connection: u32,
    pub side: Side,
    pub thread: Option<Thread>,
}

impl Default for Channel {
    fn default() -> Self {
        Self { connection: 0, side: Side::First, thread: None }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Content {
    #[default]
    Unknown,
    /// Wireshark's second view of bytes that it has shown as packets.
    Derived,
    OtherProtocol,
}

#[derive(Clone, Copy, Default)]
pub struct Label {
    pub channel: Channel,
    /// The text has named the very connection, and not only its server.
    pub is_exact: bool,
    /// These are the first bytes of a connection.
    pub is_first: bool,
    pub nanos: Option<i64>,
    /// The number of bytes in the dump below the title.
    pub size: Option<u64>,
    /// A block shorter than this may have been cut. It is the largest size that the label gives, in any wording.
    pub full_size: u64,
    pub content: Content,
}

#[derive(Default)]
pub struct LabelReader {
    next: Label,
    connections: Connections,
    arrows: Arrows,
    /// The connection to go back to if the one that a log line mentioned turns out to have no bytes.
    before_mention: Option<(u32, bool)>,
    /// Titles give the direction, so indentation does not.
    has_directions: bool,
    /// A label has given the direction since the last block.
    has_new_direction: bool,
    has_labelled_block: bool,
    /// Inside tshark's Follow Stream, where any indented line is the other direction.
    is_following: bool,
    last_indent: Option<usize>,
    has_packet_details: bool,
}

impl LabelReader {
    pub fn channel(&self) -> Channel {
        self.next.channel
    }

    /// The label of a block that starts now.
    pub fn take(&mut self) -> Label {
        self.has_labelled_block |= self.has_new_direction || self.next.is_exact || self.next.full_size > 0;
        (self.before_mention, self.has_new_direction) = (None, false);
        let Label { channel, is_exact, .. } = self.next;
        std::mem::replace(&mut self.next, Label { channel, is_exact, ..Label::default() })
    }

    /// Whether the text is Wireshark's detailed view, which names the fields of a packet above its dump.
    pub fn has_packet_details(&self) -> bool {
        self.has_packet_details
    }

    /// The number of a connection that a notation names in its own way.
    pub fn connection(&mut self, name: &Name<'_>) -> u32 {
        self.connections.get(name).number
    }

    pub fn forget(&mut self, name: &Name<'_>) {
        self.connections.forget(name);
    }

    /// Follow Stream indents the rows of one direction.
    pub fn read_row_indent(&mut self, indent: usize) {
        let has_moved = self.last_indent.replace(indent).is_some_and(|last| last.abs_diff(indent) > 1);
        if has_moved && !self.has_directions && !self.has_new_direction {
            self.next.channel.side = self.next.channel.side.other();
        }
    }

    pub fn read_line_indent(&mut self, text: &str) {
        if self.is_following && self.last_indent.is_none() {
            self.next.channel.side = second_if(text.starts_with([' ', '\t']));
        }
    }

    /// Reads the text before and after the bytes of a line.
    pub fn read_beside(&mut self, before: &str, after: &str) {
        if after.contains(char::is_alphabetic) {
            self.read(&format!("{before}| {after}"));
        } else {
            self.read(before);
        }
    }

    /// Reads the columns before some bytes, as `tshark -T fields` prints them. They have no names, so the ports are
    /// known by the server's: the client's is the nearest other number that can be one.
    pub fn read_columns(&mut self, text: &str) {
        let columns: Vec<_> = shorten(text).split('\t').map(str::trim).collect();
        let ports =
            || (0..columns.len()).filter(|&index| columns[index].len() == 5 && columns[index].parse::<u16>().is_ok());
        let Some(server) = ports().find(|&index| columns[index].starts_with("112")) else { return };
        let Some(client) = ports().filter(|&index| index != server).min_by_key(|index| index.abs_diff(server)) else {
            return;
        };
        let mut hosts = columns.iter().filter(|column| column.matches('.').count() == 3);
        let [sender, receiver] = [client.min(server), client.max(server)]
            .map(|port| format!("{}:{}", hosts.next().unwrap_or(&"localhost"), columns[port]));
        self.read(&format!("{sender} > {receiver}"));
    }

    /// A comment may describe single bytes, so it is a label only if it names a connection.
    pub fn read_comment(&mut self, text: &str) {
        if Name::find(&shorten(text).to_ascii_lowercase(), false).is_some() {
            self.read_title(text, false);
        }
    }

    /// Amid a frame in a text that has had no labels, a title is more likely a remark that only sounds like one.
    pub fn read_title(&mut self, text: &str, is_amid_frame: bool) {
        let Label { channel, is_exact, .. } = self.next;
        self.read(&format!("{} ", shorten(text)));
        if is_amid_frame && !self.has_labelled_block && !self.has_directions {
            (self.next.channel, self.next.is_exact, self.has_new_direction) = (channel, is_exact, false);
        }
    }

    /// Reads the prefix of a row inside a table, and returns whether the row is on another channel than `table`.
    pub fn leaves_channel(&mut self, prefix: &str, table: Channel) -> bool {
        if prefix.trim().is_empty() {
            return false;
        }
        let before = std::mem::replace(&mut self.next.channel, table);
        self.read_channel(&shorten(prefix).to_ascii_lowercase(), prefix);
        let has_left = (self.next.channel.connection, self.next.channel.side) != (table.connection, table.side);
        if !has_left {
            (self.next.channel, self.has_new_direction) = (before, false);
        }
        has_left
    }

    fn read(&mut self, text: &str) {
        if !text.contains(|c: char| c.is_ascii_alphanumeric() || matches!(c, '<' | '>')) {
            return;
        }
        let label = shorten(text).to_ascii_lowercase();
        self.next.nanos = clock::find(&label).or(self.next.nanos);
        self.read_wireshark_title(&label);
        if label.contains("[http,") || label.contains("[dns,") {
            self.next.content = Content::OtherProtocol;
            return;
        }
        if self.read_channel(&label, text) {
            let netty_size = || label.trim_end().strip_suffix('b')?.rsplit(' ').next()?.parse().ok();
            self.next.size = SIZE_NAMES.iter().find_map(|name| value(&label, name)?.parse().ok()).or_else(netty_size);
            self.next.full_size = 0;
            if self.next.content == Content::OtherProtocol {
                self.next.content = Content::Unknown;
            }
        }
        self.next.full_size = self.next.full_size.max(if says_cut(&label) { u64::MAX } else { largest_size(&label) });
        // socat gives the offset of the bytes in their stream.
        self.next.is_first |= value(&label, " from=") == Some("0");
    }

    /// Returns whether the label gives a direction.
    fn read_channel(&mut self, label: &str, written: &str) -> bool {
        let arrow = self.arrows.find(label).map(|side| Direction { side, is_certain: false });
        let word = direction::find_word(label, written);
        let name = Name::find(label, word.or(arrow).is_some());
        let mut side = word.or(arrow).map(|direction| direction.side);
        if let Some(name) = &name {
            let connection = self.connections.get(name);
            connection.has_direction_words |= word.is_some();
            if name.sender.is_some() && !connection.has_direction_words {
                side = name.sender;
            }
            let is_mention = side.is_none() && label.split_whitespace().count() > MAX_HEADING_WORDS;
            let before = self.before_mention.unwrap_or((self.next.channel.connection, self.next.is_exact));
            self.before_mention = is_mention.then_some(before);
            (self.next.channel.connection, self.next.is_exact) = (connection.number, name.is_exact());
        } else if let Some(before) = self.before_mention.take_if(|_| side.is_some()) {
            (self.next.channel.connection, self.next.is_exact) = before;
        }
        let thread = Thread::find(label);
        if thread.is_some() || side.is_some() {
            self.next.channel.thread = thread;
        }
        self.has_directions |= word.is_some_and(|word| word.is_certain);
        self.has_new_direction |= side.is_some();
        self.next.channel.side = side.unwrap_or(self.next.channel.side);
        side.is_some()
    }

    fn read_wireshark_title(&mut self, title: &str) {
        if title.trim() == "peers:" {
            // Each stream in Wireshark's YAML starts like this.
            let name = Name::of_identifier("peers");
            self.forget(&name);
            (self.next.channel.connection, self.next.is_exact) = (self.connection(&name), true);
        }
        self.has_packet_details |= title.contains(" bytes on wire");
        if title.contains("follow: ") {
            (self.is_following, self.has_directions, self.last_indent) = (true, false, None);
        }
        if DERIVED.iter().any(|word| title.contains(word)) {
            self.next.content = Content::Derived;
        } else if title.contains("frame (") || title.contains("packet (") {
            self.next.content = Content::Unknown;
        }
    }

    /// Reads the line that this program prints above a frame, and returns whether `text` is one.
    pub fn read_frame_title(&mut self, text: &str) -> bool {
        // A narrow terminal gets the second half on a line of its own.
        let Some(title) = text.trim_start_matches(['>', ' ', '\t']).strip_prefix('#') else {
            return is_frame_summary(text);
        };
        let title = shorten(title).to_ascii_lowercase();
        let words: Vec<_> = title.split_whitespace().collect();
        let has_size = words.windows(3).any(|three| three[0].ends_with(',') && three[2].starts_with("bytes"));
        let has_ends = matches!(words[..], [.., "conn", _, _, ">", _]);
        if !title.starts_with(|c: char| c.is_ascii_digit()) || !(has_size || has_ends) {
            return false;
        }
        if let Some(number) = value(&title, " conn ") {
            let connection = self.connection(&Name::of_identifier(number));
            let side = second_if(words.windows(3).any(|three| three[1] == ">" && three[0] > three[2]));
            (self.next.channel, self.next.is_exact) = (Channel { connection, side, thread: None }, true);
        }
        true
    }
}

fn shorten(text: &str) -> &str {
    &text[..text.floor_char_boundary(MAX_LABEL_LENGTH)]
}

/// As `GET reply, 24 bytes`.
fn is_frame_summary(text: &str) -> bool {
    let mut words = text.trim_start_matches("> ").split(' ').skip(1);
    matches!(words.next(), Some("request," | "reply,")) && words.nth(1).is_some_and(|word| word.starts_with("bytes"))
}

fn value<'a>(label: &'a str, name: &str) -> Option<&'a str> {
    label.split_once(name)?.1.split([' ', ',', ']']).next()
}

/// The largest number before `bytes`, or after `len`, `length` or `size`.
fn largest_size(label: &str) -> u64 {
    let words = || label.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let sizes = words().zip(words().skip(1)).filter_map(|pair| match pair {
        (size, "bytes") | ("len" | "length" | "size", size) => size.parse().ok(),
        _ => None,
    });
    sizes.max().unwrap_or(0)
}
