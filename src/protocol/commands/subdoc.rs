//! Commands on paths inside a JSON document.

use crate::protocol::layouts::{kv, subdoc};
use crate::protocol::{Command, Effect, Family, Need, Opcode, Status};

const FAMILY: Family = Family::Subdoc;

const XATTR_FLAGS: &str = "EXPAND_MACROS and BINARY_VALUE need XATTR_PATH, and exclude each other";
const PATH_LENGTH: &str = "A path has at most 1024 bytes";
const XATTR_NAME: &str = "The name of an extended attribute has at most 15 bytes; one that starts with $ is read-only";
const CREATION: &str = "ADD excludes MKDOC and a CAS";
const XATTRS_FIRST: &str = "Paths in extended attributes come before paths in the body";
const PATH_COUNT: &str = "A server takes 16 paths, unless it is set to take more";
const NO_MKDOC: &str = "MKDOC goes with no operation that deletes, replaces or inserts at an index";

const LOOKUP: Command = row!(SUBDOC_GET, Read, "Reads the value at a path")
    .on_document()
    .reads_document(true)
    .extras(subdoc::LOOKUP)
    .value(subdoc::PATH)
    .cas(Need::Tolerated)
    .reply_value(subdoc::FOUND)
    .rules(&[PATH_LENGTH, XATTR_NAME, XATTR_FLAGS]);
const MUTATION: Command = row!(SUBDOC_DICT_ADD, Write, "Adds a member to an object that lacks it")
    .on_document()
    .extras(subdoc::MUTATION)
    .value(subdoc::PATH_AND_VALUE)
    .cas(Need::May)
    .durable()
    .preserving_ttl()
    .reply_extras(kv::MUTATION_TOKEN)
    .rules(&[
        PATH_LENGTH,
        XATTR_NAME,
        XATTR_FLAGS,
        CREATION,
        NO_MKDOC,
        "CREATE_AS_DELETED needs XATTR_PATH, and MKDOC or ADD",
    ])
    .errors(&[(Status::KEY_EEXISTS, "the CAS is stale, or ADD was set and the document exists")]);

pub const ROWS: &[Command] = &[
    LOOKUP,
    like!(LOOKUP, SUBDOC_EXISTS, "Asks whether a path exists"),
    like!(LOOKUP, SUBDOC_GET_COUNT, "Counts the entries of the array or object at a path"),
    MUTATION,
    like!(MUTATION, SUBDOC_DICT_UPSERT, "Sets a member of an object"),
    like!(MUTATION, SUBDOC_DELETE, "Removes the value at a path").value(subdoc::PATH),
    like!(MUTATION, SUBDOC_REPLACE, "Replaces the value at a path"),
    like!(MUTATION, SUBDOC_ARRAY_PUSH_LAST, "Adds values to the end of an array"),
    like!(MUTATION, SUBDOC_ARRAY_PUSH_FIRST, "Adds values to the start of an array"),
    like!(MUTATION, SUBDOC_ARRAY_INSERT, "Inserts values into an array at an index"),
    like!(MUTATION, SUBDOC_ARRAY_ADD_UNIQUE, "Adds a value to an array that lacks it"),
    like!(MUTATION, SUBDOC_COUNTER, "Adds to the number at a path").reply_value(subdoc::FOUND),
    like!(MUTATION, SUBDOC_REPLACE_BODY_WITH_XATTR, "Makes an extended attribute the body").value(subdoc::PATH),
    like!(LOOKUP, SUBDOC_MULTI_LOOKUP, "Reads several paths of one document")
        .extras(subdoc::MULTI_LOOKUP)
        .value(subdoc::LOOKUP_SPECS)
        .reply_value(subdoc::LOOKUP_RESULTS)
        .rules(&[PATH_LENGTH, PATH_COUNT, XATTR_NAME, XATTR_FLAGS, XATTRS_FIRST])
        .errors(&[(Status::SUBDOC_MULTI_PATH_FAILURE, "some paths failed; each has its own status")]),
    like!(MUTATION, SUBDOC_MULTI_MUTATION, "Changes several paths of one document, all or none")
        .extras(subdoc::MULTI_MUTATION)
        .value(subdoc::MUTATION_SPECS)
        .reply_value(subdoc::MUTATION_RESULTS)
        .rules(&[
            PATH_LENGTH,
            PATH_COUNT,
            XATTR_NAME,
            XATTR_FLAGS,
            CREATION,
            NO_MKDOC,
            XATTRS_FIRST,
            "DELETE comes last, and after no other operation on the body",
            "REVIVE_DOCUMENT needs ACCESS_DELETED and excludes CREATE_AS_DELETED",
        ])
        .errors(&[
            (Status::KEY_EEXISTS, "the CAS is stale, or ADD was set and the document exists"),
            (Status::SUBDOC_MULTI_PATH_FAILURE, "a path failed, so nothing was changed"),
        ]),
];
