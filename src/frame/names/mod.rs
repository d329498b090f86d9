//! The names of a bucket's scopes and collections, as one server would give them at one moment.
//!
//! A client asks one node for a collection's ID and then uses it on all nodes, so names are shared between the servers
//! that have a bucket of the same name. But two clusters can each have such a bucket, and use one ID for different
//! collections. So each name is kept with the servers that gave it, and `Names` chooses among them.

mod id_tree;

use std::sync::Arc;

pub use self::id_tree::IdTree;
use crate::protocol::{CollectionId, Labels, ScopeId};

pub const DEFAULT_NAME: &str = "_default";

/// One bit for each server that has the bucket.
pub type ServerSet = u128;

/// A name for an ID, and the servers that gave it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Claim {
    pub name: Arc<str>,
    pub servers: ServerSet,
}

/// All the names that were given for each ID. A server never uses an ID twice, so a dropped collection keeps its name.
pub type Claims = IdTree<Vec<Claim>>;

/// A snapshot: it is cheap to copy, and never changes.
#[derive(Clone, Debug, Default)]
pub struct Names {
    pub scopes: Claims,
    pub collections: Claims,
    /// Whose word counts, in order: the server itself, the known nodes of its cluster, and the servers that may be.
    pub sources: [ServerSet; 3],
}

impl Names {
    /// The first of the sources that knows the ID decides. If its servers disagree, the ID has no name.
    #[inline]
    fn choose<'a>(&self, claims: &'a [Claim]) -> Option<&'a str> {
        for servers in self.sources {
            let mut given = claims.iter().filter(|claim| claim.servers & servers != 0);
            if let Some(claim) = given.next() {
                return given.next().is_none().then_some(&*claim.name);
            }
        }
        None
    }
}

impl Labels for Names {
    fn collection(&self, id: CollectionId) -> Option<&str> {
        if id == CollectionId::DEFAULT { Some("_default._default") } else { self.choose(self.collections.get(id.0)?) }
    }

    fn scope(&self, id: ScopeId) -> Option<&str> {
        if id == ScopeId(0) { Some(DEFAULT_NAME) } else { self.choose(self.scopes.get(id.0)?) }
    }
}
