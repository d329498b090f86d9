//! What bytes mean: the header, the command table and its layouts. No I/O, and no state between frames.

mod build;
pub mod cluster_map;
mod commands;
mod decode;
pub mod fields;
mod layouts;
pub mod names;
mod privacy;
#[cfg(test)]
mod tests;
mod wire;
pub mod words;

pub use build::extras::{ExtrasLayout, ExtrasReader};
pub use commands::columns::{Answer, Change, Effect, ExpiryForm, Family, Role, Route, Servers};
pub use commands::row::Command;
pub use commands::shape::{Form, Need, Part, Shape};
pub use decode::field::{As, Decoded, Field, Group, GroupId, Place};
pub use decode::finding::{Code, Finding, Severity};
pub use decode::meaning::Labels;
pub use decode::repair::Repair;
pub use decode::{Context, Decoder, Depth};
pub use fields::FieldError;
pub use privacy::Class;
pub use wire::draft::Draft;
pub use wire::feature::Feature;
pub use wire::flags::{
    DcpOpenFlags, MarkerFlags, MetaOptions, OsoFlags, StreamEndReason, StreamFlags, SystemEvent, TapConnectFlags,
    TapFlags, TapOpaqueCommand, VbucketState,
};
pub use wire::frame_info::{Durability, EncodedDuration, FrameInfos, InfoKind};
pub use wire::header::{Cas, DEFAULT_MAX_FRAME, Datatype, HEADER_LENGTH, Header, Magic, Opaque, Vbucket, frame_length};
pub use wire::ids::{CollectionId, ScanId, ScopeId, Seqno, StreamId};
pub use wire::message::{Fragment, Message};
pub use wire::opcode::Opcode;
pub use wire::splitter::{Piece, Splitter, whole_frames};
pub use wire::status::Status;
use wire::{ids, snappy};
