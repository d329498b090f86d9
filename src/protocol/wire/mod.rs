//! The types that stand on the wire: the header, its numbers, and a frame cut into sections.
//!
//! Nothing here looks inside a section. `Message` borrows the bytes of a frame that was read, and `Draft` writes one.

pub mod draft;
pub mod feature;
pub mod flags;
pub mod frame_info;
pub mod header;
pub mod ids;
pub mod message;
pub mod opcode;
pub mod snappy;
pub mod splitter;
pub mod status;
