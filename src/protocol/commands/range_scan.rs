//! Range scans.

use crate::protocol::layouts::range_scan;
use crate::protocol::{Answer, Command, Effect, Family, Message, Opcode, Route, Status};

const FAMILY: Family = Family::RangeScan;

const NO_SCAN: (Status, &str) = (Status::KEY_ENOENT, "no scan has this ID");

fn ends_batch(reply: &Message) -> bool {
    reply.header.status() != Some(Status::SUCCESS)
}

pub const ROWS: &[Command] = &[
    row!(RANGE_SCAN_CREATE, Read, "Opens a scan of a key range or a random sample in one vbucket")
        .route(Route::Vbucket)
        .json(range_scan::DEFINITION)
        .reply_value(range_scan::NEW_ID)
        .rules(&[
            "The value is a JSON object, marked as JSON, and a range in it excludes a sampling",
            "A range has start or excl_start, and end or excl_end: keys of up to 250 bytes in base64",
            "key_only excludes include_xattrs",
        ])
        .errors(&[
            (Status::KEY_ENOENT, "the range holds no key"),
            (Status::NOT_STORED, "no item has the seqno that the snapshot requirements name"),
            (Status::ERANGE, "the collection has too few keys to sample"),
            (Status::EBUSY, "the server has as many scans open as it allows"),
            (Status::ETMPFAIL, "the required seqno is not yet on disk"),
        ]),
    row!(RANGE_SCAN_CONTINUE, Read, "Fetches the next keys or documents of a scan, up to its limits")
        .route(Route::Vbucket)
        .extras(range_scan::CONTINUE)
        .answer(Answer::Until(ends_batch))
        .reply_extras(range_scan::CONTENT)
        .reply_value(range_scan::ITEMS)
        .rules(&[
            "A limit of 0 is no limit; time_limit is in milliseconds",
            "Items come whole, and at least one unless the scan ends, so the bytes may pass byte_limit",
            "A disconnect during a continue cancels the scan",
        ])
        .errors(&[
            (Status::SUCCESS, "part of a batch; another reply follows"),
            NO_SCAN,
            (Status::EINVAL, "the request is malformed; the value says how"),
            (Status::NOT_MY_VBUCKET, "the vbucket has left this node, which ends the scan"),
            (Status::EACCESS, "the user has lost the privilege to scan"),
            (Status::EBUSY, "the scan is being continued already"),
            (Status::UNKNOWN_COLLECTION, "the collection was dropped"),
            (Status::RANGE_SCAN_CANCELLED, "the scan was cancelled while it returned data"),
            (Status::RANGE_SCAN_MORE, "a limit was reached; continue again for more"),
            (Status::RANGE_SCAN_COMPLETE, "the range is complete, and the scan is closed"),
        ]),
    row!(RANGE_SCAN_CANCEL, Read, "Closes a scan before its end")
        .route(Route::Vbucket)
        .extras(range_scan::ID)
        .errors(&[NO_SCAN]),
];
