//! A cluster map, as a server sends it: the nodes, their ports, and which node holds which vbucket.
//!
//! Decoding, routing and the proxy all read a map through this model. Every member may be absent, because each release
//! sends other ones, and a connection without a bucket gets the nodes alone.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::{Error, IgnoredAny};

/// The model can take many times the memory of its JSON. Real maps have some tens of KiB.
pub const MAX_MAP_BYTES: usize = 1 << 20;
/// Stands for the host from which the map was fetched.
pub const SENDER_HOST: &str = "$HOST";

#[derive(Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct ClusterMap {
    pub rev: Option<i64>,
    pub rev_epoch: Option<i64>,
    /// The bucket's.
    pub name: Option<String>,
    /// The nodes that have the bucket.
    pub nodes: Vec<BucketNode>,
    /// All nodes of the cluster, also those without the data service. Releases before 3.0 do not send it.
    pub nodes_ext: Vec<Node>,
    #[serde(rename = "vBucketServerMap")]
    pub placement: Placement,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct BucketNode {
    /// With the management port.
    pub hostname: Option<String>,
    pub ports: Ports,
}

#[derive(Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Node {
    /// Without a port.
    pub hostname: Option<String>,
    pub services: Ports,
    /// Whether this node sent the map.
    pub this_node: Option<bool>,
    /// By the name of the network, which is usually `external`.
    pub alternate_addresses: BTreeMap<String, AlternateAddress>,
}

/// What it leaves out is as on the node's own network.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct AlternateAddress {
    pub hostname: Option<String>,
    pub ports: Ports,
}

#[derive(Debug, Default, Deserialize)]
pub struct Ports {
    /// `nodes` calls it `direct`.
    #[serde(alias = "direct")]
    kv: Option<u16>,
    #[serde(rename = "kvSSL")]
    kv_tls: Option<u16>,
    mgmt: Option<u16>,
    #[serde(rename = "mgmtSSL")]
    mgmt_tls: Option<u16>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Service {
    /// The binary protocol.
    Data,
    /// The cluster manager's HTTP interface.
    Management,
}

/// Where a bucket's vbuckets are. A memcached bucket has none.
#[derive(Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Placement {
    pub num_replicas: Option<u64>,
    /// The plain data address of each node, on the nodes' own network.
    pub server_list: Vec<String>,
    /// For each vbucket, an index into `server_list` for the active copy and then for each replica; -1 for no node.
    #[serde(rename = "vBucketMap")]
    pub copies: Vec<Vec<i32>>,
    #[serde(rename = "vBucketMapForward")]
    after_rebalance: Option<IgnoredAny>,
}

/// Of two maps, the one with the greater revision is the newer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Revision {
    epoch: i64,
    number: i64,
}

impl ClusterMap {
    /// Any other JSON object reads as a map without nodes.
    pub fn parse(json: &[u8]) -> serde_json::Result<ClusterMap> {
        if json.len() > MAX_MAP_BYTES {
            return Err(Error::custom(format!("it has {} bytes, over the limit of {MAX_MAP_BYTES}", json.len())));
        }
        serde_json::from_slice(json)
    }

    /// Releases before 7.0 send no epoch, and the oldest no revision.
    pub fn revision(&self) -> Option<Revision> {
        Some(Revision { epoch: self.rev_epoch.unwrap_or(0), number: self.rev? })
    }

    pub fn node_count(&self) -> usize {
        let counts = [self.nodes_ext.len(), self.nodes.len(), self.placement.server_list.len()];
        counts.into_iter().find(|&count| count > 0).unwrap_or(0)
    }

    pub fn vbucket_count(&self) -> usize {
        self.placement.copies.len()
    }

    pub fn is_rebalancing(&self) -> bool {
        self.placement.after_rebalance.is_some()
    }
}

impl Node {
    /// The host on the alternate network of this name, or else on the node's own. `None` stands for the sender's host.
    pub fn host(&self, network: Option<&str>) -> Option<&str> {
        let alternate = self.alternate(network).and_then(|address| address.hostname.as_deref());
        [alternate, self.hostname.as_deref()].into_iter().flatten().find(|&host| host != SENDER_HOST)
    }

    pub fn port(&self, network: Option<&str>, service: Service, uses_tls: bool) -> Option<u16> {
        let alternate = self.alternate(network).and_then(|address| address.ports.get(service, uses_tls));
        alternate.or(self.services.get(service, uses_tls))
    }

    fn alternate(&self, network: Option<&str>) -> Option<&AlternateAddress> {
        self.alternate_addresses.get(network?)
    }
}

impl Ports {
    pub fn get(&self, service: Service, uses_tls: bool) -> Option<u16> {
        match (service, uses_tls) {
            (Service::Data, false) => self.kv,
            (Service::Data, true) => self.kv_tls,
            (Service::Management, false) => self.mgmt,
            (Service::Management, true) => self.mgmt_tls,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_map_is_read_up_to_the_limit() {
        let mut json = br#"{"rev":3,"nodesExt":[{},{}]}"#.to_vec();
        json.resize(MAX_MAP_BYTES, b' ');
        assert_eq!(ClusterMap::parse(&json).unwrap().node_count(), 2);
        json.push(b' ');
        assert!(ClusterMap::parse(&json).unwrap_err().to_string().contains("over the limit"));
    }
}
