//! Files, pipes, interfaces and pasted text, turned into ordered bytes and gaps.

pub mod capture;
pub mod locate;
pub mod net;
pub mod paste;
mod preamble;
pub mod source;
pub mod tls;
