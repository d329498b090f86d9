//! The keys of one direction, and moving from each to the next.
//!
//! A change of key is found by trial: a record that the current key does not open is tried with the following one.
//! So it does not matter if the message that announces the change is lost, or cannot be decrypted.

use super::cipher::{Cipher, Epoch};
use super::handshake::{Handshake, Terms};
use super::keylog::KeyLog;
use super::record::{APPLICATION_DATA, HEADER_LEN, Header, TAG_LEN};
use super::{Problem, Random};

const SMALLEST_SEALED_RECORD: u64 = (HEADER_LEN + TAG_LEN) as u64;
const KEY_UPDATE_LEN: usize = 5;

pub enum Opened {
    WithSameKey,
    /// `after_loss` if records under the new key came before this one.
    WithNewKey {
        after_loss: bool,
    },
}

pub enum Unopened {
    /// No key log could help.
    Unreadable(Problem),
    KeyMissing(Random),
    /// The keys are there, and none fits.
    Rejected(Random),
}

#[derive(Default)]
pub struct Direction {
    current: Option<Cipher>,
    following: Option<Cipher>,
    /// At most this many records have gone by since the last one that was opened.
    unread: u64,
    /// A record has been opened with the key of application data.
    proven: bool,
}

impl Direction {
    pub fn open(
        &mut self,
        side: usize,
        (header, body): (Header, &[u8]),
        handshake: &Handshake,
        keys: &mut KeyLog,
        plain: &mut Vec<u8>,
    ) -> Result<Opened, Unopened> {
        let had_key = self.current.is_some();
        if self.open_with_current(header, body, plain) {
            return Ok(Opened::WithSameKey);
        }
        let terms = handshake.terms().map_err(Unopened::Unreadable)?;
        self.fetch_keys(side, &terms, keys);
        if !had_key && self.open_with_current(header, body, plain) {
            return Ok(Opened::WithSameKey);
        }
        let unread = self.unread;
        let Some(cipher) = self.following.take_if(|cipher| cipher.open(header, body, unread, plain)) else {
            let has_keys = self.following.is_some() || self.epoch() == Some(terms.final_epoch());
            let random = terms.client_random();
            return Err(if has_keys { Unopened::Rejected(random) } else { Unopened::KeyMissing(random) });
        };
        if !cipher.is_tls13() {
            terms.remember_session(cipher.secret, keys);
        }
        let after_loss = cipher.records_passed() > 1;
        *self = Self { current: Some(cipher), following: None, unread: 0, proven: true };
        Ok(Opened::WithNewKey { after_loss })
    }

    fn open_with_current(&mut self, header: Header, body: &[u8], plain: &mut Vec<u8>) -> bool {
        let opened = self.current.as_mut().is_some_and(|cipher| cipher.open(header, body, self.unread, plain));
        if opened {
            self.unread = 0;
            if let Some(following) = &mut self.following {
                following.restart_search();
            }
        }
        opened
    }

    /// Derives whichever of the current and the following key is lacking and can be had.
    pub fn fetch_keys(&mut self, side: usize, terms: &Terms, keys: &mut KeyLog) {
        let epoch = terms.final_epoch();
        if self.current.is_none() && epoch == Epoch::Tls13Application {
            self.current = terms.cipher(side, Epoch::Tls13Handshake, keys);
        }
        if self.following.as_ref().is_none_or(|cipher| cipher.epoch != epoch) {
            self.following = match &self.current {
                Some(cipher) if cipher.epoch == epoch && cipher.is_tls13() => cipher.updated(),
                Some(cipher) if cipher.epoch == epoch => None,
                _ => terms.cipher(side, epoch, keys),
            };
        }
    }

    pub fn pass_record(&mut self) {
        self.unread = self.unread.saturating_add(1);
    }

    /// Allows for as many records as could start in `bytes`.
    pub fn pass_bytes(&mut self, bytes: u64) {
        self.unread = self.unread.saturating_add(bytes.div_ceil(SMALLEST_SEALED_RECORD));
    }

    pub fn epoch(&self) -> Option<Epoch> {
        self.current.as_ref().map(|cipher| cipher.epoch)
    }

    pub fn is_proven(&self) -> bool {
        self.proven
    }

    /// How much application data a record holds, unless it may well hold something else.
    pub fn content_len(&self, header: Header) -> Option<u64> {
        let cipher = self.current.as_ref().filter(|_| self.proven && header.content_type == APPLICATION_DATA)?;
        let len = usize::from(header.body_len).checked_sub(cipher.overhead())?;
        (!cipher.is_tls13() || len != KEY_UPDATE_LEN).then_some(len as u64)
    }
}
