//! The Internet checksum (RFC 1071), which can be added to as a packet is filled.

/// A ones' complement sum of 16-bit words. The words are read little-endian, which gives the same bytes in the end.
#[derive(Clone, Copy, Default)]
pub struct Sum(u64);

impl Sum {
    /// The sum that a checksum field stands for.
    pub fn from_checksum(field: [u8; 2]) -> Sum {
        Sum((!u16::from_le_bytes(field)).into())
    }

    /// Adds bytes that start at an even offset.
    #[inline]
    pub fn add(self, bytes: &[u8]) -> Sum {
        let (words, rest) = bytes.as_chunks();
        let words: u64 = words.iter().map(|&word| u64::from(u32::from_le_bytes(word))).sum();
        Sum(self.0 + words + rest.iter().rev().fold(0, |last, &byte| last << 8 | u64::from(byte)))
    }

    /// Adds bytes that start at an offset which may be odd.
    #[inline]
    pub fn add_at(self, is_odd: bool, bytes: &[u8]) -> Sum {
        let sum = Sum::default().add(bytes).folded();
        Sum(self.0 + u64::from(if is_odd { sum.swap_bytes() } else { sum }))
    }

    pub fn checksum(self) -> [u8; 2] {
        (!self.folded()).to_le_bytes()
    }

    fn folded(mut self) -> u16 {
        while self.0 > 0xffff {
            self.0 = (self.0 & 0xffff) + (self.0 >> 16);
        }
        self.0 as u16
    }
}
