//! What stands in the place of keys, names and addresses.
//!
//! A stand-in has the length of its original and depends only on that and on the [`Salt`]. So equal originals stay
//! equal wherever they stand, with no table in memory, and nobody without the salt can test a guess.
//!
//! Different keys must stay different. A long key becomes a hash, of at least 71 bits. For a short key that would be
//! too few bits, so it goes through a [`permutation`] of all the keys of its length and its alphabet.

mod addresses;
mod mapping;
mod permutation;
mod salt;

use std::net::IpAddr;

use foldhash::HashMap;

pub use self::mapping::Mapping;
use self::permutation::{Alphabet, MAX_SHORT_LENGTH};
use self::salt::Purpose;
pub use self::salt::Salt;

/// Each packet has the same few addresses, so their stand-ins are remembered.
const MAX_REMEMBERED: usize = 1 << 16;
const LOWER_CASE_AND_DIGITS: &[u8] = b"abcdefghijklmnopqrstuvwxyz0123456789";
const LETTERS_AND_DIGITS: &[u8] = b"abcdefghijklmnopqrstuvwxyz0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";

pub struct StandIns {
    salt: Salt,
    ips: HashMap<IpAddr, IpAddr>,
    macs: HashMap<[u8; 6], [u8; 6]>,
    pub mapping: Option<Mapping>,
}

impl StandIns {
    pub fn new(salt: Salt, mapping: Option<Mapping>) -> StandIns {
        StandIns { salt, ips: HashMap::default(), macs: HashMap::default(), mapping }
    }

    /// In this and the next functions, `out` has the length of the original.
    pub fn key(&mut self, key: &[u8], out: &mut [u8]) {
        if key.len() <= MAX_SHORT_LENGTH {
            permutation::permute(&self.salt, Purpose::Key, Alphabet::of_key(key), key, out);
        } else {
            self.spell_hash(Purpose::Key, key, LETTERS_AND_DIGITS, out);
        }
        self.record("key", key, out);
    }

    /// For a name of any kind. Its stand-in has only lower-case letters and digits, which are valid everywhere.
    pub fn name(&mut self, kind: &'static str, name: &[u8], out: &mut [u8]) {
        self.word(name, out);
        self.record(kind, name, out);
    }

    /// An IP address in text gets the same stand-in as in a packet's header. A host name keeps its dots.
    pub fn host(&mut self, host: &[u8], out: &mut [u8]) {
        let address = str::from_utf8(host).ok().and_then(|text| text.parse().ok());
        if let Some(text) = address.map(|address| self.ip(address).to_string()).filter(|text| text.len() == out.len()) {
            return out.copy_from_slice(text.as_bytes());
        }
        out.fill(b'.');
        let mut start = 0;
        for label in host.split(|&byte| byte == b'.') {
            self.word(&label.to_ascii_lowercase(), &mut out[start..start + label.len()]);
            start += label.len() + 1;
        }
        self.record("host", host, out);
    }

    pub fn ip(&mut self, address: IpAddr) -> IpAddr {
        if let Some(&known) = self.ips.get(&address) {
            return known;
        }
        let stand_in = addresses::ip(&self.salt, address);
        if self.ips.len() == MAX_REMEMBERED {
            self.ips.clear();
        }
        self.ips.insert(address, stand_in);
        self.record("ip", address.to_string().as_bytes(), stand_in.to_string().as_bytes());
        stand_in
    }

    pub fn mac(&mut self, address: [u8; 6]) -> [u8; 6] {
        if let Some(&known) = self.macs.get(&address) {
            return known;
        }
        let stand_in = addresses::mac(&self.salt, address);
        if self.macs.len() == MAX_REMEMBERED {
            self.macs.clear();
        }
        self.macs.insert(address, stand_in);
        let text = |address: [u8; 6]| address.map(|byte| format!("{byte:02x}")).join(":");
        self.record("mac", text(address).as_bytes(), text(stand_in).as_bytes());
        stand_in
    }

    fn word(&self, word: &[u8], out: &mut [u8]) {
        if word.len() <= MAX_SHORT_LENGTH && Alphabet::LowerCaseAndDigits.spells(word) {
            permutation::permute(&self.salt, Purpose::Name, Alphabet::LowerCaseAndDigits, word, out);
        } else {
            self.spell_hash(Purpose::Name, word, LOWER_CASE_AND_DIGITS, out);
        }
    }

    /// The hash gives twenty symbols, which a longer stand-in repeats.
    fn spell_hash(&self, purpose: Purpose, original: &[u8], symbols: &[u8], out: &mut [u8]) {
        const SYMBOLS_IN_64_BITS: usize = 10;
        let mut spelt = [0; 2 * SYMBOLS_IN_64_BITS];
        for (half, mut bits) in spelt.chunks_mut(SYMBOLS_IN_64_BITS).zip(self.salt.wide_hash(purpose, original)) {
            half.fill_with(|| symbols[salt::draw(&mut bits, symbols.len())]);
        }
        for part in out.chunks_mut(spelt.len()) {
            part.copy_from_slice(&spelt[..part.len()]);
        }
    }

    fn record(&mut self, kind: &'static str, original: &[u8], stand_in: &[u8]) {
        if let Some(mapping) = &mut self.mapping {
            mapping.record(kind, original, stand_in);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    fn stand_ins() -> StandIns {
        StandIns::new(Salt::from_secret(b"for tests"), None)
    }

    fn key(stand_ins: &mut StandIns, key: &[u8]) -> Vec<u8> {
        let mut out = vec![0; key.len()];
        stand_ins.key(key, &mut out);
        out
    }

    #[test]
    fn all_keys_of_one_or_two_bytes_stay_different_and_text_stays_text() {
        let stand_ins = &mut stand_ins();
        let keys = (0..=u8::MAX).map(|byte| vec![byte]).chain((0..=u16::MAX).map(|pair| pair.to_be_bytes().to_vec()));
        let mut seen = HashSet::new();
        for original in keys {
            let stand_in = key(stand_ins, &original);
            assert_eq!(permutation::is_text(&stand_in), permutation::is_text(&original), "{original:?}");
            assert!(seen.insert(stand_in), "{original:?}");
        }
    }

    #[test]
    fn keys_that_share_a_prefix_do_not_show_it() {
        let stand_ins = &mut stand_ins();
        for prefix in ["user::", "a long prefix of keys::"] {
            let starts: HashSet<_> =
                (100..200).map(|number| key(stand_ins, format!("{prefix}{number}").as_bytes())[..4].to_vec()).collect();
            assert_eq!(starts.len(), 100);
        }
    }

    #[test]
    fn an_address_is_replaced_alike_in_text_and_in_packets() {
        let stand_ins = &mut stand_ins();
        for text in ["10.0.12.200", "127.0.0.1", "::1", "2001:db8::a:7"] {
            let mut out = vec![0; text.len()];
            stand_ins.host(text.as_bytes(), &mut out);
            assert_eq!(out, stand_ins.ip(text.parse().unwrap()).to_string().as_bytes());
            assert_ne!(out, text.as_bytes());
        }
    }
}
