//! What bytes mean. There is no I/O here, and no state between frames.
//!
//! A frame comes in as a `Message` (`wire`). Its opcode names a row of the command table (`commands`), which says what
//! the command is and which `layouts` read its sections. The `Decoder` runs them, and gives fields and findings
//! (`decode`).
//!
//! Each command is described once, by its row and its layouts. All else is derived from that description: what `explain`
//! prints, which bytes are private (`privacy`), and how a frame is written from named fields (`build`).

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
pub use build::{Assignment, Built, Literal, Subject};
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
