//! Which node holds which vbucket, and at which address we reach it.

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::Address;
use crate::protocol::Vbucket;

/// Stands for the host by which the map was fetched.
const THIS_HOST: &str = "$HOST";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VbucketMap {
    /// Epoch and revision.
    revision: (i64, i64),
    nodes: Vec<Address>,
    /// For each vbucket, an index into `nodes` for the active copy and then for each replica. Never empty.
    copies: Vec<Vec<Option<usize>>>,
}

impl VbucketMap {
    /// Reads a map that came from the node at `reached`. `None` if it has no vbuckets.
    pub fn parse(json: &[u8], reached: &Address, uses_tls: bool) -> Result<Option<VbucketMap>> {
        let map: Value = serde_json::from_slice(json).context("the cluster map is not JSON")?;
        let rows = list(&map["vBucketServerMap"]["vBucketMap"]);
        if rows.is_empty() {
            return Ok(None);
        }
        ensure!(rows.len() <= 1 << 16, "the cluster map has {} vbuckets, more than a frame can name", rows.len());
        let directory = Directory::new(&map, reached, uses_tls);
        let resolve =
            |(index, server): (usize, &Value)| directory.listed(index, Address::parse(server.as_str()?, 0).ok()?);
        let nodes: Option<Vec<_>> =
            list(&map["vBucketServerMap"]["serverList"]).iter().enumerate().map(resolve).collect();
        let nodes = nodes.context("the cluster map lacks a node's key-value address")?;
        let node = |index: &Value| usize::try_from(index.as_u64()?).ok().filter(|&index| index < nodes.len());
        let copies = rows.iter().map(|row| list(row).iter().map(node).collect()).collect();
        let number = |name: &str| map[name].as_i64().unwrap_or(0);
        Ok(Some(VbucketMap { revision: (number("revEpoch"), number("rev")), nodes, copies }))
    }

    pub fn is_newer_than(&self, other: &VbucketMap) -> bool {
        self.revision > other.revision
    }

    pub fn vbuckets(&self) -> impl ExactSizeIterator<Item = Vbucket> + use<> {
        (0..self.copies.len()).map(|index| Vbucket(index as u16))
    }

    /// `key` is without its collection ID.
    pub fn vbucket_of(&self, key: &[u8]) -> Vbucket {
        let hash = (crc32fast::hash(key) >> 16) & 0x7fff;
        Vbucket((hash as usize % self.copies.len()) as u16)
    }

    /// The node with the active copy.
    pub fn owner(&self, vbucket: Vbucket) -> Option<&Address> {
        self.holder(vbucket, 0)
    }

    /// Copy 0 is the active one, and the replicas follow.
    pub fn holder(&self, vbucket: Vbucket, copy: usize) -> Option<&Address> {
        self.nodes.get((*self.copies.get(usize::from(vbucket.0))?.get(copy)?)?)
    }
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Turns the names that a map has for its nodes into addresses that we can reach.
pub struct Directory<'a> {
    reached: &'a Address,
    uses_tls: bool,
    /// For each entry of `nodesExt`, its plain key-value address on the nodes' own network.
    own: Vec<Option<Address>>,
    /// The same, with or without TLS, on the network that `reached` belongs to.
    usable: Vec<Option<Address>>,
    servers: usize,
}

impl<'a> Directory<'a> {
    pub fn new(map: &Value, reached: &'a Address, uses_tls: bool) -> Directory<'a> {
        let nodes = list(&map["nodesExt"]);
        let on = |network: Option<&str>, uses_tls| -> Vec<_> {
            nodes.iter().map(|node| advertised(node, network, reached, uses_tls)).collect()
        };
        let mut usable = on(None, uses_tls);
        let holds_reached = |addresses: &Vec<Option<Address>>| addresses.iter().flatten().any(|node| node == reached);
        if usable.iter().flatten().count() == 1 {
            // A lone node is the one that we reached, whatever it calls itself behind a tunnel or a container's port.
            usable.iter_mut().flatten().for_each(|node| node.clone_from(reached));
        } else if !holds_reached(&usable) {
            let networks = nodes.iter().find_map(|node| node["alternateAddresses"].as_object()).into_iter().flatten();
            usable = networks.map(|(name, _)| on(Some(name), uses_tls)).find(holds_reached).unwrap_or(usable);
        }
        let servers = list(&map["vBucketServerMap"]["serverList"]).len();
        Directory { reached, uses_tls, own: on(None, false), usable, servers }
    }

    /// For the entry of `nodesExt` at `index`, if it has the key-value service.
    pub fn extended(&self, index: usize) -> Option<&Address> {
        self.usable.get(index)?.as_ref()
    }

    /// For the entry of `serverList` or of `nodes` at `index`, which gives a plain port on the nodes' own network.
    pub fn listed(&self, index: usize, mut listed: Address) -> Option<Address> {
        if listed.host.eq_ignore_ascii_case(THIS_HOST) {
            listed.host.clone_from(&self.reached.host);
        }
        match self.own.iter().position(|address| address.as_ref() == Some(&listed)) {
            Some(position) => self.extended(position).cloned(),
            None if self.own.is_empty() && self.servers == 1 => Some(self.reached.clone()),
            None if self.own.is_empty() => (!self.uses_tls).then_some(listed),
            // A cluster that allows only TLS has no plain port to match by, but its lists have one order.
            None => self.usable.iter().flatten().nth(index).cloned(),
        }
    }
}

/// The host of an entry of `nodesExt`, unless it stands for the host by which the map was fetched.
pub fn named_host(node: &Value) -> Option<&str> {
    node["hostname"].as_str().filter(|&host| host != THIS_HOST)
}

/// A node's key-value address on its own network, or on the alternate one of that name.
fn advertised(node: &Value, network: Option<&str>, reached: &Address, uses_tls: bool) -> Option<Address> {
    let service = if uses_tls { "kvSSL" } else { "kv" };
    let alternate = network.map_or(&Value::Null, |name| &node["alternateAddresses"][name]);
    let host = named_host(alternate).or(named_host(node)).unwrap_or(&reached.host);
    let port = alternate["ports"][service].as_u64().or(node["services"][service].as_u64())?;
    Some(Address::new(host, port.try_into().ok()?))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn two_nodes() -> Value {
        json!({
            "rev": 7,
            "nodesExt": [
                {"services": {"kv": 11210, "kvSSL": 11207}, "hostname": "fd00::2",
                 "alternateAddresses": {"external": {"hostname": "b.example"}}},
                {"services": {"kv": 11210, "kvSSL": 11207}, "hostname": "a",
                 "alternateAddresses": {"external": {"hostname": "a.example", "ports": {"kv": 31000}}}},
                {"services": {"n1ql": 8093}, "hostname": "query"},
            ],
            "vBucketServerMap": {"serverList": ["a:11210", "[fd00::2]:11210"], "vBucketMap": [[0, 1], [1, -1], [-1], [9]]},
        })
    }

    fn parse(map: &Value, reached: &str, uses_tls: bool) -> Result<Option<VbucketMap>> {
        VbucketMap::parse(map.to_string().as_bytes(), &Address::parse(reached, 0).unwrap(), uses_tls)
    }

    fn owners(map: &Value, reached: &str, uses_tls: bool) -> String {
        let map = parse(map, reached, uses_tls).unwrap().unwrap();
        let owners: Vec<_> = map.vbuckets().map(|vb| map.owner(vb).map_or("-".into(), Address::to_string)).collect();
        owners.join(" ")
    }

    #[test]
    fn nodes_are_reached_as_the_first_one_was() {
        assert_eq!(owners(&two_nodes(), "a:11210", false), "a:11210 [fd00::2]:11210 - -");
        assert_eq!(owners(&two_nodes(), "alias:11207", true), "a:11207 [fd00::2]:11207 - -");
        assert_eq!(owners(&two_nodes(), "a.example:31000", false), "a.example:31000 b.example:11210 - -");
    }

    #[test]
    fn a_cluster_without_plain_ports_is_matched_by_order() {
        let map = json!({
            "nodesExt": [{"services": {"kvSSL": 1}, "hostname": "a"}, {"services": {"kvSSL": 2}, "hostname": "b"}],
            "vBucketServerMap": {"serverList": ["a:11210", "b:11210"], "vBucketMap": [[1], [0]]},
        });
        assert_eq!(owners(&map, "a:1", true), "b:2 a:1");
        assert!(parse(&map, "a:1", false).is_err());
    }

    #[test]
    fn the_placeholder_and_a_lone_node_mean_the_host_that_was_reached() {
        let old = json!({"vBucketServerMap": {"serverList": ["$HOST:1", "$HOST:2"], "vBucketMap": [[0], [1]]}});
        assert_eq!(owners(&old, "[::1]:1", false), "[::1]:1 [::1]:2");
        let lone = json!({
            "nodesExt": [{"services": {"kv": 11210}, "hostname": "172.17.0.2"}],
            "vBucketServerMap": {"serverList": ["172.17.0.2:11210"], "vBucketMap": [[0]]},
        });
        assert_eq!(owners(&lone, "localhost:41210", false), "localhost:41210");
    }

    #[test]
    fn keys_hash_to_their_vbuckets() {
        let map = json!({"vBucketServerMap": {"serverList": ["a:1"], "vBucketMap": vec![[0]; 1024]}});
        let map = parse(&map, "a:1", false).unwrap().unwrap();
        // The CRC-32 of this key is the standard check value, 0xcbf43926.
        assert_eq!(map.vbucket_of(b"123456789"), Vbucket(0x4bf4 % 1024));
    }

    #[test]
    fn json_without_vbuckets_is_no_map() {
        for map in [json!({"nodesExt": []}), json!([1]), json!({"vBucketServerMap": 3})] {
            assert_eq!(parse(&map, "a:1", false).unwrap(), None);
        }
    }
}
