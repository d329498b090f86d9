//! Encrypted bytes to plain bytes, given a key log.
//!
//! `decrypting` is the stage: it has `probe` tell TLS from other traffic, and `decrypted` pass one connection on.
//! `framer` cuts each direction into records, `session` holds them back while a key is missing, and `connection`
//! follows the handshake and has each `direction` open its records.
//!
//! Only plaintext that passed authentication comes out. A record that is lost or cannot be opened becomes a gap, and
//! each kind of `problem` is reported once for a connection. No secret is ever printed or logged.

mod cipher;
mod connection;
mod decrypted;
mod decrypting;
mod direction;
mod framer;
#[cfg(any(fuzzing, test))]
mod fuzzing;
mod handshake;
mod keylog;
mod messages;
mod probe;
mod problem;
mod record;
mod session;
mod suite;
#[cfg(test)]
mod tests;

pub use decrypting::{Counters, Decrypting};
#[cfg(fuzzing)]
pub use fuzzing::fuzz;
pub use keylog::KeyLog;
use problem::Problem;
use session::Session;

use crate::stream::Stamp;

/// What a [`Session`] makes of the bytes it is given.
#[derive(Debug)]
enum Event<'a> {
    Plain {
        side: usize,
        bytes: &'a [u8],
    },
    /// Plaintext that cannot be had; `bytes` is `None` where its exact length is unknown.
    Lost {
        side: usize,
        bytes: Option<u64>,
    },
    Problem(Problem),
    /// Where the bytes were found that the next events come from. Told only before and after records that were held back.
    At(Stamp),
}

/// The random bytes of a hello. The client's name the connection in a key log.
type Random = [u8; 32];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Role {
    Client,
    Server,
}
