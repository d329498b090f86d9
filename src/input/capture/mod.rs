//! Reading and writing packets: pcap, pcapng, compression and the live interface.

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
mod writer;

pub use buffer::Buffer;
pub use compression::decompress;
pub use fault::Fault;
#[cfg(fuzzing)]
pub use fuzzing::fuzz;
pub use reader::{PacketRecord, Reader, Record, is_capture};
pub use segments::SegmentWriter;
pub use tee::Tee;
pub use writer::Writer;
