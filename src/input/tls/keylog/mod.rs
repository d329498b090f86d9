//! The secrets of key logs, found by client random.

mod file;
mod lines;

use std::io;
use std::path::Path;

use aws_lc_rs::digest;

use self::file::GrowingFile;
use self::lines::{BadLines, Entry, Lines};
use super::{Random, Role};
use crate::recent::Recent;

/// Both are sizes that just fill a hash table.
const SECRETS_KEPT: usize = 7 << 16;
const SESSIONS_KEPT: usize = 7 << 13;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Label {
    Master,
    /// A master secret that is logged by session ID rather than by client random.
    Session,
    Handshake(Role),
    Traffic(Role),
}

/// Has no `Debug`, so that it cannot end up in a message.
#[derive(Clone, Copy)]
pub(super) struct Secret {
    bytes: [u8; Self::MAX_LEN],
    len: u8,
}

impl Secret {
    pub const MAX_LEN: usize = 48;

    pub fn new(secret: &[u8]) -> Option<Self> {
        let mut bytes = [0; Self::MAX_LEN];
        bytes.get_mut(..secret.len())?.copy_from_slice(secret);
        Some(Self { bytes, len: secret.len() as u8 })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..usize::from(self.len)]
    }
}

/// The digest of a TLS 1.2 session ID or ticket.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct SessionName([u8; 32]);

impl SessionName {
    pub fn new(id_or_ticket: &[u8]) -> Option<Self> {
        if id_or_ticket.is_empty() {
            return None;
        }
        digest::digest(&digest::SHA256, id_or_ticket).as_ref().try_into().ok().map(Self)
    }
}

#[derive(Default)]
pub struct KeyLog {
    secrets: Recent<(Label, Random), Secret, SECRETS_KEPT>,
    sessions: Recent<SessionName, Secret, SESSIONS_KEPT>,
    files: Vec<(GrowingFile, Lines)>,
    embedded_bad_lines: BadLines,
}

impl KeyLog {
    /// Reads a file now, and again from where it ended whenever a key is missing. The file is followed even after an
    /// error, so a caller that expects it to appear later may ignore one.
    pub fn follow(&mut self, path: &Path) -> io::Result<()> {
        let (mut file, mut lines) = (GrowingFile::new(path), Lines::default());
        let result = file.read_new(&mut lines, &mut |(name, secret)| self.secrets.insert(name, secret));
        self.files.push((file, lines));
        result
    }

    /// Reads a whole key log, such as a pcapng decryption secrets block.
    pub fn add_text(&mut self, text: &[u8]) {
        let mut lines = Lines::default();
        let mut add = |(name, secret): Entry| self.secrets.insert(name, secret);
        lines.push(text, &mut add);
        lines.push(b"\n", &mut add);
        self.embedded_bad_lines.add(lines.bad());
    }

    #[cfg(test)]
    pub fn is_empty(&self) -> bool {
        self.secrets.is_empty()
    }

    /// What could not be used, without quoting any of it.
    pub fn complaint(&self) -> Option<String> {
        let of_files = self.files.iter().map(|(file, lines)| lines.bad().describe(file.path().display()));
        let embedded = self.embedded_bad_lines.describe("embedded in the capture");
        let overflow = self.secrets.has_forgotten().then(|| {
            format!("the key log has over {} secrets and the oldest were dropped; cut it down", 2 * SECRETS_KEPT)
        });
        let complaints: Vec<String> = of_files.chain([embedded, overflow]).flatten().collect();
        (!complaints.is_empty()).then(|| complaints.join("; "))
    }

    /// A secret of another length does not count: its line may be half written.
    pub(super) fn secret(&mut self, label: Label, client_random: Random, len: usize) -> Option<Secret> {
        let find = |log: &Self| log.secrets.get(&(label, client_random)).filter(|secret| secret.bytes().len() == len);
        find(self).or_else(|| {
            for (file, lines) in &mut self.files {
                // A file that is gone for now leaves the key missing, and that is reported.
                let _ = file.read_new(lines, &mut |(name, secret)| self.secrets.insert(name, secret));
            }
            find(self)
        })
    }

    pub(super) fn session(&self, name: SessionName) -> Option<Secret> {
        self.sessions.get(&name).or_else(|| self.secrets.get(&(Label::Session, name.0)))
    }

    pub(super) fn remember_session(&mut self, name: SessionName, master: Secret) {
        self.sessions.insert(name, master);
    }
}
