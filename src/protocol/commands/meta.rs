//! Commands that read and write a document's metadata, as replication between clusters does.

use crate::protocol::Answer::{UnlessMissing, UnlessSuccessful};
use crate::protocol::layouts::{document, kv, meta};
use crate::protocol::{Command, Datatype, Effect, ExpiryForm, Family, Need, Opcode, Status};

const FAMILY: Family = Family::Meta;

const LOST: (Status, &str) =
    (Status::KEY_EEXISTS, "lost conflict resolution to the stored document, or the CAS is stale");
const INVALID: (Status, &str) =
    (Status::EINVAL, "the request is malformed, or its options do not suit the bucket's conflict resolution");
const NO_VBUCKET: (Status, &str) = (Status::NOT_MY_VBUCKET, "the vbucket does not exist on this node");
const NO_MEMORY: (Status, &str) = (Status::ENOMEM, "the server is out of memory for good");
const NOT_NOW: (Status, &str) = (Status::ETMPFAIL, "the server is warming up, or out of memory for the moment");

const GET_META: Command = row!(GET_META, Read, "Reads the metadata of a document, even a deleted one")
    .on_document()
    .extras(meta::VERSION)
    .reply_extras(meta::METADATA);
const SET_WITH_META: Command =
    row!(SET_WITH_META, Write, "Stores a document with given metadata, if it wins the conflict")
        .on_document()
        .extras(meta::WITH_META)
        .expiry(ExpiryForm::Date)
        .may_lose_conflict(true)
        .value(meta::DOCUMENT_AND_META)
        .cas(Need::May)
        .datatypes(Datatype::ALL)
        .reply_extras(kv::MUTATION_TOKEN)
        .rules(&[
            "REGENERATE_CAS needs SKIP_CONFLICT_RESOLUTION_FLAG, or FORCE_WITH_META_OP, which implies it",
            "A last-write-wins bucket needs FORCE_ACCEPT_WITH_META_OPS or REGENERATE_CAS",
            "A bucket that resolves conflicts by seqno refuses FORCE_ACCEPT_WITH_META_OPS",
            "With last-write-wins the higher CAS wins, then the higher rev_seqno; by seqno, the other way round",
            "If both are equal, a deletion loses; for other writes the expiration decides, and then the flags",
            "The last meta_length bytes of the value are the extended meta section, of version 1",
        ])
        .errors(&[LOST, INVALID, NO_VBUCKET, NO_MEMORY, NOT_NOW]);
const ADD_WITH_META: Command =
    like!(SET_WITH_META, ADD_WITH_META, "SET_WITH_META unless the key is taken").may_lose_conflict(false).errors(&[
        (Status::KEY_EEXISTS, "the key is taken, or its tombstone won conflict resolution"),
        INVALID,
        NO_VBUCKET,
        NO_MEMORY,
        NOT_NOW,
    ]);
const DEL_WITH_META: Command =
    like!(SET_WITH_META, DEL_WITH_META, "Deletes a document with given metadata, if it wins the conflict")
        .expiry(ExpiryForm::DeleteTime)
        .errors(&[(Status::KEY_ENOENT, "the key does not exist"), LOST, INVALID, NO_VBUCKET, NO_MEMORY, NOT_NOW]);

pub const ROWS: &[Command] = &[
    GET_META,
    like!(GET_META, GETQ_META, "GET_META, silent on a miss").quiet(UnlessMissing),
    SET_WITH_META,
    like!(SET_WITH_META, SETQ_WITH_META, "SET_WITH_META, silent on success").quiet(UnlessSuccessful),
    ADD_WITH_META,
    like!(ADD_WITH_META, ADDQ_WITH_META, "ADD_WITH_META, silent on success").quiet(UnlessSuccessful),
    DEL_WITH_META,
    like!(DEL_WITH_META, DELQ_WITH_META, "DEL_WITH_META, silent on success").quiet(UnlessSuccessful),
    like!(SET_WITH_META, MUTATE_WITH_META, "Adds, sets or deletes a document, with its metadata as JSON after it")
        .may_lose_conflict(false)
        .extras(meta::JSON_META_LENGTH)
        .value(meta::DOCUMENT_AND_JSON)
        .rules(&["The last meta_length bytes of the value are a JSON object"]),
    row!(RETURN_META, Write, "Sets, adds or deletes a document, and returns its new metadata")
        .on_document()
        .extras(meta::RETURN)
        .value(document::PLAIN_DOCUMENT)
        .cas(Need::May)
        .reply_extras(meta::RETURNED),
];
