//! The secret that all stand-ins depend on, and the keyed function made of it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use aws_lc_rs::{hmac, rand};
use siphasher::{sip, sip128};

/// More of a salt file is not read, so that naming a device by mistake does no harm.
const MAX_SECRET_LENGTH: u64 = 1 << 20;

/// Each has a key of its own, so that a known name tells nothing of a document's key that is spelt the same.
#[derive(Clone, Copy)]
pub enum Purpose {
    Key,
    Name,
    Address,
}

/// The function is SipHash-2-4, which is made for short inputs and a secret key.
pub struct Salt {
    keys: [[u8; 16]; 3],
}

impl Salt {
    pub fn random() -> Result<Salt> {
        let mut secret = [0; 32];
        rand::fill(&mut secret).map_err(|_| anyhow!("the system gives no random numbers; use --salt-file"))?;
        Ok(Salt::from_secret(&secret))
    }

    /// White space at the ends does not count, since editors change it.
    pub fn from_file(path: &Path) -> Result<Salt> {
        let mut secret = Vec::new();
        let read = File::open(path).and_then(|file| file.take(MAX_SECRET_LENGTH).read_to_end(&mut secret));
        read.with_context(|| format!("cannot read the salt file {}", path.display()))?;
        ensure!(
            !secret.trim_ascii().is_empty(),
            "the salt file {} is empty; fill it with `openssl rand -hex 32`",
            path.display()
        );
        Ok(Salt::from_secret(secret.trim_ascii()))
    }

    pub(super) fn from_secret(secret: &[u8]) -> Salt {
        let secret = hmac::Key::new(hmac::HMAC_SHA256, secret);
        let keys = [Purpose::Key, Purpose::Name, Purpose::Address].map(|purpose| {
            let derived = hmac::sign(&secret, &[purpose as u8]);
            std::array::from_fn(|index| derived.as_ref()[index])
        });
        Salt { keys }
    }

    #[inline]
    pub(super) fn hash(&self, purpose: Purpose, bytes: &[u8]) -> u64 {
        sip::SipHasher24::new_with_key(&self.keys[purpose as usize]).hash(bytes)
    }

    #[inline]
    pub(super) fn wide_hash(&self, purpose: Purpose, bytes: &[u8]) -> [u64; 2] {
        sip128::SipHasher24::new_with_key(&self.keys[purpose as usize]).hash(bytes).as_u64().into()
    }
}

/// Takes a number below `count` from random `bits`, and leaves the rest of their randomness in them.
#[inline]
pub(super) fn draw(bits: &mut u64, count: usize) -> usize {
    let product = u128::from(*bits) * count as u128;
    *bits = product as u64;
    (product >> 64) as usize
}
