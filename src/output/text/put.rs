//! Appending to a buffer without `format!`, which costs more than all else that a frame needs.

use std::io::Write;
use std::net::SocketAddr;

const DIGITS: &[u8; 16] = b"0123456789abcdef";
/// A one in each byte.
pub const ONES: u64 = u64::MAX / 255;
const ZEROS: u64 = b'0' as u64 * ONES;
const SPACES: &[u8; 32] = &[b' '; 32];

/// The digits of each number, with the first in the lowest byte. Nearly every offset and length is among them.
static SHORT_NUMBERS: [u32; 4096] = {
    let (mut texts, mut number) = ([0; 4096], 0);
    while number < texts.len() {
        let digits = eight_digits(number as u64);
        let zeros = (digits | 1 << 56).trailing_zeros() / 8;
        texts[number] = ((digits | ZEROS) >> (8 * zeros)) as u32;
        number += 1;
    }
    texts
};

static HEX_PAIRS: [[u8; 2]; 256] = {
    let (mut pairs, mut byte) = ([[0; 2]; 256], 0);
    while byte < pairs.len() {
        pairs[byte] = hex_pair(byte as u8);
        byte += 1;
    }
    pairs
};

pub trait Put {
    fn put(&mut self, text: &str) -> &mut Self;
    fn number(&mut self, number: u64) -> &mut Self;
    /// With zeros before it, in exactly `width` digits, which are at most 8.
    fn digits(&mut self, number: u64, width: usize) -> &mut Self;
    /// With `0x`, in as many digits as `length` bytes have.
    fn hex_number(&mut self, number: u64, length: usize) -> &mut Self;
    fn hex(&mut self, bytes: &[u8]) -> &mut Self;
    fn spaces(&mut self, count: usize) -> &mut Self;
    fn address(&mut self, address: SocketAddr) -> &mut Self;
}

impl Put for Vec<u8> {
    #[inline(always)]
    fn put(&mut self, text: &str) -> &mut Self {
        self.extend_from_slice(text.as_bytes());
        self
    }

    #[inline(always)]
    fn number(&mut self, number: u64) -> &mut Self {
        match usize::try_from(number).ok().and_then(|index| SHORT_NUMBERS.get(index)) {
            Some(&text) => put_start_of(text.into(), 4 - text.leading_zeros() as usize / 8, self),
            None => put_long_number(number, self),
        }
        self
    }

    #[inline(always)]
    fn digits(&mut self, number: u64, width: usize) -> &mut Self {
        put_start_of((eight_digits(number) | ZEROS) >> (8 * (8 - width)), width, self);
        self
    }

    #[inline(always)]
    fn hex_number(&mut self, number: u64, length: usize) -> &mut Self {
        let mut length = length.clamp(1, 8);
        while length < 8 && number >> (8 * length) != 0 {
            length += 1;
        }
        let start = self.len();
        self.extend_from_slice(b"0x0000000000000000");
        let (pairs, mut rest) = (self[start + 2..][..2 * length].as_chunks_mut().0, number);
        for pair in pairs.iter_mut().rev() {
            *pair = HEX_PAIRS[usize::from(rest as u8)];
            rest >>= 8;
        }
        self.truncate(start + 2 + 2 * length);
        self
    }

    fn hex(&mut self, bytes: &[u8]) -> &mut Self {
        let start = self.len();
        self.resize(start + 2 * bytes.len(), 0);
        // It fails only if the lengths differ.
        _ = hex::encode_to_slice(bytes, &mut self[start..]);
        self
    }

    #[inline(always)]
    fn spaces(&mut self, count: usize) -> &mut Self {
        // A copy of a constant length needs no call.
        let end = self.len() + count;
        self.extend_from_slice(SPACES);
        if count <= SPACES.len() {
            self.truncate(end)
        } else {
            self.resize(end, b' ')
        }
        self
    }

    fn address(&mut self, address: SocketAddr) -> &mut Self {
        let SocketAddr::V4(address) = address else {
            _ = write!(self, "{address}");
            return self;
        };
        // With room made once, the place to write stays in a register.
        let (start, mut length) = (self.len(), 0);
        self.extend_from_slice(&[0; 20]);
        let room = &mut self[start..][..20];
        for (octet, after) in address.ip().octets().into_iter().zip(*b"...:") {
            let digits = 1 + usize::from(octet >= 10) + usize::from(octet >= 100);
            let text = SHORT_NUMBERS[usize::from(octet)] | u32::from(after) << (8 * digits);
            room[length..length + 4].copy_from_slice(&text.to_le_bytes());
            length += digits + 1;
        }
        self.truncate(start + length);
        self.number(address.port().into())
    }
}

// Digits are made in a register and stored at once. A wide load from bytes that were stored one by one has to wait.

fn put_long_number(number: u64, out: &mut Vec<u8>) {
    if number >= 100_000_000 {
        out.number(number / 100_000_000).digits(number, 8);
        return;
    }
    let digits = eight_digits(number);
    let zeros = digits.trailing_zeros() as usize / 8;
    put_start_of((digits | ZEROS) >> (8 * zeros), 8 - zeros, out);
}

#[inline(always)]
fn put_start_of(text: u64, length: usize, out: &mut Vec<u8>) {
    let end = out.len() + length;
    out.extend_from_slice(&text.to_le_bytes());
    out.truncate(end);
}

/// The last eight decimal digits, one in each byte, with the first in the lowest. Each step halves every group.
#[inline(always)]
const fn eight_digits(number: u64) -> u64 {
    let number = (number % 100_000_000) as u32;
    let fours = (number / 10_000) as u64 | ((number % 10_000) as u64) << 32;
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let pairs = hundreds | ((fours - 100 * hundreds) << 16);
    let tens = ((pairs * 103) >> 10) & 0x000f_000f_000f_000f;
    tens | ((pairs - 10 * tens) << 8)
}

#[inline]
pub const fn hex_pair(byte: u8) -> [u8; 2] {
    [DIGITS[byte as usize >> 4], DIGITS[byte as usize & 15]]
}

/// What `write` appends, for text that is made seldom.
pub fn to_string(write: impl FnOnce(&mut Vec<u8>)) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes);
    String::from_utf8_lossy(&bytes).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_come_out_as_the_standard_library_writes_them() {
        for text in ["0.9.10.99:1", "100.255.255.255:65535", "1.2.3.4:11210", "[2001:db8::1]:11210"] {
            assert_eq!(Vec::new().address(text.parse().unwrap()), text.as_bytes());
        }
    }

    #[test]
    fn numbers_come_out_as_the_standard_library_writes_them() {
        let around_powers = (0..20).map(|power| 10u64.pow(power)).flat_map(|power| [power - 1, power, power + 1]);
        let scattered = (1..20_000u64).map(|step| step.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (step % 64));
        for number in (0..11_000).chain(around_powers).chain(scattered).chain([u64::MAX]) {
            let text = to_string(|out| {
                out.number(number).put(" ").digits(number, 6).put(" ").hex_number(number, 8);
            });
            assert_eq!(text, format!("{number} {:06} {number:#018x}", number % 1_000_000));
        }
        assert_eq!(
            to_string(|out| {
                out.hex_number(0xa8, 1).hex_number(5, 2).hex_number(0x100, 1);
            }),
            "0xa80x00050x0100"
        );
    }
}
