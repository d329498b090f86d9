//! One connection to one node, used a request at a time until its halves are taken apart.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Error, Result, anyhow, bail};
use tokio::time::{Instant, sleep};

use super::{Address, Client, FrameReader, FrameWriter, Observer, Transport, VbucketMap, excerpt, within};
use crate::protocol::{DEFAULT_MAX_FRAME, Draft, Feature, Header, Message, Opaque, Opcode, Status};

/// Between two tries of a request that the server cannot serve yet.
pub const RETRY_PAUSE: Duration = Duration::from_millis(200);

/// Move `reader` and `writer` out to pipeline.
pub struct Connection {
    pub reader: FrameReader,
    pub writer: FrameWriter,
    pub address: Address,
    /// Those that the server agreed to. With DATATYPE, it has JSON and SNAPPY too.
    pub features: Vec<Feature>,
    /// Whether it knows HELLO, which plain memcached does not.
    pub is_couchbase: bool,
    uses_tls: bool,
    timeout: Duration,
    calls: u32,
}

impl Connection {
    pub(super) fn new(
        transport: Transport,
        address: Address,
        client: &Client,
        observer: Option<Arc<dyn Observer>>,
    ) -> Connection {
        if let Some(observer) = &observer {
            observer.opened(transport.local, transport.peer);
        }
        Connection {
            reader: FrameReader::new(transport.read, observer.clone()),
            writer: FrameWriter::new(transport.write, client, observer),
            address,
            features: Vec::new(),
            is_couchbase: false,
            uses_tls: client.uses_tls(),
            timeout: client.timeout,
            calls: 0,
        }
    }

    pub fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    /// Whether this is Couchbase Server before 5.0, which added both of these features. Every greeting asks for them.
    pub fn is_before_version_5(&self) -> bool {
        self.is_couchbase && !self.has(Feature::XERROR) && !self.has(Feature::SELECT_BUCKET)
    }

    /// Sends a request under an opaque of its own and waits for the reply, whatever its status. Other frames are
    /// passed over.
    pub async fn call(&mut self, request: Draft<'_>) -> Result<Reply> {
        self.calls = self.calls.wrapping_add(1);
        let opaque = Opaque(self.calls);
        self.writer.push(&Draft { opaque, ..request });
        let timeout = self.timeout;
        let exchange = async {
            self.writer.flush().await?;
            while let Some(message) = self.reader.next().await? {
                if !message.header.is_request() && message.header.opaque == opaque {
                    return Reply::new(&message);
                }
            }
            bail!("the server closed the connection")
        };
        within(timeout, exchange).await.with_context(|| format!("no answer to {}", request.opcode.command().name))
    }

    /// As `call`, but repeats the request while the server refuses it for the moment, until the time-out.
    pub async fn call_with_retries(&mut self, request: Draft<'_>) -> Result<Reply> {
        let start = Instant::now();
        loop {
            let reply = self.call(request).await?;
            if !is_temporary(reply.status) || start.elapsed() > self.timeout {
                return Ok(reply);
            }
            sleep(RETRY_PAUSE).await;
        }
    }

    /// The JSON of the cluster map. `None` if the server has none.
    pub async fn cluster_map(&mut self) -> Result<Option<Vec<u8>>> {
        if !self.is_couchbase {
            return Ok(None);
        }
        let reply = self.call_with_retries(Draft::request(Opcode::GET_CLUSTER_CONFIG)).await?;
        match reply.status {
            // Until it has been given a map, a 4.6 server answers with success and no value.
            Status::SUCCESS => Ok(Some(reply.value).filter(|json| !json.is_empty())),
            Status::UNKNOWN_COMMAND | Status::NOT_SUPPORTED | Status::KEY_ENOENT | Status::NO_BUCKET => Ok(None),
            _ => Err(reply.refusal()),
        }
    }

    /// The first map of the selected bucket. `None` if the server has none, or the bucket has no vbuckets.
    pub async fn vbucket_map(&mut self) -> Result<Option<VbucketMap>> {
        match self.cluster_map().await? {
            Some(json) => VbucketMap::parse(&json, &self.address, self.uses_tls),
            None => Ok(None),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Reply {
    pub header: Header,
    pub status: Status,
    /// Inflated.
    pub value: Vec<u8>,
}

impl Reply {
    pub fn new(message: &Message<'_>) -> Result<Reply> {
        Ok(Reply {
            header: message.header,
            status: Status(message.header.vbucket_or_status),
            value: message.plain_value(DEFAULT_MAX_FRAME).context("its value cannot be inflated")?.into_owned(),
        })
    }

    /// Itself if its status is SUCCESS.
    pub fn accepted(self) -> Result<Reply> {
        if self.status == Status::SUCCESS { Ok(self) } else { Err(self.refusal()) }
    }

    /// Its command and status, with the server's own words.
    pub fn refusal(&self) -> Error {
        let json: serde_json::Value = serde_json::from_slice(&self.value).unwrap_or_default();
        let words = match json["error"]["context"].as_str() {
            Some(context) => context.as_bytes(),
            None if json.is_object() => &[],
            None => &self.value,
        };
        let words = if words.is_empty() { String::new() } else { format!(" ({})", excerpt(words)) };
        anyhow!("{} was answered with {}{words}", self.header.command().name, status_name(self.status))
    }
}

/// Whether the server did nothing, and may take the same request a little later.
pub fn is_temporary(status: Status) -> bool {
    matches!(status, Status::ETMPFAIL | Status::EBUSY | Status::ENOMEM)
}

pub fn status_name(status: Status) -> Cow<'static, str> {
    status.name().map_or_else(|| format!("status {:#06x}", status.0).into(), Cow::Borrowed)
}
