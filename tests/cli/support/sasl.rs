//! The server's side of PLAIN and of SCRAM (RFC 5802).

use aws_lc_rs::{digest, hmac, pbkdf2};
use base64::prelude::{BASE64_STANDARD, Engine};

use super::wire::{Frame, op, status};

pub const USER: &str = "tester";
pub const PASSWORD: &str = "correct horse";

const SALT: &[u8] = b"pepper";
const ITERATIONS: u32 = 16;

pub struct Sasl {
    user: &'static str,
    /// The client's first message without its header, then the server's.
    transcript: String,
}

impl Sasl {
    pub fn new(user: &'static str) -> Sasl {
        Sasl { user, transcript: String::new() }
    }

    /// Answers SASL_AUTH or SASL_STEP.
    pub fn answer(&mut self, request: &Frame) -> Frame {
        let mechanism = String::from_utf8_lossy(&request.key).replace('-', "");
        let message = String::from_utf8_lossy(&request.value);
        let reply = match (mechanism.as_str(), request.opcode) {
            ("PLAIN", _) => (message == format!("\0{}\0{PASSWORD}", self.user)).then(|| request.reply(status::SUCCESS)),
            (_, op::SASL_AUTH) => self.challenge(&message).map(|text| request.reply(status::AUTH_CONTINUE).value(text)),
            _ => self.verify(&mechanism, &message).map(|text| request.reply(status::SUCCESS).value(text)),
        };
        reply.unwrap_or_else(|| request.reply(status::AUTH_ERROR))
    }

    fn challenge(&mut self, first: &str) -> Option<String> {
        let bare = first.strip_prefix("n,,")?;
        let nonce = bare.strip_prefix(&format!("n={},r=", self.user))?;
        let challenge = format!("r={nonce}server,s={},i={ITERATIONS}", BASE64_STANDARD.encode(SALT));
        self.transcript = format!("{bare},{challenge}");
        Some(challenge)
    }

    fn verify(&self, mechanism: &str, last: &str) -> Option<String> {
        let (stretch, mac) = match mechanism {
            "SCRAMSHA512" => (pbkdf2::PBKDF2_HMAC_SHA512, hmac::HMAC_SHA512),
            "SCRAMSHA256" => (pbkdf2::PBKDF2_HMAC_SHA256, hmac::HMAC_SHA256),
            "SCRAMSHA1" => (pbkdf2::PBKDF2_HMAC_SHA1, hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY),
            _ => return None,
        };
        let sign = |key: &[u8], text: &str| hmac::sign(&hmac::Key::new(mac, key), text.as_bytes()).as_ref().to_vec();
        let mut salted = vec![0; mac.digest_algorithm().output_len()];
        pbkdf2::derive(stretch, ITERATIONS.try_into().unwrap(), SALT, PASSWORD.as_bytes(), &mut salted);

        let (without_proof, proof) = last.split_once(",p=")?;
        let signed = format!("{},{without_proof}", self.transcript);
        let client_key = sign(&salted, "Client Key");
        let signature = sign(digest::digest(mac.digest_algorithm(), &client_key).as_ref(), &signed);
        let expected: Vec<u8> = client_key.iter().zip(signature).map(|(a, b)| a ^ b).collect();
        (BASE64_STANDARD.encode(expected) == proof)
            .then(|| format!("v={}", BASE64_STANDARD.encode(sign(&sign(&salted, "Server Key"), &signed))))
    }
}
