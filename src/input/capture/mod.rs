//! Reads and writes capture files, and captures from an interface. Knows nothing of what is inside a packet.
//!
//! Bytes go into a [`Buffer`], through [`decompress`] if they are compressed. A [`Reader`] finds the records of pcap or
//! pcapng there, and gives each packet as a place in that buffer, so that no packet is copied. The place is valid until
//! the next record is read. After a damaged record, `recovery` searches for the next good one, and the damage is
//! reported as a [`Fault`]. No length in a file is trusted with memory: the buffer grows only as bytes arrive.
//!
//! In the other direction, a [`Writer`] writes packets as pcapng, and a [`SegmentWriter`] makes up packets for bytes
//! that came without any.

mod blocks;
mod buffer;
mod compression;
mod fault;
#[cfg(any(fuzzing, test))]
mod fuzzing;
pub mod live;
mod pcap;
mod pcapng;
mod reader;
mod recovery;
mod segments;
mod tee;
#[cfg(test)]
mod tests;
pub mod transfer;
mod writer;

pub use blocks::Blocks;
pub use buffer::Buffer;
pub use compression::decompress;
pub use fault::Fault;
#[cfg(fuzzing)]
pub use fuzzing::fuzz;
pub use reader::{PacketRecord, Reader, Record, is_capture};
pub use segments::SegmentWriter;
pub use tee::Tee;
pub use writer::{Writer, is_input};
