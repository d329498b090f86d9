//! From an open socket to a connection that is ready for work.
//!
//! The order matters. Couchbase refuses VERSION before a login. memcached with SASL closes on a HELLO before a login,
//! and any memcached loses its place on a HELLO that has a body. Only SASL_LIST_MECHS is safe to send first.

use anyhow::{Context, Result, anyhow};

use super::login::{self, Offer};
use super::{Client, Connection};
use crate::protocol::{Draft, Feature, Opcode, Status};

/// Before 5.0 the one feature DATATYPE stood for these two.
const DATATYPES: [Feature; 2] = [Feature::JSON, Feature::SNAPPY];
const AGENT: &str = concat!(env!("CARGO_PKG_NAME"), "/", env!("CARGO_PKG_VERSION"));
/// Where a server before 5.0 puts a connection that has not logged in.
const DEFAULT_BUCKET: &str = "default";
const HOW_TO_LOG_IN: &str = "give --user, and the password in CB_PASSWORD or --password-file";

#[derive(Clone, Copy, Debug, Default)]
pub struct Greeting<'a> {
    /// Asked for besides XERROR and SELECT_BUCKET. The server may grant fewer.
    pub features: &'a [Feature],
    /// Plain memcached has no buckets, and is not asked for one.
    pub bucket: Option<&'a str>,
}

impl Greeting<'_> {
    pub(super) async fn exchange(self, client: &Client, connection: &mut Connection) -> Result<()> {
        let offer = Offer::ask(connection).await?;
        if offer.has_couchbase_spelling() {
            self.negotiate(connection).await?;
        }
        let mut user = None;
        if let Some(credentials) = &client.credentials
            && login::log_in(client, connection, credentials, &offer).await?
        {
            user = Some(credentials.user.as_str());
        }
        if !connection.is_couchbase && knows_hello(connection).await? {
            self.negotiate(connection).await?;
        }
        let Some(bucket) = self.bucket.filter(|_| connection.is_couchbase) else { return Ok(()) };
        // Before 5.0 the login chooses the bucket, and a bucket's own user is disconnected if it sends SELECT_BUCKET.
        if connection.is_before_version_5() && bucket == user.unwrap_or(DEFAULT_BUCKET) {
            log::debug!("{} is older than 5.0, where the login chooses the bucket", connection.address);
            return Ok(());
        }
        select(client, connection, bucket).await
    }

    async fn negotiate(self, connection: &mut Connection) -> Result<()> {
        let mut wanted = [self.features, &[Feature::XERROR, Feature::SELECT_BUCKET]].concat();
        if wanted.contains(&Feature::DATATYPE) {
            wanted.extend(DATATYPES);
        }
        hello(connection, &mut wanted).await?;
        // DATATYPE is retired, so only a server that proves to be old is asked for it.
        let lacks_datatype = DATATYPES.iter().any(|&it| wanted.contains(&it) && !connection.has(it));
        if connection.is_before_version_5() && lacks_datatype && !wanted.contains(&Feature::DATATYPE) {
            wanted.push(Feature::DATATYPE);
            hello(connection, &mut wanted).await?;
        }
        Ok(())
    }
}

async fn hello(connection: &mut Connection, wanted: &mut Vec<Feature>) -> Result<()> {
    wanted.sort_unstable();
    wanted.dedup();
    let value: Vec<u8> = wanted.iter().flat_map(|feature| feature.0.to_be_bytes()).collect();
    let request = Draft { key: AGENT.as_bytes(), value: &value, ..Draft::request(Opcode::HELLO) };
    let reply = connection.call(request).await?;
    // Couchbase's earliest versions have no HELLO.
    if reply.status == Status::UNKNOWN_COMMAND {
        return Ok(());
    }
    connection.is_couchbase = true;
    connection.features = Feature::list(&reply.accepted()?.value).collect();
    if connection.has(Feature::DATATYPE) {
        connection.features.extend(DATATYPES);
    }
    Ok(())
}

/// Asks with a HELLO that has no body.
async fn knows_hello(connection: &mut Connection) -> Result<bool> {
    match connection.call(Draft::request(Opcode::HELLO)).await?.status {
        Status::AUTH_ERROR => Err(anyhow!("the server wants a login: {HOW_TO_LOG_IN}")),
        Status::UNKNOWN_COMMAND | Status::NOT_SUPPORTED => Ok(false),
        _ => Ok(true),
    }
}

async fn select(client: &Client, connection: &mut Connection, bucket: &str) -> Result<()> {
    let request = Draft { key: bucket.as_bytes(), ..Draft::request(Opcode::SELECT_BUCKET) };
    let reply = match connection.call_with_retries(request).await {
        Err(error) if connection.is_before_version_5() => {
            let advice = "before Couchbase Server 5.0, give the bucket's name as --user, with the bucket's password";
            return Err(error.context(format!("cannot select bucket {bucket:?} ({advice})")));
        }
        outcome => outcome?,
    };
    let hint = match reply.status {
        Status::EACCESS | Status::AUTH_ERROR if client.credentials.is_none() => format!(" ({HOW_TO_LOG_IN})"),
        Status::EACCESS | Status::KEY_ENOENT => " (it does not exist, or this user may not use it)".to_owned(),
        _ => String::new(),
    };
    reply.accepted().map(drop).with_context(|| format!("cannot select bucket {bucket:?}{hint}"))
}
