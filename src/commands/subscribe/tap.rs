//! Following a bucket over TAP, with a connection to each node.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use tokio::task::JoinSet;

use super::{Settings, Since, Subscription, connection_name};
use crate::client::{Address, Connection, FrameWriter, Reply};
use crate::protocol::{Draft, HEADER_LENGTH, Message, Opcode, Status, TapConnectFlags, TapFlags, Vbucket};

const REFUSAL_WAIT: Duration = Duration::from_secs(1);

pub async fn follow(subscription: Arc<Subscription>) -> Result<()> {
    let Settings { server, vbuckets, .. } = &subscription.settings;
    let mut first = subscription.connect(&server.address).await?;
    let Some(map) = first.vbucket_map().await? else {
        return read(&subscription, first, vbuckets).await.with_context(|| server.address.to_string());
    };
    let mut shares: BTreeMap<&Address, Vec<Vbucket>> = BTreeMap::new();
    for vbucket in subscription.chosen_vbuckets(&map)? {
        if let Some(node) = map.owner(vbucket) {
            shares.entry(node).or_default().push(vbucket);
        }
    }
    let mut first = Some(first);
    let mut nodes = JoinSet::new();
    for (node, share) in shares {
        let ready = first.take_if(|connection| connection.address == *node);
        let (subscription, node) = (Arc::clone(&subscription), node.clone());
        nodes.spawn(async move {
            let connection = subscription.reuse_or_connect(ready, &node).await?;
            read(&subscription, connection, &share).await.with_context(|| node.to_string())
        });
    }
    drop(first);
    while let Some(outcome) = nodes.join_next().await {
        outcome??;
    }
    Ok(())
}

async fn read(subscription: &Subscription, connection: Connection, vbuckets: &[Vbucket]) -> Result<()> {
    let Connection { mut reader, mut writer, is_couchbase, .. } = connection;
    let is_dump = subscription.settings.is_dump;
    push_connect(&subscription.settings, vbuckets, &mut writer)?;
    let length = writer.pending();
    writer.flush().await?;
    // memcached keeps its refusal back until it has skipped as many further bytes as the request's body had.
    if !is_couchbase {
        match tokio::time::timeout(REFUSAL_WAIT, reader.next()).await {
            Ok(first) => first?.map_or(Ok(()), |message| answer(&message, &mut writer))?,
            Err(_) => (0..length / HEADER_LENGTH).for_each(|_| writer.push(&Draft::request(Opcode::NOOP))),
        }
    }
    let mut can_write = writer.flush().await.is_ok();
    while let Some(message) = reader.next().await? {
        answer(&message, &mut writer)?;
        while let Some(message) = reader.buffered() {
            answer(&message, &mut writer)?;
        }
        // A server that has sent all of a dump need not wait for the acknowledgements. Reading tells how it ended.
        can_write = can_write && writer.flush().await.is_ok();
        subscription.feed.room().await;
    }
    ensure!(is_dump, "the server closed the stream");
    Ok(())
}

fn push_connect(settings: &Settings, vbuckets: &[Vbucket], writer: &mut FrameWriter) -> Result<()> {
    let backfill = match settings.since {
        Since::Now => Some(u64::MAX),
        Since::Start if settings.is_dump => None,
        Since::Start => Some(0),
        Since::Time(seconds) => Some(seconds),
    };
    let flags = TapConnectFlags::SUPPORT_ACK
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

fn answer(message: &Message<'_>, writer: &mut FrameWriter) -> Result<()> {
    let header = &message.header;
    if !header.is_request() && header.opcode == Opcode::TAP_CONNECT {
        return Reply::new(message)?
            .accepted()
            .map(drop)
            .context("no TAP stream (Couchbase Server has none since 5.0)");
    }
    let flags = message.extras().get(2..).and_then(<[u8]>::first_chunk).map(|&flags| u16::from_be_bytes(flags));
    let wants_answer = TapFlags(flags.unwrap_or(0)).has(TapFlags::ACK) || header.opcode == Opcode::NOOP;
    if header.is_request() && wants_answer {
        writer.push(&Draft::reply(header, Status::SUCCESS));
    }
    Ok(())
}
