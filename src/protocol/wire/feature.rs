//! The features that HELLO negotiates.

use crate::protocol::decode::field::Names;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Feature(pub u16);

macro_rules! features {
    ($($name:ident = $number:literal, $about:literal;)*) => {
        impl Feature {
            $(pub const $name: Feature = Feature($number);)*

            pub const ALL: &[Feature] = &[$(Feature::$name),*];
            pub const NAMES: Names = &[$(($number, stringify!($name))),*];

            /// What holds on a connection that has it.
            pub fn about(self) -> Option<&'static str> {
                match self {
                    $(Feature::$name => Some($about),)*
                    _ => None,
                }
            }

            pub fn name(self) -> Option<&'static str> {
                match self {
                    $(Feature::$name => Some(stringify!($name)),)*
                    _ => None,
                }
            }
        }
    };
}

impl Feature {
    /// The features in the value of a HELLO or of its reply.
    pub fn list(value: &[u8]) -> impl Iterator<Item = Feature> {
        value.as_chunks().0.iter().map(|&pair| Feature(u16::from_be_bytes(pair)))
    }
}

features! {
    DATATYPE = 0x01, "the data type byte is used; retired";
    TLS = 0x02, "asks to start TLS; no server grants it";
    TCP_NODELAY = 0x03, "the server sends small packets at once";
    MUTATION_SEQNO = 0x04, "replies to writes carry the vbucket's UUID and the seqno";
    TCP_DELAY = 0x05, "the server may gather small packets";
    XATTR = 0x06, "extended attributes may be read and written";
    XERROR = 0x07, "the server answers with any status, instead of disconnecting on newer ones";
    SELECT_BUCKET = 0x08, "the client chooses its bucket with SELECT_BUCKET";
    COLLECTIONS_PROTOTYPE = 0x09, "a first design of collections; retired";
    SNAPPY = 0x0a, "documents may travel compressed";
    JSON = 0x0b, "the data type may mark a value as JSON";
    DUPLEX = 0x0c, "the server may send requests";
    CLUSTERMAP_CHANGE_NOTIFICATION = 0x0d, "the server pushes each new cluster map";
    UNORDERED_EXECUTION = 0x0e, "replies may come in another order than their requests";
    TRACING = 0x0f, "replies carry the server's duration";
    ALT_REQUEST_SUPPORT = 0x10, "requests may have framing extras";
    SYNC_REPLICATION = 0x11, "writes may ask for durability";
    COLLECTIONS = 0x12, "documents' keys start with a collection ID";
    SNAPPY_EVERYWHERE = 0x13, "any value may travel compressed, cluster maps too";
    PRESERVE_TTL = 0x14, "a write may keep the document's expiry";
    VATTR = 0x15, "the server has virtual extended attributes";
    POINT_IN_TIME_RECOVERY = 0x16, "DCP can stream past states; retired";
    SUBDOC_CREATE_AS_DELETED = 0x17, "the server takes the CREATE_AS_DELETED flag";
    SUBDOC_DOCUMENT_MACRO_SUPPORT = 0x18, "macros may name the document's virtual attributes";
    SUBDOC_REPLACE_BODY_WITH_XATTR = 0x19, "the server has the command of this name";
    REPORT_UNIT_USAGE = 0x1a, "replies carry the read and write units used";
    NON_BLOCKING_THROTTLING_MODE = 0x1b, "a throttled request is answered with EWOULD_THROTTLE";
    SUBDOC_REPLICA_READ = 0x1c, "the server takes the REPLICA_READ flag";
    GET_CLUSTER_CONFIG_WITH_KNOWN_VERSION = 0x1d, "GET_CLUSTER_CONFIG may name the revision that the client has";
    DEDUPE_NOT_MY_VBUCKET_CLUSTERMAP = 0x1e, "NOT_MY_VBUCKET leaves out a cluster map that was sent before";
    CLUSTERMAP_CHANGE_NOTIFICATION_BRIEF = 0x1f, "the server pushes only the revision of each new cluster map";
    SUBDOC_ALLOWS_ACCESS_ON_MULTIPLE_XATTR_KEYS = 0x20, "one request may reach into several extended attributes";
    SUBDOC_BINARY_XATTR = 0x21, "the server takes the BINARY_VALUE flag";
    RANGE_SCAN_INCLUDE_XATTR = 0x22, "a range scan may return extended attributes";
    SUBDOC_ALLOW_REPLICA_READ_ON_DELETED_DOCS = 0x23, "REPLICA_READ may go with ACCESS_DELETED";
    GET_RANDOM_KEY_INCLUDE_XATTR = 0x24, "GET_RANDOM_KEY may return extended attributes";
    MUTATE_WITH_META = 0x25, "the server has the command of this name";
    DCP_SKIP_DELETES_IN_INITIAL_BACKFILL = 0x26, "DCP_OPEN takes the SKIP_DELETES_IN_INITIAL_BACKFILL flag";
}
