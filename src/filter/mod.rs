//! Keeps or drops whole exchanges: a request with all its replies.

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
