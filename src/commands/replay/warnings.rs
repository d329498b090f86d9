//! What the user is told on standard error while a replay runs. A doubt about a write is told before that write.

use std::fmt;
use std::sync::atomic::{AtomicU32, Ordering};

use crate::frame::ConnectionNumber;
use crate::protocol::CollectionId;

/// Of collection IDs without a name. Every other kind is told once.
pub const MAX_COLLECTIONS_WARNED_OF: u32 = 20;

pub enum Warning {
    NamelessCollection {
        id: CollectionId,
        /// A sentence on what the ID is there. A dry run has none.
        on_target: Option<String>,
    },
    UndecidedKeys(ConnectionNumber),
    UnknownBucket,
    UnknownRevision,
    XattrsLeftOut,
    OtherVbucketCount {
        on_target: usize,
    },
    UnusedCollectionRules(String),
}

impl Warning {
    /// Its counter, and how often it is told.
    fn kind(&self) -> (usize, u32) {
        match self {
            Warning::NamelessCollection { .. } => (NAMELESS_COLLECTION, MAX_COLLECTIONS_WARNED_OF),
            Warning::UndecidedKeys(_) => (1, 1),
            Warning::UnknownBucket => (2, 1),
            Warning::XattrsLeftOut => (3, 1),
            Warning::OtherVbucketCount { .. } => (4, 1),
            Warning::UnusedCollectionRules(_) => (5, 1),
            Warning::UnknownRevision => (6, 1),
        }
    }
}

const NAMELESS_COLLECTION: usize = 0;
const KINDS: usize = 7;

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Warning::NamelessCollection { id: CollectionId(id), on_target } => {
                write!(f, "the capture has no name for collection {id} ({id:#x}), so its writes go to the same ID. ")?;
                on_target.iter().try_for_each(|sentence| write!(f, "{sentence}. "))?;
                write!(f, "To choose the collection, give --map-collection {id}=SCOPE.NAME")
            }
            Warning::UndecidedKeys(ConnectionNumber(number)) => write!(
                f,
                "connection {number} has no HELLO in the capture, and its keys may or may not start with a collection \
                 ID. They are written as they are, to the default collection. To say which is right, give \
                 --collections on or --collections off"
            ),
            Warning::UnknownBucket => f.write_str(
                "the capture does not show the bucket of some writes, so they go to the bucket that the target gives \
                 to this login. To choose it, give --bucket NAME",
            ),
            Warning::UnknownRevision => {
                f.write_str("the stream gives no revisions, so each change is written as revision 1")
            }
            Warning::XattrsLeftOut => f.write_str(
                "extended attributes cannot be written to this target, so documents are written without them",
            ),
            Warning::OtherVbucketCount { on_target } => write!(
                f,
                "the target has {on_target} vbuckets and the captured bucket had another number, so each vbucket \
                 holds other keys. Range scans are counted as unchecked"
            ),
            Warning::UnusedCollectionRules(names) => {
                write!(f, "--map-collection had no effect for {names}: no chosen request has such a collection")
            }
        }
    }
}

/// Both threads of a replay use it.
pub struct Warnings {
    say: Box<dyn Fn(&str) + Sync>,
    given: [AtomicU32; KINDS],
}

impl Warnings {
    pub fn new(say: impl Fn(&str) + Sync + 'static) -> Warnings {
        Warnings { say: Box::new(say), given: Default::default() }
    }

    pub(super) fn give(&self, warning: Warning) {
        let (kind, most) = warning.kind();
        if self.given[kind].load(Ordering::Relaxed) < most {
            self.given[kind].fetch_add(1, Ordering::Relaxed);
            (self.say)(&warning.to_string());
        }
    }

    /// Whether another collection without a name would still be told of.
    pub(super) fn wants_more(&self) -> bool {
        self.given[NAMELESS_COLLECTION].load(Ordering::Relaxed) < MAX_COLLECTIONS_WARNED_OF
    }
}
