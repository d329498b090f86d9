//! What each command does, in a folder of its own. The options are in `cli`.

pub mod browse;
pub mod build;
pub mod explain;
pub mod proxy;
pub mod redact;
pub mod replay;
pub mod stats;
pub mod subscribe;
