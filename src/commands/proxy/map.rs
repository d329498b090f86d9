//! Putting the proxy's addresses into a cluster map.

use serde_json::{Map, Value, json};

use crate::client::{Address, Directory, named_host};

/// SDKs tell nodes apart by this service's port, so every entry keeps it.
const MANAGEMENT: &str = "mgmt";
/// Services that belong to a node's vbuckets, by the start of their names.
const DATA_SERVICES: [&str; 3] = ["kv", "capi", "projector"];

/// The proxy's address for a node.
type Route<'a> = &'a dyn Fn(&Address) -> Option<Address>;

/// `json` came from the node at `reached`. `None` if it is no map.
pub fn rewrite(json: &[u8], reached: &Address, uses_tls: bool, route: Route<'_>) -> Option<Vec<u8>> {
    let mut map: Value = serde_json::from_slice(json).ok()?;
    let original = map.clone();
    let directory = Directory::new(&map, reached, uses_tls);
    let proxied = |index, listed| route(&directory.listed(index, listed)?);
    for (index, server) in entries(&mut map, "/vBucketServerMap/serverList") {
        if let Some(proxy) = address_in(server).and_then(|listed| proxied(index, listed)) {
            *server = proxy.to_string().into();
        }
    }
    for (index, node) in entries(&mut map, "/nodes") {
        let port = node["ports"]["direct"].as_u64().and_then(|port| port.try_into().ok());
        if let (Some(management), Some(port)) = (address_in(&node["hostname"]), port)
            && let Some(proxy) = proxied(index, Address::new(&management.host, port))
        {
            node["ports"]["direct"] = proxy.port.into();
            node["hostname"] = Address::new(&proxy.host, management.port).to_string().into();
        }
    }
    let mut additions = Vec::new();
    for (index, node) in entries(&mut map, "/nodesExt") {
        match directory.extended(index).and_then(|target| Some((target, route(target)?))) {
            Some((target, proxy)) => additions.extend(redirect(node, target, &proxy)),
            // To the client, the host that gave it the map is the proxy's.
            None if node.is_object() && named_host(node).is_none() => node["hostname"] = reached.host.as_str().into(),
            None => {}
        }
    }
    if let Some(Value::Array(nodes)) = map.get_mut("nodesExt") {
        nodes.extend(additions);
    }
    (map != original).then(|| map.to_string().into_bytes())
}

fn entries<'a>(map: &'a mut Value, path: &str) -> impl Iterator<Item = (usize, &'a mut Value)> {
    map.pointer_mut(path).and_then(Value::as_array_mut).into_iter().flatten().enumerate()
}

fn address_in(text: &Value) -> Option<Address> {
    Address::parse(text.as_str()?, 0).ok()
}

/// Points an entry of `nodesExt` at the proxy. An entry has one host for all its services, so query, search and their
/// like move to a new entry with the node's real host, which is returned.
fn redirect(node: &mut Value, target: &Address, proxy: &Address) -> Option<Value> {
    let node = node.as_object_mut()?;
    node.insert("hostname".into(), proxy.host.as_str().into());
    node.shift_remove("alternateAddresses");
    let services = node.get_mut("services")?.as_object_mut()?;
    services.insert("kv".into(), proxy.port.into());
    services.shift_remove("kvSSL");
    if target.host == proxy.host {
        return None;
    }
    let is_data = |name: &str| DATA_SERVICES.iter().any(|start| name.starts_with(start));
    let others: Map<_, _> = services.clone().into_iter().filter(|(name, _)| !is_data(name)).collect();
    services.retain(|name, _| is_data(name) || name.starts_with(MANAGEMENT));
    let is_needed = others.keys().any(|name| !name.starts_with(MANAGEMENT));
    is_needed.then(|| json!({"services": others, "hostname": target.host}))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rewritten(map: &Value, reached: &str, uses_tls: bool) -> Option<Value> {
        let route = |node: &Address| match node.to_string().as_str() {
            "a:11210" | "a:11207" => Some(Address::new("::1", 1)),
            "b:11210" | "b:11207" => Some(Address::new("::1", 2)),
            _ => None,
        };
        let json = rewrite(map.to_string().as_bytes(), &Address::parse(reached, 0).unwrap(), uses_tls, &route)?;
        Some(serde_json::from_slice(&json).unwrap())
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
            "nodes": [{"hostname": "[::1]:8091", "ports": {"direct": 1}}, {"hostname": "[::1]:8091", "ports": {"direct": 2}}],
            "nodesExt": [
                {"services": {"mgmt": 8091, "kv": 1}, "thisNode": true, "hostname": "::1"},
                {"services": {"mgmt": 8091, "kv": 2}, "hostname": "::1"},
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
        let map = json!({"nodesExt": [{"services": {"kvSSL": 11207}, "hostname": "a"}]});
        let expected = json!({"nodesExt": [{"services": {"kv": 1}, "hostname": "::1"}]});
        assert_eq!(rewritten(&map, "a:11207", true), Some(expected));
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
