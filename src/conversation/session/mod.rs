//! What a connection's greeting and lookups tell: the client, its features, its bucket and the names in it.
//!
//! A `Session` sees each frame of its connection before the frame goes on, and keeps the `Connection` that the frame
//! then carries. That is a snapshot: on a change the session makes a new one, and earlier frames keep theirs. Names are
//! learnt into `Buckets`, which all connections share. A session takes a new snapshot of them at its next frame.

mod announcements;
mod buckets;
mod key_guess;
mod servers;

use std::sync::Arc;

use serde::Deserialize;

use self::buckets::BucketOnServer;
pub use self::buckets::{Buckets, MAX_NAME_BYTES};
use self::key_guess::KeyGuess;
use crate::frame::{Collections, Connection, Request};
use crate::protocol::{Context, Decoded, Decoder, Depth, Feature, Message, Opcode, Status};

const MAX_NAME_LENGTH: usize = 256;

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
    bucket: BucketOnServer,
    /// The version of the bucket's names that `connection` has.
    names_version: Option<u64>,
    /// Whether a cluster map of the bucket has been read. Clients poll for the map, and one is enough.
    has_read_map: bool,
    /// The bucket and its name as they were before a SELECT_BUCKET that may yet fail.
    before_select: Option<(BucketOnServer, Option<Arc<str>>)>,
}

impl Session {
    pub fn new(connection: Connection, forced: Option<bool>, buckets: &Buckets) -> Session {
        Session {
            connection: Arc::new(connection),
            negotiation: Negotiation::Unseen,
            forced,
            guess: KeyGuess::default(),
            bucket: buckets.unshared(),
            names_version: Some(0),
            has_read_map: false,
            before_select: None,
        }
    }

    #[inline]
    pub fn collections(&self) -> Collections {
        match (self.forced, self.negotiation, self.guess) {
            (Some(true), ..) | (None, Negotiation::Settled(true), _) => Collections::On,
            (Some(false), ..) | (_, Negotiation::Settled(false), _) | (.., KeyGuess::WithoutIds) => Collections::Off,
            (_, Negotiation::Asked, _) | (.., KeyGuess::WithIds) => Collections::Guessed,
            (.., KeyGuess::Undecided) => Collections::Undecided,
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
                self.before_select = Some((self.bucket.clone(), self.connection.bucket.clone()));
                let name = name(request.key());
                let bucket = buckets.select(&name, self.connection.server());
                self.connection.client_id.iter().for_each(|id| bucket.note_client(id));
                self.set_bucket(bucket, Some(name));
            }
            Opcode::DCP_OPEN | Opcode::TAP_CONNECT if !request.key().is_empty() => {
                Arc::make_mut(&mut self.connection).stream_name = Some(name(request.key()));
            }
            Opcode::COLLECTIONS_SET_MANIFEST => announcements::learn_manifest(request, &self.bucket),
            Opcode::DCP_SYSTEM_EVENT => self.learn_system_event(request),
            _ if !self.bucket.is_shared => return,
            _ => {}
        }
        self.refresh_names();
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
                if let Some((bucket, name)) = self.before_select.take().filter(|_| !is_success) {
                    self.set_bucket(bucket, name);
                }
            }
            Opcode::COLLECTIONS_GET_MANIFEST if is_success => announcements::learn_manifest(reply, &self.bucket),
            // Until SELECT_BUCKET is answered, a map may be that of the bucket before.
            Opcode::GET_CLUSTER_CONFIG if !self.has_read_map && self.before_select.is_none() => {
                self.has_read_map = is_success && !reply.value().is_empty();
                announcements::learn_uuid(reply, &self.bucket);
            }
            _ if !self.bucket.is_shared => return,
            _ => {}
        }
        self.refresh_names();
    }

    /// Takes the reply to a lookup of a collection's or a scope's ID.
    pub fn learn_id(&mut self, reply: &Decoded, request: &Request) {
        announcements::learn_id(reply, &request.message(), &self.bucket);
        self.refresh_names();
    }

    #[cold]
    fn learn_system_event(&self, event: &Message) {
        let context = Context { collections: self.collections().are_on(), depth: Depth::Fields, max_inflated: 0 };
        announcements::learn_system_event(event, &Decoder::default().decode(event, &context), &self.bucket);
    }

    fn set_bucket(&mut self, bucket: BucketOnServer, name: Option<Arc<str>>) {
        Arc::make_mut(&mut self.connection).bucket = name;
        self.bucket = bucket;
        self.names_version = None;
        self.has_read_map = false;
    }

    #[inline]
    fn refresh_names(&mut self) {
        let version = Some(self.bucket.version());
        if self.names_version != version {
            self.names_version = version;
            Arc::make_mut(&mut self.connection).names = self.bucket.snapshot();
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
}

fn name(bytes: &[u8]) -> Arc<str> {
    String::from_utf8_lossy(bytes.get(..MAX_NAME_LENGTH).unwrap_or(bytes)).into()
}
