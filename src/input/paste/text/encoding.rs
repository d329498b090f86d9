//! Character encodings, and the marks that editors, terminals and web pages leave in text.

const ESCAPE: char = '\x1b';

/// Whether the first bytes of an input are text (UTF-8, a legacy code page or UTF-16) rather than binary.
pub fn is_text(head: &[u8]) -> bool {
    let is_control = |unit: u16| unit < 0x20 && !matches!(unit, 0x09..=0x0d | 0x1a | 0x1b);
    match Encoding::detect(head) {
        Encoding::Bytes => {
            // A lone magic byte is the start of a raw frame, not a letter of some code page.
            !head.first().is_some_and(|first| matches!(first, 0x80..=0x83))
                && head.iter().filter(|&&byte| is_control(byte.into())).count() <= head.len() / 256
        }
        wide => {
            let units = || head.as_chunks().0.iter().map(|&pair| wide.unit(pair));
            let marked = units().next() == Some(0xfeff);
            !units().any(is_control)
                && (marked || units().filter(|&unit| unit < 0x80).count() * 8 >= head.len() / 2 * 7)
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Bytes,
    Utf16Le,
    Utf16Be,
}

impl Encoding {
    pub fn detect(head: &[u8]) -> Self {
        match head {
            [0xff, 0xfe, ..] | [1..0x80, 0, ..] => Self::Utf16Le,
            [0xfe, 0xff, ..] | [0, 1..0x80, ..] => Self::Utf16Be,
            _ => Self::Bytes,
        }
    }

    fn unit(self, pair: [u8; 2]) -> u16 {
        if self == Self::Utf16Be { u16::from_be_bytes(pair) } else { u16::from_le_bytes(pair) }
    }

    /// Moves the whole characters of `raw` to `decoded`.
    pub fn transcode(self, raw: &mut Vec<u8>, decoded: &mut Vec<u8>) {
        if self == Self::Bytes {
            return decoded.append(raw);
        }
        let mut pairs = raw.as_chunks().0;
        if let [whole @ .., last] = pairs
            && (0xd800..0xdc00).contains(&self.unit(*last))
        {
            pairs = whole;
        }
        for character in char::decode_utf16(pairs.iter().map(|&pair| self.unit(pair))) {
            let character = character.unwrap_or(char::REPLACEMENT_CHARACTER);
            decoded.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
        }
        raw.drain(..pairs.len() * 2);
    }
}

/// Reads UTF-8, and whatever is not UTF-8 as Latin-1.
pub fn decode(bytes: &[u8], text: &mut String) {
    if let Ok(valid) = str::from_utf8(bytes) {
        return text.push_str(valid);
    }
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|&byte| char::from(byte)));
    }
}

pub fn is_plain(text: &str) -> bool {
    text.bytes().fold(true, |plain, byte| plain & (matches!(byte, b' '..=b'~') | (byte == b'\t')))
}

/// Drops colours and invisible marks, and gives typographic characters their ASCII form.
pub fn simplify(text: &str, plain: &mut String) {
    let mut characters = text.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            ESCAPE if characters.next_if_eq(&'[').is_some() => {
                // A colour sequence ends with its first letter.
                characters.find(|c| ('@'..='~').contains(c));
            }
            '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' | '\u{ad}' | '\x1a' | '\0' => {}
            '‘' | '’' | '\u{91}' | '\u{92}' => plain.push('\''),
            '“' | '”' | '\u{93}' | '\u{94}' => plain.push('"'),
            '−' | '–' | '—' | '─' => plain.push('-'),
            '│' => plain.push('|'),
            '┊' => plain.push(' '),
            '×' => plain.push('x'),
            '…' => plain.push_str("..."),
            '\t' => plain.push('\t'),
            _ if character.is_whitespace() => plain.push(' '),
            _ => plain.push(character),
        }
    }
}
