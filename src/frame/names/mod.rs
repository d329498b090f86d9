//! The names of a bucket's scopes and collections.

use std::cell::Cell;
use std::hash::Hash;
use std::rc::Rc;

use foldhash::HashMap;
use serde::Deserialize;

use crate::protocol::{CollectionId, Labels, ScopeId};

/// For the names of all buckets together: about 200,000.
pub const MAX_NAME_BYTES: usize = 24 << 20;
/// What a name takes besides its text.
const NAME_OVERHEAD: usize = 96;
const MAX_NAME_LENGTH: usize = 251;
const DEFAULT: &str = "_default";

/// The memory that all names hold.
#[derive(Debug, Default)]
pub struct NameBudget {
    used: Cell<usize>,
    is_exceeded: Cell<bool>,
}

impl NameBudget {
    /// Whether a name has been refused.
    pub fn is_exceeded(&self) -> bool {
        self.is_exceeded.get()
    }

    fn insert<Id: Hash + Eq>(&self, names: &mut HashMap<Id, Box<str>>, id: Id, name: Box<str>) {
        let used = self.used.get() + memory_bytes(&name) - names.get(&id).map_or(0, |old| memory_bytes(old));
        if used > MAX_NAME_BYTES {
            return self.is_exceeded.set(true);
        }
        self.used.set(used);
        names.insert(id, name);
    }
}

fn memory_bytes(name: &str) -> usize {
    NAME_OVERHEAD + name.len()
}

/// A server never uses an ID twice, so a dropped collection keeps its name.
#[derive(Debug, Default)]
pub struct Names {
    scopes: HashMap<ScopeId, Box<str>>,
    collections: HashMap<CollectionId, Box<str>>,
    budget: Rc<NameBudget>,
}

impl Drop for Names {
    fn drop(&mut self) {
        let freed: usize = self.scopes.values().chain(self.collections.values()).map(|name| memory_bytes(name)).sum();
        self.budget.used.update(|used| used - freed);
    }
}

#[derive(Deserialize)]
struct Manifest {
    scopes: Vec<Entry>,
}

#[derive(Deserialize)]
struct Entry {
    name: String,
    uid: String,
    #[serde(default)]
    collections: Vec<Entry>,
}

impl Entry {
    fn id(&self) -> Option<u32> {
        u32::from_str_radix(&self.uid, 16).ok()
    }
}

impl Names {
    pub fn within(budget: &Rc<NameBudget>) -> Names {
        Names { scopes: HashMap::default(), collections: HashMap::default(), budget: Rc::clone(budget) }
    }

    pub fn learn_manifest(&mut self, json: &[u8]) {
        let Ok(manifest) = serde_json::from_slice::<Manifest>(json) else { return };
        for scope in &manifest.scopes {
            let Some(scope_id) = scope.id().map(ScopeId) else { continue };
            self.learn_scope(scope_id, &scope.name);
            for collection in &scope.collections {
                if let Some(id) = collection.id() {
                    self.learn_collection(CollectionId(id), scope_id, &collection.name);
                }
            }
        }
    }

    pub fn learn_scope(&mut self, id: ScopeId, name: &str) {
        if name.len() <= MAX_NAME_LENGTH {
            self.budget.insert(&mut self.scopes, id, or_default(name).into());
        }
    }

    /// A scope whose name is not known stands as its number.
    pub fn learn_collection(&mut self, id: CollectionId, scope: ScopeId, name: &str) {
        match self.scope(scope) {
            Some(scope) => self.learn_path(id, &format!("{scope}.{name}")),
            None if self.collection(id).is_none() => self.learn_path(id, &format!("{:#x}.{name}", scope.0)),
            None => {}
        }
    }

    /// Takes `scope.collection`, in which an empty part is the default one.
    pub fn learn_path(&mut self, id: CollectionId, path: &str) {
        let Some((scope, name)) = path.split_once('.') else { return };
        if path.len() <= 2 * MAX_NAME_LENGTH + 1 {
            self.budget.insert(&mut self.collections, id, format!("{}.{}", or_default(scope), or_default(name)).into());
        }
    }
}

fn or_default(name: &str) -> &str {
    if name.is_empty() { DEFAULT } else { name }
}

impl Labels for Names {
    fn collection(&self, id: CollectionId) -> Option<&str> {
        if id == CollectionId::DEFAULT {
            Some("_default._default")
        } else {
            self.collections.get(&id).map(|name| &**name)
        }
    }

    fn scope(&self, id: ScopeId) -> Option<&str> {
        if id == ScopeId(0) { Some(DEFAULT) } else { self.scopes.get(&id).map(|name| &**name) }
    }
}
