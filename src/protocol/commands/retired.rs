//! Commands that no server takes any more, other than those of TAP and DCP.

use crate::protocol::Answer::{UnlessSuccessful, Until};
use crate::protocol::layouts::{common, key, retired, tap};
use crate::protocol::{Command, Effect, Family, Message, Need, Opcode, Servers};

const FAMILY: Family = Family::Admin;

/// No validator of theirs is left, so only their layouts are checked.
const fn old(row: Command) -> Command {
    row.servers(Servers::Retired).key(key::KEY.tolerated()).value(common::TEXT.tolerated()).cas(Need::Tolerated)
}

const fn ranged(row: Command) -> Command {
    Command { family: Family::KeyValue, ..old(row) }
        .answer(Until(lacks_key))
        .extras(retired::RANGE)
        .key(key::KEY.optional())
        .value(common::TEXT.optional())
        .reply_extras(common::ANY_EXTRAS)
        .reply_key(key::KEY)
}

fn lacks_key(reply: &Message) -> bool {
    reply.header.key_length == 0
}

const RSET: Command = ranged(row!(RSET, Admin, "SET on a range of keys"));
const RSETQ: Command = like!(RSET, RSETQ, "RSET, silent on success").quiet(UnlessSuccessful);

pub const ROWS: &[Command] = &[
    ranged(row!(RGET, Read, "GET on a range of keys")),
    RSET,
    RSETQ,
    like!(RSET, RAPPEND, "APPEND on a range of keys"),
    like!(RSETQ, RAPPENDQ, "RAPPEND, silent on success"),
    like!(RSET, RPREPEND, "PREPEND on a range of keys"),
    like!(RSETQ, RPREPENDQ, "RPREPEND, silent on success"),
    like!(RSET, RDELETE, "DELETE on a range of keys"),
    like!(RSETQ, RDELETEQ, "RDELETE, silent on success"),
    like!(RSET, RINCR, "INCREMENT on a range of keys"),
    like!(RSETQ, RINCRQ, "RINCR, silent on success"),
    like!(RSET, RDECR, "DECREMENT on a range of keys"),
    like!(RSETQ, RDECRQ, "RDECR, silent on success"),
    old(row!(LAST_CLOSED_CHECKPOINT, Read, "Reads the ID of a vbucket's last closed checkpoint"))
        .reply_value(retired::CHECKPOINT),
    old(row!(CREATE_CHECKPOINT, Admin, "Opens a new checkpoint in a vbucket")).reply_value(retired::NEW_CHECKPOINT),
    old(row!(CHECKPOINT_PERSISTENCE, Read, "Waits until a checkpoint is on disk")).value(retired::CHECKPOINT),
    old(row!(DEREGISTER_TAP_CLIENT, Admin, "Forgets the registered TAP consumer that the key names"))
        .key(key::STREAM_NAME),
    old(row!(CHANGE_VB_FILTER, Admin, "Changes the vbuckets of the TAP stream that the key names"))
        .key(key::STREAM_NAME)
        .value(tap::CHECKPOINTS),
    old(row!(RESET_REPLICATION_CHAIN, Admin, "Restarts the TAP streams to replicas")),
    old(row!(SNAPSHOT_VB_STATES, Admin, "Writes the vbuckets' states to the storage process"))
        .value(retired::VBUCKET_STATES),
    old(row!(VBUCKET_BATCH_COUNT, Admin, "Sets how many vbuckets the storage process writes at once"))
        .value(retired::BATCH_COUNT),
    old(row!(NOTIFY_VBUCKET_UPDATE, Admin, "Tells the storage process that a vbucket's file has changed"))
        .value(retired::FILE_UPDATE),
    old(row!(SET_DRIFT_COUNTER_STATE, Admin, "Sets a vbucket's clock drift")).extras(retired::DRIFT),
    old(row!(GET_ADJUSTED_TIME, Read, "Reads a vbucket's clock, with its drift")).reply_value(retired::ADJUSTED_TIME),
    old(row!(SCRUB, Admin, "Frees the expired items of a memcached bucket")),
    old(row!(SSL_CERTS_REFRESH, Admin, "Reads the TLS certificates again")),
];
