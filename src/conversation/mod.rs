//! Bytes to frames, and what only history tells: pairing, negotiated features, names, stream and scan rules.

mod connection_state;
mod conversations;
mod flow;
mod framing;
mod pairing;
mod rules;
mod session;
mod shared;
#[cfg(test)]
mod tests;
mod totals;

pub use conversations::Conversations;
pub use framing::foreign::Foreign;
pub use shared::Settings;
pub use totals::Totals;
