//! Logging in with SASL.
//!
//! The strongest mechanism on offer is used, unless the user names one. A server offers SCRAM to everyone, but can
//! check the password of an external (LDAP) user only with PLAIN. So PLAIN follows a refusal of SCRAM, if TLS has proved
//! who the server is. Otherwise anyone on the path could get the password by refusing SCRAM.

use std::sync::atomic::Ordering;

use anyhow::{Context, Result, anyhow, ensure};
use rsasl::prelude::{Mechname, SASLClient, SASLConfig, Session};

use super::{Client, Connection, Reply, excerpt};
use crate::protocol::{Draft, Opcode, Status};

/// A time-out cannot interrupt hashing, so this bounds it. Couchbase asks for 15,000 rounds.
const MAX_ITERATIONS: u32 = 2_000_000;
const ADVICE_FOR_LDAP: &str = "an LDAP user needs PLAIN: use TLS without --insecure, or give --mechanism plain";

/// Has no `Debug`, so that the password cannot be printed by accident.
pub struct Credentials {
    pub user: String,
    pub password: String,
    /// The only one to try.
    pub mechanism: Option<Mechanism>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mechanism {
    /// As the standard spells it.
    pub name: &'static str,
    pub couchbase_name: &'static str,
}

impl Mechanism {
    const PLAIN: Mechanism = Mechanism { name: "PLAIN", couchbase_name: "PLAIN" };

    /// Strongest first.
    pub const ALL: [Mechanism; 4] = [
        Mechanism { name: "SCRAM-SHA-512", couchbase_name: "SCRAM-SHA512" },
        Mechanism { name: "SCRAM-SHA-256", couchbase_name: "SCRAM-SHA256" },
        Mechanism { name: "SCRAM-SHA-1", couchbase_name: "SCRAM-SHA1" },
        Mechanism::PLAIN,
    ];
}

/// The names of the mechanisms that a server offers; none if it has no login.
pub(super) struct Offer(Vec<String>);

/// A mechanism that a server offers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Offered {
    mechanism: Mechanism,
    spelling: &'static str,
}

impl Offer {
    pub(super) async fn ask(connection: &mut Connection) -> Result<Offer> {
        let reply = connection.call(Draft::request(Opcode::SASL_LIST_MECHS)).await?;
        Ok(Offer::parse(if reply.status == Status::SUCCESS { &reply.value } else { &[] }))
    }

    fn parse(list: &[u8]) -> Offer {
        let list = String::from_utf8_lossy(list);
        Offer(list.split([' ', ',', '\0']).filter(|name| !name.is_empty()).map(str::to_owned).collect())
    }

    fn has(&self, name: &str) -> bool {
        self.0.iter().any(|offered| offered == name)
    }

    pub(super) fn has_couchbase_spelling(&self) -> bool {
        Mechanism::ALL.iter().any(|it| it.couchbase_name != it.name && self.has(it.couchbase_name))
    }

    fn find(&self, mechanism: Mechanism) -> Option<Offered> {
        let spelling = [mechanism.name, mechanism.couchbase_name].into_iter().find(|name| self.has(name))?;
        Some(Offered { mechanism, spelling })
    }

    /// The mechanism that the user named, or else the strongest.
    fn choose(&self, named: Option<Mechanism>) -> Result<Offered> {
        let (found, wanted) = match named {
            Some(mechanism) => (self.find(mechanism), mechanism.name),
            None => (Mechanism::ALL.into_iter().find_map(|mechanism| self.find(mechanism)), "SCRAM or PLAIN"),
        };
        let names = || excerpt(self.0.join(" ").as_bytes());
        found.with_context(|| format!("cannot log in: the server offers {}, but not {wanted}", names()))
    }
}

/// Returns whether there was a login, which a server without any mechanism does not need.
pub(super) async fn log_in(
    client: &Client,
    connection: &mut Connection,
    credentials: &Credentials,
    offer: &Offer,
) -> Result<bool> {
    let address = connection.address.clone();
    if offer.0.is_empty() {
        client.warn_once(&format!("{address} offers no login, so the user and password are not used"));
        return Ok(false);
    }
    let mut chosen = offer.choose(credentials.mechanism)?;
    let is_plain = chosen.mechanism == Mechanism::PLAIN;
    if is_plain && !client.uses_tls() {
        let cause = if credentials.mechanism.is_some() { "is reached" } else { "offers no SCRAM and is reached" };
        client.warn_once(&format!("{address} {cause} without TLS, so PLAIN sends the password in the clear"));
    }
    let unused_plain = offer.find(Mechanism::PLAIN).filter(|_| !is_plain && credentials.mechanism.is_none());
    let mut fallback = unused_plain.filter(|_| client.tls.as_ref().is_some_and(|tls| tls.is_verified));
    if client.needs_plain.load(Ordering::Relaxed) {
        chosen = fallback.take().unwrap_or(chosen);
    }

    let failure = |offered: Offered| format!("login as {:?} with {} failed", credentials.user, offered.spelling);
    log::debug!("logging in to {address} with {}", chosen.spelling);
    let reply = authenticate(connection, credentials, chosen).await.with_context(|| failure(chosen))?;
    match (reply.status, fallback) {
        (Status::SUCCESS, _) => Ok(true),
        (Status::AUTH_ERROR, Some(plain)) => {
            log::debug!("{address} refused SCRAM, and TLS has proved who it is, so PLAIN is tried");
            let outcome = authenticate(connection, credentials, plain).await.and_then(Reply::accepted);
            outcome.with_context(|| format!("{}, and with PLAIN too", failure(chosen)))?;
            client.needs_plain.store(true, Ordering::Relaxed);
            Ok(true)
        }
        (Status::AUTH_ERROR, None) if unused_plain.is_some_and(|plain| plain != chosen) => {
            Err(anyhow!("{}: {}; {ADVICE_FOR_LDAP}", failure(chosen), reply.refusal()))
        }
        _ => Err(reply.refusal().context(failure(chosen))),
    }
}

/// Returns the server's last reply, which may be a refusal. An error means that the server cannot be trusted or reached.
async fn authenticate(connection: &mut Connection, credentials: &Credentials, offered: Offered) -> Result<Reply> {
    let config = SASLConfig::with_credentials(None, credentials.user.clone(), credentials.password.clone())?;
    let name = Mechname::parse(offered.mechanism.name.as_bytes())?;
    let mut session = SASLClient::new(config).start_suggested(&[name])?;
    let mut send = async |opcode, value: &[u8]| {
        connection.call(Draft { key: offered.spelling.as_bytes(), value, ..Draft::request(opcode) }).await
    };
    let is_refusal = |reply: &Reply| !matches!(reply.status, Status::SUCCESS | Status::AUTH_CONTINUE);

    let challenge = send(Opcode::SASL_AUTH, &next_message(&mut session, None)?).await?;
    if offered.mechanism == Mechanism::PLAIN || is_refusal(&challenge) {
        return Ok(challenge);
    }
    ensure!(challenge.status == Status::AUTH_CONTINUE, "the server did not prove that it knows the password");
    check_challenge(&challenge.value)?;
    // Hashing takes milliseconds, which other connections should not wait for.
    let hashing = tokio::task::spawn_blocking(move || (next_message(&mut session, Some(&challenge.value)), session));
    let (proof, mut session) = hashing.await?;

    let signature = send(Opcode::SASL_STEP, &proof?).await?;
    if is_refusal(&signature) {
        return Ok(signature);
    }
    ensure!(
        signature.value.starts_with(b"v=") && next_message(&mut session, Some(&signature.value)).is_ok(),
        "the server's signature is wrong, so it does not know the password"
    );
    // Cyrus SASL sends its signature as one more challenge.
    if signature.status == Status::AUTH_CONTINUE { send(Opcode::SASL_STEP, &[]).await } else { Ok(signature) }
}

fn next_message(session: &mut Session, input: Option<&[u8]>) -> Result<Vec<u8>> {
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
        let chosen =
            |list: &str| Offer::parse(list.as_bytes()).choose(None).ok().map(|it| (it.mechanism.name, it.spelling));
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
