//! What a connection's greeting and lookups tell: the client, its features, its bucket and the names in it.

mod key_guess;

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use serde::Deserialize;

use self::key_guess::KeyGuess;
use crate::frame::names::NameBudget;
use crate::frame::{Collections, Connection, Names, Request};
use crate::protocol::{CollectionId, Decoded, Feature, Message, Opcode, ScopeId, Status};

const MAX_BUCKETS: usize = 1000;
const MAX_NAME_LENGTH: usize = 256;
const MAX_MANIFEST_LENGTH: usize = 8 << 20;

/// The names learnt in each bucket.
#[derive(Debug, Default)]
pub struct Buckets {
    by_name: HashMap<Arc<str>, Rc<RefCell<Names>>>,
    pub budget: Rc<NameBudget>,
}

impl Buckets {
    /// Names that one connection keeps to itself.
    pub fn unshared(&self) -> Rc<RefCell<Names>> {
        Rc::new(Names::within(&self.budget).into())
    }

    fn names(&mut self, bucket: &Arc<str>) -> Rc<RefCell<Names>> {
        let names = self.by_name.get(bucket).cloned().unwrap_or_else(|| self.unshared());
        if self.by_name.len() < MAX_BUCKETS {
            self.by_name.insert(Arc::clone(bucket), Rc::clone(&names));
        }
        names
    }
}

/// How far the collections feature has been negotiated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Negotiation {
    Unseen,
    Asked,
    Settled(bool),
}

#[derive(Deserialize)]
struct HelloKey {
    a: Option<String>,
    i: Option<String>,
}

#[derive(Debug)]
pub struct Session {
    pub connection: Arc<Connection>,
    negotiation: Negotiation,
    /// What the user said of collections, which overrules the capture.
    forced: Option<bool>,
    guess: KeyGuess,
    /// The connection as it was before a SELECT_BUCKET that may yet fail.
    before_select: Option<Arc<Connection>>,
}

impl Session {
    pub fn new(connection: Connection, forced: Option<bool>) -> Session {
        let (negotiation, guess) = (Negotiation::Unseen, KeyGuess::default());
        Session { connection: Arc::new(connection), negotiation, forced, guess, before_select: None }
    }

    #[inline]
    pub fn collections(&self) -> Collections {
        match (self.forced, self.negotiation, self.guess) {
            (Some(true), ..) | (None, Negotiation::Settled(true), _) => Collections::On,
            (Some(false), ..) | (_, Negotiation::Settled(false), _) | (.., KeyGuess::WithoutIds) => Collections::Off,
            (_, Negotiation::Asked, _) | (.., KeyGuess::WithIds) => Collections::Guessed,
            (.., KeyGuess::Undecided) => Collections::Off,
        }
    }

    #[inline]
    pub fn request(&mut self, request: &Message, buckets: &mut Buckets) {
        if !matches!(self.negotiation, Negotiation::Settled(_)) {
            self.guess.learn(request);
        }
        match request.header.opcode {
            Opcode::HELLO => self.greet(request),
            Opcode::SELECT_BUCKET if !request.key().is_empty() => {
                self.before_select = Some(Arc::clone(&self.connection));
                let bucket = name(request.key());
                let connection = Arc::make_mut(&mut self.connection);
                (connection.names, connection.bucket) = (buckets.names(&bucket), Some(bucket));
            }
            Opcode::DCP_OPEN | Opcode::TAP_CONNECT if !request.key().is_empty() => {
                Arc::make_mut(&mut self.connection).stream_name = Some(name(request.key()));
            }
            Opcode::COLLECTIONS_SET_MANIFEST => self.learn_manifest(request),
            _ => {}
        }
    }

    #[inline]
    pub fn reply(&mut self, reply: &Message) {
        let is_success = reply.header.status() == Some(Status::SUCCESS);
        match reply.header.opcode {
            Opcode::HELLO if reply.is_whole() => {
                let features: Arc<[Feature]> = Feature::list(reply.value()).take(256).filter(|_| is_success).collect();
                self.negotiation = Negotiation::Settled(features.contains(&Feature::COLLECTIONS));
                Arc::make_mut(&mut self.connection).features = Some(features);
            }
            Opcode::SELECT_BUCKET => {
                if let Some(before) = self.before_select.take().filter(|_| !is_success) {
                    let connection = Arc::make_mut(&mut self.connection);
                    (connection.names, connection.bucket) = (Rc::clone(&before.names), before.bucket.clone());
                }
            }
            Opcode::COLLECTIONS_GET_MANIFEST if is_success => self.learn_manifest(reply),
            _ => {}
        }
    }

    /// Takes the reply to a lookup of a collection's or a scope's ID.
    pub fn learn_id(&self, reply: &Decoded, request: &Request) {
        let request = request.message();
        let path = if request.key().is_empty() { request.value() } else { request.key() };
        let path = String::from_utf8_lossy(path);
        let mut names = self.connection.names.borrow_mut();
        if let Some(id) = reply.number("collection_id") {
            names.learn_path(CollectionId(id as u32), &path);
        } else if let Some(id) = reply.number("scope_id") {
            names.learn_scope(ScopeId(id as u32), path.split('.').next().unwrap_or_default());
        }
    }

    fn greet(&mut self, hello: &Message) {
        if hello.is_whole() {
            let asks = Feature::list(hello.value()).any(|feature| feature == Feature::COLLECTIONS);
            self.negotiation = if asks { Negotiation::Asked } else { Negotiation::Settled(false) };
        }
        let connection = Arc::make_mut(&mut self.connection);
        match serde_json::from_slice::<HelloKey>(hello.key()) {
            Ok(HelloKey { a: agent, i: id }) => {
                connection.agent = agent.map(|agent| name(agent.as_bytes()));
                connection.client_id = id.map(|id| name(id.as_bytes()));
            }
            Err(_) if hello.key().is_empty() => {}
            Err(_) => connection.agent = Some(name(hello.key())),
        }
    }

    fn learn_manifest(&self, message: &Message) {
        if let Some(json) = message.plain_value(MAX_MANIFEST_LENGTH).filter(|json| json.len() <= MAX_MANIFEST_LENGTH) {
            self.connection.names.borrow_mut().learn_manifest(&json);
        }
    }
}

fn name(bytes: &[u8]) -> Arc<str> {
    String::from_utf8_lossy(bytes.get(..MAX_NAME_LENGTH).unwrap_or(bytes)).into()
}
