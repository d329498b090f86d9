//! Turning a connection into a DCP connection, with as much as its server can do.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::Result;

use crate::client::{Connection, Consumer, Reply};
use crate::commands::subscribe::seqnos::active_seqnos;
use crate::commands::subscribe::subscription::{Since, Subscription, connection_name};
use crate::protocol::{
    DcpOpenFlags, Draft, ExtrasLayout, Feature, Opcode, Seqno, Status, StreamFlags, Vbucket, fields,
};

/// How many bytes the server may send ahead of our acknowledgements.
pub const BUFFER_BYTES: u32 = 2 << 20;
pub const NOOP_INTERVAL: Duration = Duration::from_secs(20);

pub struct DcpConnection {
    pub connection: Connection,
    /// Where streams from now start. Empty for other subscriptions.
    pub high_seqnos: BTreeMap<Vbucket, Seqno>,
    /// For every stream request.
    pub stream_flags: StreamFlags,
    pub has_noops: bool,
    pub has_flow_control: bool,
}

pub async fn open(subscription: &Subscription, mut connection: Connection) -> Result<DcpConnection> {
    let settings = &subscription.settings;
    let is_old = connection.is_before_version_5();
    // With plain NO_VALUE, 7.6 and 8.0 send the deleted documents of a backfill as mutations.
    let no_value = if is_old { DcpOpenFlags::NO_VALUE } else { DcpOpenFlags::NO_VALUE_WITH_UNDERLYING_DATATYPE };
    let (mut reply, mut high_seqnos) = try_to_open(subscription, &mut connection, no_value).await?;
    if settings.keys_only && !is_old && reply.status == Status::EINVAL {
        log::debug!("{} refuses NO_VALUE_WITH_UNDERLYING_DATATYPE, so NO_VALUE is used", connection.address);
        // The releases without that flag also disconnect a client that sends it.
        connection = subscription.connect(&connection.address).await?;
        (reply, high_seqnos) = try_to_open(subscription, &mut connection, DcpOpenFlags::NO_VALUE).await?;
    }
    match reply.status {
        Status::SUCCESS => {}
        Status::NO_BUCKET => return Err(reply.refusal().context("name the bucket, as in host/bucket")),
        Status::EACCESS => return Err(reply.refusal().context("log in as a user with the Data DCP Reader role")),
        _ => return Err(reply.refusal()),
    }

    let has_noops = control(&mut connection, "enable_noop", true).await?
        && control(&mut connection, "set_noop_interval", NOOP_INTERVAL.as_secs()).await?;
    let has_flow_control = control(&mut connection, Consumer::BUFFER_SIZE_CONTROL, BUFFER_BYTES).await?;
    control(&mut connection, "enable_expiry_opcode", true).await?;
    let stream_flags = StreamFlags::ACTIVE_VB_ONLY
        .with_if(settings.is_dump, StreamFlags::TO_LATEST)
        // Before 5.0 the flag of DCP_OPEN is ignored, and since 5.0 this one is refused.
        .with_if(settings.keys_only && is_old, StreamFlags::NO_VALUE);
    Ok(DcpConnection { connection, high_seqnos, stream_flags, has_noops, has_flow_control })
}

/// Returns the reply to DCP_OPEN, and the seqnos at which streams from now start.
async fn try_to_open(
    subscription: &Subscription,
    connection: &mut Connection,
    no_value: DcpOpenFlags,
) -> Result<(Reply, BTreeMap<Vbucket, Seqno>)> {
    static EXTRAS: ExtrasLayout<1> = ExtrasLayout::new(Opcode::DCP_OPEN, [fields::FLAGS]);
    let settings = &subscription.settings;
    if connection.has(Feature::COLLECTIONS) {
        fetch_manifest(subscription, connection).await?;
    }
    let high_seqnos = if settings.since == Since::Now { active_seqnos(connection).await? } else { BTreeMap::new() };
    let flags = DcpOpenFlags::PRODUCER
        .with_if(settings.keys_only, no_value)
        .with_if(!settings.keys_only && connection.has(Feature::XATTR), DcpOpenFlags::INCLUDE_XATTRS)
        .with_if(connection.has(Feature::COLLECTIONS), DcpOpenFlags::INCLUDE_DELETE_TIMES);
    let (extras, name) = (EXTRAS.write([flags.0.into()])?, connection_name());
    let request = Draft { extras: &extras, key: name.as_bytes(), ..Draft::request(Opcode::DCP_OPEN) };
    Ok((connection.call_with_retries(request).await?, high_seqnos))
}

/// The decoder learns the names of the collections from the reply. A stream from now has no events that name them.
async fn fetch_manifest(subscription: &Subscription, connection: &mut Connection) -> Result<()> {
    let reply = connection.call_with_retries(Draft::request(Opcode::COLLECTIONS_GET_MANIFEST)).await?;
    // Without a bucket DCP_OPEN fails next, and says why.
    if !matches!(reply.status, Status::SUCCESS | Status::NO_BUCKET) {
        let message = format!("collections may have no names, so give --collection an ID: {}", reply.refusal());
        subscription.feed.notice("manifest-unavailable", message, false);
    }
    Ok(())
}

/// Whether the server took the setting.
async fn control(connection: &mut Connection, name: &str, value: impl ToString) -> Result<bool> {
    let value = value.to_string();
    let request = Draft { key: name.as_bytes(), value: value.as_bytes(), ..Draft::request(Opcode::DCP_CONTROL) };
    Ok(connection.call(request).await?.status == Status::SUCCESS)
}
