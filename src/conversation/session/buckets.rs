//! The names that servers have given in each bucket, within one limit on memory.

use std::cell::{Cell, RefCell};
use std::net::SocketAddr;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;

use super::servers::{ServerIndex, Servers};
use crate::frame::Names;
use crate::frame::names::{Claim, Claims, DEFAULT_NAME};
use crate::protocol::{CollectionId, Labels, ScopeId};

/// For the names of all buckets together: about 120,000.
pub const MAX_NAME_BYTES: usize = 24 << 20;
const MAX_BUCKETS: usize = 1000;
const MAX_NAME_LENGTH: usize = 251;
/// What a name takes besides its text.
const NAME_OVERHEAD: usize = 176;

/// The memory that all names hold.
#[derive(Debug, Default)]
struct Budget {
    used: Cell<usize>,
    is_exceeded: Cell<bool>,
}

#[derive(Debug, Default)]
pub struct Buckets {
    by_name: HashMap<Arc<str>, Rc<RefCell<Bucket>>>,
    budget: Rc<Budget>,
}

impl Buckets {
    /// Whether a name has been refused at the limit on memory.
    pub fn is_full(&self) -> bool {
        self.budget.is_exceeded.get()
    }

    /// Names that one connection keeps to itself.
    pub fn unshared(&self) -> BucketOnServer {
        let bucket = Rc::new(RefCell::new(Bucket::new(&self.budget)));
        let server = bucket.borrow_mut().servers.find_or_add(None).unwrap_or_default();
        BucketOnServer { bucket, server, is_shared: false }
    }

    pub fn select(&mut self, name: &Arc<str>, address: Option<SocketAddr>) -> BucketOnServer {
        if self.by_name.len() < MAX_BUCKETS && !self.by_name.contains_key(name) {
            self.by_name.insert(Arc::clone(name), Rc::new(RefCell::new(Bucket::new(&self.budget))));
        }
        let shared = self.by_name.get(name).and_then(|bucket| {
            let server = bucket.borrow_mut().servers.find_or_add(address)?;
            Some(BucketOnServer { bucket: Rc::clone(bucket), server, is_shared: true })
        });
        shared.unwrap_or_else(|| self.unshared())
    }
}

#[derive(Clone, Copy)]
enum Id {
    Scope(ScopeId),
    Collection(CollectionId),
}

/// All buckets of one name.
#[derive(Debug)]
struct Bucket {
    scopes: Claims,
    collections: Claims,
    servers: Servers,
    /// Rises with every change, so that a connection can tell that its snapshot is old.
    version: u64,
    memory_bytes: usize,
    budget: Rc<Budget>,
}

impl Bucket {
    fn new(budget: &Rc<Budget>) -> Bucket {
        let (scopes, collections, servers) = Default::default();
        Bucket { scopes, collections, servers, version: 0, memory_bytes: 0, budget: Rc::clone(budget) }
    }

    /// Replaces what `server` has said of the ID before.
    fn claim(&mut self, server: ServerIndex, id: Id, name: &str) {
        let (tree, id) = match id {
            Id::Scope(id) => (&mut self.scopes, id.0),
            Id::Collection(id) => (&mut self.collections, id.0),
        };
        let old = tree.get(id).map_or(&[][..], Vec::as_slice);
        let (mut own, mut others) = (Claim { name: name.into(), servers: server.as_set() }, Vec::new());
        for claim in old {
            let servers = claim.servers & !server.as_set();
            match fuller_name(&claim.name, &own.name) {
                Some(name) => own = Claim { name: Arc::clone(name), servers: own.servers | servers },
                None if servers == 0 => {}
                None => others.push(Claim { name: Arc::clone(&claim.name), servers }),
            }
        }
        if old.contains(&own) {
            return;
        }
        let disagreeing = others.iter().fold(0, |servers, claim| servers | claim.servers);
        let new = [others, vec![own]].concat();
        let used = self.budget.used.get() + memory_bytes(&new) - memory_bytes(old);
        if used > MAX_NAME_BYTES {
            self.budget.is_exceeded.set(true);
        } else {
            self.memory_bytes = self.memory_bytes + memory_bytes(&new) - memory_bytes(old);
            self.budget.used.set(used);
            tree.insert(id, new);
        }
        self.servers.note_disagreement(server, disagreeing);
        self.version += 1;
    }
}

impl Drop for Bucket {
    fn drop(&mut self) {
        self.budget.used.update(|used| used - self.memory_bytes);
    }
}

fn memory_bytes(claims: &[Claim]) -> usize {
    claims.iter().map(|claim| NAME_OVERHEAD + claim.name.len()).sum()
}

/// `None` if the names disagree. `0x8.orders`, whose scope is known only by its number, agrees with `shop.orders`.
fn fuller_name<'a>(one: &'a Arc<str>, other: &'a Arc<str>) -> Option<&'a Arc<str>> {
    let is_part_of = |short: &str, full: &str| match (short.split_once('.'), full.split_once('.')) {
        (Some((scope, name)), Some((_, full_name))) => scope.starts_with("0x") && name == full_name,
        _ => false,
    };
    if one == other || is_part_of(other, one) { Some(one) } else { is_part_of(one, other).then_some(other) }
}

/// Where one connection learns names, and where it looks them up.
#[derive(Clone, Debug)]
pub struct BucketOnServer {
    bucket: Rc<RefCell<Bucket>>,
    server: ServerIndex,
    /// Whether other connections can change the names.
    pub is_shared: bool,
}

impl BucketOnServer {
    #[inline]
    pub fn version(&self) -> u64 {
        self.bucket.borrow().version
    }

    pub fn snapshot(&self) -> Names {
        let bucket = self.bucket.borrow();
        let sources = bucket.servers.sources(self.server);
        Names { scopes: bucket.scopes.clone(), collections: bucket.collections.clone(), sources }
    }

    pub fn note_uuid(&self, uuid: Arc<str>) {
        let mut bucket = self.bucket.borrow_mut();
        let is_news = bucket.servers.note_uuid(self.server, uuid);
        bucket.version += u64::from(is_news);
    }

    /// An SDK's ID for a connection is that of its instance, a slash, and a part for the socket.
    pub fn note_client(&self, connection_id: &str) {
        if let Some((instance, _)) = connection_id.split_once('/') {
            let mut bucket = self.bucket.borrow_mut();
            let is_news = bucket.servers.note_client(self.server, instance);
            bucket.version += u64::from(is_news);
        }
    }

    pub fn learn_scope(&self, id: ScopeId, name: &str) {
        if name.len() <= MAX_NAME_LENGTH {
            self.bucket.borrow_mut().claim(self.server, Id::Scope(id), or_default(name));
        }
    }

    /// A scope whose name is not known stands as its number.
    pub fn learn_collection(&self, id: CollectionId, scope: ScopeId, name: &str) {
        let path = match self.snapshot().scope(scope) {
            Some(scope) => format!("{scope}.{name}"),
            None => format!("{:#x}.{name}", scope.0),
        };
        self.learn_path(id, &path);
    }

    /// Takes `scope.collection`, in which an empty part is the default one.
    pub fn learn_path(&self, id: CollectionId, path: &str) {
        let Some((scope, name)) = path.split_once('.') else { return };
        if path.len() <= 2 * MAX_NAME_LENGTH + 1 {
            let path = format!("{}.{}", or_default(scope), or_default(name));
            self.bucket.borrow_mut().claim(self.server, Id::Collection(id), &path);
        }
    }
}

fn or_default(name: &str) -> &str {
    if name.is_empty() { DEFAULT_NAME } else { name }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The bucket `travel` on each of some servers.
    fn servers<const N: usize>() -> [BucketOnServer; N] {
        let mut buckets = Buckets::default();
        std::array::from_fn(|host| buckets.select(&"travel".into(), Some(([192, 0, 2, host as u8], 11210).into())))
    }

    fn names<const N: usize>(servers: &[BucketOnServer; N], id: u32) -> [String; N] {
        servers.each_ref().map(|server| server.snapshot().collection(CollectionId(id)).unwrap_or("-").into())
    }

    #[test]
    fn servers_share_names_until_they_disagree() {
        let servers = servers();
        servers[0].learn_path(CollectionId(8), "shop.orders");
        servers[0].learn_path(CollectionId(9), "shop.items");
        let before = servers[1].snapshot();
        assert_eq!(names(&servers, 8), ["shop.orders"; 3]);
        servers[1].learn_path(CollectionId(8), "shop.users");
        assert_eq!(names(&servers, 8), ["shop.orders", "shop.users", "-"]);
        assert_eq!(names(&servers, 9), ["shop.items", "-", "shop.items"]);
        assert_eq!(before.collection(CollectionId(8)), Some("shop.orders"));
    }

    #[test]
    fn a_shared_client_or_uuid_tells_the_cluster() {
        let servers = servers();
        servers[0].learn_path(CollectionId(8), "shop.orders");
        servers[0].learn_path(CollectionId(9), "shop.items");
        servers[1].learn_path(CollectionId(8), "shop.users");
        servers[0].note_client("aa/01");
        servers[2].note_client("aa/02");
        servers[1].note_uuid("bb".into());
        servers[3].note_uuid("bb".into());
        assert_eq!(names(&servers, 8), ["shop.orders", "shop.users", "shop.orders", "shop.users"]);
        assert_eq!(names(&servers, 9), ["shop.items", "-", "shop.items", "-"]);
    }

    #[test]
    fn buckets_with_different_uuids_share_nothing() {
        let servers = servers();
        servers[0].note_uuid("aa".into());
        servers[1].note_uuid("bb".into());
        servers[0].learn_path(CollectionId(8), "shop.orders");
        assert_eq!(names(&servers, 8), ["shop.orders", "-"]);
    }

    #[test]
    fn an_unnamed_scope_or_a_new_name_on_one_server_is_no_disagreement() {
        let servers = servers();
        servers[0].learn_collection(CollectionId(8), ScopeId(9), "orders");
        assert_eq!(names(&servers, 8), ["0x9.orders"; 2]);
        servers[1].learn_path(CollectionId(8), "shop.orders");
        assert_eq!(names(&servers, 8), ["shop.orders"; 2]);
        servers[0].learn_path(CollectionId(10), "shop.old");
        servers[0].learn_path(CollectionId(10), "shop.new");
        assert_eq!(names(&servers, 10), ["shop.new"; 2]);
    }
}
