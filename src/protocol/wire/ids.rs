//! Numbers that name things in a bucket.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CollectionId(pub u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ScopeId(pub u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Seqno(pub u64);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StreamId(pub u16);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ScanId(pub [u8; 16]);

impl CollectionId {
    pub const DEFAULT: CollectionId = CollectionId(0);

    /// The ID that starts `key`, and the rest of the key.
    #[inline(always)]
    pub fn split(key: &[u8]) -> Option<(CollectionId, &[u8])> {
        let (id, length) = leb128(key)?;
        Some((CollectionId(id), key.get(length..)?))
    }

    pub fn write(self, out: &mut Vec<u8>) {
        write_leb128(self.0, out);
    }
}

pub fn write_leb128(number: u32, out: &mut Vec<u8>) {
    let mut rest = number;
    while rest >= 0x80 {
        out.push(rest as u8 | 0x80);
        rest >>= 7;
    }
    out.push(rest as u8);
}

/// The unsigned LEB128 number that starts `bytes`, and its length.
#[inline]
pub fn leb128(bytes: &[u8]) -> Option<(u32, usize)> {
    let mut number = 0u64;
    for (index, &byte) in bytes.iter().take(5).enumerate() {
        number |= u64::from(byte & 0x7f) << (7 * index);
        if byte < 0x80 {
            return Some((number.try_into().ok()?, index + 1));
        }
    }
    None
}
