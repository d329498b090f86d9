//! Packets to ordered bytes and gaps. Knows nothing of the protocol that the bytes speak.

mod clock;
mod counters;
mod fragments;
#[cfg(any(fuzzing, test))]
mod fuzzing;
mod layers;
mod link_type;
mod packet;
mod reassembler;
#[cfg(any(fuzzing, test))]
pub mod recorder;
mod tcp;
#[cfg(test)]
mod tests;

pub use counters::Counters;
#[cfg(fuzzing)]
pub use fuzzing::fuzz;
pub use link_type::LinkType;
pub use packet::Packet;
pub use reassembler::Reassembler;
