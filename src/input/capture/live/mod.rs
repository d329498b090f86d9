//! Packets from a network interface. Only Linux has the means.

#[cfg(target_os = "linux")]
mod filter;
#[cfg(target_os = "linux")]
mod interface;
#[cfg(target_os = "linux")]
mod privileges;
#[cfg(target_os = "linux")]
mod ring;

use std::fmt;

#[cfg(target_os = "linux")]
pub use self::{
    interface::Interface,
    privileges::{give_up_privileges, sudo_user},
};

/// Couchbase's data port for clients and between nodes, each without and with TLS, and memcached's.
const DEFAULT_PORTS: [u16; 5] = [11206, 11207, 11209, 11210, 11211];

/// What else to do where an interface cannot be read.
pub const OTHER_WAYS_TO_WATCH: &str = "Or pipe a capture in:
    sudo tcpdump -U -w - tcp port 11210 | mcbp-dump
Or, without any privilege, point the client at a proxy:
    mcbp-dump proxy --listen 11300 --to SERVER:11210";

/// The TCP ports to capture.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Ports {
    /// Those of Couchbase and memcached.
    #[default]
    Default,
    Any,
    List(Vec<u16>),
}

impl Ports {
    fn numbers(&self) -> Option<&[u16]> {
        match self {
            Ports::Default => Some(&DEFAULT_PORTS),
            Ports::Any => None,
            Ports::List(ports) => Some(ports),
        }
    }
}

impl fmt::Display for Ports {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.numbers() {
            None => f.write_str("all TCP ports"),
            Some([port]) => write!(f, "TCP port {port}"),
            Some(ports) => write!(f, "TCP ports {}", ports.iter().map(u16::to_string).collect::<Vec<_>>().join(", ")),
        }
    }
}
