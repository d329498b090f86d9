//! Cuts one direction of a connection into frames.
//!
//! Segments and gaps go in. Frames, gaps and counts of skipped bytes come out, in the order of the stream, and every
//! byte that went in is in exactly one of them.
//!
//! The protocol has no marker between frames: each header says where the next one starts. While that chain holds, the
//! [`framer`] hands out frames straight from their segment, without a copy. A frame that spans segments waits in the
//! [`backlog`]. A hole inside a body leaves the chain intact, and the frame comes out as partial.
//!
//! The chain breaks when a header is in a gap, when the capture starts inside a frame, or when a sender miscounts.
//! Then every offset is tried, and [`resync`] decides which header to trust. A header that stands where one was
//! expected is believed even if it is wrong, since that frame is what the user came to look at; a note then gives the
//! change that would make it whole. [`foreign`] names what stands in the place of frames.

mod backlog;
pub mod foreign;
pub mod framer;
mod resync;
