//! Puts handshake messages together from the records that carry them.

pub const CLIENT_HELLO: u8 = 1;
pub const SERVER_HELLO: u8 = 2;
pub const NEW_SESSION_TICKET: u8 = 4;
pub const SERVER_HELLO_DONE: u8 = 14;

const HEADER_LEN: usize = 4;
/// A hello's extensions, and a ticket, have a 16-bit length.
const MAX_KEPT_LEN: usize = 68 << 10;

#[derive(Default)]
pub struct Messages {
    partial: Vec<u8>,
    /// What is left of a message that says nothing about keys, such as a certificate.
    to_skip: usize,
}

impl Messages {
    /// Calls `each` with the type and body of every message of interest that `bytes` completes.
    pub fn push(&mut self, mut bytes: &[u8], mut each: impl FnMut(u8, &[u8])) {
        while !bytes.is_empty() {
            let skipped = self.to_skip.min(bytes.len());
            self.to_skip -= skipped;
            bytes = &bytes[skipped..];

            self.fill_to(HEADER_LEN, &mut bytes);
            let Some(&[kind, high, middle, low]) = self.partial.first_chunk() else { return };
            let len = u32::from_be_bytes([0, high, middle, low]) as usize;
            if len > MAX_KEPT_LEN
                || !matches!(kind, CLIENT_HELLO | SERVER_HELLO | NEW_SESSION_TICKET | SERVER_HELLO_DONE)
            {
                self.partial.clear();
                self.to_skip = len;
                continue;
            }
            self.fill_to(HEADER_LEN + len, &mut bytes);
            if self.partial.len() == HEADER_LEN + len {
                each(kind, &std::mem::take(&mut self.partial)[HEADER_LEN..]);
            }
        }
    }

    fn fill_to(&mut self, len: usize, bytes: &mut &[u8]) {
        let (taken, rest) = bytes.split_at(len.saturating_sub(self.partial.len()).min(bytes.len()));
        self.partial.extend_from_slice(taken);
        *bytes = rest;
    }
}
