//! Talking to a server, for `subscribe`, `replay` and `proxy`.
//!
//! A command makes one [`Client`] from the user's options, and asks it for a [`Connection`] to each node. A connection
//! goes through these stages:
//!
//! 1. `transport` opens TCP, and `tls` starts TLS. The proxy stops here, because its clients log in for themselves.
//! 2. `greeting` finds out what the server is, agrees on features, has `login` run SASL, and selects the bucket.
//! 3. The command makes single calls, such as the one for the cluster map. `network` decides at which addresses the
//!    map's nodes can be reached, and [`VbucketMap`] says which of them holds a vbucket.
//! 4. The command takes the connection's reader and writer apart, to pipeline. A [`Consumer`] answers what the server
//!    sends by itself, such as a DCP or TAP stream.
//!
//! What must stay true:
//!
//! - Every wait for an answer has a time-out.
//! - An [`Observer`] sees every byte of its connection, and a request before its reply.
//! - Nothing here changes data on a server.
//! - A password is sent as it is only if the user asks for that, the server offers nothing better, or TLS has proved
//!   who the server is.

mod address;
mod connection;
mod consumer;
mod frames;
mod greeting;
mod login;
mod network;
mod observer;
mod tls;
mod transport;
mod vbucket_map;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};

pub use self::address::{Address, Server};
pub use self::connection::{Connection, RETRY_PAUSE, Reply, is_temporary, status_name};
pub use self::consumer::Consumer;
pub use self::frames::{FrameReader, FrameWriter};
pub use self::greeting::Greeting;
pub use self::login::{Credentials, Mechanism};
pub use self::network::{Directory, Network};
pub use self::observer::Observer;
pub use self::tls::{Identity, Tls, Trust};
pub use self::transport::{ReadHalf, Transport, WriteHalf};
pub use self::vbucket_map::VbucketMap;
use crate::output::text::{escaped, start_of};

/// How to reach the nodes of one cluster. Clones share their state.
#[derive(Clone)]
pub struct Client {
    tls: Option<Tls>,
    credentials: Option<Arc<Credentials>>,
    timeout: Duration,
    warn: fn(&str),
    has_warned: Arc<AtomicBool>,
    /// PLAIN has worked where SCRAM did not. Further refusals would only fill the server's audit log.
    needs_plain: Arc<AtomicBool>,
}

impl Client {
    /// `timeout` holds for each step by itself. `warn` hears once of a doubtful login.
    pub fn new(tls: Option<Tls>, credentials: Option<Credentials>, timeout: Duration, warn: fn(&str)) -> Client {
        // The usual soft limit on open files allows only a few hundred connections. If it cannot be raised,
        // the connections past it fail with an error that says so.
        rlimit::increase_nofile_limit(1 << 16).ok();
        let (has_warned, needs_plain) = Default::default();
        Client { tls, credentials: credentials.map(Arc::new), timeout, warn, has_warned, needs_plain }
    }

    pub fn uses_tls(&self) -> bool {
        self.tls.is_some()
    }

    pub fn timeout(&self) -> Duration {
        self.timeout
    }

    /// Opens TCP, and TLS if it is used, and says nothing.
    pub async fn dial(&self, address: &Address) -> Result<Transport> {
        self.open(address, self.tls.as_ref()).await
    }

    /// Opens TCP alone, for a service that has no TLS port.
    pub async fn dial_without_tls(&self, address: &Address) -> Result<Transport> {
        self.open(address, None).await
    }

    async fn open(&self, address: &Address, tls: Option<&Tls>) -> Result<Transport> {
        let transport = Transport::open(address, tls, self.timeout).await;
        transport.with_context(|| format!("cannot connect to {address}"))
    }

    /// A connection that is greeted, logged in and in its bucket.
    pub async fn connect(
        &self,
        address: &Address,
        greeting: Greeting<'_>,
        observer: Option<Arc<dyn Observer>>,
    ) -> Result<Connection> {
        let transport = self.dial(address).await?;
        let mut connection = Connection::new(transport, address.clone(), self, observer);
        greeting.exchange(self, &mut connection).await.with_context(|| address.to_string())?;
        Ok(connection)
    }

    fn warn_once(&self, message: &str) {
        if !self.has_warned.swap(true, Ordering::Relaxed) {
            (self.warn)(message);
        }
    }
}

async fn within<T, E>(limit: Duration, work: impl Future<Output = Result<T, E>>) -> Result<T>
where
    anyhow::Error: From<E>,
{
    match tokio::time::timeout(limit, work).await {
        Ok(outcome) => Ok(outcome?),
        Err(_) => Err(anyhow!("timed out after {limit:?}; --timeout allows more")),
    }
}

/// The start of a server's words, for a message.
fn excerpt(text: &[u8]) -> String {
    const MAX_EXCERPT_BYTES: usize = 200;
    let start = start_of(text, MAX_EXCERPT_BYTES);
    escaped(start) + if start.len() < text.len() { "…" } else { "" }
}
