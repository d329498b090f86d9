//! The scratch bucket, through a small client that shares no code with the program.

use std::collections::{BTreeSet, HashMap};
use std::net::{SocketAddr, ToSocketAddrs};
use std::process::Command;
use std::time::{SystemTime, UNIX_EPOCH};
use std::{env, thread};

use serde_json::Value;

use crate::support::program::program;
use crate::support::wire::{Frame, Socket, number, op, status};

const SELECT_BUCKET_FEATURE: [u8; 2] = [0, 0x08];
/// As an SDK marks JSON. No two of its bytes are in the same places in the other byte order.
pub const FLAGS: u32 = 0x0200_0006;

/// One test's use of the bucket. The documents that it names are deleted when it is dropped.
pub struct Bucket {
    url: String,
    name: String,
    user: String,
    password: String,
    /// Of this test's keys.
    prefix: String,
    keys: BTreeSet<String>,
    pub first_node: SocketAddr,
    pub is_before_version_5: bool,
    /// Null if the server has none.
    pub map: Value,
    sockets: HashMap<SocketAddr, Socket>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Document {
    pub value: String,
    pub flags: u32,
}

pub fn document(value: &str) -> Option<Document> {
    Some(Document { value: value.into(), flags: FLAGS })
}

pub fn set(key: &str, value: &str) -> Frame {
    Frame::request(op::SET).extras([FLAGS.to_be_bytes(), [0; 4]].concat()).key(key).value(value)
}

pub fn nanoseconds_now() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_nanos() as u64
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| {
        panic!(
            "{name} is not set. These tests write to the bucket in MCBP_TEST_SERVER=host:port/bucket, as CB_USERNAME"
        )
    })
}

fn resolve(address: &str) -> SocketAddr {
    let found = address.to_socket_addrs().ok().and_then(|mut all| all.next());
    found.unwrap_or_else(|| panic!("{address} is not host:port"))
}

impl Bucket {
    /// `test` keeps this test's keys apart from those of the others.
    pub fn open(test: &str) -> Bucket {
        let url = variable("MCBP_TEST_SERVER");
        let parts = url.trim_start_matches("couchbase://").split_once('/');
        let (node, name) = parts.expect("MCBP_TEST_SERVER must name the bucket, as in host:11210/scratch");
        let mut bucket = Bucket {
            first_node: resolve(node),
            name: name.into(),
            user: variable("CB_USERNAME"),
            password: variable("CB_PASSWORD"),
            prefix: format!("mcbp-test-{test}-{}-", nanoseconds_now()),
            keys: BTreeSet::new(),
            is_before_version_5: false,
            map: Value::Null,
            sockets: HashMap::new(),
            url,
        };
        let reply = bucket.connect(bucket.first_node).call(&Frame::request(op::GET_CLUSTER_CONFIG));
        bucket.map = serde_json::from_slice(&reply.value).unwrap_or_default();
        bucket
    }

    /// A connection that has logged in and is in the bucket.
    pub fn connect(&mut self, address: SocketAddr) -> Socket {
        let mut socket = Socket::connect(address);
        let hello = socket.call(&Frame::request(op::HELLO).key("mcbp-dump tests").value(SELECT_BUCKET_FEATURE));
        self.is_before_version_5 = hello.value != SELECT_BUCKET_FEATURE;
        let login = Frame::request(op::SASL_AUTH).key("PLAIN").value(format!("\0{}\0{}", self.user, self.password));
        assert_eq!(socket.call(&login).status, status::SUCCESS, "the login was refused");
        if !self.is_before_version_5 || self.user != self.name {
            assert_eq!(socket.call(&Frame::request(op::SELECT_BUCKET).key(&self.name)).status, status::SUCCESS);
        }
        socket
    }

    /// The program with this command, and with the login in its environment.
    pub fn program(&self, command: &str) -> Command {
        let mut program = program();
        program.env("CB_USERNAME", &self.user).env("CB_PASSWORD", &self.password).args([command, "--format", "json"]);
        program
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    /// A key that no other test or run has.
    pub fn key(&mut self, name: &str) -> String {
        let key = format!("{}{name}", self.prefix);
        self.keys.insert(key.clone());
        key
    }

    /// Matches all of this test's keys.
    pub fn key_pattern(&self) -> String {
        format!("{}*", self.prefix)
    }

    /// The key's vbucket, and its node's place in `serverList`. Without a map, both are 0.
    pub fn locate(&self, key: &[u8]) -> (u16, usize) {
        let Some(rows) = self.map["vBucketServerMap"]["vBucketMap"].as_array() else { return (0, 0) };
        let vbucket = (crc32fast::hash(key) as usize >> 16 & 0x7fff) % rows.len();
        (vbucket as u16, rows[vbucket][0].as_u64().expect("the vbucket has no node") as usize)
    }

    /// The data addresses in a map that came from `sender`.
    pub fn nodes_in(map: &Value, sender: SocketAddr) -> Vec<SocketAddr> {
        let servers = map["vBucketServerMap"]["serverList"].as_array().into_iter().flatten();
        let address = |server: &Value| match server.as_str().unwrap().split_once("$HOST:") {
            Some((_, port)) => SocketAddr::new(sender.ip(), port.parse().unwrap()),
            None => resolve(server.as_str().unwrap()),
        };
        servers.map(address).collect()
    }

    /// Sends a request to the node of its key.
    pub fn call(&mut self, request: Frame) -> Frame {
        let (vbucket, index) = self.locate(&request.key);
        let has_other_nodes = self.map["vBucketServerMap"]["serverList"].get(1).is_some();
        let node = if has_other_nodes { Bucket::nodes_in(&self.map, self.first_node)[index] } else { self.first_node };
        let mut socket = self.sockets.remove(&node).unwrap_or_else(|| self.connect(node));
        let reply = socket.call(&Frame { vbucket, ..request });
        self.sockets.insert(node, socket);
        reply
    }

    /// Stores a document, and returns its key.
    pub fn store(&mut self, name: &str, value: &str) -> String {
        let key = self.key(name);
        assert_eq!(self.call(set(&key, value)).status, status::SUCCESS);
        key
    }

    pub fn delete(&mut self, key: &str) {
        assert_eq!(self.call(Frame::request(op::DELETE).key(key)).status, status::SUCCESS);
    }

    pub fn read(&mut self, key: &str) -> Option<Document> {
        let reply = self.call(Frame::request(op::GET).key(key));
        assert!(matches!(reply.status, status::SUCCESS | status::KEY_ENOENT), "{reply:?}");
        let flags = number(&reply.extras) as u32;
        (reply.status == status::SUCCESS).then(|| Document { value: String::from_utf8(reply.value).unwrap(), flags })
    }
}

impl Drop for Bucket {
    fn drop(&mut self) {
        // A test that has failed leaves its documents to be looked at.
        if !thread::panicking() {
            for key in std::mem::take(&mut self.keys) {
                self.call(Frame::request(op::DELETE).key(key));
            }
        }
    }
}
