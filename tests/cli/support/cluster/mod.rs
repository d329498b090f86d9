//! A small Couchbase-like cluster on loopback, whose every answer a test can replace.
//!
//! By itself it knows HELLO, SASL, one bucket, the cluster map, NOOP, and GET, SET and DELETE with CAS and
//! NOT_MY_VBUCKET. A script sees each frame first. Where releases differ, it does what the real one was recorded doing.

mod bucket;
mod session;

use std::io::{BufRead, BufReader, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread;

use rustls::ServerConfig;
use serde_json::{Value, json};

use self::bucket::Bucket;
use self::session::Session;
use super::TIMEOUT;
use super::certificates::tls_in_front_of;
use super::wire::{Frame, status};

pub const BUCKET: &str = "travel";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Release {
    /// As 7.6 and 8.0.
    Current,
    /// It has few features, an empty map instead of none, and no users but the bucket's own, which is named `BUCKET`.
    V4_6,
}

pub struct Setup {
    pub release: Release,
    pub nodes: usize,
    /// Dealt to the nodes in turn. With none, there is no cluster map.
    pub vbuckets: u16,
    /// They are on the nodes that follow the active one, as far as there are any.
    pub replicas: usize,
    /// What SASL_LIST_MECHS answers. If there are any, a client must log in as `sasl::USER`.
    pub mechanisms: &'static str,
    /// The user is an LDAP user, whose password only PLAIN can check.
    pub is_user_external: bool,
    /// HELLO grants all features but these.
    pub lacks: &'static [u16],
    /// Gives each node a TLS port too.
    pub tls: Option<Arc<ServerConfig>>,
}

impl Default for Setup {
    fn default() -> Setup {
        Setup {
            release: Release::Current,
            nodes: 1,
            vbuckets: 4,
            replicas: 0,
            mechanisms: "",
            is_user_external: false,
            lacks: &[],
            tls: None,
        }
    }
}

impl Setup {
    /// A client must log in as `BUCKET`.
    pub fn version_4_6() -> Setup {
        Setup { release: Release::V4_6, mechanisms: "SCRAM-SHA512 SCRAM-SHA256 SCRAM-SHA1 PLAIN", ..Setup::default() }
    }
}

/// What a script makes of a frame.
pub enum Then {
    /// The cluster answers as it would without a script.
    Usual,
    /// These frames are sent, which may be none.
    Send(Vec<Frame>),
    Close,
}

#[derive(Clone, Debug)]
pub struct Received {
    pub node: usize,
    /// Counted from 0 over all nodes.
    pub connection: usize,
    pub frame: Frame,
}

type Script = dyn Fn(&Peer, &Frame) -> Then + Send + Sync;

/// A handle on the cluster, which serves until the tests end.
#[derive(Clone)]
pub struct Cluster(Arc<Shared>);

struct Shared {
    setup: Setup,
    addresses: Vec<SocketAddr>,
    tls_addresses: Vec<SocketAddr>,
    management_ports: Vec<u16>,
    script: Box<Script>,
    state: Mutex<State>,
    news: Condvar,
}

#[derive(Default)]
struct State {
    revision: u64,
    owners: Vec<usize>,
    /// The nodes that the map lists.
    members: Vec<usize>,
    bucket: Bucket,
    peers: Vec<Peer>,
    received: Vec<Received>,
}

/// The server's end of one connection. A clone can send from any thread.
#[derive(Clone)]
pub struct Peer {
    pub cluster: Cluster,
    pub node: usize,
    pub connection: usize,
    socket: Arc<Mutex<TcpStream>>,
}

impl Peer {
    /// A client that has gone is no failure of the server's.
    pub fn send(&self, frames: &[Frame]) {
        let bytes: Vec<_> = frames.iter().map(Frame::to_bytes).collect();
        self.socket.lock().unwrap().write_all(&bytes.concat()).ok();
    }

    pub fn close(&self) {
        self.socket.lock().unwrap().shutdown(Shutdown::Both).ok();
    }

    /// NOT_MY_VBUCKET with the map, if this node lacks the request's vbucket.
    pub fn redirect(&self, request: &Frame) -> Option<Frame> {
        let owners = self.cluster.state().owners.clone();
        let is_here = owners.is_empty() || owners.get(usize::from(request.vbucket)) == Some(&self.node);
        (!is_here).then(|| self.with_map(request.reply(status::NOT_MY_VBUCKET)))
    }

    /// `frame` with this node's cluster map as its value.
    pub fn with_map(&self, frame: Frame) -> Frame {
        Frame { datatype: 1, ..frame }.value(self.cluster.map(self.node).to_string())
    }
}

impl Cluster {
    pub fn start(setup: Setup) -> Cluster {
        Cluster::scripted(setup, |_, _| Then::Usual)
    }

    pub fn scripted(setup: Setup, script: impl Fn(&Peer, &Frame) -> Then + Send + Sync + 'static) -> Cluster {
        let listeners: Vec<_> = (0..setup.nodes).map(|_| TcpListener::bind("127.0.0.1:0").unwrap()).collect();
        let addresses: Vec<_> = listeners.iter().map(|listener| listener.local_addr().unwrap()).collect();
        let tls_addresses = addresses.iter().filter_map(|&plain| Some(tls_in_front_of(plain, setup.tls.clone()?)));
        let owners = (0..setup.vbuckets).map(|vbucket| usize::from(vbucket) % setup.nodes).collect();
        let cluster = Cluster(Arc::new(Shared {
            tls_addresses: tls_addresses.collect(),
            addresses,
            management_ports: (0..setup.nodes).map(serve_management).collect(),
            state: Mutex::new(State { revision: 1, owners, members: (0..setup.nodes).collect(), ..State::default() }),
            setup,
            script: Box::new(script),
            news: Condvar::new(),
        }));
        for (node, listener) in listeners.into_iter().enumerate() {
            let cluster = cluster.clone();
            thread::spawn(move || listener.incoming().flatten().for_each(|socket| cluster.admit(node, socket)));
        }
        cluster
    }

    pub fn address(&self, node: usize) -> SocketAddr {
        self.0.addresses[node]
    }

    /// The first node and the bucket, as the command line names them: with TLS if the cluster has it.
    pub fn url(&self) -> String {
        match self.0.tls_addresses.first() {
            Some(address) => format!("couchbases://{address}/{BUCKET}"),
            None => format!("{}/{BUCKET}", self.address(0)),
        }
    }

    pub fn release(&self) -> Release {
        self.0.setup.release
    }

    pub fn map(&self, asked_node: usize) -> Value {
        let Shared { setup, addresses, tls_addresses, management_ports, .. } = &*self.0;
        let describe = |&node: &usize| {
            let services = json!({"mgmt": management_ports[node], "kv": addresses[node].port()});
            let mut entry = json!({"services": services, "hostname": "$HOST"});
            if let Some(tls) = tls_addresses.get(node) {
                entry["services"]["kvSSL"] = tls.port().into();
            }
            if node == asked_node {
                entry["thisNode"] = true.into();
            }
            entry
        };
        let State { revision, owners, members, .. } = &*self.state();
        let copies = |owner: &usize| -> Vec<i64> {
            let first = members.iter().position(|member| member == owner).unwrap();
            let place = |copy| if copy < members.len() { ((first + copy) % members.len()) as i64 } else { -1 };
            (0..=setup.replicas).map(place).collect()
        };
        json!({
            "rev": revision,
            "name": BUCKET,
            "nodeLocator": "vbucket",
            "nodesExt": Vec::from_iter(members.iter().map(describe)),
            "vBucketServerMap": {
                "hashAlgorithm": "CRC",
                "numReplicas": setup.replicas,
                "serverList": Vec::from_iter(members.iter().map(|&node| format!("$HOST:{}", addresses[node].port()))),
                "vBucketMap": Vec::from_iter(owners.iter().map(copies)),
            },
        })
    }

    /// Takes a node out of the map, and gives its vbuckets to the first that remains. It still answers.
    pub fn remove_node(&self, node: usize) {
        let state = &mut *self.state();
        state.members.retain(|&member| member != node);
        state.owners.iter_mut().filter(|owner| **owner == node).for_each(|owner| *owner = state.members[0]);
        state.revision += 1;
    }

    pub fn move_vbucket(&self, vbucket: u16, node: usize) {
        let mut state = self.state();
        state.owners[usize::from(vbucket)] = node;
        state.revision += 1;
    }

    pub fn peer(&self, connection: usize) -> Peer {
        self.state().peers[connection].clone()
    }

    /// Every frame that has come, in order.
    pub fn received(&self) -> Vec<Received> {
        self.state().received.clone()
    }

    /// The frames with this opcode, once at least `count` have come.
    pub fn wait_for(&self, opcode: u8, count: usize) -> Vec<Received> {
        let found = |state: &State| -> Vec<_> {
            state.received.iter().filter(|received| received.frame.opcode == opcode).cloned().collect()
        };
        let wait = self.0.news.wait_timeout_while(self.state(), TIMEOUT, |state| found(state).len() < count);
        let found = found(&wait.unwrap().0);
        assert!(found.len() >= count, "{} of {count} frames with opcode {opcode:#04x} came", found.len());
        found
    }

    /// The first frame with this opcode that comes to this node.
    pub fn wait_at(&self, node: usize, opcode: u8) -> Received {
        let find =
            |state: &State| state.received.iter().find(|it| it.node == node && it.frame.opcode == opcode).cloned();
        let wait = self.0.news.wait_timeout_while(self.state(), TIMEOUT, |state| find(state).is_none());
        let found = find(&wait.unwrap().0);
        found.unwrap_or_else(|| panic!("no frame with opcode {opcode:#04x} came to node {node}"))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.state.lock().unwrap()
    }

    fn admit(&self, node: usize, socket: TcpStream) {
        socket.set_nodelay(true).ok();
        let mut input = BufReader::new(socket.try_clone().unwrap());
        let mut state = self.state();
        let peer = Peer { cluster: self.clone(), node, connection: state.peers.len(), socket: Arc::new(socket.into()) };
        state.peers.push(peer.clone());
        let mut session = Session::new(peer.clone());
        thread::spawn(move || {
            while let Ok(frame) = Frame::read(&mut input) {
                session.take(&frame);
            }
            peer.close();
        });
    }
}

/// Opens a node's management port, which answers the first line that it gets with `node N: ` and that line.
fn serve_management(node: usize) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    thread::spawn(move || {
        for socket in listener.incoming().flatten() {
            let mut line = String::new();
            BufReader::new(&socket).read_line(&mut line).and_then(|_| write!(&socket, "node {node}: {line}")).ok();
        }
    });
    port
}
