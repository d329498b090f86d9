//! One TAP connection, from its request to its end.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::{Context as _, Result, ensure};

use crate::client::{Connection, Consumer, FrameWriter, Reply};
use crate::commands::subscribe::subscription::{Settings, Since, Subscription, connection_name, describe};
use crate::protocol::{
    Context, Decoder, Depth, Draft, HEADER_LENGTH, Message, Opcode, TapConnectFlags, TapOpaqueCommand, Vbucket, fields,
};

const REFUSAL_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Progress {
    consumer: Consumer,
    decoder: Decoder,
    has_begun: bool,
    /// Those that the server has announced and not closed.
    open_backfills: BTreeSet<Vbucket>,
}

/// Reads until the server closes the connection. That is an error if it cuts a dump short. No vbuckets means all.
pub async fn read(
    subscription: &Subscription,
    connection: Connection,
    vbuckets: &[Vbucket],
    since: Since,
) -> Result<()> {
    let Connection { mut reader, mut writer, is_couchbase, .. } = connection;
    let mut progress = Progress::default();
    push_connect(&subscription.settings, vbuckets, since, &mut writer)?;
    let request_length = writer.pending();
    writer.flush().await?;
    // memcached keeps its refusal back until it has skipped as many further bytes as the request's body had.
    if !is_couchbase {
        match tokio::time::timeout(REFUSAL_TIMEOUT, reader.next()).await {
            Ok(first) => first?.map_or(Ok(()), |message| progress.take(&message, &mut writer))?,
            Err(_) => (0..request_length / HEADER_LENGTH).for_each(|_| writer.push(&Draft::request(Opcode::NOOP))),
        }
    }
    let mut can_write = writer.flush().await.is_ok();
    while let Some(message) = reader.next().await? {
        progress.take(&message, &mut writer)?;
        while let Some(message) = reader.buffered() {
            progress.take(&message, &mut writer)?;
        }
        // A server that has sent all of a dump need not wait for the acknowledgements. Reading tells how it ended.
        can_write = can_write && writer.flush().await.is_ok();
        subscription.feed.room().await;
    }
    // Couchbase starts even an empty stream with a TAP_OPAQUE.
    ensure!(progress.has_begun || !is_couchbase, "the server closed the stream before it sent anything");
    let unfinished = Vec::from_iter(progress.open_backfills);
    ensure!(
        unfinished.is_empty() || !subscription.settings.is_dump,
        "the dump is incomplete: the server closed the stream during the backfill of {}",
        describe(&unfinished)
    );
    Ok(())
}

fn push_connect(settings: &Settings, vbuckets: &[Vbucket], since: Since, writer: &mut FrameWriter) -> Result<()> {
    let backfill = match since {
        Since::Now => Some(u64::MAX),
        Since::Start if settings.is_dump => None,
        Since::Start => Some(0),
        Since::Time(seconds) => Some(seconds),
    };
    // Without FIX_FLAG_BYTEORDER, documents' flags come in the byte order of the server's host.
    let flags = TapConnectFlags::SUPPORT_ACK
        .with(TapConnectFlags::FIX_FLAG_BYTEORDER)
        .with_if(backfill.is_some(), TapConnectFlags::BACKFILL)
        .with_if(settings.is_dump, TapConnectFlags::DUMP)
        .with_if(!vbuckets.is_empty(), TapConnectFlags::LIST_VBUCKETS)
        .with_if(settings.keys_only, TapConnectFlags::KEYS_ONLY);
    let mut value: Vec<u8> = backfill.into_iter().flat_map(u64::to_be_bytes).collect();
    if !vbuckets.is_empty() {
        value.extend(u16::try_from(vbuckets.len()).context("TAP cannot list that many vbuckets")?.to_be_bytes());
        value.extend(vbuckets.iter().flat_map(|vbucket| vbucket.0.to_be_bytes()));
    }
    let (extras, name) = (&flags.0.to_be_bytes(), connection_name());
    writer.push(&Draft { extras, key: name.as_bytes(), value: &value, ..Draft::request(Opcode::TAP_CONNECT) });
    Ok(())
}

impl Progress {
    fn take(&mut self, message: &Message<'_>, writer: &mut FrameWriter) -> Result<()> {
        self.has_begun = true;
        let opcode = message.header.opcode;
        match message.header.vbucket() {
            None if opcode == Opcode::TAP_CONNECT => {
                let outcome = Reply::new(message)?.accepted();
                outcome.context("no TAP stream (only Couchbase buckets before 5.0 have one)")?;
            }
            None => {}
            Some(vbucket) => {
                self.consumer.take(message, writer.buffer());
                if opcode == Opcode::TAP_OPAQUE {
                    self.track_backfill(vbucket, message);
                }
            }
        }
        Ok(())
    }

    fn track_backfill(&mut self, vbucket: Vbucket, message: &Message<'_>) {
        let context = Context { collections: false, depth: Depth::Fields, max_inflated: 0 };
        let command = self.decoder.decode(message, &context).number(fields::COMMAND).map(TapOpaqueCommand::of);
        if command == Some(TapOpaqueCommand::INITIAL_VBUCKET_STREAM) {
            self.open_backfills.insert(vbucket);
        } else if command == Some(TapOpaqueCommand::CLOSE_BACKFILL) {
            self.open_backfills.remove(&vbucket);
        }
    }
}
