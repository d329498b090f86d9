//! Opcodes, in the three spaces that give one byte its meaning.

/// A command's number. Requests from the server, and the commands that only plain memcached has, are numbered apart,
/// so that an opcode names one command.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Opcode(u16);

impl Opcode {
    /// One more than the highest `index`.
    pub const COUNT: usize = 0x300;

    pub const fn client(code: u8) -> Opcode {
        Opcode(code as u16)
    }

    pub const fn server(code: u8) -> Opcode {
        Opcode(0x100 | code as u16)
    }

    const fn memcached(code: u8) -> Opcode {
        Opcode(0x200 | code as u16)
    }

    /// The byte on the wire.
    pub const fn code(self) -> u8 {
        self.0 as u8
    }

    pub const fn index(self) -> usize {
        self.0 as usize
    }

    pub const fn is_from_server(self) -> bool {
        self.0 >> 8 == 1
    }
}

impl Opcode {
    pub const GET: Opcode = Opcode::client(0x00);
    pub const SET: Opcode = Opcode::client(0x01);
    pub const ADD: Opcode = Opcode::client(0x02);
    pub const REPLACE: Opcode = Opcode::client(0x03);
    pub const DELETE: Opcode = Opcode::client(0x04);
    pub const INCREMENT: Opcode = Opcode::client(0x05);
    pub const DECREMENT: Opcode = Opcode::client(0x06);
    pub const QUIT: Opcode = Opcode::client(0x07);
    pub const FLUSH: Opcode = Opcode::client(0x08);
    pub const GETQ: Opcode = Opcode::client(0x09);
    pub const NOOP: Opcode = Opcode::client(0x0a);
    pub const VERSION: Opcode = Opcode::client(0x0b);
    pub const GETK: Opcode = Opcode::client(0x0c);
    pub const GETKQ: Opcode = Opcode::client(0x0d);
    pub const APPEND: Opcode = Opcode::client(0x0e);
    pub const PREPEND: Opcode = Opcode::client(0x0f);
    pub const STAT: Opcode = Opcode::client(0x10);
    pub const SETQ: Opcode = Opcode::client(0x11);
    pub const ADDQ: Opcode = Opcode::client(0x12);
    pub const REPLACEQ: Opcode = Opcode::client(0x13);
    pub const DELETEQ: Opcode = Opcode::client(0x14);
    pub const INCREMENTQ: Opcode = Opcode::client(0x15);
    pub const DECREMENTQ: Opcode = Opcode::client(0x16);
    pub const QUITQ: Opcode = Opcode::client(0x17);
    pub const FLUSHQ: Opcode = Opcode::client(0x18);
    pub const APPENDQ: Opcode = Opcode::client(0x19);
    pub const PREPENDQ: Opcode = Opcode::client(0x1a);
    pub const VERBOSITY: Opcode = Opcode::client(0x1b);
    pub const TOUCH: Opcode = Opcode::client(0x1c);
    pub const GAT: Opcode = Opcode::client(0x1d);
    pub const GATQ: Opcode = Opcode::client(0x1e);
    pub const HELLO: Opcode = Opcode::client(0x1f);
    pub const SASL_LIST_MECHS: Opcode = Opcode::client(0x20);
    pub const SASL_AUTH: Opcode = Opcode::client(0x21);
    pub const SASL_STEP: Opcode = Opcode::client(0x22);
    pub const IOCTL_GET: Opcode = Opcode::client(0x23);
    pub const IOCTL_SET: Opcode = Opcode::client(0x24);
    pub const CONFIG_VALIDATE: Opcode = Opcode::client(0x25);
    pub const CONFIG_RELOAD: Opcode = Opcode::client(0x26);
    pub const AUDIT_PUT: Opcode = Opcode::client(0x27);
    pub const AUDIT_CONFIG_RELOAD: Opcode = Opcode::client(0x28);
    pub const SHUTDOWN: Opcode = Opcode::client(0x29);
    pub const SET_BUCKET_THROTTLE_PROPERTIES: Opcode = Opcode::client(0x2a);
    pub const SET_BUCKET_DATA_LIMIT_EXCEEDED: Opcode = Opcode::client(0x2b);
    pub const SET_NODE_THROTTLE_PROPERTIES: Opcode = Opcode::client(0x2c);
    pub const SET_ACTIVE_ENCRYPTION_KEYS: Opcode = Opcode::client(0x2d);
    pub const PRUNE_ENCRYPTION_KEYS: Opcode = Opcode::client(0x2e);
    pub const REGISTER_AUTH_TOKEN: Opcode = Opcode::client(0x2f);
    pub const RGET: Opcode = Opcode::client(0x30);
    pub const RSET: Opcode = Opcode::client(0x31);
    pub const RSETQ: Opcode = Opcode::client(0x32);
    pub const RAPPEND: Opcode = Opcode::client(0x33);
    pub const RAPPENDQ: Opcode = Opcode::client(0x34);
    pub const RPREPEND: Opcode = Opcode::client(0x35);
    pub const RPREPENDQ: Opcode = Opcode::client(0x36);
    pub const RDELETE: Opcode = Opcode::client(0x37);
    pub const RDELETEQ: Opcode = Opcode::client(0x38);
    pub const RINCR: Opcode = Opcode::client(0x39);
    pub const RINCRQ: Opcode = Opcode::client(0x3a);
    pub const RDECR: Opcode = Opcode::client(0x3b);
    pub const RDECRQ: Opcode = Opcode::client(0x3c);
    pub const SET_VBUCKET: Opcode = Opcode::client(0x3d);
    pub const GET_VBUCKET: Opcode = Opcode::client(0x3e);
    pub const DEL_VBUCKET: Opcode = Opcode::client(0x3f);
    pub const TAP_CONNECT: Opcode = Opcode::client(0x40);
    pub const TAP_MUTATION: Opcode = Opcode::client(0x41);
    pub const TAP_DELETE: Opcode = Opcode::client(0x42);
    pub const TAP_FLUSH: Opcode = Opcode::client(0x43);
    pub const TAP_OPAQUE: Opcode = Opcode::client(0x44);
    pub const TAP_VBUCKET_SET: Opcode = Opcode::client(0x45);
    pub const TAP_CHECKPOINT_START: Opcode = Opcode::client(0x46);
    pub const TAP_CHECKPOINT_END: Opcode = Opcode::client(0x47);
    pub const GET_ALL_VB_SEQNOS: Opcode = Opcode::client(0x48);
    pub const GET_EX: Opcode = Opcode::client(0x49);
    pub const GET_EX_REPLICA: Opcode = Opcode::client(0x4a);
    pub const MUTATE_WITH_META: Opcode = Opcode::client(0x4b);
    pub const DCP_OPEN: Opcode = Opcode::client(0x50);
    pub const DCP_ADD_STREAM: Opcode = Opcode::client(0x51);
    pub const DCP_CLOSE_STREAM: Opcode = Opcode::client(0x52);
    pub const DCP_STREAM_REQ: Opcode = Opcode::client(0x53);
    pub const DCP_GET_FAILOVER_LOG: Opcode = Opcode::client(0x54);
    pub const DCP_STREAM_END: Opcode = Opcode::client(0x55);
    pub const DCP_SNAPSHOT_MARKER: Opcode = Opcode::client(0x56);
    pub const DCP_MUTATION: Opcode = Opcode::client(0x57);
    pub const DCP_DELETION: Opcode = Opcode::client(0x58);
    pub const DCP_EXPIRATION: Opcode = Opcode::client(0x59);
    pub const DCP_FLUSH: Opcode = Opcode::client(0x5a);
    pub const DCP_SET_VBUCKET_STATE: Opcode = Opcode::client(0x5b);
    pub const DCP_NOOP: Opcode = Opcode::client(0x5c);
    pub const DCP_BUFFER_ACKNOWLEDGEMENT: Opcode = Opcode::client(0x5d);
    pub const DCP_CONTROL: Opcode = Opcode::client(0x5e);
    pub const DCP_SYSTEM_EVENT: Opcode = Opcode::client(0x5f);
    pub const DCP_PREPARE: Opcode = Opcode::client(0x60);
    pub const DCP_SEQNO_ACKNOWLEDGED: Opcode = Opcode::client(0x61);
    pub const DCP_COMMIT: Opcode = Opcode::client(0x62);
    pub const DCP_ABORT: Opcode = Opcode::client(0x63);
    pub const DCP_SEQNO_ADVANCED: Opcode = Opcode::client(0x64);
    pub const DCP_OSO_SNAPSHOT: Opcode = Opcode::client(0x65);
    pub const DCP_CACHE_TRANSFER: Opcode = Opcode::client(0x66);
    pub const DCP_CACHE_TRANSFER_END: Opcode = Opcode::client(0x67);
    pub const GET_FUSION_STORAGE_SNAPSHOT: Opcode = Opcode::client(0x70);
    pub const RELEASE_FUSION_STORAGE_SNAPSHOT: Opcode = Opcode::client(0x71);
    pub const MOUNT_FUSION_VBUCKET: Opcode = Opcode::client(0x72);
    pub const UNMOUNT_FUSION_VBUCKET: Opcode = Opcode::client(0x73);
    pub const SYNC_FUSION_LOGSTORE: Opcode = Opcode::client(0x74);
    pub const START_FUSION_UPLOADER: Opcode = Opcode::client(0x75);
    pub const STOP_FUSION_UPLOADER: Opcode = Opcode::client(0x76);
    pub const DELETE_FUSION_NAMESPACE: Opcode = Opcode::client(0x77);
    pub const GET_FUSION_NAMESPACES: Opcode = Opcode::client(0x78);
    pub const CREATE_FUSION_NAMESPACE: Opcode = Opcode::client(0x79);
    pub const STOP_PERSISTENCE: Opcode = Opcode::client(0x80);
    pub const START_PERSISTENCE: Opcode = Opcode::client(0x81);
    pub const SET_PARAM: Opcode = Opcode::client(0x82);
    pub const GET_REPLICA: Opcode = Opcode::client(0x83);
    pub const SET_CHRONICLE_AUTH_TOKEN: Opcode = Opcode::client(0x84);
    pub const CREATE_BUCKET: Opcode = Opcode::client(0x85);
    pub const DELETE_BUCKET: Opcode = Opcode::client(0x86);
    pub const LIST_BUCKETS: Opcode = Opcode::client(0x87);
    pub const SELECT_BUCKET: Opcode = Opcode::client(0x89);
    pub const PAUSE_BUCKET: Opcode = Opcode::client(0x8a);
    pub const RESUME_BUCKET: Opcode = Opcode::client(0x8b);
    pub const VALIDATE_BUCKET_CONFIG: Opcode = Opcode::client(0x8c);
    pub const OBSERVE_SEQNO: Opcode = Opcode::client(0x91);
    pub const OBSERVE: Opcode = Opcode::client(0x92);
    pub const EVICT_KEY: Opcode = Opcode::client(0x93);
    pub const GET_LOCKED: Opcode = Opcode::client(0x94);
    pub const UNLOCK_KEY: Opcode = Opcode::client(0x95);
    pub const GET_FAILOVER_LOG: Opcode = Opcode::client(0x96);
    pub const LAST_CLOSED_CHECKPOINT: Opcode = Opcode::client(0x97);
    pub const DEREGISTER_TAP_CLIENT: Opcode = Opcode::client(0x9e);
    pub const RESET_REPLICATION_CHAIN: Opcode = Opcode::client(0x9f);
    pub const GET_META: Opcode = Opcode::client(0xa0);
    pub const GETQ_META: Opcode = Opcode::client(0xa1);
    pub const SET_WITH_META: Opcode = Opcode::client(0xa2);
    pub const SETQ_WITH_META: Opcode = Opcode::client(0xa3);
    pub const ADD_WITH_META: Opcode = Opcode::client(0xa4);
    pub const ADDQ_WITH_META: Opcode = Opcode::client(0xa5);
    pub const SNAPSHOT_VB_STATES: Opcode = Opcode::client(0xa6);
    pub const VBUCKET_BATCH_COUNT: Opcode = Opcode::client(0xa7);
    pub const DEL_WITH_META: Opcode = Opcode::client(0xa8);
    pub const DELQ_WITH_META: Opcode = Opcode::client(0xa9);
    pub const CREATE_CHECKPOINT: Opcode = Opcode::client(0xaa);
    pub const NOTIFY_VBUCKET_UPDATE: Opcode = Opcode::client(0xac);
    pub const ENABLE_TRAFFIC: Opcode = Opcode::client(0xad);
    pub const DISABLE_TRAFFIC: Opcode = Opcode::client(0xae);
    pub const IFCONFIG: Opcode = Opcode::client(0xaf);
    pub const CHANGE_VB_FILTER: Opcode = Opcode::client(0xb0);
    pub const CHECKPOINT_PERSISTENCE: Opcode = Opcode::client(0xb1);
    pub const RETURN_META: Opcode = Opcode::client(0xb2);
    pub const COMPACT_DB: Opcode = Opcode::client(0xb3);
    pub const SET_CLUSTER_CONFIG: Opcode = Opcode::client(0xb4);
    pub const GET_CLUSTER_CONFIG: Opcode = Opcode::client(0xb5);
    pub const GET_RANDOM_KEY: Opcode = Opcode::client(0xb6);
    pub const SEQNO_PERSISTENCE: Opcode = Opcode::client(0xb7);
    pub const GET_KEYS: Opcode = Opcode::client(0xb8);
    pub const COLLECTIONS_SET_MANIFEST: Opcode = Opcode::client(0xb9);
    pub const COLLECTIONS_GET_MANIFEST: Opcode = Opcode::client(0xba);
    pub const COLLECTIONS_GET_ID: Opcode = Opcode::client(0xbb);
    pub const COLLECTIONS_GET_SCOPE_ID: Opcode = Opcode::client(0xbc);
    pub const SET_DRIFT_COUNTER_STATE: Opcode = Opcode::client(0xc1);
    pub const GET_ADJUSTED_TIME: Opcode = Opcode::client(0xc2);
    pub const SUBDOC_GET: Opcode = Opcode::client(0xc5);
    pub const SUBDOC_EXISTS: Opcode = Opcode::client(0xc6);
    pub const SUBDOC_DICT_ADD: Opcode = Opcode::client(0xc7);
    pub const SUBDOC_DICT_UPSERT: Opcode = Opcode::client(0xc8);
    pub const SUBDOC_DELETE: Opcode = Opcode::client(0xc9);
    pub const SUBDOC_REPLACE: Opcode = Opcode::client(0xca);
    pub const SUBDOC_ARRAY_PUSH_LAST: Opcode = Opcode::client(0xcb);
    pub const SUBDOC_ARRAY_PUSH_FIRST: Opcode = Opcode::client(0xcc);
    pub const SUBDOC_ARRAY_INSERT: Opcode = Opcode::client(0xcd);
    pub const SUBDOC_ARRAY_ADD_UNIQUE: Opcode = Opcode::client(0xce);
    pub const SUBDOC_COUNTER: Opcode = Opcode::client(0xcf);
    pub const SUBDOC_MULTI_LOOKUP: Opcode = Opcode::client(0xd0);
    pub const SUBDOC_MULTI_MUTATION: Opcode = Opcode::client(0xd1);
    pub const SUBDOC_GET_COUNT: Opcode = Opcode::client(0xd2);
    pub const SUBDOC_REPLACE_BODY_WITH_XATTR: Opcode = Opcode::client(0xd3);
    pub const RANGE_SCAN_CREATE: Opcode = Opcode::client(0xda);
    pub const RANGE_SCAN_CONTINUE: Opcode = Opcode::client(0xdb);
    pub const RANGE_SCAN_CANCEL: Opcode = Opcode::client(0xdc);
    pub const PREPARE_SNAPSHOT: Opcode = Opcode::client(0xe0);
    pub const RELEASE_SNAPSHOT: Opcode = Opcode::client(0xe1);
    pub const DOWNLOAD_SNAPSHOT: Opcode = Opcode::client(0xe2);
    pub const GET_FILE_FRAGMENT: Opcode = Opcode::client(0xe3);
    pub const SCRUB: Opcode = Opcode::client(0xf0);
    pub const ISASL_REFRESH: Opcode = Opcode::client(0xf1);
    pub const SSL_CERTS_REFRESH: Opcode = Opcode::client(0xf2);
    pub const GET_CMD_TIMER: Opcode = Opcode::client(0xf3);
    pub const SET_CTRL_TOKEN: Opcode = Opcode::client(0xf4);
    pub const GET_CTRL_TOKEN: Opcode = Opcode::client(0xf5);
    pub const UPDATE_USER_PERMISSIONS: Opcode = Opcode::client(0xf6);
    pub const RBAC_REFRESH: Opcode = Opcode::client(0xf7);
    pub const AUTH_PROVIDER: Opcode = Opcode::client(0xf8);
    pub const DROP_PRIVILEGES: Opcode = Opcode::client(0xfb);
    pub const ADJUST_TIMEOFDAY: Opcode = Opcode::client(0xfc);
    pub const EWB_CTL: Opcode = Opcode::client(0xfd);
    pub const GET_ERROR_MAP: Opcode = Opcode::client(0xfe);

    pub const CLUSTERMAP_CHANGE_NOTIFICATION: Opcode = Opcode::server(0x01);
    pub const AUTHENTICATE: Opcode = Opcode::server(0x02);
    pub const ACTIVE_EXTERNAL_USERS: Opcode = Opcode::server(0x03);
    pub const GET_AUTHORIZATION: Opcode = Opcode::server(0x04);

    pub const GATK: Opcode = Opcode::memcached(0x23);
    pub const GATKQ: Opcode = Opcode::memcached(0x24);
}
