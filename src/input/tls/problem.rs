//! Why a connection, or a part of it, cannot be read.

use std::fmt;

use super::Random;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Problem {
    NoKey { client_random: Random },
    WrongKey { client_random: Random },
    NoHandshake,
    UnsupportedVersion(u16),
    UnsupportedSuite(u16),
    Compressed,
    EarlyData,
    Gap,
    NotRecovered,
    Damaged,
    CutOff,
}

impl Problem {
    pub fn code(&self) -> &'static str {
        match self {
            Self::NoKey { .. } => "tls-no-key",
            Self::WrongKey { .. } => "tls-wrong-key",
            Self::NoHandshake => "tls-no-handshake",
            Self::UnsupportedVersion(_) => "tls-unsupported-version",
            Self::UnsupportedSuite(_) | Self::Compressed => "tls-unsupported-suite",
            Self::EarlyData => "tls-early-data",
            Self::Gap => "tls-gap",
            Self::NotRecovered => "tls-not-recovered",
            Self::Damaged => "tls-damaged",
            Self::CutOff => "tls-cut-off",
        }
    }

    /// Whether it concerns some records, rather than the connection as a whole.
    fn is_local(&self) -> bool {
        matches!(self, Self::EarlyData | Self::Gap | Self::NotRecovered | Self::Damaged | Self::CutOff)
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NoKey { client_random } => write!(
                f,
                "no TLS key for client random {}; run the client with SSLKEYLOGFILE set and pass that file with --keylog",
                hex::encode(client_random)
            ),
            Self::WrongKey { client_random } => write!(
                f,
                "the key log's secret for client random {} does not decrypt this connection; check that its line is \
                 as the program wrote it",
                hex::encode(client_random)
            ),
            Self::NoHandshake => f.write_str(
                "the TLS handshake was not captured, so no key can be matched; start the capture before the client connects",
            ),
            Self::UnsupportedVersion(version) => {
                match version {
                    0x0300 => f.write_str("SSL 3.0")?,
                    0x0301 | 0x0302 => write!(f, "TLS 1.{}", version - 0x0301)?,
                    _ => write!(f, "TLS version {version:#06x}")?,
                }
                f.write_str(" cannot be decrypted; have the client use TLS 1.2 or 1.3")
            }
            Self::UnsupportedSuite(number) => write!(
                f,
                "TLS cipher suite {number:#06x} cannot be decrypted; have the client or server choose AES-GCM or \
                 ChaCha20-Poly1305"
            ),
            Self::Compressed => f.write_str("compressed TLS records cannot be read; turn TLS compression off in the client"),
            Self::EarlyData => f.write_str(
                "TLS 0-RTT data is not decrypted, so the first requests may be missing; turn early data off in the client",
            ),
            Self::Gap => f.write_str(
                "the capture lacks bytes of this TLS connection, and each record they touch is lost whole; capture \
                 full packets with a larger buffer",
            ),
            Self::NotRecovered => f.write_str(
                "TLS decryption has not found its place again after lost or damaged records; capture again with a \
                 larger buffer or a narrower filter",
            ),
            Self::Damaged => f.write_str(
                "a TLS record is damaged and was skipped; capture again if the frames in it matter",
            ),
            Self::CutOff => f.write_str(
                "the connection's bytes end inside a TLS record, which is lost whole; capture for longer if it matters",
            ),
        }
    }
}

/// The problems of one connection so far.
#[derive(Default)]
pub struct Reported {
    codes: Vec<&'static str>,
    unreadable: bool,
}

impl Reported {
    /// Each kind is told once, and lost records are not worth telling where nothing can be read anyway.
    pub fn is_news(&mut self, problem: Problem) -> bool {
        if self.codes.contains(&problem.code()) || (self.unreadable && problem.is_local()) {
            return false;
        }
        self.codes.push(problem.code());
        self.unreadable |= !problem.is_local();
        true
    }
}
