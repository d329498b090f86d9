//! What the tests share.

pub mod capture;
pub mod certificates;
pub mod cluster;
pub mod current;
pub mod memcached;
pub mod messages;
pub mod producer;
pub mod program;
pub mod running;
pub mod sasl;
pub mod scratch;
#[cfg(target_os = "linux")]
pub mod terminal;
#[cfg(unix)]
pub mod tmux;
pub mod tshark;
pub mod wire;

/// How long a test waits for what should happen at once. Only a failing test waits this long.
pub const TIMEOUT: std::time::Duration = std::time::Duration::from_secs(30);
