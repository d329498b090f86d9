//! Commands that set a connection up or ask about its surroundings, and the requests that a server sends.

use crate::protocol::layouts::{cluster_map, common, key, sasl, secret, session};
use crate::protocol::{Answer, Command, Datatype, Effect, Family, Message, Need, Opcode, Role, Servers, Status};

const FAMILY: Family = Family::Session;

fn ends_stats(reply: &Message) -> bool {
    let header = reply.header;
    let is_empty = header.key_length == 0 && header.claimed_length() >= header.body_length as usize;
    is_empty || header.status() != Some(Status::SUCCESS)
}

/// Servers compare only the start of the key, so `reset timings` and `resetx` count too.
fn resets_stats(request: &Message) -> bool {
    const PREFIXES: [&[u8]; 5] = [b"reset", b"detail on", b"detail off", b"sizes_enable", b"sizes_disable"];
    PREFIXES.iter().any(|prefix| request.key().starts_with(prefix))
}

const QUIT: Command = row!(QUIT, Read, "Closes the connection").role(Role::Quit).servers(Servers::Both);
const SASL_AUTH: Command = row!(SASL_AUTH, Read, "Starts a login with the mechanism that the key names")
    .servers(Servers::Both)
    .role(Role::Login)
    .secret()
    .key(sasl::MECHANISM)
    .value(sasl::CREDENTIALS)
    .reply_value(sasl::CHALLENGE)
    .errors(&[(Status::AUTH_ERROR, "the user, the password or the mechanism was refused")]);
const GET_ID: Command = row!(COLLECTIONS_GET_ID, Read, "Looks up the ID of scope.collection")
    .key(key::COLLECTION_PATH.optional())
    .value(session::COLLECTION_PATH)
    .reply_needs_value()
    .vbucket_zero()
    .reply_extras(session::COLLECTION_ID)
    .rules(&["The path is the key or the value, not both"]);

pub const ROWS: &[Command] = &[
    QUIT,
    like!(QUIT, QUITQ, "QUIT, without a reply").quiet(Answer::UnlessSuccessful),
    row!(NOOP, Read, "Does nothing; its reply shows that the quiet commands before it are done")
        .role(Role::Probe)
        .servers(Servers::Both),
    row!(VERSION, Read, "Reads the server's version")
        .role(Role::Probe)
        .servers(Servers::Both)
        .reply_value(common::PUBLIC_TEXT.optional()),
    row!(STAT, Read, "Reads the group of statistics that the key names, one in each reply")
        .servers(Servers::Both)
        .answer(Answer::Until(ends_stats))
        .admin_if(resets_stats)
        .key(key::STAT_GROUP.optional())
        .json(common::MARKED_JSON.optional())
        .reply_key(key::WORD)
        .reply_value(secret::STATISTIC)
        .errors(&[(Status::KEY_ENOENT, "there is no such group of statistics")]),
    row!(HELLO, Read, "Names the client and asks for features; the reply lists those granted")
        .role(Role::Greeting)
        .key(key::AGENT.optional())
        .value(session::FEATURES)
        .reply_value(session::FEATURES)
        .rules(&[
            "Either kind of CLUSTERMAP_CHANGE_NOTIFICATION needs DUPLEX",
            "VATTR, SUBDOC_DOCUMENT_MACRO_SUPPORT and RANGE_SCAN_INCLUDE_XATTR need XATTR",
            "GET_RANDOM_KEY_INCLUDE_XATTR needs XATTR, JSON and SNAPPY_EVERYWHERE",
        ])
        .errors(&[(Status::EINVAL, "a feature lacks another that it needs, or the request is malformed")]),
    row!(SASL_LIST_MECHS, Read, "Lists the login mechanisms")
        .role(Role::Login)
        .servers(Servers::Both)
        .reply_value(common::PUBLIC_TEXT.optional()),
    SASL_AUTH,
    like!(SASL_AUTH, SASL_STEP, "Continues a login"),
    row!(REGISTER_AUTH_TOKEN, Read, "Registers or removes a token that later requests impersonate by its ID")
        .role(Role::Login)
        .secret()
        .json(secret::MARKED_JSON),
    row!(DROP_PRIVILEGES, Read, "Gives up, for this connection, the privilege that the key names").key(key::WORD),
    row!(LIST_BUCKETS, Read, "Lists the buckets that the user may use")
        .role(Role::Probe)
        .cas(Need::Tolerated)
        .reply_value(session::BUCKET_NAMES),
    row!(SELECT_BUCKET, Read, "Chooses the bucket that later commands work on")
        .role(Role::Greeting)
        .key(key::BUCKET.optional())
        .cas(Need::Tolerated)
        .errors(&[
            (Status::KEY_ENOENT, "there is no such bucket on this node"),
            (Status::EACCESS, "the bucket does not exist, or the user may not use it"),
        ]),
    row!(GET_ERROR_MAP, Read, "Reads the server's description of its statuses")
        .role(Role::Bootstrap)
        .value(session::ERROR_MAP_VERSION)
        .vbucket_zero()
        .reply_value(session::ERROR_MAP),
    row!(GET_CLUSTER_CONFIG, Read, "Reads the cluster map, unless the client has its revision already")
        .role(Role::Bootstrap)
        .extras(cluster_map::KNOWN_REVISION)
        .reply_value(cluster_map::MAP)
        .rules(&[cluster_map::REVISION_RULE])
        .errors(&[(Status::KEY_ENOENT, "the node has no cluster map yet")]),
    row!(COLLECTIONS_GET_MANIFEST, Read, "Reads the bucket's scopes and collections")
        .vbucket_zero()
        .reply_value(session::MANIFEST),
    GET_ID,
    like!(GET_ID, COLLECTIONS_GET_SCOPE_ID, "Looks up the ID of a scope").reply_extras(session::SCOPE_ID),
    row!(CLUSTERMAP_CHANGE_NOTIFICATION, Read, "Pushes a new cluster map, or only its revision; the key is the bucket")
        .answer(Answer::OnError)
        .extras(cluster_map::NEW_REVISION)
        .key(key::BUCKET.optional())
        .value(cluster_map::MAP)
        .datatypes(Datatype::JSON.with(Datatype::SNAPPY)),
    row!(AUTHENTICATE, Read, "Passes a client's login to the external authentication provider")
        .secret()
        .json(secret::JSON)
        .reply_value(secret::JSON.optional())
        .errors(&[
            (Status::KEY_ENOENT, "there is no such user"),
            (Status::KEY_EEXISTS, "the password is wrong"),
            (Status::AUTH_STALE, "the password has expired"),
            (Status::AUTH_ERROR, "the password is right, but the user has no access"),
        ]),
    row!(ACTIVE_EXTERNAL_USERS, Read, "Tells the authentication provider who is logged in")
        .answer(Answer::OnError)
        .json(common::JSON),
    row!(GET_AUTHORIZATION, Read, "Asks the authentication provider for a user's privileges")
        .key(key::USER)
        .reply_value(common::JSON.optional()),
];
