//! What bytes mean: the header, the command table and its layouts. No I/O, and no state between frames.

mod build;
mod checks;
mod command;
mod commands;
mod decode;
mod feature;
mod field;
mod finding;
mod frame_info;
mod header;
mod ids;
mod layouts;
mod meaning;
mod message;
pub mod names;
mod opcode;
mod reader;
mod repair;
mod rules;
mod shape;
mod snappy;
mod status;
#[cfg(test)]
mod tests;
mod vocabulary;
pub mod words;

pub use build::Draft;
pub use command::{Answer, Command, Effect, Family, Servers};
pub use decode::{Context, Decoder, Depth};
pub use feature::Feature;
pub use field::{As, Decoded, Field, Group, GroupId, Place};
pub use finding::{Code, Finding, Severity};
pub use frame_info::{Durability, EncodedDuration, FrameInfos, InfoKind};
pub use header::{Cas, DEFAULT_MAX_FRAME, Datatype, HEADER_LENGTH, Header, Magic, Opaque, Vbucket, frame_length};
pub use ids::{CollectionId, ScanId, ScopeId, Seqno, StreamId};
pub use meaning::Labels;
pub use message::{Fragment, Message};
pub use opcode::Opcode;
pub use repair::Repair;
pub use shape::{Form, Need, Part, Shape};
pub use status::Status;
pub use vocabulary::{
    DcpOpenFlags, MarkerFlags, MetaOptions, OsoFlags, StreamEndReason, StreamFlags, SystemEvent, TapConnectFlags,
    TapFlags, VbucketState,
};
