//! `proxy`.

use std::collections::BTreeSet;
use std::net::SocketAddr;

use serde_json::Value;

use crate::bucket::{Bucket, document, set};
use crate::support::running::Running;
use crate::support::wire::{Frame, op, status};

#[test]
fn a_client_that_follows_the_map_stays_behind_the_proxy() {
    let mut bucket = Bucket::open("proxy");
    let mut running = Running::start(bucket.program("proxy").args(["--listen", "0", "--to", bucket.url()]));
    let first: SocketAddr = running.says("listening on").split(' ').find_map(|word| word.parse().ok()).unwrap();

    let reply = bucket.connect(first).call(&Frame::request(op::GET_CLUSTER_CONFIG));
    let map: Value = serde_json::from_slice(&reply.value).unwrap_or_default();
    let entries = map["nodesExt"].as_array().map_or(&[][..], Vec::as_slice);
    let identities = entries.iter().map(|node| format!("{}:{}", node["hostname"], node["services"]["mgmt"]));
    assert_eq!(BTreeSet::from_iter(identities).len(), entries.len(), "two nodes share a management address: {map}");

    let nodes = if map.is_null() { vec![first] } else { Bucket::nodes_in(&map, first) };
    for number in 0..10 {
        let key = bucket.key(&number.to_string());
        let (vbucket, node) = bucket.locate(key.as_bytes());
        let reply = bucket.connect(nodes[node]).call(&Frame { vbucket, ..set(&key, "proxied") });
        assert_eq!(reply.status, status::SUCCESS);
        running.prints(&key);
        assert_eq!(bucket.read(&key), document("proxied"));
    }
}
