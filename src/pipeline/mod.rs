//! Joins the stages, and runs them on threads.
//!
//! The stages are sinks that call each other: an input gives ordered bytes to `Conversations`, which gives frames to
//! the `Filter`, which gives the chosen ones to a command's `EventSink`. `Selection` builds this chain for every
//! command. With one thread, a frame goes all the way in one call, and is never copied.
//!
//! Reassembly, framing and pairing are sequential, because numbers, limits and rules span connections. So the chain can
//! be cut in only two places, each with a batch that owns its bytes:
//!
//! - Before `Conversations`, with a `StreamBatch`. Large files are read ahead this way, and `feed` and `delivery` bring
//!   the traffic of a proxy or a subscription from the network's threads.
//! - After the filter, with a `FrameBatch`. `workers` decode and format these batches side by side.
//!
//! Whatever the number of threads, every stage sees the same calls in the same order.

pub mod delivery;
pub mod feed;
mod selection;
mod threads;
mod workers;

pub use self::selection::{Seen, Selection, Stages};
pub use self::threads::Threads;
