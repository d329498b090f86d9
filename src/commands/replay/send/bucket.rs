//! What has been learnt of one bucket on the target: where its vbuckets are, and what its collections are called.

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use serde_json::Value;

use super::Failure;
use super::rewrite::Dialect;
use crate::client::{Address, Reply, VbucketMap};
use crate::commands::replay::job::Job;
use crate::protocol::cluster_map::ClusterMap;
use crate::protocol::{
    CollectionId, Context, DEFAULT_MAX_FRAME, Decoder, Depth, Draft, Message, Opcode, Route, Status, Vbucket, fields,
};
use crate::safe_text::escaped;

/// Gives a cluster time to agree on where a vbucket has gone.
pub const MAP_PAUSE: Duration = Duration::from_millis(50);

/// A question of our own to the target.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Lookup {
    Map,
    Manifest,
    /// The ID of a collection, given as `scope.name`, or of a scope.
    Id(Vec<u8>),
}

impl Lookup {
    pub fn request(&self) -> Draft<'_> {
        match self {
            Lookup::Map => Draft::request(Opcode::GET_CLUSTER_CONFIG),
            Lookup::Manifest => Draft::request(Opcode::COLLECTIONS_GET_MANIFEST),
            Lookup::Id(name) if name.contains(&b'.') => {
                Draft { value: name, ..Draft::request(Opcode::COLLECTIONS_GET_ID) }
            }
            Lookup::Id(name) => Draft { value: name, ..Draft::request(Opcode::COLLECTIONS_GET_SCOPE_ID) },
        }
    }
}

/// Why a job cannot be sent now.
pub enum Delay {
    /// Something is under way that wakes its lane.
    Wait,
    /// This must be asked first.
    Ask(Lookup),
    /// It cannot be sent at all.
    Fail(Failure),
}

#[derive(Default)]
enum Answer<T> {
    #[default]
    NotAsked,
    Asked,
    Known(T),
}

enum IdAnswer {
    Id(u32),
    Missing,
    /// This fails one job, and the next one asks again.
    Failed(Failure),
}

#[derive(Default)]
pub struct Bucket {
    pub name: Option<Arc<str>>,
    /// Whether a first connection has shown what the server is, and has fetched the map.
    pub is_explored: bool,
    pub is_couchbase: bool,
    /// `None` until an answer has proved it.
    pub dialect: Option<Dialect>,
    /// Rises whenever requests are routed in a new way.
    pub map_version: u64,
    map: Option<VbucketMap>,
    /// A memcached bucket has no map, and refuses every vbucket but 0.
    is_memcached_bucket: bool,
    /// Following NOT_MY_VBUCKET has led nowhere under this map, so other requests are not kept trying.
    is_map_doubted: bool,
    map_asked_at: Option<Instant>,
    uses_tls: bool,
    ids: HashMap<Vec<u8>, Answer<IdAnswer>>,
    /// `Known(None)` if the target does not give it.
    manifest: Answer<Option<Value>>,
}

impl Bucket {
    pub fn new(name: Option<Arc<str>>, uses_tls: bool) -> Bucket {
        Bucket { name, uses_tls, ..Bucket::default() }
    }

    pub fn note_explored(&mut self, is_couchbase: bool, map: Option<VbucketMap>) {
        self.is_explored = true;
        self.is_couchbase = is_couchbase;
        self.dialect = (!is_couchbase).then_some(Dialect::Plain);
        self.map = map;
    }

    pub fn vbucket_count(&self) -> Option<usize> {
        self.map.as_ref().map(|map| map.vbuckets().len())
    }

    pub fn lacks(&self, vbucket: Vbucket) -> bool {
        self.vbucket_count().is_some_and(|count| usize::from(vbucket.0) >= count)
    }

    /// The vbucket that a job has here. `named` is the one that it has unless its key decides.
    #[inline]
    pub fn vbucket_for(&self, job: &Job, key: &[u8], named: Vbucket) -> Vbucket {
        match (job.route, &self.map) {
            (Route::Key, Some(map)) => map.vbucket_of(key),
            (Route::Key, None) if self.is_memcached_bucket => Vbucket(0),
            _ => named,
        }
    }

    /// `None` if the map does not say.
    #[inline]
    pub fn node_for(&self, job: &Job, vbucket: Vbucket) -> Result<Option<&Address>, Failure> {
        let Some(map) = self.map.as_ref().filter(|_| job.route != Route::Anywhere) else { return Ok(None) };
        if !job.reads_replica {
            return Ok(map.owner(vbucket));
        }
        let no_replica = || format!("the target has no replica of vbucket {}", vbucket.0).into();
        map.replicas(vbucket).next().map(Some).ok_or_else(no_replica)
    }

    /// Takes a map that came from the node at `sender`. Says whether it was newer.
    pub fn offer_map(&mut self, json: &[u8], sender: &Address) -> bool {
        let new = match &self.map {
            Some(old) => old.updated(json, sender),
            None => VbucketMap::parse(json, sender, self.uses_tls).ok().flatten(),
        };
        let Some(new) = new else { return false };
        log::debug!("{sender} has sent a new cluster map");
        self.map = Some(new);
        self.map_version += 1;
        self.is_map_doubted = false;
        true
    }

    /// Whether a request that met NOT_MY_VBUCKET is worth sending again.
    pub fn follows(&mut self, vbucket: Vbucket, is_overdue: bool) -> bool {
        if self.is_memcached_bucket {
            return vbucket != Vbucket(0) && !is_overdue;
        }
        self.is_map_doubted |= is_overdue;
        self.is_couchbase && !self.is_map_doubted && !self.lacks(vbucket)
    }

    /// Says yes once in each pause.
    pub fn may_ask_for_map(&mut self, now: Instant) -> bool {
        self.map_asked_at.take_if(|asked| now - *asked >= MAP_PAUSE);
        let is_first = self.map_asked_at.is_none();
        self.map_asked_at.get_or_insert(now);
        is_first
    }

    /// The ID of a collection or a scope.
    #[inline]
    pub fn id_of(&mut self, name: &[u8]) -> Result<u32, Delay> {
        match self.ids.get(name) {
            Some(Answer::Known(IdAnswer::Id(id))) => Ok(*id),
            // The captured ID might be that of another collection here.
            Some(Answer::Known(IdAnswer::Missing)) => {
                Err(Delay::Fail(format!("the target has no {}", escaped(name)).into()))
            }
            Some(Answer::Known(IdAnswer::Failed(why))) => {
                let why = why.clone();
                self.ids.remove(name);
                Err(Delay::Fail(why))
            }
            Some(Answer::Asked) => Err(Delay::Wait),
            Some(Answer::NotAsked) | None => {
                self.ids.insert(name.to_vec(), Answer::Asked);
                Err(Delay::Ask(Lookup::Id(name.to_vec())))
            }
        }
    }

    /// What this ID is here, in words.
    pub fn describe(&mut self, id: CollectionId) -> Result<String, Delay> {
        match &self.manifest {
            Answer::NotAsked => {
                self.manifest = Answer::Asked;
                Err(Delay::Ask(Lookup::Manifest))
            }
            Answer::Asked => Err(Delay::Wait),
            Answer::Known(None) => Ok("The target does not say which collection has that ID".into()),
            Answer::Known(Some(manifest)) => Ok(match name_in(manifest, id) {
                Some(name) => format!("On the target that is {name}"),
                None => "The target has no collection with that ID".into(),
            }),
        }
    }

    /// Takes the reply to a lookup, which came from the node at `sender`.
    pub fn take_answer(&mut self, lookup: Lookup, message: &Message, sender: &Address) {
        let reply = match Reply::new(message) {
            Ok(reply) => reply,
            Err(error) => return self.take_failure(lookup, format!("{error:#}").into()),
        };
        match lookup {
            Lookup::Map => self.take_map(&reply, sender),
            Lookup::Manifest => {
                let manifest = serde_json::from_slice(&reply.value).ok().filter(|_| reply.status == Status::SUCCESS);
                self.manifest = Answer::Known(manifest);
            }
            Lookup::Id(name) => {
                let answer = match reply.status {
                    Status::SUCCESS => read_id(message),
                    Status::UNKNOWN_COLLECTION | Status::UNKNOWN_SCOPE => IdAnswer::Missing,
                    _ => IdAnswer::Failed(reply.refusal().to_string().into()),
                };
                self.ids.insert(name, Answer::Known(answer));
            }
        }
    }

    pub fn take_failure(&mut self, lookup: Lookup, why: Failure) {
        match lookup {
            Lookup::Map => {}
            Lookup::Manifest => self.manifest = Answer::Known(None),
            Lookup::Id(name) => {
                self.ids.insert(name, Answer::Known(IdAnswer::Failed(why)));
            }
        }
    }

    fn take_map(&mut self, reply: &Reply, sender: &Address) {
        let is_new = reply.status == Status::SUCCESS && self.offer_map(&reply.value, sender);
        if is_new || self.map.is_some() || self.is_memcached_bucket {
            return;
        }
        // A bucket with vbuckets may merely have no map yet. In its vbucket 0 no client would find the documents.
        self.is_memcached_bucket = match reply.status {
            Status::UNKNOWN_COMMAND | Status::NOT_SUPPORTED => true,
            Status::SUCCESS => {
                ClusterMap::parse(&reply.value).is_ok_and(|map| map.name.is_some() && map.vbucket_count() == 0)
            }
            _ => false,
        };
        if self.is_memcached_bucket {
            log::debug!("{sender} refuses a vbucket and has no vbucket map, so this is a memcached bucket");
            self.map_version += 1;
        } else {
            self.is_map_doubted = true;
        }
    }
}

fn read_id(reply: &Message) -> IdAnswer {
    let context = Context { collections: false, depth: Depth::Fields, max_inflated: DEFAULT_MAX_FRAME };
    let field =
        if reply.header.opcode == Opcode::COLLECTIONS_GET_ID { fields::COLLECTION_ID } else { fields::SCOPE_ID };
    match Decoder::default().decode(reply, &context).required(field) {
        Ok(id) => IdAnswer::Id(id as u32),
        Err(error) => IdAnswer::Failed(error.to_string().into()),
    }
}

fn name_in(manifest: &Value, id: CollectionId) -> Option<String> {
    let has_id = |entry: &&Value| entry["uid"].as_str().and_then(|uid| u32::from_str_radix(uid, 16).ok()) == Some(id.0);
    manifest["scopes"].as_array()?.iter().find_map(|scope| {
        let collection = scope["collections"].as_array()?.iter().find(has_id)?;
        Some(format!("{}.{}", scope["name"].as_str()?, collection["name"].as_str()?))
    })
}
