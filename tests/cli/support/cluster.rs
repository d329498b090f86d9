//! A small Couchbase-like cluster on loopback, whose every answer a test can replace.
//!
//! By itself it knows HELLO, SASL, one bucket, the cluster map, NOOP, and GET, SET and DELETE with CAS and
//! NOT_MY_VBUCKET. A script sees each frame first.

use std::collections::HashMap;
use std::io::{BufReader, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread;

use rustls::ServerConfig;
use serde_json::{Value, json};

use super::TIMEOUT;
use super::certificates::tls_in_front_of;
use super::sasl::Sasl;
use super::wire::{Frame, number, op, status};

pub const BUCKET: &str = "travel";

pub struct Setup {
    pub nodes: usize,
    /// Dealt to the nodes in turn. With none, there is no cluster map.
    pub vbuckets: u16,
    /// What SASL_LIST_MECHS answers. If there are any, a client must log in as `sasl::USER`.
    pub mechanisms: &'static str,
    /// HELLO grants all features but these.
    pub lacks: &'static [u16],
    /// Gives each node a TLS port too.
    pub tls: Option<Arc<ServerConfig>>,
}

impl Default for Setup {
    fn default() -> Setup {
        Setup { nodes: 1, vbuckets: 4, mechanisms: "", lacks: &[], tls: None }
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
    script: Box<Script>,
    state: Mutex<State>,
    news: Condvar,
}

#[derive(Default)]
struct State {
    revision: u64,
    owners: Vec<usize>,
    /// By key, with its collection ID. Each is the SET that stored it, under its new CAS.
    documents: HashMap<Vec<u8>, Frame>,
    writes: u64,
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
            setup,
            script: Box::new(script),
            state: Mutex::new(State { revision: 1, owners, ..State::default() }),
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

    pub fn map(&self, asked_node: usize) -> Value {
        let describe = |(node, address): (usize, &SocketAddr)| {
            let mut entry = json!({"services": {"mgmt": 8091, "kv": address.port()}, "hostname": "$HOST"});
            if let Some(tls) = self.0.tls_addresses.get(node) {
                entry["services"]["kvSSL"] = tls.port().into();
            }
            if node == asked_node {
                entry["thisNode"] = true.into();
            }
            entry
        };
        let (state, addresses) = (self.state(), &self.0.addresses);
        json!({
            "rev": state.revision,
            "name": BUCKET,
            "nodeLocator": "vbucket",
            "nodesExt": addresses.iter().enumerate().map(describe).collect::<Vec<_>>(),
            "vBucketServerMap": {
                "hashAlgorithm": "CRC",
                "numReplicas": 0,
                "serverList": addresses.iter().map(|address| format!("$HOST:{}", address.port())).collect::<Vec<_>>(),
                "vBucketMap": state.owners.iter().map(|&owner| [owner]).collect::<Vec<_>>(),
            },
        })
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

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.state.lock().unwrap()
    }

    fn admit(&self, node: usize, socket: TcpStream) {
        socket.set_nodelay(true).ok();
        let mut input = BufReader::new(socket.try_clone().unwrap());
        let mut state = self.state();
        let peer = Peer { cluster: self.clone(), node, connection: state.peers.len(), socket: Arc::new(socket.into()) };
        state.peers.push(peer.clone());
        let is_logged_in = self.0.setup.mechanisms.is_empty();
        let mut session = Session { peer, sasl: Sasl::default(), is_logged_in, has_bucket: is_logged_in };
        thread::spawn(move || {
            while let Ok(frame) = Frame::read(&mut input) {
                session.take(&frame);
            }
            session.peer.close();
        });
    }
}

struct Session {
    peer: Peer,
    sasl: Sasl,
    is_logged_in: bool,
    /// A cluster without a login starts its connections in the bucket.
    has_bucket: bool,
}

impl Session {
    fn take(&mut self, frame: &Frame) {
        let Peer { cluster, node, connection, .. } = self.peer.clone();
        cluster.state().received.push(Received { node, connection, frame: frame.clone() });
        cluster.0.news.notify_all();
        match (cluster.0.script)(&self.peer, frame) {
            Then::Usual if frame.is_request() => {
                let reply = self.answer(&cluster.0.setup, frame);
                self.peer.send(&[reply]);
            }
            Then::Usual => {}
            Then::Send(frames) => self.peer.send(&frames),
            Then::Close => self.peer.close(),
        }
    }

    fn answer(&mut self, setup: &Setup, request: &Frame) -> Frame {
        let success = request.reply(status::SUCCESS);
        match request.opcode {
            op::HELLO => {
                let granted = request.value.chunks(2).filter(|code| !setup.lacks.contains(&(number(code) as u16)));
                success.value(granted.collect::<Vec<_>>().concat())
            }
            op::SASL_LIST_MECHS => success.value(setup.mechanisms),
            op::SASL_AUTH | op::SASL_STEP => {
                let is_offered = setup.mechanisms.split(' ').any(|name| name.as_bytes() == request.key);
                let reply = if is_offered { self.sasl.answer(request) } else { request.reply(status::AUTH_ERROR) };
                self.is_logged_in = reply.status == status::SUCCESS;
                reply
            }
            _ if !self.is_logged_in => request.reply(status::EACCESS),
            op::NOOP => success,
            op::SELECT_BUCKET => {
                self.has_bucket = request.key == BUCKET.as_bytes();
                if self.has_bucket { success } else { request.reply(status::EACCESS) }
            }
            _ if !self.has_bucket => request.reply(status::NO_BUCKET),
            op::GET_CLUSTER_CONFIG if setup.vbuckets > 0 => self.peer.with_map(success),
            op::GET | op::SET | op::DELETE => {
                self.peer.redirect(request).unwrap_or_else(|| self.peer.cluster.state().apply(request))
            }
            _ => request.reply(status::UNKNOWN_COMMAND),
        }
    }
}

impl State {
    fn apply(&mut self, request: &Frame) -> Frame {
        const FIRST_CAS: u64 = 0x1800_0000_0000_0000;
        let success = request.reply(status::SUCCESS);
        match self.documents.get(&request.key) {
            None if request.opcode != op::SET || request.cas != 0 => request.reply(status::KEY_ENOENT),
            Some(held) if request.opcode == op::GET => {
                Frame { cas: held.cas, datatype: held.datatype, ..success }.extras(&held.extras[..4]).value(&held.value)
            }
            Some(held) if request.cas != 0 && request.cas != held.cas => request.reply(status::KEY_EEXISTS),
            _ => {
                self.writes += 1;
                let cas = FIRST_CAS + self.writes;
                self.documents.remove(&request.key);
                if request.opcode == op::SET {
                    self.documents.insert(request.key.clone(), Frame { cas, ..request.clone() });
                }
                Frame { cas, ..success }
            }
        }
    }
}
