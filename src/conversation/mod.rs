//! Bytes to frames, and what only history tells: pairing, negotiated features, names, rules and delays.
//!
//! [`Conversations`] is a `StreamSink`: each connection's ordered bytes and gaps go in. Frames and incidents come out,
//! to an `EventSink`. This is the life of a request and its reply:
//!
//! 1. A connection's `flow` has a framer for each direction (`framing`), which cuts the bytes into frames.
//! 2. The first frame creates the `connection_state`. That numbers each frame, lets the `session` learn names and
//!    features from it, has the `rules` check it against what came before, and gives it to the sink.
//! 3. The request then waits in `pairing`, until a reply takes it or the connection ends.
//! 4. As the exchange ends, `delays` says why it was slow, if it was and the capture shows why.
//!
//! Every exchange ends exactly once, with its last reply or with `Incident::NoReply`. A rule that lacks the history it
//! needs is silent. Whatever waits is counted, and `conversations` gives some of it up at a limit, with a notice.

mod connection_state;
mod conversations;
mod delays;
mod flow;
mod framing;
mod pairing;
mod rules;
mod session;
mod shared;
mod slot;
#[cfg(test)]
mod tests;
mod totals;

pub use conversations::Conversations;
pub use framing::foreign::{Foreign, is_usual_port};
pub use shared::Settings;
pub use totals::Totals;
