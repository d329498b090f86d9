//! Asking a node which vbuckets it has, and how far each has come. A server that does not tell gives none.

use std::collections::BTreeMap;

use anyhow::Result;

use crate::client::Connection;
use crate::protocol::{Draft, Opcode, Seqno, Status, Vbucket, VbucketState};

/// The newest seqno of each active vbucket.
pub async fn active_seqnos(connection: &mut Connection) -> Result<BTreeMap<Vbucket, Seqno>> {
    ask(connection, &VbucketState::ACTIVE.0.to_be_bytes()).await
}

/// The highest vbucket that the node has, in any state but dead.
pub async fn last_vbucket(connection: &mut Connection) -> Result<Option<Vbucket>> {
    Ok(ask(connection, &[]).await?.into_keys().next_back())
}

async fn ask(connection: &mut Connection, extras: &[u8]) -> Result<BTreeMap<Vbucket, Seqno>> {
    let reply = connection.call_with_retries(Draft { extras, ..Draft::request(Opcode::GET_ALL_VB_SEQNOS) }).await?;
    let entries: &[[u8; 10]] = if reply.status == Status::SUCCESS { reply.value.as_chunks().0 } else { &[] };
    let read = |&[high, low, seqno @ ..]: &[u8; 10]| {
        (Vbucket(u16::from_be_bytes([high, low])), Seqno(u64::from_be_bytes(seqno)))
    };
    Ok(entries.iter().map(read).collect())
}
