//! The DCP connection to one node.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender};

use super::stream::Stream;
use crate::commands::subscribe::{Since, Subscription, connection_name};
use crate::client::{Address, Connection, FrameWriter, Reply};
use crate::protocol::{
    DcpOpenFlags, Draft, Feature, MarkerFlags, Message, Opaque, Opcode, Seqno, Status, StreamEndReason, Vbucket,
    VbucketState,
};

/// How many bytes the server may send ahead of our acknowledgements.
const WINDOW: u32 = 2 << 20;
const NOOP_INTERVAL: Duration = Duration::from_secs(20);
/// A stream's opaque is its vbucket with this bit, apart from those of the greeting.
const STREAM_OPAQUE: u32 = 1 << 16;

pub enum Report {
    /// A stream came to its proper end.
    Finished,
    Map(Vec<u8>, Address),
    /// This node cannot serve the stream at present.
    Lost(Stream),
    /// The stream is ready for a node.
    Waiting(Stream),
}

struct Producer<'a> {
    subscription: &'a Subscription,
    address: Address,
    writer: FrameWriter,
    reports: UnboundedSender<Report>,
    high_seqnos: BTreeMap<Vbucket, Seqno>,
    streams: BTreeMap<Vbucket, Stream>,
    unanswered: usize,
    has_noops: bool,
    has_window: bool,
    unacknowledged: u32,
    /// The server has had nothing to send since the last change.
    is_idle: bool,
}

/// The newest seqno of each active vbucket; none if the server does not tell.
pub async fn high_seqnos(connection: &mut Connection) -> Result<BTreeMap<Vbucket, Seqno>> {
    let extras = &VbucketState::ACTIVE.0.to_be_bytes();
    let reply = connection.call(Draft { extras, ..Draft::request(Opcode::GET_ALL_VB_SEQNOS) }).await?;
    let entries: &[[u8; 10]] = if reply.status == Status::SUCCESS { reply.value.as_chunks().0 } else { &[] };
    let read = |&[high, low, seqno @ ..]: &[u8; 10]| {
        (Vbucket(u16::from_be_bytes([high, low])), Seqno(u64::from_be_bytes(seqno)))
    };
    Ok(entries.iter().map(read).collect())
}

async fn open(connection: &mut Connection, keys_only: bool) -> Result<()> {
    let flags = DcpOpenFlags::PRODUCER
        .with_if(keys_only, DcpOpenFlags::NO_VALUE)
        .with_if(!keys_only && connection.has(Feature::XATTR), DcpOpenFlags::INCLUDE_XATTRS)
        .with_if(connection.has(Feature::COLLECTIONS), DcpOpenFlags::INCLUDE_DELETE_TIMES);
    let (extras, name) = (&u64::from(flags.0).to_be_bytes(), connection_name());
    let reply = connection.call(Draft { extras, key: name.as_bytes(), ..Draft::request(Opcode::DCP_OPEN) }).await?;
    match reply.status {
        Status::NO_BUCKET => Err(reply.refusal().context("name the bucket, as in host/bucket")),
        Status::EACCESS => Err(reply.refusal().context("log in as a user with the Data DCP Reader role")),
        _ => reply.accepted().map(drop),
    }
}

/// Whether the server took the setting.
async fn control(connection: &mut Connection, name: &str, value: impl ToString) -> Result<bool> {
    let value = value.to_string();
    let request = Draft { key: name.as_bytes(), value: value.as_bytes(), ..Draft::request(Opcode::DCP_CONTROL) };
    Ok(connection.call(request).await?.status == Status::SUCCESS)
}

/// Serves the streams that come in `orders`. Ends without an error if the node leaves when it has none.
pub async fn read(
    subscription: &Subscription,
    mut connection: Connection,
    mut orders: UnboundedReceiver<Stream>,
    reports: UnboundedSender<Report>,
) -> Result<()> {
    let settings = &subscription.settings;
    let starts_now = settings.since == Since::Now;
    let high_seqnos = if starts_now { high_seqnos(&mut connection).await? } else { BTreeMap::new() };
    open(&mut connection, settings.keys_only).await?;
    let has_noops = control(&mut connection, "enable_noop", true).await?
        && control(&mut connection, "set_noop_interval", NOOP_INTERVAL.as_secs()).await?;
    let has_window = control(&mut connection, "connection_buffer_size", WINDOW).await?;
    control(&mut connection, "enable_expiry_opcode", true).await?;

    let Connection { mut reader, writer, address, .. } = connection;
    let mut producer = Producer {
        subscription,
        address,
        writer,
        reports,
        high_seqnos,
        streams: BTreeMap::new(),
        unanswered: 0,
        has_noops,
        has_window,
        unacknowledged: 0,
        is_idle: false,
    };
    loop {
        while let Ok(stream) = orders.try_recv() {
            producer.start(stream);
        }
        producer.writer.flush().await?;
        // While the sink is slow, acknowledgements wait and noops are still answered. Reading stops only for a server
        // that overruns the window.
        let may_read = producer.unacknowledged < 2 * WINDOW;
        let patience = producer.patience();
        tokio::select! {
            biased;
            () = subscription.feed.room(), if producer.owes_acknowledgement() => producer.acknowledge(),
            Some(stream) = orders.recv() => producer.start(stream),
            message = tokio::time::timeout(patience, reader.next()), if may_read => {
                let message = message.map_err(|_| anyhow!("the server has been silent for {patience:?}"))??;
                let Some(message) = message else { break };
                producer.take(&message)?;
                while let Some(message) = reader.buffered() {
                    producer.take(&message)?;
                }
            }
        }
    }
    ensure!(producer.streams.is_empty(), "the server closed the connection");
    orders.close();
    while let Ok(stream) = orders.try_recv() {
        producer.report(Report::Lost(stream));
    }
    Ok(())
}

fn seqno_at(bytes: &[u8], offset: usize) -> Option<Seqno> {
    Some(Seqno(u64::from_be_bytes(*bytes.get(offset..)?.first_chunk()?)))
}

fn u32_at(bytes: &[u8], offset: usize) -> Option<u32> {
    Some(u32::from_be_bytes(*bytes.get(offset..)?.first_chunk()?))
}

impl Producer<'_> {
    /// How long a silence means that the server is gone.
    fn patience(&self) -> Duration {
        let timeout = self.subscription.settings.client.timeout();
        match self.unanswered {
            0 if self.has_noops => timeout.saturating_add(2 * NOOP_INTERVAL),
            0 => Duration::MAX,
            _ => timeout,
        }
    }

    fn owes_acknowledgement(&self) -> bool {
        self.unacknowledged >= WINDOW / 4 || (self.is_idle && self.unacknowledged > 0)
    }

    fn acknowledge(&mut self) {
        let extras = &std::mem::take(&mut self.unacknowledged).to_be_bytes();
        if self.has_window {
            self.writer.push(&Draft { extras, ..Draft::request(Opcode::DCP_BUFFER_ACKNOWLEDGEMENT) });
        }
    }

    fn report(&self, report: Report) {
        // The dispatcher stops listening only when the run is over.
        self.reports.send(report).ok();
    }

    fn start(&mut self, mut stream: Stream) {
        stream.seqno = stream.seqno.or(self.high_seqnos.remove(&stream.vbucket));
        if stream.needs_failover_log() {
            self.ask(Draft::request(Opcode::DCP_GET_FAILOVER_LOG), stream);
        } else {
            self.request(stream);
        }
    }

    fn request(&mut self, stream: Stream) {
        let extras = &stream.request(self.subscription.settings.is_dump);
        self.ask(Draft { extras, ..Draft::request(Opcode::DCP_STREAM_REQ) }, stream);
    }

    fn ask(&mut self, request: Draft<'_>, stream: Stream) {
        let vbucket = stream.vbucket;
        self.writer.push(&Draft { vbucket, opaque: Opaque(STREAM_OPAQUE | u32::from(vbucket.0)), ..request });
        self.unanswered += 1;
        self.streams.insert(vbucket, stream);
    }

    fn take(&mut self, message: &Message<'_>) -> Result<()> {
        let header = &message.header;
        match (header.vbucket(), header.opcode) {
            (Some(_), Opcode::DCP_NOOP) => {
                self.is_idle = true;
                self.writer.push(&Draft::reply(header, Status::SUCCESS));
                Ok(())
            }
            (Some(vbucket), opcode) if !opcode.is_from_server() => {
                self.is_idle = false;
                self.unacknowledged = self.unacknowledged.saturating_add(message.bytes.len() as u32);
                self.follow(vbucket, message)
            }
            (None, Opcode::DCP_STREAM_REQ | Opcode::DCP_GET_FAILOVER_LOG) => {
                let vbucket = Vbucket(header.opaque.0 as u16);
                let Some(stream) = self.streams.remove(&vbucket) else { return Ok(()) };
                self.unanswered = self.unanswered.saturating_sub(1);
                self.settle(stream, &Reply::new(message)?)
                    .with_context(|| format!("cannot stream vbucket {}", vbucket.0))
            }
            _ => Ok(()),
        }
    }

    /// Acts on the answer to a request for a stream, or for its failover log.
    fn settle(&mut self, mut stream: Stream, reply: &Reply) -> Result<()> {
        let client = &self.subscription.settings.client;
        match (reply.header.opcode, reply.status) {
            (Opcode::DCP_STREAM_REQ, Status::SUCCESS) => {
                stream.opened(&reply.value);
                self.streams.insert(stream.vbucket, stream);
            }
            (_, Status::SUCCESS) => {
                stream.learn_branch(&reply.value);
                self.request(stream);
            }
            _ if stream.refuse() > client.timeout() => return Err(reply.refusal()),
            (_, Status::NOT_MY_VBUCKET | Status::ETMPFAIL | Status::EBUSY) => {
                self.report(Report::Map(reply.value.clone(), self.address.clone()));
                self.report(Report::Lost(stream));
            }
            // Without the log the server may still accept, or else says where to roll back to.
            (Opcode::DCP_GET_FAILOVER_LOG, _) => self.request(stream),
            (_, Status::ROLLBACK) => {
                let seqno = seqno_at(&reply.value, 0).context("the server asks for a rollback, but not to where")?;
                let is_progress = stream.seqno.is_none_or(|asked| seqno < asked);
                stream.roll_back(seqno);
                self.report(if is_progress { Report::Waiting(stream) } else { Report::Lost(stream) });
            }
            _ => return Err(reply.refusal()),
        }
        Ok(())
    }

    /// Keeps a stream's position up with one of its messages.
    fn follow(&mut self, vbucket: Vbucket, message: &Message<'_>) -> Result<()> {
        let Some(stream) = self.streams.get_mut(&vbucket) else { return Ok(()) };
        let extras = message.extras();
        match message.header.opcode {
            Opcode::DCP_MUTATION
            | Opcode::DCP_DELETION
            | Opcode::DCP_EXPIRATION
            | Opcode::DCP_SYSTEM_EVENT
            | Opcode::DCP_SEQNO_ADVANCED => stream.seqno = seqno_at(extras, 0).or(stream.seqno),
            Opcode::DCP_SNAPSHOT_MARKER => {
                // The later form has its version in the extras, and the rest in the value.
                let marker = if extras.len() == 1 { message.value() } else { extras };
                if let (Some(start), Some(end)) = (seqno_at(marker, 0), seqno_at(marker, 8)) {
                    stream.enter_snapshot(start, end);
                }
                if u32_at(marker, 16).is_some_and(|flags| MarkerFlags(flags).has(MarkerFlags::ACK)) {
                    self.writer.push(&Draft::reply(&message.header, Status::SUCCESS));
                }
            }
            Opcode::DCP_STREAM_END => return self.end(vbucket, extras),
            _ => {}
        }
        Ok(())
    }

    fn end(&mut self, vbucket: Vbucket, extras: &[u8]) -> Result<()> {
        let Some(stream) = self.streams.remove(&vbucket) else { return Ok(()) };
        match u32_at(extras, 0).map(StreamEndReason) {
            Some(StreamEndReason::OK | StreamEndReason::CLOSED | StreamEndReason::FILTER_EMPTY) => {
                self.report(Report::Finished)
            }
            Some(StreamEndReason::LOST_PRIVILEGES) => bail!("the user lost the right to stream vbucket {}", vbucket.0),
            _ => self.report(Report::Lost(stream)),
        }
        Ok(())
    }
}
