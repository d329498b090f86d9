//! The streams on the DCP connection to one node.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Context as _, Result, anyhow, bail, ensure};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender};

use super::setup::{self, BUFFER_BYTES, DcpConnection, NOOP_INTERVAL};
use super::stream::Stream;
use crate::client::{Address, Connection, Consumer, FrameWriter, Reply, is_temporary};
use crate::commands::subscribe::subscription::Subscription;
use crate::protocol::{
    Context, Decoded, Decoder, Depth, Draft, Feature, Message, Opaque, Opcode, Seqno, Status, StreamEndReason,
    StreamFlags, Vbucket, fields,
};

/// A stream's opaque is its vbucket with this bit, which keeps it apart from those of the greeting.
const STREAM_OPAQUE: u32 = 1 << 16;

/// A stream that has left a node.
pub enum Returned {
    /// It came to its proper end.
    Finished,
    RetryNow(Stream),
    /// The node cannot serve it at present.
    RetryLater(Stream),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    Requested,
    Open,
    /// Its vbucket has moved. Changes may still come until the server confirms the close.
    Closing,
}

struct Node<'a> {
    subscription: &'a Subscription,
    address: Address,
    writer: FrameWriter,
    consumer: Consumer,
    returned: UnboundedSender<Returned>,
    high_seqnos: BTreeMap<Vbucket, Seqno>,
    stream_flags: StreamFlags,
    streams: BTreeMap<Vbucket, (Stream, Phase)>,
    unanswered: usize,
    has_noops: bool,
    /// The server has had nothing to send since the last change.
    is_idle: bool,
}

/// Serves the streams that come in `assigned`. Ends without an error if the node leaves when it has none.
pub async fn serve(
    subscription: &Subscription,
    connection: Connection,
    mut assigned: UnboundedReceiver<Stream>,
    returned: UnboundedSender<Returned>,
) -> Result<()> {
    let DcpConnection { connection, high_seqnos, stream_flags, has_noops, has_flow_control } =
        setup::open(subscription, connection).await?;
    let context = Context { collections: connection.has(Feature::COLLECTIONS), depth: Depth::Fields, max_inflated: 0 };
    let Connection { mut reader, writer, address, .. } = connection;
    let mut node = Node {
        subscription,
        address,
        writer,
        consumer: Consumer::new(has_flow_control),
        returned,
        high_seqnos,
        stream_flags,
        streams: BTreeMap::new(),
        unanswered: 0,
        has_noops,
        is_idle: false,
    };
    let (mut map, mut decoder) = (subscription.watch_map(), Decoder::default());
    loop {
        while let Ok(stream) = assigned.try_recv() {
            node.start(stream)?;
        }
        node.writer.flush().await?;
        // While the sink is slow, acknowledgements wait and noops are still answered. Reading stops only for a server
        // that sends more than the buffer allows.
        let may_read = node.consumer.unacknowledged() < 2 * BUFFER_BYTES;
        let max_silence = node.max_silence();
        tokio::select! {
            biased;
            () = subscription.feed.room(), if node.owes_acknowledgement() => {
                node.consumer.acknowledge(node.writer.buffer());
            }
            Some(stream) = assigned.recv() => node.start(stream)?,
            Ok(()) = map.changed() => node.close_moved_streams(),
            message = tokio::time::timeout(max_silence, reader.next()), if may_read => {
                let message = message.map_err(|_| anyhow!("the server has been silent for {max_silence:?}"))??;
                let Some(message) = message else { break };
                node.take(&message, decoder.decode(&message, &context))?;
                while let Some(message) = reader.buffered() {
                    node.take(&message, decoder.decode(&message, &context))?;
                }
            }
        }
    }
    assigned.close();
    let mut left: Vec<_> = std::mem::take(&mut node.streams).into_values().map(|(stream, _)| stream).collect();
    let have_all_moved = left.iter().all(|stream| subscription.has_moved_from(&node.address, stream.vbucket));
    ensure!(have_all_moved, "the server closed the connection");
    left.extend(std::iter::from_fn(|| assigned.try_recv().ok()));
    left.into_iter().for_each(|stream| node.give_back(Returned::RetryLater(stream)));
    Ok(())
}

impl Node<'_> {
    /// How long a silence means that the server is gone.
    fn max_silence(&self) -> Duration {
        let timeout = self.subscription.settings.client.timeout();
        match self.unanswered {
            0 if self.has_noops => timeout.saturating_add(2 * NOOP_INTERVAL),
            0 => Duration::MAX,
            _ => timeout,
        }
    }

    fn owes_acknowledgement(&self) -> bool {
        let bytes = self.consumer.unacknowledged();
        bytes >= BUFFER_BYTES / 4 || (self.is_idle && bytes > 0)
    }

    fn give_back(&self, stream: Returned) {
        // The dispatcher stops listening only when the run is over.
        self.returned.send(stream).ok();
    }

    fn start(&mut self, mut stream: Stream) -> Result<()> {
        stream.seqno = stream.seqno.or(self.high_seqnos.remove(&stream.vbucket));
        if !stream.needs_failover_log() {
            return self.request(stream);
        }
        self.send(Draft::request(Opcode::DCP_GET_FAILOVER_LOG), stream, Phase::Requested);
        Ok(())
    }

    fn request(&mut self, stream: Stream) -> Result<()> {
        let extras = stream.request_extras(self.stream_flags)?;
        self.send(Draft { extras: &extras, ..Draft::request(Opcode::DCP_STREAM_REQ) }, stream, Phase::Requested);
        Ok(())
    }

    fn send(&mut self, request: Draft<'_>, stream: Stream, phase: Phase) {
        let vbucket = stream.vbucket;
        self.writer.push(&Draft { vbucket, opaque: Opaque(STREAM_OPAQUE | u32::from(vbucket.0)), ..request });
        self.unanswered += 1;
        self.streams.insert(vbucket, (stream, phase));
    }

    /// A server before 5.0 ignores ACTIVE_VB_ONLY, and streams from the replica that a move leaves behind.
    fn close_moved_streams(&mut self) {
        let vbuckets: Vec<_> = self.streams.keys().copied().collect();
        vbuckets.into_iter().for_each(|vbucket| self.close_if_moved(vbucket));
    }

    fn close_if_moved(&mut self, vbucket: Vbucket) {
        if self.subscription.has_moved_from(&self.address, vbucket)
            && let Some(stream) = self.remove_in(Phase::Open, vbucket)
        {
            log::debug!("vbucket {} has left {}, so its stream there is closed", vbucket.0, self.address);
            self.send(Draft::request(Opcode::DCP_CLOSE_STREAM), stream, Phase::Closing);
        }
    }

    fn remove_in(&mut self, wanted: Phase, vbucket: Vbucket) -> Option<Stream> {
        self.streams.get(&vbucket).filter(|(_, phase)| *phase == wanted)?;
        self.streams.remove(&vbucket).map(|(stream, _)| stream)
    }

    fn take(&mut self, message: &Message<'_>, decoded: Decoded<'_>) -> Result<()> {
        let header = &message.header;
        let Some(vbucket) = header.vbucket() else { return self.take_reply(message, decoded) };
        self.consumer.take(message, self.writer.buffer());
        self.is_idle = header.opcode == Opcode::DCP_NOOP;
        // A position that cannot be read leaves the older one, from which a resumed stream repeats changes.
        let seqno = |name| decoded.number(name).map(Seqno);
        match (header.opcode, self.streams.get_mut(&vbucket)) {
            (Opcode::DCP_STREAM_END, _) => {
                self.end(vbucket, decoded.number(fields::REASON).map(StreamEndReason::of))?
            }
            (Opcode::DCP_SNAPSHOT_MARKER, Some((stream, _))) => {
                if let (Some(start), Some(end)) = (seqno(fields::START_SEQNO), seqno(fields::END_SEQNO)) {
                    stream.enter_snapshot(start, end);
                }
            }
            (_, Some((stream, _))) => stream.seqno = seqno(fields::BY_SEQNO).or(stream.seqno),
            (_, None) => {}
        }
        Ok(())
    }

    fn take_reply(&mut self, message: &Message<'_>, decoded: Decoded<'_>) -> Result<()> {
        let header = &message.header;
        if header.opaque.0 & !u32::from(u16::MAX) != STREAM_OPAQUE {
            return Ok(());
        }
        self.unanswered = self.unanswered.saturating_sub(1);
        let vbucket = Vbucket(header.opaque.0 as u16);
        if header.opcode == Opcode::DCP_CLOSE_STREAM {
            if let Some(stream) = self.remove_in(Phase::Closing, vbucket) {
                self.give_back(Returned::RetryNow(stream));
            }
        } else if let Some(stream) = self.remove_in(Phase::Requested, vbucket) {
            let outcome = self.take_answer(stream, &Reply::new(message)?, decoded);
            outcome.with_context(|| format!("cannot stream vbucket {}", vbucket.0))?;
        }
        Ok(())
    }

    /// Acts on the answer to a request for a stream, or for its failover log.
    fn take_answer(&mut self, mut stream: Stream, reply: &Reply, decoded: Decoded<'_>) -> Result<()> {
        let vbucket = stream.vbucket;
        match (reply.header.opcode, reply.status) {
            (Opcode::DCP_STREAM_REQ, Status::SUCCESS) => {
                stream.opened(&reply.value);
                self.streams.insert(vbucket, (stream, Phase::Open));
                self.close_if_moved(vbucket);
            }
            (_, Status::SUCCESS) => {
                stream.learn_branch(&reply.value);
                self.request(stream)?;
            }
            _ if stream.note_refusal() > self.subscription.settings.client.timeout() => return Err(reply.refusal()),
            (_, Status::NOT_MY_VBUCKET) => {
                self.subscription.offer_map(&reply.value, &self.address);
                self.give_back(Returned::RetryLater(stream));
            }
            (_, status) if is_temporary(status) => self.give_back(Returned::RetryLater(stream)),
            // Without the log the server may still accept, or else says where to roll back to.
            (Opcode::DCP_GET_FAILOVER_LOG, _) => self.request(stream)?,
            (_, Status::ROLLBACK) => {
                let seqno = Seqno(decoded.required(fields::ROLLBACK_SEQNO)?);
                let is_progress = stream.seqno.is_none_or(|asked| seqno < asked);
                stream.roll_back(seqno);
                self.give_back(if is_progress { Returned::RetryNow(stream) } else { Returned::RetryLater(stream) });
            }
            _ => return Err(reply.refusal()),
        }
        Ok(())
    }

    fn end(&mut self, vbucket: Vbucket, reason: Option<StreamEndReason>) -> Result<()> {
        let Some((stream, phase)) = self.streams.remove(&vbucket) else { return Ok(()) };
        self.give_back(match reason {
            _ if phase == Phase::Closing => Returned::RetryNow(stream),
            Some(StreamEndReason::OK | StreamEndReason::CLOSED | StreamEndReason::FILTER_EMPTY) => Returned::Finished,
            Some(StreamEndReason::LOST_PRIVILEGES) => bail!("the user lost the right to stream vbucket {}", vbucket.0),
            _ => Returned::RetryLater(stream),
        });
        Ok(())
    }
}
