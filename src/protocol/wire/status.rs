//! Statuses, with their names and general meanings.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Status(pub u16);

macro_rules! statuses {
    ($($name:ident = $number:literal, $about:literal;)*) => {
        impl Status {
            $(pub const $name: Status = Status($number);)*

            pub const ALL: &[Status] = &[$(Status::$name),*];

            pub fn name(self) -> Option<&'static str> {
                match self {
                    $(Status::$name => Some(stringify!($name)),)*
                    _ => None,
                }
            }

            /// What it means for a command that gives it no meaning of its own.
            pub fn about(self) -> Option<&'static str> {
                match self {
                    $(Status::$name => Some($about),)*
                    _ => None,
                }
            }
        }
    };
}

impl Status {
    /// Some statuses besides SUCCESS also say that the command did its work, or is still at it.
    pub fn is_error(self) -> bool {
        !matches!(
            self,
            Status::SUCCESS
                | Status::AUTH_CONTINUE
                | Status::SUBDOC_SUCCESS_DELETED
                | Status::RANGE_SCAN_MORE
                | Status::RANGE_SCAN_COMPLETE
        )
    }
}

statuses! {
    SUCCESS = 0x00, "the command did its work";
    KEY_ENOENT = 0x01, "the key does not exist";
    KEY_EEXISTS = 0x02, "the key exists, or has another CAS";
    E2BIG = 0x03, "the document would be too large";
    EINVAL = 0x04, "the request is malformed";
    NOT_STORED = 0x05, "a condition for storing the document was not met";
    DELTA_BADVAL = 0x06, "the document is not a decimal number";
    NOT_MY_VBUCKET = 0x07, "the vbucket lives on another node; the client's cluster map is stale";
    NO_BUCKET = 0x08, "the connection has selected no bucket";
    LOCKED = 0x09, "the document is locked";
    DCP_STREAM_NOT_FOUND = 0x0a, "the message belongs to no open stream";
    OPAQUE_NO_MATCH = 0x0b, "the message's opaque is not its stream's";
    EWOULD_THROTTLE = 0x0c, "the request was turned away instead of being made to wait";
    ECONFIG_ONLY = 0x0d, "this node holds only the bucket's cluster map, and no data";
    NOT_LOCKED = 0x0e, "the document is not locked";
    CAS_VALUE_INVALID = 0x0f, "the CAS is not one that the server accepts";
    AUTH_STALE = 0x1f, "the login has run out; log in again";
    AUTH_ERROR = 0x20, "the login failed, or none was made";
    AUTH_CONTINUE = 0x21, "the login needs another step";
    ERANGE = 0x22, "a number is outside what is allowed";
    ROLLBACK = 0x23, "the consumer must go back to an earlier seqno";
    EACCESS = 0x24, "the user lacks a privilege";
    NOT_INITIALIZED = 0x25, "the node is still being set up, and lets no user in yet";
    ENCRYPTION_KEY_NOT_AVAILABLE = 0x26, "the server lacks an encryption key that it needs";
    CHECKSUM_MISMATCH = 0x27, "the data does not match its checksum";
    EXPIRY_OVERFLOW = 0x28, "the expiry lies past what 32 bits can hold";
    LOCK_EXPIRY_OVERFLOW = 0x29, "the lock would end past what 32 bits can hold";
    RATE_LIMITED_NETWORK_INGRESS = 0x30, "the user has sent more bytes than its limit";
    RATE_LIMITED_NETWORK_EGRESS = 0x31, "the user has received more bytes than its limit";
    RATE_LIMITED_MAX_CONNECTIONS = 0x32, "the user has more connections than its limit";
    RATE_LIMITED_MAX_COMMANDS = 0x33, "the user has sent more commands than its limit";
    BUCKET_SIZE_LIMIT_EXCEEDED = 0x35, "the bucket is full";
    BUCKET_RESIDENT_RATIO_TOO_LOW = 0x36, "writes are stopped, as too little of the bucket fits in memory";
    BUCKET_DATA_SIZE_TOO_BIG = 0x37, "writes are stopped, as the bucket holds too much data";
    BUCKET_DISK_SPACE_TOO_LOW = 0x38, "writes are stopped, as the disk is nearly full";
    BUCKET_PAUSED = 0x50, "the bucket is paused";
    CANCELLED = 0x51, "the command was called off, and changed nothing";
    UNKNOWN_FRAME_INFO = 0x80, "the server does not know a frame info of the request";
    UNKNOWN_COMMAND = 0x81, "the server does not know the opcode";
    ENOMEM = 0x82, "the server is out of memory";
    NOT_SUPPORTED = 0x83, "the server knows the command, but does not offer it here";
    EINTERNAL = 0x84, "the server failed; its log says how";
    EBUSY = 0x85, "the server is too busy; try again";
    ETMPFAIL = 0x86, "the server cannot do it for the moment; try again";
    XATTR_EINVAL = 0x87, "an extended attribute is malformed";
    UNKNOWN_COLLECTION = 0x88, "the node's manifest has no such collection";
    CANNOT_APPLY_COLLECTIONS_MANIFEST = 0x8a, "the manifest cannot follow the bucket's present one";
    UNKNOWN_SCOPE = 0x8c, "the node's manifest has no such scope";
    DCP_STREAM_ID_INVALID = 0x8d, "a stream ID is missing, unwanted or in use";
    DURABILITY_INVALID_LEVEL = 0xa0, "the bucket has no such durability level";
    DURABILITY_IMPOSSIBLE = 0xa1, "too few replicas are up for this durability";
    SYNC_WRITE_IN_PROGRESS = 0xa2, "a durable write to the key is still under way; try again";
    SYNC_WRITE_AMBIGUOUS = 0xa3, "the durable write timed out, and may or may not take effect";
    SYNC_WRITE_RE_COMMIT_IN_PROGRESS = 0xa4, "a durable write to the key is being settled after a failover; try again";
    RANGE_SCAN_CANCELLED = 0xa5, "the scan was cancelled";
    RANGE_SCAN_MORE = 0xa6, "the scan has more to give";
    RANGE_SCAN_COMPLETE = 0xa7, "the scan has reached its end";
    VB_UUID_NOT_EQUAL = 0xa8, "the vbucket has another UUID than the request names";
    SUBDOC_PATH_ENOENT = 0xc0, "the document has no such path";
    SUBDOC_PATH_MISMATCH = 0xc1, "the path takes a value for an object, array or number that it is not";
    SUBDOC_PATH_EINVAL = 0xc2, "the path cannot be parsed";
    SUBDOC_PATH_E2BIG = 0xc3, "the path is too long or too deep";
    SUBDOC_DOC_E2DEEP = 0xc4, "the document is nested too deeply";
    SUBDOC_VALUE_CANTINSERT = 0xc5, "with this value the document would not be JSON";
    SUBDOC_DOC_NOT_JSON = 0xc6, "the document is not JSON";
    SUBDOC_NUM_ERANGE = 0xc7, "the number at the path does not fit 64 signed bits";
    SUBDOC_DELTA_EINVAL = 0xc8, "the delta is zero, no integer, or too large";
    SUBDOC_PATH_EEXISTS = 0xc9, "the path exists already";
    SUBDOC_VALUE_ETOODEEP = 0xca, "with this value the document would be nested too deeply";
    SUBDOC_INVALID_COMBO = 0xcb, "these operations cannot share a request";
    SUBDOC_MULTI_PATH_FAILURE = 0xcc, "the document exists, and a path failed";
    SUBDOC_SUCCESS_DELETED = 0xcd, "the command did its work, on a deleted document";
    SUBDOC_XATTR_INVALID_FLAG_COMBO = 0xce, "the path's flags contradict each other";
    SUBDOC_XATTR_INVALID_KEY_COMBO = 0xcf, "the paths reach into more than one extended attribute";
    SUBDOC_XATTR_UNKNOWN_MACRO = 0xd0, "there is no such macro";
    SUBDOC_XATTR_UNKNOWN_VATTR = 0xd1, "there is no such virtual attribute";
    SUBDOC_XATTR_CANT_MODIFY_VATTR = 0xd2, "a virtual attribute can only be read";
    SUBDOC_MULTI_PATH_FAILURE_DELETED = 0xd3, "the document is deleted, and a path failed";
    SUBDOC_INVALID_XATTR_ORDER = 0xd4, "paths in extended attributes must come before those in the body";
    SUBDOC_XATTR_UNKNOWN_VATTR_MACRO = 0xd5, "the macro names no virtual attribute";
    SUBDOC_CAN_ONLY_REVIVE_DELETED_DOCUMENTS = 0xd6, "the document to revive is not deleted";
    SUBDOC_DELETED_DOCUMENT_CANT_HAVE_VALUE = 0xd7, "a deleted document may have extended attributes, but no body";
    SUBDOC_FIELD_NOT_BINARY_VALUE = 0xd8, "BINARY_VALUE was set, and the value at the path is not binary";
}
