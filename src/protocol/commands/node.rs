//! Administration of a node.

use crate::protocol::layouts::{admin, common, key, request_checks, secret};
use crate::protocol::{Command, Effect, Family, Need, Opcode, Servers};

const FAMILY: Family = Family::Admin;

pub const ROWS: &[Command] = &[
    row!(VERBOSITY, Admin, "Sets how much the server logs").extras(admin::LOG_LEVEL),
    row!(IOCTL_GET, Read, "Reads the setting that the key names").key(key::WORD).reply_value(secret::STATISTIC),
    row!(IOCTL_SET, Admin, "Changes the setting that the key names").key(key::WORD).value(secret::SETTING.optional()),
    row!(CONFIG_VALIDATE, Read, "Checks a server configuration without applying it").secret().value(secret::JSON),
    row!(CONFIG_RELOAD, Admin, "Reads the server's configuration file again"),
    row!(AUDIT_PUT, Admin, "Writes an event to the audit log").extras(admin::AUDIT_EVENT).value(common::JSON),
    row!(AUDIT_CONFIG_RELOAD, Admin, "Reads the audit configuration again"),
    row!(SHUTDOWN, Admin, "Stops the server").cas(Need::May),
    row!(SET_NODE_THROTTLE_PROPERTIES, Admin, "Sets the node's throttle capacity")
        .servers(Servers::Retired)
        .json(common::JSON),
    row!(SET_ACTIVE_ENCRYPTION_KEYS, Admin, "Sets the keys that encrypt a bucket, the logs or the configuration")
        .secret()
        .key(key::BUCKET)
        .json(secret::JSON),
    row!(PRUNE_ENCRYPTION_KEYS, Admin, "Deletes the logs that were encrypted with the keys of given IDs")
        .key(key::BUCKET)
        .json(common::JSON),
    row!(IFCONFIG, Admin, "Defines, deletes or lists network interfaces, or sets up TLS")
        .secret()
        .key(key::WORD)
        .check(request_checks::ifconfig)
        .json(secret::JSON.optional())
        .reply_value(secret::JSON.optional()),
    row!(ISASL_REFRESH, Admin, "Reads the password database again"),
    row!(RBAC_REFRESH, Admin, "Reads the database of privileges again"),
    row!(UPDATE_USER_PERMISSIONS, Admin, "Sets an external user's privileges").value(common::JSON),
    row!(AUTH_PROVIDER, Admin, "Makes this connection an external authentication provider"),
    row!(GET_CMD_TIMER, Read, "Reads a command's histogram of durations, in the bucket that the key names")
        .extras(admin::TIMED_COMMAND)
        .key(key::BUCKET.optional())
        .reply_value(common::JSON.optional()),
    row!(SET_CTRL_TOKEN, Admin, "Sets the token that guards the cluster manager's commands")
        .extras(admin::CONTROL_TOKEN)
        .cas(Need::May),
    row!(GET_CTRL_TOKEN, Read, "Reads the cluster manager's token, as the reply's CAS"),
    row!(ADJUST_TIMEOFDAY, Admin, "Shifts the server's clock, in tests").extras(admin::CLOCK_SHIFT),
    row!(EWB_CTL, Admin, "Injects errors, in tests").extras(admin::INJECTION).key(key::KEY.optional()),
];
