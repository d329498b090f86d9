//! What the hellos say, and the keys that follow from them.

use super::cipher::{Cipher, Epoch};
use super::keylog::{KeyLog, Label, Secret, SessionName};
use super::messages::{CLIENT_HELLO, NEW_SESSION_TICKET, SERVER_HELLO, SERVER_HELLO_DONE};
use super::suite::{Suite, TLS_1_2, TLS_1_3};
use super::{Problem, Random, Role};

const SESSION_TICKET_EXTENSION: u16 = 35;
const EARLY_DATA_EXTENSION: u16 = 42;
const SUPPORTED_VERSIONS_EXTENSION: u16 = 43;
const MASTER_SECRET_LEN: usize = 48;

/// The server random that marks a HelloRetryRequest.
const RETRY_RANDOM: Random = [
    0xcf, 0x21, 0xad, 0x74, 0xe5, 0x9a, 0x61, 0x11, 0xbe, 0x1d, 0x8c, 0x02, 0x1e, 0x65, 0xb8, 0x91, 0xc2, 0xa2, 0x11,
    0x16, 0x7a, 0xbb, 0x8c, 0x5e, 0x07, 0x9e, 0x09, 0xe2, 0xc8, 0xa8, 0x33, 0x9c,
];

struct ClientHello {
    side: usize,
    random: Random,
    ticket: Option<SessionName>,
    offers_early_data: bool,
}

struct ServerHello {
    random: Random,
    session_id: Option<SessionName>,
    version: u16,
    suite: Result<Suite, Problem>,
    issued_ticket: Option<SessionName>,
    /// The server went through a key exchange, so it did not resume a session.
    exchanged_keys: bool,
}

/// The latest handshake of a connection.
#[derive(Default)]
pub struct Handshake {
    client: Option<ClientHello>,
    server: Option<ServerHello>,
}

impl Handshake {
    pub fn read(&mut self, side: usize, kind: u8, body: &[u8]) {
        match (kind, &mut self.server) {
            (CLIENT_HELLO, _) => {
                if let Some(hello) = ClientHello::parse(side, body) {
                    // A second hello starts over; a first may merely have been recorded after its answer.
                    if self.client.as_ref().is_some_and(|earlier| earlier.random != hello.random) {
                        self.server = None;
                    }
                    self.client = Some(hello);
                }
            }
            (SERVER_HELLO, _) => {
                if let Some(hello) = ServerHello::parse(body).filter(|hello| hello.random != RETRY_RANDOM) {
                    self.server = Some(hello);
                }
            }
            (NEW_SESSION_TICKET, Some(server)) => {
                let mut fields = Fields(body);
                server.issued_ticket = fields.array::<4>().and_then(|_lifetime| SessionName::new(fields.long()?));
            }
            (SERVER_HELLO_DONE, Some(server)) => server.exchanged_keys = true,
            _ => {}
        }
    }

    pub fn has_begun(&self) -> bool {
        self.client.is_some() || self.server.is_some()
    }

    pub fn is_tls13(&self) -> bool {
        self.server.as_ref().is_some_and(|server| server.version == TLS_1_3)
    }

    pub fn is_before_tls13(&self) -> bool {
        self.server.is_some() && !self.is_tls13()
    }

    pub fn may_send_early_data(&self, side: usize) -> bool {
        !self.is_before_tls13()
            && self.client.as_ref().is_some_and(|hello| hello.side == side && hello.offers_early_data)
    }

    /// What was agreed on, or why no key log could help.
    pub fn terms(&self) -> Result<Terms<'_>, Problem> {
        let server = self.server.as_ref().ok_or(Problem::NoHandshake)?;
        let suite = server.suite?;
        Ok(Terms { client: self.client.as_ref().ok_or(Problem::NoHandshake)?, server, suite })
    }
}

/// Both hellos of a handshake whose version and suite can be read.
pub struct Terms<'a> {
    client: &'a ClientHello,
    server: &'a ServerHello,
    suite: Suite,
}

impl Terms<'_> {
    pub fn client_random(&self) -> Random {
        self.client.random
    }

    /// The epoch in which application data is sent.
    pub fn final_epoch(&self) -> Epoch {
        match self.server.version {
            TLS_1_3 => Epoch::Tls13Application,
            _ => Epoch::Tls12 { server_random: self.server.random },
        }
    }

    /// The key with which `side` starts an epoch, if the log has its secret.
    pub fn cipher(&self, side: usize, epoch: Epoch, keys: &mut KeyLog) -> Option<Cipher> {
        let role = if side == self.client.side { Role::Client } else { Role::Server };
        let label = match epoch {
            Epoch::Tls12 { server_random } => {
                return Cipher::tls12(self.suite, self.master_secret(keys)?, self.client.random, server_random, role);
            }
            Epoch::Tls13Handshake => Label::Handshake(role),
            Epoch::Tls13Application => Label::Traffic(role),
        };
        Cipher::tls13(epoch, self.suite, keys.secret(label, self.client.random, self.suite.hash_len())?)
    }

    fn master_secret(&self, keys: &mut KeyLog) -> Option<Secret> {
        keys.secret(Label::Master, self.client.random, MASTER_SECRET_LEN).or_else(|| {
            let resumed_ticket = self.client.ticket.filter(|_| !self.server.exchanged_keys);
            [resumed_ticket, self.server.session_id].into_iter().flatten().find_map(|name| keys.session(name))
        })
    }

    /// Keeps a TLS 1.2 master secret for later connections, since some programs do not log a resumed session.
    pub fn remember_session(&self, master: Secret, keys: &mut KeyLog) {
        for name in [self.server.session_id, self.server.issued_ticket].into_iter().flatten() {
            keys.remember_session(name, master);
        }
    }
}

impl ClientHello {
    fn parse(side: usize, body: &[u8]) -> Option<Self> {
        let mut fields = Fields(body);
        let _version = fields.u16()?;
        let random = fields.array()?;
        let (_session_id, _suites, _compressions) = (fields.short()?, fields.long()?, fields.short()?);
        let extensions = Fields(fields.long().unwrap_or_default());
        let ticket = extensions.extension(SESSION_TICKET_EXTENSION).and_then(SessionName::new);
        Some(Self { side, random, ticket, offers_early_data: extensions.extension(EARLY_DATA_EXTENSION).is_some() })
    }
}

impl ServerHello {
    fn parse(body: &[u8]) -> Option<Self> {
        let mut fields = Fields(body);
        let legacy_version = fields.u16()?;
        let random = fields.array()?;
        let session_id = SessionName::new(fields.short()?);
        let number = fields.u16()?;
        let [compression] = fields.array()?;
        let version = match Fields(fields.long().unwrap_or_default()).extension(SUPPORTED_VERSIONS_EXTENSION) {
            Some(selected) => Fields(selected).u16()?,
            None => legacy_version,
        };
        let suite = match version {
            TLS_1_2 | TLS_1_3 if compression != 0 => Err(Problem::Compressed),
            TLS_1_2 => Suite::of_tls12(number).ok_or(Problem::UnsupportedSuite(number)),
            TLS_1_3 => Suite::of_tls13(number).ok_or(Problem::UnsupportedSuite(number)),
            _ => Err(Problem::UnsupportedVersion(version)),
        };
        Some(Self { random, session_id, version, suite, issued_ticket: None, exchanged_keys: false })
    }
}

/// The unread part of a message.
#[derive(Clone, Copy)]
struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    fn u16(&mut self) -> Option<u16> {
        self.array().map(u16::from_be_bytes)
    }

    /// Bytes behind an 8-bit length.
    fn short(&mut self) -> Option<&'a [u8]> {
        let [len] = self.array()?;
        self.0.split_off(..usize::from(len))
    }

    /// Bytes behind a 16-bit length.
    fn long(&mut self) -> Option<&'a [u8]> {
        let len = self.u16()?;
        self.0.split_off(..usize::from(len))
    }

    fn extension(mut self, wanted: u16) -> Option<&'a [u8]> {
        std::iter::from_fn(|| Some((self.u16()?, self.long()?))).find(|&(kind, _)| kind == wanted).map(|(_, data)| data)
    }
}
