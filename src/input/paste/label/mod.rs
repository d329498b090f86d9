//! What titles and log prefixes say about the bytes that follow: connection, direction, time and size.

mod clock;

use std::collections::HashMap;

use crate::stream::Side;

const MAX_TITLE_LENGTH: usize = 1024;
/// Past this many, the connections seen so far are forgotten, and get new numbers if they return.
pub const MAX_CONNECTIONS: usize = 16_384;

const OUTGOING: [&str; 7] = ["out", "write", "send", "sendto", "sent", "tx", "sending"];
const INCOMING: [&str; 7] = ["in", "read", "recv", "recvfrom", "received", "rx", "receive"];
const CONNECTION_LABELS: [&str; 6] = ["[id: ", "tcp.stream eq ", "host=", " port=", "sport=", "dport="];
const SIZE_LABELS: [&str; 4] = [" size=", "buffer_size=", "bytes_received=", "bytes_sent="];

/// One direction of one connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Channel {
    pub connection: u32,
    pub side: Side,
}

impl Default for Channel {
    fn default() -> Self {
        Self { connection: 0, side: Side::First }
    }
}

fn second_if(is_second: bool) -> Side {
    if is_second { Side::Second } else { Side::First }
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
    pub nanos: Option<i64>,
    pub size: Option<u64>,
    pub content: Content,
}

#[derive(Default)]
pub struct LabelReader {
    next: Label,
    connections: HashMap<String, u32>,
    connection_count: u32,
    first_senders: HashMap<u32, String>,
    /// Titles give the direction, so indentation does not.
    directed: bool,
    /// Inside tshark's Follow Stream, where any indented line is the other direction.
    following: bool,
    margin: Option<usize>,
}

impl LabelReader {
    pub fn channel(&self) -> Channel {
        self.next.channel
    }

    /// The origin of a block that starts now. Only the channel lasts beyond that block.
    pub fn take(&mut self) -> Label {
        let channel = self.next.channel;
        std::mem::replace(&mut self.next, Label { channel, ..Label::default() })
    }

    pub fn connection(&mut self, name: &str) -> u32 {
        if let Some(&number) = self.connections.get(name) {
            return number;
        }
        if self.connections.len() >= MAX_CONNECTIONS {
            self.connections.clear();
            self.first_senders.clear();
        }
        let number = self.connection_count;
        self.connection_count = number.wrapping_add(1);
        self.connections.insert(name.to_owned(), number);
        number
    }

    pub fn forget(&mut self, name: &str) {
        self.connections.remove(name);
    }

    /// Follow Stream indents the rows of one direction.
    pub fn observe_row_indent(&mut self, indent: usize) {
        if !self.directed {
            self.next.channel.side = second_if(self.margin.get_or_insert(indent).abs_diff(indent) > 1);
        }
    }

    pub fn observe_run_indent(&mut self, text: &str) {
        if self.following {
            let indent = text.len() - text.trim_start().len();
            self.next.channel.side = second_if(indent > self.margin.unwrap_or(0));
        }
    }

    pub fn observe(&mut self, text: &str) {
        if !text.bytes().any(|byte| byte.is_ascii_alphanumeric()) {
            return;
        }
        let title = text[..text.floor_char_boundary(MAX_TITLE_LENGTH)].to_ascii_lowercase();
        self.next.nanos = clock::find(&title).or(self.next.nanos);
        if title.trim() == "peers:" {
            // Each stream in Wireshark's YAML starts like this.
            self.forget("peers");
            self.next.channel.connection = self.connection("peers");
        }
        if title.contains("follow: ") {
            (self.following, self.directed) = (true, false);
            self.margin = None;
        }
        if ["reassembled", "decompressed", "uncompressed", "decrypted"].iter().any(|word| title.contains(word)) {
            self.next.content = Content::Derived;
        } else if title.contains("frame (") || title.contains("packet (") {
            self.next.content = Content::Unknown;
        }
        let side = direction(&title);
        if let Some((side, rest)) = side {
            self.directed = true;
            self.next.channel.side = side;
            let netty_size = || rest.trim().strip_suffix('b')?.rsplit(' ').next()?.parse().ok();
            self.next.size =
                SIZE_LABELS.iter().find_map(|label| value(&title, label)?.parse().ok()).or_else(netty_size);
            let foreign = title.contains("[http,") || title.contains("[dns,");
            self.next.content = if foreign { Content::OtherProtocol } else { Content::Unknown };
        }
        if (side.is_some() || self.following) && self.next.content != Content::OtherProtocol {
            let name: Vec<_> = CONNECTION_LABELS.iter().filter_map(|label| value(&title, label)).collect();
            if !name.is_empty() {
                self.next.channel.connection = self.connection(&name.join(" "));
            }
        }
    }

    /// Reads the line that we print above a frame, and returns whether `text` is one.
    pub fn observe_frame_title(&mut self, text: &str) -> bool {
        // A narrow terminal gets the second half on a line of its own.
        let Some(title) = text.trim_start_matches(['>', ' ', '\t']).strip_prefix('#') else {
            return is_frame_summary(text);
        };
        let title = title[..title.floor_char_boundary(MAX_TITLE_LENGTH)].to_ascii_lowercase();
        let words: Vec<_> = title.split_whitespace().collect();
        let has_size = words.windows(3).any(|three| three[0].ends_with(',') && three[2].starts_with("bytes"));
        let has_ends = matches!(words[..], [.., "conn", _, _, ">", _]);
        if !title.starts_with(|c: char| c.is_ascii_digit()) || !(has_size || has_ends) {
            return false;
        }
        if let Some(number) = value(&title, " conn ") {
            let connection = self.connection(&format!("conn {number}"));
            let sender = words.windows(2).find(|pair| pair[1] == ">").map_or("", |pair| pair[0]);
            let first = self.first_senders.entry(connection).or_insert_with(|| sender.to_owned());
            self.next.channel = Channel { connection, side: second_if(first != sender) };
        }
        true
    }
}

/// As `GET reply, 24 bytes`.
fn is_frame_summary(text: &str) -> bool {
    let mut words = text.trim_start_matches("> ").split(' ').skip(1);
    matches!(words.next(), Some("request," | "reply,")) && words.nth(1).is_some_and(|word| word.starts_with("bytes"))
}

fn value<'a>(title: &'a str, label: &str) -> Option<&'a str> {
    title.split_once(label)?.1.split([' ', ',', ']']).next()
}

/// The side that a title names, and the text after that word.
fn direction(title: &str) -> Option<(Side, &str)> {
    if let Some(peer) = value(title, "peer: ").or_else(|| value(title, " peer")?.split_once('_').map(|(peer, _)| peer))
        && let Ok(side @ 0..=1) = peer.parse::<u8>()
    {
        return Some((second_if(side == 1), ""));
    }
    title.match_indices([']', ':', '(']).find_map(|(end, _)| {
        let word = title[..end].rsplit(|c: char| !c.is_ascii_alphanumeric()).next()?;
        let side = [OUTGOING, INCOMING].iter().position(|words| words.contains(&word))?;
        Some((Side::BOTH[side], &title[end + 1..]))
    })
}
