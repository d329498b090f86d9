//! One traffic key: deriving it, opening records with it, and finding a record's sequence number.

use aws_lc_rs::aead::{Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use aws_lc_rs::{hkdf, tls_prf};

use super::keylog::Secret;
use super::record::{HEADER_LEN, Header, TAG_LEN};
use super::suite::Suite;
use super::{Random, Role};

/// Work is counted in bytes decrypted. A key starts with this much to spend on guessing sequence numbers.
const SEARCH_BUDGET: usize = 32 << 20;
/// Each record earns this many guesses of its own size, which keeps the work linear in the input.
const GUESSES_EARNED: usize = 16;
/// What a guess costs beside its bytes.
const GUESS_OVERHEAD: usize = 256;

/// Which of a connection's keys this is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Epoch {
    /// Every renegotiation has its own server random.
    Tls12 {
        server_random: Random,
    },
    Tls13Handshake,
    Tls13Application,
}

pub struct Cipher {
    pub epoch: Epoch,
    pub secret: Secret,
    suite: Suite,
    key: LessSafeKey,
    iv: [u8; NONCE_LEN],
    next_sequence: u64,
    /// How far past `next_sequence` the search had come when the budget ran out.
    next_guess: u64,
    budget: usize,
}

impl Cipher {
    pub fn tls12(
        suite: Suite,
        master: Secret,
        client_random: Random,
        server_random: Random,
        role: Role,
    ) -> Option<Self> {
        let (key_len, iv_len) = (suite.aead().key_len(), NONCE_LEN - suite.explicit_nonce_len());
        let block = tls_prf::Secret::new(suite.prf(), master.bytes())
            .ok()?
            .derive_with_seed_concatination(b"key expansion", &server_random, &client_random, 2 * (key_len + iv_len))
            .ok()?;
        let (keys, ivs) = block.as_ref().split_at(2 * key_len);
        let half = usize::from(role == Role::Server);
        let mut iv = [0; NONCE_LEN];
        iv[..iv_len].copy_from_slice(&ivs[half * iv_len..][..iv_len]);
        Self::new(Epoch::Tls12 { server_random }, suite, master, &keys[half * key_len..][..key_len], iv)
    }

    pub fn tls13(epoch: Epoch, suite: Suite, secret: Secret) -> Option<Self> {
        let key = expand_label(suite, &secret, b"key", suite.aead().key_len())?;
        let iv = expand_label(suite, &secret, b"iv", NONCE_LEN)?;
        Self::new(epoch, suite, secret, key.bytes(), iv.bytes().try_into().ok()?)
    }

    fn new(epoch: Epoch, suite: Suite, secret: Secret, key: &[u8], iv: [u8; NONCE_LEN]) -> Option<Self> {
        let key = LessSafeKey::new(UnboundKey::new(suite.aead(), key).ok()?);
        Some(Self { epoch, secret, suite, key, iv, next_sequence: 0, next_guess: 0, budget: SEARCH_BUDGET })
    }

    /// The key that follows a TLS 1.3 key update.
    pub fn updated(&self) -> Option<Self> {
        let secret = expand_label(self.suite, &self.secret, b"traffic upd", self.suite.hash_len())?;
        Self::tls13(self.epoch, self.suite, secret)
    }

    pub fn is_tls13(&self) -> bool {
        !matches!(self.epoch, Epoch::Tls12 { .. })
    }

    pub fn records_passed(&self) -> u64 {
        self.next_sequence
    }

    /// How much longer a record's body is than its content, padding aside.
    pub fn overhead(&self) -> usize {
        TAG_LEN + self.explicit_nonce_len() + usize::from(self.is_tls13())
    }

    fn explicit_nonce_len(&self) -> usize {
        if self.is_tls13() { 0 } else { self.suite.explicit_nonce_len() }
    }

    /// Decrypts into `plain` a record before which up to `unread` others went by. A search that runs out of budget
    /// goes on with the next record.
    pub fn open(&mut self, header: Header, body: &[u8], unread: u64, plain: &mut Vec<u8>) -> bool {
        let Some((explicit_nonce, sealed)) = body.split_at_checked(self.explicit_nonce_len()) else { return false };
        let Some((ciphertext, tag)) = sealed.split_last_chunk::<TAG_LEN>() else { return false };
        plain.resize(ciphertext.len(), 0);
        let cost = body.len() + GUESS_OVERHEAD;
        self.budget = SEARCH_BUDGET.min(self.budget + GUESSES_EARNED * cost);
        for _ in 0..unread.saturating_add(1).min((self.budget / cost) as u64) {
            self.budget -= cost;
            let sequence = self.next_sequence.wrapping_add(self.next_guess);
            let mut associated = [0; 8 + HEADER_LEN];
            let aad = Aad::from(self.associated_data(header, ciphertext.len(), sequence, &mut associated));
            if self.key.open_separate_gather(self.nonce(explicit_nonce, sequence), aad, ciphertext, tag, plain).is_ok()
            {
                self.next_sequence = sequence.wrapping_add(1);
                self.next_guess = 0;
                return true;
            }
            self.next_guess = if self.next_guess < unread { self.next_guess + 1 } else { 0 };
        }
        false
    }

    /// Forgets how far a search had come, because a record of another key has shown where the stream is.
    pub fn restart_search(&mut self) {
        self.next_guess = 0;
    }

    fn nonce(&self, explicit: &[u8], sequence: u64) -> Nonce {
        let varying = explicit.try_into().unwrap_or(sequence.to_be_bytes());
        let mut nonce = self.iv;
        nonce[NONCE_LEN - 8..].iter_mut().zip(varying).for_each(|(byte, other)| *byte ^= other);
        Nonce::assume_unique_for_key(nonce)
    }

    fn associated_data<'a>(
        &self,
        header: Header,
        plain_len: usize,
        sequence: u64,
        buffer: &'a mut [u8; 8 + HEADER_LEN],
    ) -> &'a [u8] {
        if self.is_tls13() {
            buffer[..HEADER_LEN].copy_from_slice(&header.with_len(header.body_len));
            return &buffer[..HEADER_LEN];
        }
        buffer[..8].copy_from_slice(&sequence.to_be_bytes());
        buffer[8..].copy_from_slice(&header.with_len(plain_len as u16));
        buffer
    }
}

struct OutputLen(usize);

impl hkdf::KeyType for OutputLen {
    fn len(&self) -> usize {
        self.0
    }
}

/// HKDF-Expand-Label of RFC 8446, with an empty context.
fn expand_label(suite: Suite, secret: &Secret, label: &[u8], len: usize) -> Option<Secret> {
    const PREFIX: &[u8] = b"tls13 ";
    let lengths = [0, len as u8, (PREFIX.len() + label.len()) as u8];
    let info = [&lengths, PREFIX, label, &[0]];
    let mut output = [0; Secret::MAX_LEN];
    let output = output.get_mut(..len)?;
    hkdf::Prk::new_less_safe(suite.hkdf(), secret.bytes()).expand(&info, OutputLen(len)).ok()?.fill(output).ok()?;
    Secret::new(output)
}
