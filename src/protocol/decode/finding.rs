//! Findings: what is wrong with a frame, as data.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Note,
    Warning,
    Error,
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Severity::Note => "note",
            Severity::Warning => "warning",
            Severity::Error => "error",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub code: Code,
    pub severity: Severity,
    /// May quote bytes from the wire, so it is escaped like them.
    pub message: String,
    /// The bytes of the frame that it is about.
    pub place: Option<Range<usize>>,
}

macro_rules! codes {
    ($($variant:ident $name:literal $about:literal)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Code {
            $($variant,)*
        }

        impl Code {
            pub const ALL: &[Code] = &[$(Code::$variant),*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Code::$variant => $name,)*
                }
            }

            pub fn about(self) -> &'static str {
                match self {
                    $(Code::$variant => $about,)*
                }
            }
        }
    };
}

codes! {
    BodyLength "body-length" "The lengths in the header do not add up"
    ExtrasLength "extras-length" "The extras have a length that the command does not take"
    LengthHint "length-hint" "A note on the one change to the lengths in a header that would make its frame whole"
    KeyMissing "key-missing" "The command needs a key and has none"
    KeyUnexpected "key-unexpected" "The command takes no key and has one"
    ValueMissing "value-missing" "The command needs a value and has none"
    ValueUnexpected "value-unexpected" "The command takes no value and has one"
    ValueLayout "value-layout" "A section ends inside a field, has bytes left over, or does not inflate"
    BadValue "bad-value" "A field holds a value that it may not have"
    OptionConflict "option-conflict" "Options are set that exclude each other, or one lacks another that it needs"
    UnknownOpcode "unknown-opcode" "No known server has this opcode"
    LimitReached "limit-reached" "Part of the frame is not decoded, because it is past a limit of this program"
    OrphanReply "orphan-reply" "A reply that no request asked for, on a connection seen whole from its start"
    SeqnoOrder "seqno-order" "A DCP message does not advance the seqno of its stream"
    OutsideSnapshot "outside-snapshot" "A DCP message has a seqno outside the last snapshot marker"
    NoStream "no-stream" "A DCP message is for a vbucket and stream ID that have no open stream"
    WrongRole "wrong-role" "A DCP or TAP message goes to the end of the connection that cannot take it"
    Manifest "manifest" "A note on where a system event stands in its change; a warning if the manifest ID goes back"
    Takeover "takeover" "A note on a step in handing a vbucket over, which says if it is out of order or unasked"
    AckUnsupported "ack-unsupported" "A TAP message asks for an acknowledgement that the consumer did not offer"
    ScanClosed "scan-closed" "A range scan is continued after its end, or while it is being continued"
    ScanLimit "scan-limit" "A range scan's continue returned more items than its limit"
    ScanEnded "scan-ended" "A note on the frame that ends a range scan, with its totals"
    ConflictLost "conflict-lost" "A note on why a with-meta write lost to the document that was there"
}
