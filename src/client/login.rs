//! Logging in with the strongest SASL mechanism on offer.

use anyhow::{Context, Result, anyhow, bail, ensure};
use rsasl::prelude::{Mechname, SASLClient, SASLConfig, Session};

use super::{Client, Connection, printable};
use crate::protocol::{Draft, Opcode, Status};

/// Strongest first, each as the standard spells it and as Couchbase does.
const SCRAM: [[&str; 2]; 3] =
    [["SCRAM-SHA-512", "SCRAM-SHA512"], ["SCRAM-SHA-256", "SCRAM-SHA256"], ["SCRAM-SHA-1", "SCRAM-SHA1"]];
const PLAIN: &str = "PLAIN";
/// A time-out cannot interrupt hashing, so this bounds it. Couchbase asks for 15,000 rounds.
const MAX_ITERATIONS: u32 = 2_000_000;

/// Has no `Debug`, so that the password cannot be printed by accident.
pub struct Credentials {
    pub user: String,
    pub password: String,
}

/// The names that a server offers; none if it has no login.
pub(super) struct Mechanisms(Vec<String>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Mechanism {
    standard: &'static str,
    offered: &'static str,
}

impl Mechanisms {
    pub(super) async fn ask(connection: &mut Connection) -> Result<Mechanisms> {
        let reply = connection.call(Draft::request(Opcode::SASL_LIST_MECHS)).await?;
        Ok(Mechanisms::parse(if reply.status == Status::SUCCESS { &reply.value } else { &[] }))
    }

    fn parse(list: &[u8]) -> Mechanisms {
        let list = String::from_utf8_lossy(list);
        Mechanisms(list.split([' ', ',', '\0']).filter(|name| !name.is_empty()).map(str::to_owned).collect())
    }

    fn has(&self, name: &str) -> bool {
        self.0.iter().any(|offered| offered == name)
    }

    pub(super) fn are_couchbases(&self) -> bool {
        SCRAM.iter().any(|[_, couchbases]| self.has(couchbases))
    }

    fn strongest(&self) -> Option<Mechanism> {
        SCRAM.into_iter().chain([[PLAIN; 2]]).find_map(|spellings @ [standard, _]| {
            Some(Mechanism { standard, offered: spellings.into_iter().find(|name| self.has(name))? })
        })
    }
}

pub(super) async fn log_in(
    client: &Client,
    connection: &mut Connection,
    credentials: &Credentials,
    mechanisms: &Mechanisms,
) -> Result<()> {
    if mechanisms.0.is_empty() {
        client.warn_once(&format!("{} offers no login, so the user and password are not used", connection.address));
        return Ok(());
    }
    let Some(mechanism) = mechanisms.strongest() else {
        bail!(
            "cannot log in: the server offers {}, and neither SCRAM nor PLAIN",
            printable(mechanisms.0.join(" ").as_bytes())
        );
    };
    if mechanism.standard == PLAIN && !client.uses_tls() {
        let address = &connection.address;
        client.warn_once(&format!("{address} offers no SCRAM, so PLAIN sends the password in the clear, without TLS"));
    }
    let outcome = authenticate(connection, credentials, mechanism).await;
    outcome.with_context(|| format!("login as {:?} with {} failed", credentials.user, mechanism.offered))
}

async fn authenticate(connection: &mut Connection, credentials: &Credentials, mechanism: Mechanism) -> Result<()> {
    let config = SASLConfig::with_credentials(None, credentials.user.clone(), credentials.password.clone())?;
    let mut session = SASLClient::new(config).start_suggested(&[Mechname::parse(mechanism.standard.as_bytes())?])?;
    let mut send = async |opcode, value: &[u8]| {
        let reply =
            connection.call(Draft { key: mechanism.offered.as_bytes(), value, ..Draft::request(opcode) }).await?;
        if reply.status == Status::AUTH_CONTINUE { Ok(reply) } else { reply.accepted() }
    };
    let mut reply = send(Opcode::SASL_AUTH, &step(&mut session, None)?).await?;
    if mechanism.standard != PLAIN {
        ensure!(reply.status == Status::AUTH_CONTINUE, "the server did not prove that it knows the password");
        check_challenge(&reply.value)?;
        // Hashing takes milliseconds, which other connections should not wait for.
        let hashing = tokio::task::spawn_blocking(move || (step(&mut session, Some(&reply.value)), session));
        let (proof, mut session) = hashing.await?;
        reply = send(Opcode::SASL_STEP, &proof?).await?;
        ensure!(
            reply.value.starts_with(b"v=") && step(&mut session, Some(&reply.value)).is_ok(),
            "the server's signature is wrong, so it does not know the password"
        );
        // Cyrus SASL sends its signature as one more challenge.
        if reply.status == Status::AUTH_CONTINUE {
            reply = send(Opcode::SASL_STEP, &[]).await?;
        }
    }
    reply.accepted().map(drop)
}

fn step(session: &mut Session, input: Option<&[u8]>) -> Result<Vec<u8>> {
    let mut output = Vec::new();
    session.step(input, &mut output).map_err(|error| anyhow!("{error}"))?;
    Ok(output)
}

/// rsasl panics on a short attribute, and hashes for as long as it is told.
fn check_challenge(challenge: &[u8]) -> Result<()> {
    let attributes: Vec<&str> = str::from_utf8(challenge).unwrap_or_default().splitn(4, ',').collect();
    let iterations = match attributes[..] {
        [nonce, salt, count, ..] if nonce.starts_with("r=") && salt.starts_with("s=") => count.strip_prefix("i="),
        _ => None,
    };
    let iterations: u32 = iterations.and_then(|n| n.parse().ok()).context("the server's challenge is malformed")?;
    ensure!(iterations <= MAX_ITERATIONS, "the server asks for {iterations} rounds of hashing, over {MAX_ITERATIONS}");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_strongest_mechanism_is_chosen_in_the_servers_spelling() {
        let chosen = |list: &str| Mechanisms::parse(list.as_bytes()).strongest().map(|m| (m.standard, m.offered));
        assert_eq!(chosen("PLAIN SCRAM-SHA1 SCRAM-SHA512"), Some(("SCRAM-SHA-512", "SCRAM-SHA512")));
        assert_eq!(chosen("SCRAM-SHA-1 SCRAM-SHA-256 PLAIN"), Some(("SCRAM-SHA-256", "SCRAM-SHA-256")));
        assert_eq!(chosen("CRAM-MD5 PLAIN"), Some(("PLAIN", "PLAIN")));
        assert_eq!(chosen("CRAM-MD5 SCRAM-SHA-1-PLUS"), None);
    }

    #[test]
    fn a_malformed_or_endless_challenge_is_refused() {
        assert!(check_challenge(b"r=ab,s=c2FsdA==,i=4096,x=1").is_ok());
        for challenge in ["", "r=ab", "r=ab,,i=1", "r=ab,s=,i", "r=ab,s=,i=-1", "r=ab,s=,i=4000000000"] {
            assert!(check_challenge(challenge.as_bytes()).is_err(), "{challenge}");
        }
    }
}
