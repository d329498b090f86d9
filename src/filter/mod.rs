//! Keeps or drops whole exchanges: a request with all its replies.
//!
//! `Filter` takes events from the conversation stage and gives the chosen ones to the next sink. Each option is a
//! `Criterion`, and an exchange is kept once each criterion has matched one of its frames. Some, such as `--status`,
//! cannot decide before the reply. The request is then copied into the `queue`, and so is every later match, so that the
//! order stays as it was. The reply, or the incident that says that there is none, decides the exchange and lets the
//! queue move. A delay may be found after the reply, so `ended` remembers the latest exchanges. `counter` comes last,
//! and applies `--count`.
//!
//! Without criteria, nothing is copied. The queue has a limit on memory: there, matches first go ahead of undecided
//! exchanges, and only then are the oldest of those given up, with a notice.

mod comparison;
mod counter;
mod criterion;
mod ended;
mod glob;
mod moment;
mod queue;
mod stage;

pub use comparison::Comparison;
pub use counter::Count;
pub use criterion::{CollectionName, Criterion};
pub use glob::globs;
pub use moment::Moment;
pub use stage::{Filter, Kept};
