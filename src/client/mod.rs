//! Talking to a server: its address, TLS, the greeting, the login and the cluster map.

mod address;
mod connection;
mod frames;
mod greeting;
mod login;
mod tls;
mod transport;
mod vbucket_map;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};

pub use address::{Address, Server};
pub use connection::{Connection, Reply, status_name};
pub use frames::{FrameReader, FrameWriter, Observer};
pub use greeting::Greeting;
pub use login::Credentials;
pub use tls::{Identity, Tls, Trust};
pub use transport::{ReadHalf, Transport, WriteHalf};
pub use vbucket_map::{Directory, VbucketMap, named_host};

/// How to reach the nodes of one cluster. Clones share their state.
#[derive(Clone)]
pub struct Client {
    tls: Option<Tls>,
    credentials: Option<Arc<Credentials>>,
    timeout: Duration,
    warn: fn(&str),
    has_warned: Arc<AtomicBool>,
}

impl Client {
    /// `timeout` holds for each step by itself. `warn` hears once of a doubtful login.
    pub fn new(tls: Option<Tls>, credentials: Option<Credentials>, timeout: Duration, warn: fn(&str)) -> Client {
        // The usual soft limit on open files allows only a few hundred connections. If it stays, they fail by name.
        rlimit::increase_nofile_limit(1 << 16).ok();
        Client { tls, credentials: credentials.map(Arc::new), timeout, warn, has_warned: Arc::default() }
    }

    pub fn uses_tls(&self) -> bool {
        self.tls.is_some()
    }

    pub fn timeout(&self) -> Duration {
        self.timeout
    }

    /// Opens TCP, and TLS if it is used, and says nothing.
    pub async fn dial(&self, address: &Address) -> Result<Transport> {
        let transport = Transport::open(address, self.tls.as_ref(), self.timeout).await;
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

async fn within<T, E>(limit: Duration, step: impl Future<Output = Result<T, E>>) -> Result<T>
where
    anyhow::Error: From<E>,
{
    match tokio::time::timeout(limit, step).await {
        Ok(outcome) => Ok(outcome?),
        Err(_) => Err(anyhow!("timed out after {limit:?}; --timeout allows more")),
    }
}

/// A server's words, cut short and made safe for a terminal.
fn printable(text: &[u8]) -> String {
    const MAX_SHOWN: usize = 200;
    let shown = text.iter().take(MAX_SHOWN).map(|&byte| if matches!(byte, b' '..=b'~') { byte.into() } else { '?' });
    shown.chain((text.len() > MAX_SHOWN).then_some('…')).collect()
}
