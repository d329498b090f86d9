//! The values of the command table's columns: what a command is, whatever its bytes.

use crate::protocol::Message;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    KeyValue,
    Meta,
    Subdoc,
    RangeScan,
    Dcp,
    Tap,
    Session,
    Admin,
    Unknown,
}

impl Family {
    pub fn name(self) -> &'static str {
        match self {
            Family::KeyValue => "key-value",
            Family::Meta => "with-meta",
            Family::Subdoc => "sub-document",
            Family::RangeScan => "range scan",
            Family::Dcp => "DCP",
            Family::Tap => "TAP",
            Family::Session => "session",
            Family::Admin => "administration",
            Family::Unknown => "unknown",
        }
    }
}

/// When a request is answered.
#[derive(Clone, Copy, Debug)]
pub enum Answer {
    Once,
    /// A quiet read: silence is a miss.
    UnlessMissing,
    /// A quiet write: silence is success.
    UnlessSuccessful,
    /// A stream message: only an error is answered.
    OnError,
    /// A stream message that is also answered if the function says that it asks to be.
    IfAsked(fn(&Message) -> bool),
    /// With replies until the one that the function calls the last.
    Until(fn(&Message) -> bool),
}

/// What sending it does to a server.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Changes nothing beyond its own connection.
    Read,
    /// Changes a document, its expiry or its lock.
    Write,
    /// Destroys data, or changes a bucket, a vbucket or the server.
    Admin,
}

/// Which servers of today take a command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Servers {
    Both,
    Couchbase,
    Memcached,
    /// Only old releases did, or none ever.
    Retired,
}

/// Which node of a cluster a request belongs on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// The node that its connection goes to.
    Anywhere,
    /// The node that has the vbucket which its key hashes to.
    Key,
    /// The node that has the vbucket in its header.
    Vbucket,
}

/// The part that a command plays on its connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Work,
    Login,
    /// Chooses the connection's features or its bucket.
    Greeting,
    /// Fetches a map that a client needs before it can work.
    Bootstrap,
    /// Asks the server something that does not depend on features or a bucket.
    Probe,
    Quit,
    /// Makes the connection a DCP or TAP one.
    OpensStreams,
    /// A producer sends it in a vbucket's stream. In DCP, flow control counts these messages.
    InStream,
    /// It is in no stream, and only a consumer takes it.
    ToConsumer,
    /// Only a producer takes it.
    ToProducer,
    /// Lets a producer send more. Only a producer takes it.
    FlowControl,
}

/// What a stream's message says has happened to a document.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Mutation,
    Deletion,
    Expiration,
    /// A durable write that a commit makes visible, or an abort discards.
    Prepare,
    Commit,
    Abort,
}

/// How the expiration in a request is read. That in a reply is always a date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExpiryForm {
    /// Up to 30 days it is a number of seconds, and above that a Unix time.
    SecondsOrDate,
    /// The same, but the highest value asks not to create the counter.
    OfCounter,
    /// A Unix time, however small.
    Date,
    /// The Unix time at which the document was deleted.
    DeleteTime,
}
