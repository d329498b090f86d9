//! Turning the names that a cluster map has for its nodes into addresses that we can reach.
//!
//! A node may have several addresses: its own, and one on each alternate network. The first map decides which kind is
//! used: the kind that includes the address that the user gave. Later maps keep that choice, because the node at that
//! address may have left the cluster.
//!
//! A cluster of one node is often behind a tunnel or a container's port, where the address that it advertises leads
//! nowhere. So a lone node is reached at the address that already works, if it is the same node. It is the same if the
//! map marks it with `thisNode`, or if the first map had it as its lone node too. Otherwise the sender has left the
//! cluster, and the map describes the node that remains.

use super::Address;
use crate::protocol::cluster_map::{ClusterMap, Node, SENDER_HOST, Service};

/// How the nodes of one cluster are reached.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Network {
    uses_tls: bool,
    /// `None` for the nodes' own network.
    alternate: Option<String>,
    lone_node: Option<LoneNode>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct LoneNode {
    advertised: Address,
    reached: Address,
}

impl Network {
    /// Decides from the first map, which came from the node at `reached`.
    pub fn choose(map: &ClusterMap, reached: &Address, uses_tls: bool) -> Network {
        let named = |alternate: Option<&String>| Network { uses_tls, alternate: alternate.cloned(), lone_node: None };
        let alternates = map.nodes_ext.iter().flat_map(|node| node.alternate_addresses.keys());
        let mut candidates = [None].into_iter().chain(alternates.map(Some)).map(named);
        let includes_reached = |network: &Network| {
            let directory = network.directory(map, reached);
            map.nodes_ext.iter().any(|node| directory.advertised(node).as_ref() == Some(reached))
        };
        let mut network = candidates.find(includes_reached).unwrap_or(named(None));

        let directory = network.directory(map, reached);
        // Not every server sends `thisNode`, so the lone node is the sender unless the map says otherwise.
        let is_another_node = map.nodes_ext.iter().any(|node| match directory.advertised(node) {
            Some(_) => node.this_node == Some(false),
            None => node.this_node == Some(true),
        });
        let lone_node = directory.lone_node.filter(|_| !is_another_node);
        network.lone_node = lone_node.map(|advertised| LoneNode { advertised, reached: reached.clone() });
        log::debug!(
            "the cluster's nodes are reached {}",
            match (&network.lone_node, &network.alternate) {
                (Some(_), _) => "at the address that was given, because there is only one",
                (None, Some(_)) => "at their alternate addresses, because one of those was given",
                (None, None) => "at their own addresses",
            }
        );
        network
    }

    /// The addresses of the nodes in a map that came from the node at `sender`.
    pub fn directory<'a>(&'a self, map: &'a ClusterMap, sender: &'a Address) -> Directory<'a> {
        let mut directory = Directory { network: self, map, sender, lone_node: None };
        let mut data_nodes: Vec<_> = if map.nodes_ext.is_empty() {
            map.placement.server_list.iter().filter_map(|server| directory.parse(server)).collect()
        } else {
            map.nodes_ext.iter().filter_map(|node| directory.advertised(node)).collect()
        };
        directory.lone_node = data_nodes.pop().filter(|_| data_nodes.is_empty());
        directory
    }
}

/// The addresses of one map's nodes.
pub struct Directory<'a> {
    network: &'a Network,
    map: &'a ClusterMap,
    sender: &'a Address,
    /// The advertised address of the map's only data node, if it has only one.
    lone_node: Option<Address>,
}

impl<'a> Directory<'a> {
    /// The data address of an entry of `nodesExt`, if it has that service.
    pub fn data_address(&self, node: &Node) -> Option<Address> {
        Some(self.reachable(self.advertised(node)?, node.this_node == Some(true)))
    }

    /// The port of one of a node's services. It is on the host of the node's data address.
    pub fn port(&self, node: &Node, service: Service, uses_tls: bool) -> Option<u16> {
        node.port(self.network.alternate.as_deref(), service, uses_tls)
    }

    /// The data address of the entry of `serverList` at `index`.
    pub fn server(&self, index: usize) -> Option<Address> {
        self.listed(index, self.parse(self.map.placement.server_list.get(index)?)?)
    }

    /// The data address of the entry at `index` of `serverList` or of `nodes`. These lists give only `plain`, which is
    /// on the nodes' own network and without TLS.
    pub fn listed(&self, index: usize, plain: Address) -> Option<Address> {
        if !self.map.nodes_ext.is_empty() {
            return self.data_address(self.node(index, &plain)?);
        }
        let address = self.reachable(plain, false);
        let is_known_to_work = self.lone_node.is_some() && address == *self.sender;
        (!self.network.uses_tls || is_known_to_work).then_some(address)
    }

    /// The entry of `nodesExt` for the entry at `index` of `serverList` or of `nodes`.
    pub fn node(&self, index: usize, plain: &Address) -> Option<&'a Node> {
        let nodes = &self.map.nodes_ext;
        let by_address = nodes.iter().find(|node| self.address_on(node, None, false).as_ref() == Some(plain));
        // A cluster that allows only TLS has no plain port to match by, but its lists have one order.
        by_address.or_else(|| nodes.iter().filter(|node| self.advertised(node).is_some()).nth(index))
    }

    /// Reads a `host:port` of the map.
    pub fn parse(&self, text: &str) -> Option<Address> {
        let address = Address::parse(text, 0).ok()?;
        let is_placeholder = address.host.eq_ignore_ascii_case(SENDER_HOST);
        Some(if is_placeholder { Address::new(&self.sender.host, address.port) } else { address })
    }

    fn advertised(&self, node: &Node) -> Option<Address> {
        self.address_on(node, self.network.alternate.as_deref(), self.network.uses_tls)
    }

    fn address_on(&self, node: &Node, network: Option<&str>, uses_tls: bool) -> Option<Address> {
        let host = node.host(network).unwrap_or(&self.sender.host);
        Some(Address::new(host, node.port(network, Service::Data, uses_tls)?))
    }

    fn reachable(&self, advertised: Address, is_sender: bool) -> Address {
        match &self.network.lone_node {
            _ if self.lone_node.is_none() => advertised,
            _ if is_sender => self.sender.clone(),
            Some(first) if first.advertised == advertised => first.reached.clone(),
            _ => advertised,
        }
    }
}
