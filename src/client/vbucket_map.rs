//! Which node holds which vbucket, by the addresses at which we reach the nodes.

use anyhow::{Context, Result, ensure};

use super::{Address, Network};
use crate::protocol::Vbucket;
use crate::protocol::cluster_map::{ClusterMap, Revision};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VbucketMap {
    revision: Option<Revision>,
    network: Network,
    nodes: Vec<Address>,
    /// For each vbucket, an index into `nodes` for the active copy and then for each replica. Never empty.
    copies: Vec<Vec<Option<usize>>>,
}

impl VbucketMap {
    /// Reads the first map, which came from the node that the user named. `None` if it has no vbuckets.
    pub fn parse(json: &[u8], reached: &Address, uses_tls: bool) -> Result<Option<VbucketMap>> {
        let map = ClusterMap::parse(json).context("the cluster map cannot be read")?;
        VbucketMap::resolve(&map, reached, Network::choose(&map, reached, uses_tls))
    }

    /// Reads a later map, which any node may have sent. `None` unless it is a usable map that replaces this one.
    pub fn updated(&self, json: &[u8], sender: &Address) -> Option<VbucketMap> {
        let map = ClusterMap::parse(json).ok()?;
        // Without revisions, the map that came last is the best that is known.
        let is_newer = map.revision() > self.revision || self.revision.is_none();
        if !is_newer {
            return None;
        }
        let resolved = VbucketMap::resolve(&map, sender, self.network.clone());
        resolved
            .inspect_err(|error| log::debug!("a map from {sender} is ignored: {error}"))
            .ok()?
            .filter(|it| it != self)
    }

    fn resolve(map: &ClusterMap, sender: &Address, network: Network) -> Result<Option<VbucketMap>> {
        let count = map.vbucket_count();
        if count == 0 {
            return Ok(None);
        }
        ensure!(count <= 1 << 16, "the cluster map has {count} vbuckets, more than a frame can name");
        let directory = network.directory(map, sender);
        let nodes: Option<Vec<_>> = (0..map.placement.server_list.len()).map(|index| directory.server(index)).collect();
        let nodes = nodes.context("the cluster map lacks a node's key-value address")?;
        let node = |&index: &i32| usize::try_from(index).ok().filter(|&index| index < nodes.len());
        let copies = map.placement.copies.iter().map(|row| row.iter().map(node).collect()).collect();
        Ok(Some(VbucketMap { revision: map.revision(), network, nodes, copies }))
    }

    /// Every node that has the bucket.
    pub fn nodes(&self) -> &[Address] {
        &self.nodes
    }

    pub fn vbuckets(&self) -> impl ExactSizeIterator<Item = Vbucket> + use<> {
        (0..self.copies.len()).map(|index| Vbucket(index as u16))
    }

    /// `key` is without its collection ID.
    pub fn vbucket_of(&self, key: &[u8]) -> Vbucket {
        VbucketMap::hash(key, self.copies.len())
    }

    /// The vbucket of a key in a bucket that has `count` of them, which is not 0.
    pub fn hash(key: &[u8], count: usize) -> Vbucket {
        let hash = (crc32fast::hash(key) >> 16) & 0x7fff;
        Vbucket((hash as usize % count) as u16)
    }

    /// The node with the active copy.
    pub fn owner(&self, vbucket: Vbucket) -> Option<&Address> {
        let active = *self.copies.get(usize::from(vbucket.0))?.first()?;
        self.nodes.get(active?)
    }

    /// The nodes that have a replica. A replica that has no node at present is left out.
    pub fn replicas(&self, vbucket: Vbucket) -> impl Iterator<Item = &Address> {
        let copies = self.copies.get(usize::from(vbucket.0)).into_iter().flatten();
        copies.skip(1).filter_map(|&node| self.nodes.get(node?))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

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
        owners_in(&parse(map, reached, uses_tls).unwrap().unwrap())
    }

    fn owners_in(map: &VbucketMap) -> String {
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

    /// A map of revision 8 whose only node is `node`.
    fn shrunk_to(node: Value) -> Vec<u8> {
        let listed = format!("{}:11210", node["hostname"].as_str().unwrap());
        let map =
            json!({"rev": 8, "nodesExt": [node], "vBucketServerMap": {"serverList": [listed], "vBucketMap": [[0]]}});
        map.to_string().into_bytes()
    }

    #[test]
    fn a_later_map_with_one_node_means_its_sender_only_if_it_says_so() {
        let after = |reached: &str, sender: &str, node: &Value| {
            let first = parse(&two_nodes(), reached, false).unwrap().unwrap();
            owners_in(&first.updated(&shrunk_to(node.clone()), &Address::parse(sender, 0).unwrap()).unwrap())
        };
        let mut node = two_nodes()["nodesExt"][1].take();
        assert_eq!(after("[fd00::2]:11210", "[fd00::2]:11210", &node), "a:11210");
        assert_eq!(after("b.example:11210", "b.example:11210", &node), "a.example:31000");
        node["thisNode"] = true.into();
        assert_eq!(after("tunnel:5", "tunnel:5", &node), "tunnel:5");
    }

    #[test]
    fn a_lone_node_keeps_its_tunnel_until_another_node_replaces_it() {
        let node = |host| json!({"services": {"kv": 11210}, "hostname": host});
        let mut first: Value = serde_json::from_slice(&shrunk_to(node("a"))).unwrap();
        first["rev"] = 1.into();
        let (first, tunnel) = (parse(&first, "tunnel:5", false).unwrap().unwrap(), Address::new("tunnel", 5));
        assert_eq!(owners_in(&first.updated(&shrunk_to(node("a")), &tunnel).unwrap()), "tunnel:5");
        assert_eq!(owners_in(&first.updated(&shrunk_to(node("b")), &tunnel).unwrap()), "b:11210");
    }

    #[test]
    fn only_a_newer_map_replaces_a_map() {
        let (map, sender) = (parse(&two_nodes(), "a:11210", false).unwrap().unwrap(), Address::new("a", 11210));
        let is_taken = |revision: Value| {
            let mut later = two_nodes();
            later.as_object_mut().unwrap().extend(revision.as_object().unwrap().clone());
            map.updated(later.to_string().as_bytes(), &sender).is_some()
        };
        let revisions = [json!({"rev": 6}), json!({"rev": 7}), json!({"rev": 8}), json!({"rev": 1, "revEpoch": 1})];
        assert_eq!(revisions.map(is_taken), [false, false, true, true]);
        assert_eq!(map.updated(b"", &sender), None);
        assert_eq!(map.updated(b"I'm not responsible for this vbucket", &sender), None);
    }

    #[test]
    fn replicas_without_a_node_are_left_out() {
        let map = parse(&two_nodes(), "a:11210", false).unwrap().unwrap();
        let replicas = |vbucket| map.replicas(Vbucket(vbucket)).map(Address::to_string).collect::<Vec<_>>();
        assert_eq!([0, 1, 2, 99].map(replicas), [&["[fd00::2]:11210"][..], &[], &[], &[]]);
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
        for map in [json!({"nodesExt": []}), json!({"vBucketServerMap": {"vBucketMap": []}})] {
            assert_eq!(parse(&map, "a:1", false).unwrap(), None);
        }
    }
}
