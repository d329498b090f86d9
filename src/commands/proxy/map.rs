//! Putting the proxy's addresses into a cluster map.
//!
//! The map is read through its model, and changed as plain JSON, so that members the model does not know pass through.
//! A map names its nodes in three lists, and SDKs match these by host and port. So all three must agree. SDKs also tell
//! nodes apart by host and management port, and all nodes get the proxy's host, so each needs its own management port.

use serde_json::{Map, Value, json};

use super::listeners::Upstream;
use crate::client::{Address, Directory};
use crate::protocol::cluster_map::{BucketNode, ClusterMap, Node, Service};

/// The start of the names of the management ports.
const MANAGEMENT: &str = "mgmt";
/// Services that belong to a node's vbuckets, by the start of their names.
const DATA_SERVICES: [&str; 3] = ["kv", "capi", "projector"];

pub struct MapRewrite<'a> {
    pub map: &'a ClusterMap,
    pub directory: Directory<'a>,
    /// The node that sent the map.
    pub sender: &'a Address,
    /// Whether the proxy reaches the nodes over TLS.
    pub uses_tls: bool,
    /// The host at which the client reached the proxy.
    pub proxy_host: &'a str,
    /// The proxy's port for a service of a node. `None` if there can be none.
    pub port_for: &'a dyn Fn(&Upstream) -> Option<u16>,
}

/// The proxy's ports for one node.
struct Ports {
    data: u16,
    management: Option<u16>,
}

impl MapRewrite<'_> {
    /// `json` is the text of `self.map`. `None` if nothing in it changes.
    pub fn apply(&self, json: &[u8]) -> Option<Vec<u8>> {
        let original: Value = serde_json::from_slice(json).ok()?;
        let mut json = original.clone();
        for (index, entry) in entries(&mut json, "/vBucketServerMap/serverList").enumerate() {
            if let Some(port) = self.directory.server(index).and_then(|node| self.data_port(&node)) {
                *entry = self.proxy_address(port).into();
            }
        }
        for (index, (entry, node)) in entries(&mut json, "/nodes").zip(&self.map.nodes).enumerate() {
            self.redirect_bucket_node(entry, index, node);
        }
        let nodes = entries(&mut json, "/nodesExt").zip(&self.map.nodes_ext);
        let additions: Vec<_> = nodes.filter_map(|(entry, node)| self.redirect_node(entry, node)).collect();
        if let Some(Value::Array(nodes)) = json.get_mut("nodesExt") {
            nodes.extend(additions);
        }
        (json != original).then(|| json.to_string().into_bytes())
    }

    /// Points an entry of `nodes` at the proxy. `None` if it has to stay as it is.
    fn redirect_bucket_node(&self, entry: &mut Value, index: usize, node: &BucketNode) -> Option<()> {
        let management = self.directory.parse(node.hostname.as_deref()?)?;
        let plain = Address::new(&management.host, node.ports.get(Service::Data, false)?);
        let ports = match self.directory.node(index, &plain) {
            Some(node) => self.ports_of(node)?,
            None => {
                let node = self.directory.listed(index, plain)?;
                Ports { data: self.data_port(&node)?, management: self.management_port(&node, management.port, false) }
            }
        };
        *entry.pointer_mut("/ports/direct")? = ports.data.into();
        *entry.get_mut("hostname")? = self.proxy_address(ports.management.unwrap_or(management.port)).into();
        Some(())
    }

    /// Points an entry of `nodesExt` at the proxy. An entry has one host for all its services, so query, search and
    /// other such services move to a new entry with the node's real host, which is returned.
    fn redirect_node(&self, entry: &mut Value, node: &Node) -> Option<Value> {
        let entry = entry.as_object_mut()?;
        let Some((real, ports)) = self.directory.data_address(node).zip(self.ports_of(node)) else {
            // To the client, the host that gave it the map is the proxy's.
            if node.host(None).is_none() {
                entry.insert("hostname".into(), self.sender.host.as_str().into());
            }
            return None;
        };
        entry.insert("hostname".into(), self.proxy_host.into());
        entry.shift_remove("alternateAddresses");
        let services = entry.get_mut("services")?.as_object_mut()?;
        let addition = if real.host == self.proxy_host { None } else { split_off_other_services(services) };
        services.insert("kv".into(), ports.data.into());
        services.shift_remove("kvSSL");
        if let Some(port) = ports.management {
            services.insert("mgmt".into(), port.into());
            services.shift_remove("mgmtSSL");
        }
        addition.map(|services| json!({"services": services, "hostname": real.host}))
    }

    fn ports_of(&self, node: &Node) -> Option<Ports> {
        let address = self.directory.data_address(node)?;
        let data = self.data_port(&address)?;
        let management_port = |uses_tls| Some((self.directory.port(node, Service::Management, uses_tls)?, uses_tls));
        let management = management_port(self.uses_tls).or(management_port(false));
        Some(Ports { data, management: management.and_then(|(port, tls)| self.management_port(&address, port, tls)) })
    }

    fn data_port(&self, node: &Address) -> Option<u16> {
        (self.port_for)(&Upstream::data(node.clone(), self.uses_tls))
    }

    fn management_port(&self, node: &Address, port: u16, uses_tls: bool) -> Option<u16> {
        (self.port_for)(&Upstream { node: node.clone(), service: Service::Management, port, uses_tls })
    }

    fn proxy_address(&self, port: u16) -> String {
        Address::new(self.proxy_host, port).to_string()
    }
}

fn entries<'a>(json: &'a mut Value, path: &str) -> impl Iterator<Item = &'a mut Value> {
    json.pointer_mut(path).and_then(Value::as_array_mut).into_iter().flatten()
}

/// Takes out the services that do not belong to the vbuckets, if there are any. Both parts have the management ports.
fn split_off_other_services(services: &mut Map<String, Value>) -> Option<Map<String, Value>> {
    let is_data = |name: &str| DATA_SERVICES.iter().any(|start| name.starts_with(start));
    let others: Map<_, _> = services.clone().into_iter().filter(|(name, _)| !is_data(name)).collect();
    services.retain(|name, _| is_data(name) || name.starts_with(MANAGEMENT));
    others.keys().any(|name| !name.starts_with(MANAGEMENT)).then_some(others)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::client::Network;

    /// The nodes `a` and `b` get the ports 1 and 2, and for management 101 and 102, or 201 and 202 if that needs TLS.
    fn rewritten(json: &Value, sender: &str, uses_tls: bool) -> Option<Value> {
        let port_for = |upstream: &Upstream| {
            let node = ["a", "b"].iter().position(|&host| host == upstream.node.host)? as u16 + 1;
            match (upstream.service, upstream.port, upstream.uses_tls) {
                (Service::Data, 11210, false) | (Service::Data, 11207, true) => Some(node),
                (Service::Management, 8091, false) => Some(100 + node),
                (Service::Management, 18091, true) => Some(200 + node),
                _ => None,
            }
        };
        let (json, sender) = (json.to_string().into_bytes(), &Address::parse(sender, 0).unwrap());
        let map = &ClusterMap::parse(&json).ok()?;
        let network = Network::choose(map, sender, uses_tls);
        let directory = network.directory(map, sender);
        let rewrite = MapRewrite { map, directory, sender, uses_tls, proxy_host: "::1", port_for: &port_for };
        Some(serde_json::from_slice(&rewrite.apply(&json)?).unwrap())
    }

    #[test]
    fn key_value_goes_to_the_proxy_and_other_services_to_their_nodes() {
        let map = json!({
            "rev": 9,
            "nodes": [{"hostname": "$HOST:8091", "ports": {"direct": 11210}}, {"hostname": "b:8091", "ports": {"direct": 11210}}],
            "nodesExt": [
                {"services": {"mgmt": 8091, "kv": 11210, "kvSSL": 11207}, "thisNode": true},
                {"services": {"mgmt": 8091, "kv": 11210, "kvSSL": 11207, "n1ql": 8093}, "hostname": "b",
                 "alternateAddresses": {"external": {"hostname": "b.example"}}},
                {"services": {"fts": 8094}, "hostname": "$HOST"},
            ],
            "vBucketServerMap": {"serverList": ["$HOST:11210", "b:11210"], "vBucketMap": [[0], [1]]},
        });
        let expected = json!({
            "rev": 9,
            "nodes": [{"hostname": "[::1]:101", "ports": {"direct": 1}}, {"hostname": "[::1]:102", "ports": {"direct": 2}}],
            "nodesExt": [
                {"services": {"mgmt": 101, "kv": 1}, "thisNode": true, "hostname": "::1"},
                {"services": {"mgmt": 102, "kv": 2}, "hostname": "::1"},
                {"services": {"fts": 8094}, "hostname": "a"},
                {"services": {"mgmt": 8091, "n1ql": 8093}, "hostname": "b"},
            ],
            "vBucketServerMap": {"serverList": ["[::1]:1", "[::1]:2"], "vBucketMap": [[0], [1]]},
        });
        assert_eq!(rewritten(&map, "a:11210", false).as_ref(), Some(&expected));
        assert_eq!(rewritten(&map, "a:11207", true), Some(expected));
    }

    #[test]
    fn a_cluster_that_allows_only_tls_gains_plain_ports() {
        let map = json!({"nodesExt": [{"services": {"kvSSL": 11207, "mgmtSSL": 18091}, "hostname": "a"}]});
        let expected = json!({"nodesExt": [{"services": {"kv": 1, "mgmt": 201}, "hostname": "::1"}]});
        assert_eq!(rewritten(&map, "a:11207", true), Some(expected));
    }

    #[test]
    fn a_map_from_before_nodes_ext_gets_management_ports_too() {
        let nodes = |hosts: [&str; 2], ports: [u16; 2]| json!({"nodes": ([0, 1].map(|at| json!({"hostname": hosts[at], "ports": {"direct": ports[at]}})))});
        let map = nodes(["$HOST:8091", "b:8091"], [11210; 2]);
        assert_eq!(rewritten(&map, "a:11210", false), Some(nodes(["[::1]:101", "[::1]:102"], [1, 2])));
    }

    #[test]
    fn other_json_is_left_alone() {
        for json in [
            json!({"error": {"context": "no"}}),
            json!([1]),
            json!({"nodes": [1, {"ports": 2}], "nodesExt": [3, []], "vBucketServerMap": {"serverList": [4, ":"]}}),
        ] {
            assert_eq!(rewritten(&json, "a:11210", false), None);
        }
    }
}
