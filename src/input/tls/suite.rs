//! The cipher suites that can be read.

use aws_lc_rs::{aead, hkdf, tls_prf};

pub const TLS_1_2: u16 = 0x0303;
pub const TLS_1_3: u16 = 0x0304;

/// All that a suite's number means to a reader: the key log makes the key exchange irrelevant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Suite {
    Aes128Gcm,
    Aes256Gcm,
    ChaCha20Poly1305,
}

impl Suite {
    pub fn of_tls12(number: u16) -> Option<Self> {
        match number {
            // These come in pairs for each key exchange: RSA, DH, DHE and PSK first, then the elliptic curves.
            0x009c..=0x00ad if number.is_multiple_of(2) => Some(Self::Aes128Gcm),
            0x009c..=0x00ad => Some(Self::Aes256Gcm),
            0xc02b | 0xc02d | 0xc02f | 0xc031 | 0xc0b0 | 0xd001 => Some(Self::Aes128Gcm),
            0xc02c | 0xc02e | 0xc030 | 0xc032 | 0xc0b1 | 0xd002 => Some(Self::Aes256Gcm),
            0xcca8..=0xccae => Some(Self::ChaCha20Poly1305),
            _ => None,
        }
    }

    pub fn of_tls13(number: u16) -> Option<Self> {
        match number {
            0x1301 => Some(Self::Aes128Gcm),
            0x1302 => Some(Self::Aes256Gcm),
            0x1303 => Some(Self::ChaCha20Poly1305),
            _ => None,
        }
    }

    pub fn aead(self) -> &'static aead::Algorithm {
        match self {
            Self::Aes128Gcm => &aead::AES_128_GCM,
            Self::Aes256Gcm => &aead::AES_256_GCM,
            Self::ChaCha20Poly1305 => &aead::CHACHA20_POLY1305,
        }
    }

    pub fn prf(self) -> &'static tls_prf::Algorithm {
        if self == Self::Aes256Gcm { &tls_prf::P_SHA384 } else { &tls_prf::P_SHA256 }
    }

    pub fn hkdf(self) -> hkdf::Algorithm {
        if self == Self::Aes256Gcm { hkdf::HKDF_SHA384 } else { hkdf::HKDF_SHA256 }
    }

    pub fn hash_len(self) -> usize {
        self.hkdf().hmac_algorithm().digest_algorithm().output_len()
    }

    /// How much of the nonce each TLS 1.2 record carries.
    pub fn explicit_nonce_len(self) -> usize {
        if self == Self::ChaCha20Poly1305 { 0 } else { 8 }
    }
}
