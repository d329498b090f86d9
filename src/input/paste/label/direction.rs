//! The word or arrow in a label that tells which way the bytes went. Labels are in lower case here.

use crate::stream::Side;

const OUTGOING: &[&str] = &[
    "out", "outbound", "outgoing", "send", "sending", "sendmsg", "sends", "sendto", "sent", "snd", "tx", "write",
    "writev", "writing", "written", "wrote",
];
const INCOMING: &[&str] = &[
    "in",
    "inbound",
    "incoming",
    "rcv",
    "rcvd",
    "read",
    "reading",
    "readv",
    "receive",
    "received",
    "receives",
    "receiving",
    "recv",
    "recvd",
    "recvfrom",
    "recvmsg",
    "rx",
];

#[derive(Clone, Copy)]
pub struct Direction {
    pub side: Side,
    /// It is written as a label, such as `READ:`, and so cannot be a word of a sentence.
    pub is_certain: bool,
}

/// The first side sends what the author of the text wrote, and the second what the author read. The word may be a
/// method's name, such as `onRead`.
pub fn of_word(word: &str) -> Option<Side> {
    let word = ["do", "on", "channel"].iter().find_map(|start| word.strip_prefix(start)).unwrap_or(word);
    [OUTGOING, INCOMING].iter().position(|words| words.contains(&word)).map(|index| Side::BOTH[index])
}

pub fn second_if(is_second: bool) -> Side {
    if is_second { Side::Second } else { Side::First }
}

/// Finds a word for the direction. `written` is the label in its own letter case.
pub fn find_word(label: &str, written: &str) -> Option<Direction> {
    if let Some(side) = wireshark_peer(label) {
        return Some(Direction { side, is_certain: true });
    }
    let has_digit = label.contains(|c: char| c.is_ascii_digit());
    let (mut found, mut start) = (None, 0);
    for word in label.as_bytes().split(|byte| !byte.is_ascii_alphanumeric()) {
        let range = start..start + word.len();
        start = range.end + 1;
        let Some(side) = label.get(range.clone()).filter(|word| word.len() > 1).and_then(of_word) else { continue };
        let (before, after) = (&label[..range.start], &label[range.end..]);
        if after.starts_with([']', ':', '(']) {
            return Some(Direction { side, is_certain: true });
        }
        let is_part_of_name = before.ends_with(['-', '.', '/']) || after.starts_with(['-', '/']);
        let is_value = before.ends_with(['=', '"']);
        let is_label = if matches!(word, b"in" | b"out") {
            is_value || matches!(&written[range], "IN" | "OUT")
        } else {
            // A log line has a time, a count or the name of one end, which a sentence seldom has before this word.
            let has_end = before.contains("client") || before.contains("server");
            is_value || has_digit || has_end || !before.contains(char::is_alphabetic)
        };
        if is_label && !is_part_of_name {
            found = found.or(Some(Direction { side, is_certain: false }));
        }
    }
    found
}

/// Follow Stream writes `peer: 1` in YAML, and names its C arrays `peer1_0`.
fn wireshark_peer(label: &str) -> Option<Side> {
    let (_, rest) = label.split_once("peer")?;
    match rest.trim_end().as_bytes() {
        [b':', b' ', peer @ (b'0' | b'1')] | [peer @ (b'0' | b'1'), b'_', ..] => Some(second_if(*peer == b'1')),
        _ => None,
    }
}

/// Reads `>` and `<`, and longer arrows, where they stand as words.
#[derive(Default)]
pub struct Arrows {
    /// Which word the last `<` was. A `>` also quotes mail, so it counts only in that place.
    place: Option<usize>,
}

impl Arrows {
    pub fn find(&mut self, label: &str) -> Option<Side> {
        if !label.contains(['<', '>']) {
            return None;
        }
        // What touches the bytes is no arrow: it opens a list, as in `<Buffer 80 01>`.
        let words: Vec<_> = label.rsplit_once([' ', '\t'])?.0.split_whitespace().collect();
        let is_arrow = |word: &str, head| word.contains(head) && word.chars().all(|c| c == head || "-=:".contains(c));
        if let Some(place) = words.iter().position(|word| is_arrow(word, '<')) {
            self.place = Some(place);
            return Some(Side::Second);
        }
        let is_name = |word: &str| word.starts_with(char::is_alphabetic);
        match words.windows(3).find(|three| three[1] == "->" && is_name(three[0]) && is_name(three[2])) {
            Some(three) => Some(second_if(three[0] > three[2].trim_end_matches(':'))),
            None => is_arrow(words.get(self.place?)?, '>').then_some(Side::First),
        }
    }
}
