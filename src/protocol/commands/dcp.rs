//! The Database Change Protocol.

use crate::protocol::layouts::dcp::{self, control, item, system_event};
use crate::protocol::layouts::{common, document, key, request_checks};
use crate::protocol::{
    Answer, Change, Command, Datatype, Effect, ExpiryForm, Family, Need, Opcode, Role, Route, Servers, Status,
};

const FAMILY: Family = Family::Dcp;

const NO_STREAM: (Status, &str) = (Status::KEY_ENOENT, "the vbucket has no stream on this connection");
const MALFORMED: (Status, &str) = (Status::EINVAL, "the message is malformed or incomplete");
const BEHIND: (Status, &str) = (Status::ERANGE, "the seqno is not above the last one that the consumer has");
const HAS_STREAM: (Status, &str) = (Status::KEY_EEXISTS, "the vbucket has a stream on this connection already");
const TO_CONSUMER: &str = "It goes to a consumer; a producer that gets it disconnects";
const CACHE_TRANSFER: &str = "CACHE_TRANSFER goes only with TAKEOVER and ACTIVE_VB_ONLY";

/// A message from the producer, in a stream.
const fn streamed(row: Command) -> Command {
    row.role(Role::InStream)
        .expiry(ExpiryForm::Date)
        .answer(Answer::OnError)
        .cas(Need::Tolerated)
        .rules(&[TO_CONSUMER])
        .errors(&[NO_STREAM, MALFORMED])
}

/// One that has a seqno of its own.
const fn sequenced(row: Command) -> Command {
    Command { has_seqno: true, ..streamed(row) }.errors(&[NO_STREAM, MALFORMED, BEHIND])
}

const MUTATION: Command = sequenced(row!(DCP_MUTATION, Write, "Streams a document that was stored"))
    .on_document()
    .change(Change::Mutation)
    .extras(item::MUTATION)
    .value(item::DOCUMENT_AND_META)
    .cas(Need::May)
    .datatypes(Datatype::ALL)
    .rules(&[TO_CONSUMER, "by_seqno is not zero"]);
const COMMIT: Command = sequenced(row!(DCP_COMMIT, Write, "Makes a prepared durable write visible"))
    .on_document()
    .change(Change::Commit)
    .extras(item::RESOLUTION)
    .cas(Need::Never);

pub const ROWS: &[Command] = &[
    row!(DCP_OPEN, Read, "Makes the connection a DCP one, and disconnects any other of the same name")
        .role(Role::OpensStreams)
        .admin_if(dcp::opens_consumer)
        .extras(dcp::OPEN)
        .key(key::STREAM_NAME)
        .json(dcp::OPEN_SETTINGS)
        .check(request_checks::raw_without_value)
        .cas(Need::Tolerated)
        .rules(&[
            "NO_VALUE excludes NO_VALUE_WITH_UNDERLYING_DATATYPE",
            "INCLUDE_DELETED_USER_XATTRS needs INCLUDE_XATTRS",
            "SKIP_DELETES_IN_INITIAL_BACKFILL needs PRODUCER, and so does PITR",
            "The value is a JSON object whose only member is consumer_name, which excludes PRODUCER",
        ]),
    row!(DCP_ADD_STREAM, Admin, "Tells a consumer to request a vbucket's stream from its producer")
        .role(Role::ToConsumer)
        .extras(dcp::ADD_STREAM)
        .cas(Need::Tolerated)
        .reply_extras(dcp::STREAM_OPAQUE)
        .rules(&[TO_CONSUMER, CACHE_TRANSFER])
        .errors(&[HAS_STREAM]),
    row!(DCP_CLOSE_STREAM, Read, "Closes a vbucket's stream")
        .route(Route::Vbucket)
        .cas(Need::Tolerated)
        .errors(&[NO_STREAM]),
    row!(DCP_STREAM_REQ, Read, "Asks a producer for a vbucket's changes between two seqnos")
        .role(Role::ToProducer)
        .route(Route::Vbucket)
        .reply_needs_value()
        .admin_if(dcp::takes_over)
        .extras(dcp::STREAM_REQUEST)
        .value(dcp::STREAM_FILTER)
        .cas(Need::Tolerated)
        .reply_value(dcp::STREAM_ANSWER)
        .rules(&[
            "start_seqno is at most end_seqno, and lies within the snapshot, except on a NOTIFIER connection",
            CACHE_TRANSFER,
        ])
        .errors(&[
            HAS_STREAM,
            (Status::ERANGE, "the start is past the end, or outside the snapshot"),
            (Status::ROLLBACK, "the histories differ; roll back to the seqno in the value and ask again"),
            (Status::NOT_MY_VBUCKET, "this node lacks the vbucket, or ACTIVE_VB_ONLY was set and it is a replica"),
            (Status::NOT_SUPPORTED, "extended attributes or a value were asked for without enable_noop"),
            (Status::DCP_STREAM_ID_INVALID, "a stream ID was given without being enabled, or the reverse"),
        ]),
    row!(DCP_GET_FAILOVER_LOG, Read, "Reads the UUIDs that a vbucket has had, each with its first seqno")
        .route(Route::Vbucket)
        .cas(Need::Tolerated)
        .reply_value(dcp::FAILOVER_LOG),
    streamed(row!(DCP_STREAM_END, Write, "Ends a vbucket's stream, and says why")).extras(dcp::STREAM_END),
    streamed(row!(DCP_SNAPSHOT_MARKER, Write, "Announces the seqno range of the changes that follow"))
        .answer(Answer::IfAsked(dcp::marker_asks))
        .extras(dcp::MARKER)
        .value(dcp::MARKER_VALUE)
        .rules(&[TO_CONSUMER, "With 1 byte of extras the marker is in the value; with 20 there is no value"]),
    MUTATION,
    like!(MUTATION, DCP_DELETION, "Streams a deletion")
        .change(Change::Deletion)
        .extras(item::DELETION)
        .check(request_checks::dcp_deletion)
        .rules(&[TO_CONSUMER]),
    like!(MUTATION, DCP_EXPIRATION, "Streams an expiry")
        .change(Change::Expiration)
        .extras(item::EXPIRATION)
        .check(request_checks::dcp_expiration)
        .rules(&[TO_CONSUMER]),
    streamed(row!(DCP_FLUSH, Admin, "Tells a consumer to delete all of a vbucket")).servers(Servers::Retired),
    streamed(row!(DCP_SET_VBUCKET_STATE, Admin, "Sets a consumer's vbucket state, to hand the vbucket over"))
        .answer(Answer::Once)
        .extras(dcp::VBUCKET_STATE)
        .json(common::JSON.optional()),
    row!(DCP_NOOP, Read, "Checks that the consumer of an idle connection is alive").cas(Need::Tolerated),
    row!(DCP_BUFFER_ACKNOWLEDGEMENT, Read, "Tells a producer how many more bytes it may send")
        .answer(Answer::OnError)
        .role(Role::FlowControl)
        .extras(dcp::BUFFER_ACKNOWLEDGEMENT)
        .cas(Need::Tolerated),
    row!(DCP_CONTROL, Read, "Sets an option of the DCP connection")
        .key(control::OPTION)
        .value(control::SETTING)
        .cas(Need::Tolerated)
        .errors(&[
            (Status::EINVAL, "the server does not know this option, or refuses its value"),
            (Status::NOT_SUPPORTED, "the server knows this option, but cannot offer it here"),
        ]),
    sequenced(row!(DCP_SYSTEM_EVENT, Admin, "Streams the creation, change or end of a collection or scope"))
        .extras(system_event::EVENT)
        .key(system_event::NAME)
        .value(system_event::DETAILS)
        .datatypes(Datatype::ALL)
        .rules(&[
            TO_CONSUMER,
            "In versions 0 and 1 a creation has the name as its key, and a drop has no key",
            "Version 2 is a FlatBuffers table with the same fields, of which those that are 0 are left out",
            "Version 2 adds name, ttl_valid, history, max_visible_seqno, metered, flush_id and system",
        ]),
    like!(MUTATION, DCP_PREPARE, "Streams a durable write that is not yet committed")
        .change(Change::Prepare)
        .extras(item::PREPARE)
        .value(document::DOCUMENT)
        .cas(Need::Must),
    row!(DCP_SEQNO_ACKNOWLEDGED, Write, "Tells a producer how far a replica has prepared")
        .answer(Answer::OnError)
        .role(Role::ToProducer)
        .extras(item::ACKNOWLEDGED)
        .errors(&[(Status::EINVAL, "durable writes are not enabled on this connection")]),
    COMMIT,
    like!(COMMIT, DCP_ABORT, "Discards a prepared durable write").change(Change::Abort),
    sequenced(row!(DCP_SEQNO_ADVANCED, Write, "Moves a stream past changes that it does not carry"))
        .extras(item::ADVANCED),
    streamed(row!(DCP_OSO_SNAPSHOT, Write, "Starts or ends a snapshot whose changes are out of seqno order"))
        .extras(dcp::OSO),
    streamed(row!(DCP_CACHE_TRANSFER, Write, "Streams documents from the producer's cache, in no order"))
        .value(item::CACHED)
        .cas(Need::Never),
    streamed(row!(DCP_CACHE_TRANSFER_END, Write, "Ends a cache transfer; the ordinary stream follows"))
        .cas(Need::Never),
];
