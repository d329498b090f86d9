//! Administration of buckets and vbuckets.
//!
//! Releases that guarded these commands with the token of SET_CTRL_TOKEN took it as the CAS.

use crate::protocol::layouts::{admin, cluster_map, common, dcp, key, request_checks, secret, session};
use crate::protocol::{Command, Effect, Family, Need, Opcode, Route, Status};

const FAMILY: Family = Family::Admin;

const NO_BUCKET: &[(Status, &str)] = &[(Status::KEY_ENOENT, "there is no such bucket")];

pub const ROWS: &[Command] = &[
    row!(CREATE_BUCKET, Admin, "Creates the bucket that the key names")
        .secret()
        .key(key::BUCKET)
        .check(request_checks::bucket_name)
        .value(secret::BUCKET_CONFIGURATION)
        .cas(Need::Tolerated)
        .errors(&[(Status::KEY_EEXISTS, "a bucket has this name already")]),
    row!(VALIDATE_BUCKET_CONFIG, Read, "Checks a bucket's configuration without applying it")
        .secret()
        .value(secret::BUCKET_CONFIGURATION)
        .reply_value(secret::JSON.optional()),
    row!(DELETE_BUCKET, Admin, "Deletes the bucket that the key names")
        .key(key::BUCKET)
        .value(common::TEXT.optional())
        .cas(Need::Tolerated)
        .errors(NO_BUCKET),
    row!(PAUSE_BUCKET, Admin, "Stops all access to a bucket")
        .key(key::BUCKET.optional())
        .cas(Need::May)
        .errors(NO_BUCKET),
    row!(RESUME_BUCKET, Admin, "Ends a bucket's pause").key(key::BUCKET.optional()).cas(Need::May).errors(NO_BUCKET),
    row!(SET_BUCKET_THROTTLE_PROPERTIES, Admin, "Sets a bucket's throttle limits")
        .key(key::BUCKET)
        .json(common::JSON)
        .errors(NO_BUCKET),
    row!(SET_BUCKET_DATA_LIMIT_EXCEEDED, Admin, "Sets the status with which a bucket refuses writes")
        .extras(admin::WRITE_STATUS)
        .key(key::BUCKET)
        .errors(NO_BUCKET),
    row!(SET_PARAM, Admin, "Sets the engine parameter that the key names")
        .extras(admin::PARAMETER_GROUP)
        .key(key::WORD)
        .value(secret::SETTING)
        .cas(Need::May)
        .errors(&[(Status::KEY_ENOENT, "there is no such parameter")]),
    row!(STOP_PERSISTENCE, Admin, "Stops writing the bucket to disk"),
    row!(START_PERSISTENCE, Admin, "Resumes writing the bucket to disk"),
    row!(ENABLE_TRAFFIC, Admin, "Lets the bucket serve documents").cas(Need::May),
    row!(DISABLE_TRAFFIC, Admin, "Stops the bucket from serving documents").cas(Need::May),
    row!(SET_CLUSTER_CONFIG, Admin, "Gives a node the cluster map of the bucket that the key names")
        .extras(cluster_map::NEW_REVISION)
        .key(key::BUCKET.optional())
        .json(cluster_map::NEW_MAP)
        .check(request_checks::set_cluster_config)
        .cas(Need::May)
        .rules(&[cluster_map::REVISION_RULE]),
    row!(COLLECTIONS_SET_MANIFEST, Admin, "Sets the bucket's scopes and collections, dropping all others")
        .vbucket_zero()
        .value(session::MANIFEST),
    row!(EVICT_KEY, Admin, "Drops a document from memory")
        .on_document()
        .errors(&[(Status::KEY_EEXISTS, "the document is not yet on disk")]),
    row!(SET_VBUCKET, Admin, "Sets a vbucket's state")
        .extras(admin::NEW_STATE)
        .json(admin::STATE_DETAILS)
        .check(request_checks::raw_without_value)
        .cas(Need::May)
        .rules(&["Before Couchbase Server 6.5 the state had four bytes, in the extras or as the value"]),
    row!(GET_VBUCKET, Read, "Reads a vbucket's state").key(key::KEY.tolerated()).reply_value(admin::STATE),
    row!(DEL_VBUCKET, Admin, "Deletes a vbucket").value(common::TEXT.optional()).cas(Need::May),
    row!(GET_ALL_VB_SEQNOS, Read, "Reads the highest seqno of each vbucket, or of a collection in each")
        .extras(admin::SEQNO_FILTER)
        .reply_value(admin::SEQNOS),
    row!(GET_FAILOVER_LOG, Read, "DCP_GET_FAILOVER_LOG, on any connection")
        .route(Route::Vbucket)
        .cas(Need::Tolerated)
        .reply_value(dcp::FAILOVER_LOG),
    row!(SEQNO_PERSISTENCE, Read, "Waits until a seqno is on disk")
        .route(Route::Vbucket)
        .extras(admin::SEQNO)
        .errors(&[(Status::ETMPFAIL, "the seqno did not reach the disk in time")]),
    row!(COMPACT_DB, Admin, "Compacts a vbucket's file, purging tombstones")
        .extras(admin::COMPACTION)
        .json(common::MARKED_JSON.optional())
        .cas(Need::May),
    row!(PREPARE_SNAPSHOT, Admin, "Makes a snapshot of a vbucket's files")
        .json(common::MARKED_JSON.optional())
        .reply_value(common::JSON.optional()),
    row!(RELEASE_SNAPSHOT, Admin, "Deletes a snapshot of a vbucket's files").key(key::KEY.optional()),
    row!(DOWNLOAD_SNAPSHOT, Admin, "Fetches a vbucket's snapshot from another node").secret().json(secret::MARKED_JSON),
    row!(GET_FILE_FRAGMENT, Read, "Reads part of a file in the snapshot that the key names")
        .key(key::KEY)
        .json(common::JSON)
        .reply_value(common::BINARY.optional()),
    row!(GET_FUSION_STORAGE_SNAPSHOT, Admin, "Makes a snapshot of vbuckets in Fusion storage")
        .secret()
        .json(secret::JSON)
        .reply_value(common::JSON.optional()),
    row!(RELEASE_FUSION_STORAGE_SNAPSHOT, Admin, "Releases a snapshot in Fusion storage").secret().json(secret::JSON),
    row!(MOUNT_FUSION_VBUCKET, Admin, "Mounts a vbucket from Fusion storage")
        .json(common::JSON)
        .reply_value(common::JSON.optional()),
    row!(UNMOUNT_FUSION_VBUCKET, Admin, "Unmounts a vbucket from Fusion storage"),
    row!(SYNC_FUSION_LOGSTORE, Admin, "Uploads a vbucket's pending data to the Fusion log store")
        .json(common::JSON.optional()),
    row!(START_FUSION_UPLOADER, Admin, "Makes this node upload a vbucket to Fusion storage").json(common::JSON),
    row!(STOP_FUSION_UPLOADER, Admin, "Stops this node from uploading a vbucket"),
    row!(CREATE_FUSION_NAMESPACE, Admin, "Creates the bucket's namespace in Fusion storage"),
    row!(DELETE_FUSION_NAMESPACE, Admin, "Deletes a namespace in Fusion storage").secret().json(secret::JSON),
    row!(GET_FUSION_NAMESPACES, Read, "Lists the namespaces in Fusion storage")
        .secret()
        .json(secret::JSON)
        .reply_value(common::JSON.optional()),
    row!(SET_CHRONICLE_AUTH_TOKEN, Admin, "Sets the token for Fusion's metadata store").secret().json(secret::JSON),
];
