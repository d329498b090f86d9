//! Keeps a replay away from the servers that the capture was taken of.

use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Result, bail};
use foldhash::HashSet;

use crate::client::Address;
use crate::frame::{Event, EventSink, Incident};

/// Both the capture's servers and the target's nodes come to light during a run. Clones share what they know.
#[derive(Clone, Debug, Default)]
pub struct Guard {
    is_forced: bool,
    /// Spares each packet a lock.
    is_refusing: bool,
    known: Arc<Mutex<Known>>,
}

#[derive(Debug, Default)]
struct Known {
    /// Ports are left out: a node listens on several, with and without TLS.
    captured: HashSet<IpAddr>,
    targets: HashSet<IpAddr>,
    clash: Option<IpAddr>,
    /// All that the replay connects to, on loopback and by force too.
    sockets: HashSet<(IpAddr, u16)>,
    /// The nodes that have been looked up.
    nodes: HashSet<Address>,
}

impl Guard {
    pub fn new(is_forced: bool) -> Guard {
        Guard { is_forced, ..Guard::default() }
    }

    /// A name that cannot be looked up fails when it is dialled.
    pub fn aim_at(&self, node: &Address, may_look_up: bool) {
        if may_look_up || node.host.parse::<IpAddr>().is_ok() {
            let Ok(sockets) = (node.host.as_str(), node.port).to_socket_addrs() else { return };
            sockets.for_each(|socket| self.add_target(socket));
            self.known().nodes.insert(node.clone());
        }
    }

    pub(super) fn knows(&self, node: &Address) -> bool {
        self.known().nodes.contains(node)
    }

    fn add_target(&self, socket: SocketAddr) {
        self.known().sockets.insert((socket.ip().to_canonical(), socket.port()));
        self.add(socket.ip(), |known| &mut known.targets);
    }

    pub(super) fn is_target(&self, socket: SocketAddr) -> bool {
        self.known().sockets.contains(&(socket.ip().to_canonical(), socket.port()))
    }

    fn known(&self) -> MutexGuard<'_, Known> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn add_captured(&self, address: IpAddr) {
        self.add(address, |known| &mut known.captured);
    }

    /// Takes hosts that have two addresses in the capture, of which the connections show only the first.
    pub fn add_other_addresses(&self, pairs: impl IntoIterator<Item = (IpAddr, IpAddr)>) {
        for (shown, other) in pairs {
            let is_server = self.known().captured.contains(&shown) || shown.is_loopback();
            if is_server {
                self.add_captured(other);
            }
        }
    }

    fn add(&self, address: IpAddr, set: fn(&mut Known) -> &mut HashSet<IpAddr>) {
        let address = address.to_canonical();
        if self.is_forced || address.is_loopback() {
            return;
        }
        let mut known = self.known();
        set(&mut known).insert(address);
        if known.captured.contains(&address) && known.targets.contains(&address) {
            known.clash.get_or_insert(address);
        }
    }

    /// Whether any capture could make it refuse the targets that it knows.
    pub fn may_refuse(&self) -> bool {
        !self.known().targets.is_empty()
    }

    /// Once it has failed, it always does.
    pub fn check(&self) -> Result<()> {
        match self.known().clash {
            Some(address) => bail!("the target {address} is one of the capture's own servers; --force replays to it"),
            None => Ok(()),
        }
    }
}

/// Learns a capture's servers ahead of its replay.
impl EventSink for Guard {
    fn event(&mut self, event: Event<'_>) {
        if let Event::Incident(connection, Incident::Opened, _) = event
            && let Some(server) = connection.server()
        {
            self.add_captured(server.ip());
            self.is_refusing = self.check().is_err();
        }
    }

    fn idle(&mut self) {}

    fn is_done(&self) -> bool {
        self.is_refusing
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refuses(captured: &str, target: &str, is_forced: bool) -> bool {
        let (captured, target) = (captured.parse().unwrap(), SocketAddr::new(target.parse().unwrap(), 11207));
        let (target_first, capture_first) = (Guard::new(is_forced), Guard::new(is_forced));
        target_first.add_target(target);
        target_first.add_captured(captured);
        capture_first.add_captured(captured);
        capture_first.add_target(target);
        assert_eq!(target_first.check().is_err(), capture_first.check().is_err());
        target_first.check().is_err()
    }

    #[test]
    fn a_captured_server_is_refused_unless_forced() {
        assert!(refuses("192.0.2.1", "192.0.2.1", false));
        assert!(refuses("::ffff:192.0.2.1", "192.0.2.1", false));
        assert!(refuses("2001:db8::1", "2001:db8:0::1", false));
        assert!(!refuses("192.0.2.1", "192.0.2.1", true));
        assert!(!refuses("192.0.2.1", "192.0.2.2", false));
    }

    #[test]
    fn loopback_is_never_refused() {
        assert!(["127.0.0.1", "127.3.2.1", "::1", "::ffff:127.0.0.1"].iter().all(|ip| !refuses(ip, ip, false)));
    }
}
