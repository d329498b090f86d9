//! The record header, and telling TLS from other traffic by it.

pub const HEADER_LEN: usize = 5;
pub const TAG_LEN: usize = 16;
pub const MAX_BODY_LEN: usize = (1 << 14) + 2048;

pub const CHANGE_CIPHER_SPEC: u8 = 20;
pub const HANDSHAKE: u8 = 22;
pub const APPLICATION_DATA: u8 = 23;
const HEARTBEAT: u8 = 24;

#[derive(Clone, Copy, Debug)]
pub struct Header {
    pub content_type: u8,
    version: [u8; 2],
    pub body_len: u16,
}

impl Header {
    /// `None` if the bytes are too few or are no header.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let &[content_type, major, minor, high, low] = bytes.first_chunk()?;
        let header = Self { content_type, version: [major, minor], body_len: u16::from_be_bytes([high, low]) };
        (may_start_header(bytes) && usize::from(header.body_len) <= MAX_BODY_LEN).then_some(header)
    }

    pub fn record_len(self) -> usize {
        HEADER_LEN + usize::from(self.body_len)
    }

    /// Whether TLS 1.2 or 1.3 commonly sends this after the first hello: the stricter test that a search needs.
    pub fn is_typical(self) -> bool {
        self.version == [3, 3] && self.content_type != HEARTBEAT && self.body_len > 0
    }

    /// The header as it is authenticated, which in TLS 1.2 is with the length of the plaintext.
    pub fn with_len(self, len: u16) -> [u8; HEADER_LEN] {
        let [high, low] = len.to_be_bytes();
        [self.content_type, self.version[0], self.version[1], high, low]
    }
}

/// Whether the type and version are right, as far as the bytes go.
pub fn may_start_header(bytes: &[u8]) -> bool {
    [CHANGE_CIPHER_SPEC..=HEARTBEAT, 3..=3, 0..=4].iter().zip(bytes).all(|(allowed, byte)| allowed.contains(byte))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sniff {
    Tls,
    NotTls,
    TooShort,
}

/// Whether a direction's first captured bytes start with a TLS record.
pub fn sniff(head: &[u8]) -> Sniff {
    // A heartbeat's type is also the magic of a memcached reply with framing extras.
    if !may_start_header(head) || head.first() == Some(&HEARTBEAT) {
        Sniff::NotTls
    } else if head.len() < HEADER_LEN {
        Sniff::TooShort
    } else if Header::parse(head).is_some_and(|header| header.body_len > 0) {
        Sniff::Tls
    } else {
        Sniff::NotTls
    }
}
