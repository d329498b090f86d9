//! TAP, the change stream that DCP replaced.

use crate::protocol::layouts::{common, document, key, tap};
use crate::protocol::{
    Answer, Change, Command, Datatype, Effect, ExpiryForm, Family, Need, Opcode, Role, Servers, Status,
};

const FAMILY: Family = Family::Tap;

const fn streamed(row: Command) -> Command {
    row.servers(Servers::Retired)
        .role(Role::InStream)
        .expiry(ExpiryForm::Date)
        .answer(Answer::IfAsked(tap::asks_for_ack))
        .extras(tap::MESSAGE)
        .cas(Need::Tolerated)
        .rules(&[
            "engine_length bytes of engine-specific data stand between the extras and the key",
            "The TTL is not zero",
        ])
        .errors(&[(Status::ETMPFAIL, "the consumer is busy; the producer pauses and sends it again")])
}

const CHECKPOINT_START: Command = streamed(row!(TAP_CHECKPOINT_START, Write, "Starts a checkpoint"))
    .key(key::KEY.optional())
    .extras(tap::CHECKPOINT_EXTRAS)
    .value(tap::CHECKPOINT);

pub const ROWS: &[Command] = &[
    row!(TAP_CONNECT, Read, "Asks for a stream of changes; the key names the consumer")
        .servers(Servers::Retired)
        .answer(Answer::OnError)
        .role(Role::OpensStreams)
        .admin_if(tap::changes_server)
        .extras(tap::CONNECT)
        .key(key::STREAM_NAME.optional())
        .value(tap::OPTIONS)
        .cas(Need::Tolerated)
        .rules(&[
            "The value holds the data of each flag that has some, from the lowest bit up",
            "backfill is a Unix time; one in the future, such as -1, asks for new changes only",
            "Couchbase sends all documents for any past date, and may send values in spite of KEYS_ONLY",
            "TAKEOVER_VBUCKETS goes with LIST_VBUCKETS",
        ]),
    streamed(row!(TAP_MUTATION, Write, "Streams a document that was stored"))
        .on_document()
        .change(Change::Mutation)
        .extras(tap::MUTATION)
        .value(document::PLAIN_DOCUMENT.forms(tap::MUTATION_FORMS))
        .cas(Need::May)
        .datatypes(Datatype::ALL),
    streamed(row!(TAP_DELETE, Write, "Streams a deletion"))
        .on_document()
        .change(Change::Deletion)
        .value(common::TEXT.tolerated().forms(tap::DELETE_FORMS))
        .cas(Need::May),
    streamed(row!(TAP_FLUSH, Admin, "Tells the consumer to delete everything")),
    streamed(row!(TAP_OPAQUE, Admin, "Carries a control message from engine to engine")).value(tap::OPAQUE),
    streamed(row!(TAP_VBUCKET_SET, Admin, "Sets the consumer's vbucket state, to hand the vbucket over"))
        .value(tap::STATE),
    CHECKPOINT_START,
    like!(CHECKPOINT_START, TAP_CHECKPOINT_END, "Ends a checkpoint"),
];
