//! Keeps or drops whole exchanges: a request with all its replies.

mod comparison;
mod criterion;
mod ended;
mod exit;
mod glob;
mod moment;
mod queue;
mod stage;

pub use comparison::Comparison;
pub use criterion::{CollectionName, Criterion};
pub use exit::Count;
pub use glob::globs;
pub use moment::Moment;
pub use stage::{Filter, Kept};
