//! A rustls client and server that talk in memory, and the record of what they sent.

use std::io::{Read, Write};
use std::sync::{Arc, Mutex};

use rustls::crypto::{CryptoProvider, aws_lc_rs as provider};
use rustls::pki_types::PrivateKeyDer;
use rustls::server::WebPkiClientVerifier;
use rustls::{
    ClientConfig, ClientConnection, Connection, RootCertStore, ServerConfig, ServerConnection, SupportedCipherSuite,
};

pub const CLIENT: usize = 0;
pub const SERVER: usize = 1;

#[derive(Debug, Default)]
struct Log(Mutex<String>);

impl rustls::KeyLog for Log {
    fn log(&self, label: &str, random: &[u8], secret: &[u8]) {
        *self.0.lock().unwrap() += &format!("{label} {} {}\n", hex::encode(random), hex::encode(secret));
    }
}

pub struct Setup {
    pub client: ClientConfig,
    pub server: ServerConfig,
}

/// Every suite of rustls but those that need an RSA key, which is slow to make and changes nothing for a reader.
pub fn suites() -> impl Iterator<Item = SupportedCipherSuite> {
    provider::ALL_CIPHER_SUITES.iter().copied().filter(|suite| !format!("{suite:?}").contains("_RSA_"))
}

impl Setup {
    pub fn new(suite: SupportedCipherSuite) -> Self {
        Self::with(suite, |_| {})
    }

    /// Both peers show a certificate.
    pub fn with(suite: SupportedCipherSuite, adjust_server: impl FnOnce(&mut CryptoProvider)) -> Self {
        let identity = rcgen::generate_simple_self_signed(["db".to_owned()]).unwrap();
        let chain = vec![identity.cert.der().clone()];
        let key = PrivateKeyDer::Pkcs8(identity.signing_key.serialize_der().into());
        let mut roots = RootCertStore::empty();
        roots.add(chain[0].clone()).unwrap();
        let kx_groups = vec![provider::kx_group::X25519, provider::kx_group::SECP256R1];
        let mut crypto = CryptoProvider { cipher_suites: vec![suite], kx_groups, ..provider::default_provider() };
        let client = ClientConfig::builder_with_provider(Arc::new(crypto.clone()))
            .with_protocol_versions(&[suite.version()])
            .unwrap()
            .with_root_certificates(roots.clone())
            .with_client_auth_cert(chain.clone(), key.clone_key())
            .unwrap();
        adjust_server(&mut crypto);
        let crypto = Arc::new(crypto);
        let verifier = WebPkiClientVerifier::builder_with_provider(Arc::new(roots), crypto.clone()).build().unwrap();
        let server = ServerConfig::builder_with_provider(crypto)
            .with_protocol_versions(&[suite.version()])
            .unwrap()
            .with_client_cert_verifier(verifier)
            .with_single_cert(chain, key)
            .unwrap();
        Self { client, server }
    }

    pub fn connect(&self) -> Talk {
        self.connect_with_early_data(b"")
    }

    pub fn connect_with_early_data(&self, early: &[u8]) -> Talk {
        let log = Arc::new(Log::default());
        let mut config = self.client.clone();
        config.key_log = log.clone();
        let mut client = ClientConnection::new(Arc::new(config), "db".try_into().unwrap()).unwrap();
        if !early.is_empty() {
            client.early_data().unwrap().write_all(early).unwrap();
        }
        let server = ServerConnection::new(Arc::new(self.server.clone())).unwrap();
        let mut talk =
            Talk { peers: [client.into(), server.into()], log, records: Vec::new(), said: Default::default() };
        talk.settle();
        assert!(!talk.peers[CLIENT].is_handshaking());
        talk
    }
}

pub struct Talk {
    pub peers: [Connection; 2],
    log: Arc<Log>,
    pub records: Vec<(usize, Vec<u8>)>,
    pub said: [Vec<u8>; 2],
}

impl Talk {
    pub fn log(&self) -> String {
        self.log.0.lock().unwrap().clone()
    }

    /// Sends `bytes`, and returns the index of the last record that this made.
    pub fn say(&mut self, side: usize, bytes: &[u8]) -> usize {
        self.peers[side].writer().write_all(bytes).unwrap();
        self.said[side].extend_from_slice(bytes);
        self.settle();
        self.records.iter().rposition(|(sender, _)| *sender == side).unwrap()
    }

    /// A few exchanges, one of them larger than a record.
    pub fn chat(mut self) -> Self {
        for len in [1, 24, 20_000, 300] {
            for side in [CLIENT, SERVER] {
                self.say(side, &(0..len).map(|n| (n * 7 + side) as u8).collect::<Vec<_>>());
            }
        }
        self
    }

    pub fn update_keys(&mut self, side: usize) {
        self.peers[side].refresh_traffic_keys().unwrap();
        self.settle();
    }

    fn settle(&mut self) {
        while let Some(side) = self.peers.iter().position(|peer| peer.wants_write()) {
            let mut wire = Vec::new();
            self.peers[side].write_tls(&mut wire).unwrap();
            let mut rest = &wire[..];
            while let [_, _, _, high, low, ..] = *rest {
                let mut record = rest.split_off(..5 + usize::from(u16::from_be_bytes([high, low]))).unwrap();
                self.records.push((side, record.to_vec()));
                let receiver = &mut self.peers[1 - side];
                while !record.is_empty() {
                    receiver.read_tls(&mut record).unwrap();
                    let arrived = receiver.process_new_packets().unwrap().plaintext_bytes_to_read();
                    receiver.reader().read_exact(&mut vec![0; arrived]).unwrap();
                }
            }
        }
    }
}
