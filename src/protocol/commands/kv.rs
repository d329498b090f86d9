//! Commands on whole documents.

use crate::protocol::Answer::{UnlessMissing, UnlessSuccessful};
use crate::protocol::layouts::{common, document, key, kv, request_checks};
use crate::protocol::{Command, Datatype, Effect, ExpiryForm, Family, Need, Opcode, Route, Servers, Status};

const FAMILY: Family = Family::KeyValue;

const fn fetching(row: Command) -> Command {
    row.on_document().reads_document(true).reply_extras(kv::FLAGS).reply_value(document::DOCUMENT)
}

const fn mutating(row: Command) -> Command {
    row.on_document().servers(Servers::Both).durable().reply_extras(kv::MUTATION_TOKEN)
}

const fn storing(row: Command) -> Command {
    mutating(row).value(document::PLAIN_DOCUMENT).datatypes(Datatype::JSON.with(Datatype::SNAPPY))
}

const STALE_CAS: (Status, &str) = (Status::KEY_EEXISTS, "the document has changed since this CAS was read");

const GET: Command = fetching(row!(GET, Read, "Reads a document")).servers(Servers::Both);
const GETK: Command = like!(GET, GETK, "Reads a document, and returns its key with it").echoing_key();
const GAT: Command = fetching(row!(GAT, Write, "Reads a document and sets its expiry"))
    .servers(Servers::Both)
    .extras(kv::EXPIRATION)
    .durable();
const GATK: Command = like!(GAT, GATK, "GAT that returns the key too")
    .servers(Servers::Memcached)
    .echoing_key()
    .check(request_checks::only_in_memcached);
const SET: Command = storing(row!(SET, Write, "Stores a document"))
    .extras(kv::STORE)
    .cas(Need::May)
    .preserving_ttl()
    .errors(&[(Status::KEY_ENOENT, "a CAS was given, and there is no such document"), STALE_CAS]);
const ADD: Command = storing(row!(ADD, Write, "Stores a document unless its key is taken"))
    .extras(kv::STORE)
    .errors(&[(Status::KEY_EEXISTS, "the key is taken"), (Status::NOT_STORED, "the key is taken")]);
const REPLACE: Command = like!(SET, REPLACE, "Stores a document in place of one that exists")
    .errors(&[(Status::KEY_ENOENT, "there is no document to replace"), STALE_CAS]);
const APPEND: Command = storing(row!(APPEND, Write, "Adds bytes to the end of a document"))
    .cas(Need::May)
    .preserving_ttl()
    .errors(&[(Status::NOT_STORED, "there is no document to add to"), STALE_CAS]);
const DELETE: Command = mutating(row!(DELETE, Write, "Deletes a document")).cas(Need::May).errors(&[STALE_CAS]);
const INCREMENT: Command = mutating(row!(INCREMENT, Write, "Adds to a counter, or creates it"))
    .extras(kv::ARITHMETIC)
    .check(request_checks::counter)
    .expiry(ExpiryForm::OfCounter)
    .cas(Need::May)
    .preserving_ttl()
    .reply_value(kv::COUNTER)
    .rules(&["Only memcached takes a CAS", "An expiration of 0xffffffff leaves a missing counter uncreated"])
    .errors(&[(Status::KEY_ENOENT, "there is no such counter, and the request forbade creating it")]);
const FLUSH: Command = row!(FLUSH, Admin, "Deletes every document").extras(kv::FLUSH).servers(Servers::Memcached);
const GET_EX: Command = fetching(row!(GET_EX, Read, "Reads a document with its extended attributes"))
    .errors(&[(Status::NOT_SUPPORTED, "the connection lacks XATTR, JSON or SNAPPY_EVERYWHERE")]);
const NO_REPLICA: &[(Status, &str)] = &[(Status::NOT_MY_VBUCKET, "this node holds no replica of the vbucket")];

pub const ROWS: &[Command] = &[
    GET,
    like!(GET, GETQ, "GET, silent on a miss").quiet(UnlessMissing),
    GETK,
    like!(GETK, GETKQ, "GETK, silent on a miss").quiet(UnlessMissing),
    GAT,
    like!(GAT, GATQ, "GAT, silent on a miss").quiet(UnlessMissing),
    GATK,
    like!(GATK, GATKQ, "GATK, silent on a miss").quiet(UnlessMissing),
    like!(GAT, TOUCH, "Sets a document's expiry")
        .reads_document(false)
        .reply_extras(kv::TOUCHED)
        .reply_value(common::TEXT.tolerated()),
    SET,
    like!(SET, SETQ, "SET, silent on success").quiet(UnlessSuccessful),
    ADD,
    like!(ADD, ADDQ, "ADD, silent on success").quiet(UnlessSuccessful),
    REPLACE,
    like!(REPLACE, REPLACEQ, "REPLACE, silent on success").quiet(UnlessSuccessful),
    APPEND,
    like!(APPEND, APPENDQ, "APPEND, silent on success").quiet(UnlessSuccessful),
    like!(APPEND, PREPEND, "Adds bytes to the start of a document"),
    like!(APPEND, PREPENDQ, "PREPEND, silent on success").quiet(UnlessSuccessful),
    DELETE,
    like!(DELETE, DELETEQ, "DELETE, silent on success").quiet(UnlessSuccessful),
    INCREMENT,
    like!(INCREMENT, INCREMENTQ, "INCREMENT, silent on success").quiet(UnlessSuccessful),
    like!(INCREMENT, DECREMENT, "Subtracts from a counter, down to zero, or creates it"),
    like!(INCREMENT, DECREMENTQ, "DECREMENT, silent on success").quiet(UnlessSuccessful),
    FLUSH,
    like!(FLUSH, FLUSHQ, "FLUSH, silent on success").quiet(UnlessSuccessful),
    GET_EX,
    like!(GET_EX, GET_EX_REPLICA, "GET_EX from a replica").on_replica().errors(NO_REPLICA),
    fetching(row!(GET_REPLICA, Read, "Reads a document from a replica")).on_replica().errors(NO_REPLICA),
    fetching(row!(GET_LOCKED, Write, "Reads a document and locks it")).extras(kv::LOCK).errors(&[
        (Status::LOCKED, "the document is locked already"),
        (Status::ETMPFAIL, "the document is locked already, or the server is short of memory"),
    ]),
    row!(UNLOCK_KEY, Write, "Unlocks a document, given the CAS of its lock")
        .on_document()
        .cas(Need::Must)
        .reply_extras(kv::MUTATION_TOKEN)
        .errors(&[(Status::LOCKED, "the CAS is not that of the lock")]),
    fetching(row!(GET_RANDOM_KEY, Read, "Reads any one document"))
        .reads_document(false)
        .key(key::KEY.never())
        .route(Route::Anywhere)
        .extras(kv::RANDOM_KEY)
        .check(request_checks::random_key)
        .reply_key(key::KEY)
        .errors(&[(Status::KEY_ENOENT, "no document was found")]),
    row!(GET_KEYS, Read, "Lists the persisted keys of a vbucket from a given key on")
        .on_document()
        .route(Route::Vbucket)
        .extras(kv::KEY_COUNT)
        .reply_value(kv::KEYS),
    row!(OBSERVE, Read, "Asks whether documents have reached the disk")
        .value(kv::OBSERVED)
        .reply_value(kv::OBSERVATIONS),
    row!(OBSERVE_SEQNO, Read, "Asks how far a vbucket has been written and persisted")
        .route(Route::Vbucket)
        .value(kv::OBSERVED_UUID)
        .check(request_checks::observe_seqno)
        .cas(Need::Tolerated)
        .reply_value(kv::OBSERVED_SEQNOS)
        .errors(&[(Status::KEY_ENOENT, "the UUID is not in the vbucket's failover log")]),
];
