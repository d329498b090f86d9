//! The flag words and enumerations of DCP, TAP and the with-meta commands.

use crate::protocol::decode::field::{Names, name_in};

macro_rules! flags {
    ($($(#[$doc:meta])* $type:ident($wire:ty) { $($name:ident = $bit:literal,)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub struct $type(pub $wire);

        #[allow(dead_code, reason = "every flag word has the same methods")]
        impl $type {
            $(pub const $name: $type = $type($bit);)*
            pub const NAMES: Names = &[$(($bit, stringify!($name))),*];

            /// From a decoded field's number.
            pub const fn of(number: u64) -> Self {
                $type(number as $wire)
            }

            pub const fn has(self, bits: Self) -> bool {
                self.0 & bits.0 == bits.0
            }

            pub const fn with_if(self, is_wanted: bool, bits: Self) -> Self {
                if is_wanted { self.with(bits) } else { self }
            }

            pub const fn with(self, bits: Self) -> Self {
                $type(self.0 | bits.0)
            }
        }
    )*};
}

macro_rules! enumerations {
    ($($(#[$doc:meta])* $type:ident($wire:ty) { $($name:ident = $number:literal $text:literal,)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub struct $type(pub $wire);

        #[allow(dead_code, reason = "every enumeration has the same methods")]
        impl $type {
            $(pub const $name: $type = $type($number);)*
            pub const NAMES: Names = &[$(($number, $text)),*];

            /// From a decoded field's number.
            pub const fn of(number: u64) -> Self {
                $type(number as $wire)
            }

            pub fn name(self) -> Option<&'static str> {
                name_in(Self::NAMES, self.0.into())
            }
        }
    )*};
}

flags! {
    /// Without PRODUCER, the server's end of the connection is the consumer. NOTIFIER and PITR are retired.
    DcpOpenFlags(u32) {
        PRODUCER = 0x01,
        NOTIFIER = 0x02,
        INCLUDE_XATTRS = 0x04,
        NO_VALUE = 0x08,
        INCLUDE_DELETE_TIMES = 0x20,
        NO_VALUE_WITH_UNDERLYING_DATATYPE = 0x40,
        PITR = 0x80,
        INCLUDE_DELETED_USER_XATTRS = 0x100,
        SKIP_DELETES_IN_INITIAL_BACKFILL = 0x200,
    }
    /// Of DCP_ADD_STREAM and DCP_STREAM_REQ. NO_VALUE is retired.
    StreamFlags(u32) {
        TAKEOVER = 0x01,
        DISK_ONLY = 0x02,
        TO_LATEST = 0x04,
        NO_VALUE = 0x08,
        ACTIVE_VB_ONLY = 0x10,
        STRICT_VB_UUID = 0x20,
        FROM_LATEST = 0x40,
        IGNORE_PURGED_TOMBSTONES = 0x80,
        CACHE_TRANSFER = 0x100,
    }
    MarkerFlags(u32) {
        MEMORY = 0x01,
        DISK = 0x02,
        CHECKPOINT = 0x04,
        ACK = 0x08,
        HISTORY = 0x10,
        MAY_CONTAIN_DUPLICATES = 0x20,
    }
    OsoFlags(u32) {
        START = 0x01,
        END = 0x02,
    }
    TapConnectFlags(u32) {
        BACKFILL = 0x01,
        DUMP = 0x02,
        LIST_VBUCKETS = 0x04,
        TAKEOVER_VBUCKETS = 0x08,
        SUPPORT_ACK = 0x10,
        KEYS_ONLY = 0x20,
        CHECKPOINT = 0x40,
        REGISTERED_CLIENT = 0x80,
        FIX_FLAG_BYTEORDER = 0x100,
    }
    /// Of the messages in a TAP stream.
    TapFlags(u16) {
        ACK = 0x01,
        NO_VALUE = 0x02,
        NETWORK_BYTE_ORDER = 0x04,
    }
    MetaOptions(u32) {
        FORCE_WITH_META_OP = 0x01,
        FORCE_ACCEPT_WITH_META_OPS = 0x02,
        REGENERATE_CAS = 0x04,
        SKIP_CONFLICT_RESOLUTION_FLAG = 0x08,
        IS_EXPIRATION = 0x10,
    }
    /// Of one path of a sub-document command. The old ones have become document flags.
    PathFlags(u8) {
        MKDIR_P = 0x01,
        OLD_MKDOC = 0x02,
        XATTR_PATH = 0x04,
        OLD_ACCESS_DELETED = 0x08,
        EXPAND_MACROS = 0x10,
        BINARY_VALUE = 0x20,
    }
    DocFlags(u8) {
        MKDOC = 0x01,
        ADD = 0x02,
        ACCESS_DELETED = 0x04,
        CREATE_AS_DELETED = 0x08,
        REVIVE_DOCUMENT = 0x10,
        REPLICA_READ = 0x20,
    }
}

enumerations! {
    /// One byte in DCP and four in TAP.
    VbucketState(u32) {
        ACTIVE = 1 "active",
        REPLICA = 2 "replica",
        PENDING = 3 "pending",
        DEAD = 4 "dead",
    }
    StreamEndReason(u32) {
        OK = 0 "ok",
        CLOSED = 1 "closed",
        STATE_CHANGED = 2 "state changed",
        DISCONNECTED = 3 "disconnected",
        TOO_SLOW = 4 "too slow",
        BACKFILL_FAILED = 5 "backfill failed",
        ROLLBACK = 6 "rollback",
        FILTER_EMPTY = 7 "filter empty",
        LOST_PRIVILEGES = 8 "lost privileges",
    }
    /// What Couchbase's engine says in a TAP_OPAQUE.
    TapOpaqueCommand(u32) {
        ENABLE_AUTO_NACK = 0 "enable auto nack",
        INITIAL_VBUCKET_STREAM = 1 "initial vbucket stream",
        ENABLE_CHECKPOINT_SYNC = 2 "enable checkpoint sync",
        OPEN_CHECKPOINT = 3 "open checkpoint",
        COMPLETE_VBUCKET_FILTER_CHANGE = 4 "complete vbucket filter change",
        CLOSE_TAP_STREAM = 7 "close TAP stream",
        CLOSE_BACKFILL = 8 "close backfill",
    }
    /// Event 2 is reserved.
    SystemEvent(u32) {
        CREATE_COLLECTION = 0 "create collection",
        DROP_COLLECTION = 1 "drop collection",
        CREATE_SCOPE = 3 "create scope",
        DROP_SCOPE = 4 "drop scope",
        MODIFY_COLLECTION = 5 "modify collection",
    }
}
