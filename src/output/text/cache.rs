//! Short pieces of text that come again and again, kept so that they need not be made again.

use std::hash::{BuildHasher, Hash};
use std::net::SocketAddr;

use foldhash::fast::FixedState;

use super::put::Put;

const SLOTS: usize = 512;

/// Keeps texts of up to `LENGTH` bytes. Each key has one slot, and a new key replaces what is there.
pub struct TextCache<K, const LENGTH: usize>(Box<[Slot<K, LENGTH>]>);

#[derive(Clone)]
struct Slot<K, const LENGTH: usize> {
    key: Option<K>,
    length: usize,
    text: [u8; LENGTH],
}

impl<K: Clone, const LENGTH: usize> Default for TextCache<K, LENGTH> {
    fn default() -> Self {
        TextCache(vec![Slot { key: None, length: 0, text: [0; LENGTH] }; SLOTS].into())
    }
}

impl<K: Hash + Eq, const LENGTH: usize> TextCache<K, LENGTH> {
    /// Appends what `write` would. That must depend on nothing but the key.
    #[inline(always)]
    pub fn put(&mut self, key: K, out: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
        let slot = &mut self.0[FixedState::default().hash_one(&key) as usize % SLOTS];
        if slot.key.as_ref() == Some(&key) {
            // A copy of a constant length needs no call.
            let end = out.len() + slot.length;
            out.extend_from_slice(&slot.text);
            out.truncate(end);
        } else {
            slot.fill(key, out, write);
        }
    }
}

/// The text of addresses, for JSON. With the shortcut for meanings in our own words, it saves 5 % of the instructions.
#[derive(Default)]
pub struct Addresses(TextCache<u64, 24>);

impl Addresses {
    #[inline(always)]
    pub fn put(&mut self, address: SocketAddr, out: &mut Vec<u8>) {
        let write = |out: &mut Vec<u8>| _ = out.address(address);
        match address {
            SocketAddr::V4(short) => {
                self.0.put(u64::from(short.ip().to_bits()) << 16 | u64::from(short.port()), out, write)
            }
            SocketAddr::V6(_) => write(out),
        }
    }
}

impl<K, const LENGTH: usize> Slot<K, LENGTH> {
    #[inline(never)]
    fn fill(&mut self, key: K, out: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
        let start = out.len();
        write(out);
        let text = &out[start..];
        if let Some(room) = self.text.get_mut(..text.len()) {
            room.copy_from_slice(text);
            (self.key, self.length) = (Some(key), text.len());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::text::put::Put;

    #[test]
    fn a_cached_text_is_the_one_that_would_be_written() {
        let (mut cache, mut cached, mut written) = (TextCache::<u64, 4>::default(), Vec::new(), Vec::new());
        for number in (0..20_000).flat_map(|number| [number, number % 7, number]) {
            cache.put(number, &mut cached, |out| {
                out.number(number);
            });
            written.number(number);
        }
        assert!(cached == written);
    }
}
