//! Cuts a connection's bytes into frames.

mod backlog;
pub mod foreign;
pub mod framer;
mod resync;
