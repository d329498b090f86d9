//! A map from IDs to values that can be copied in constant time.

use std::sync::Arc;

/// A digital search tree: each node holds one entry, and the next bit of an ID chooses between its two children. So
/// no path is longer than an ID has bits. Copies share their nodes, and a change copies only the path to its entry.
#[derive(Clone, Debug)]
pub struct IdTree<T>(Option<Arc<Node<T>>>);

#[derive(Clone, Debug)]
struct Node<T> {
    id: u32,
    value: T,
    children: [IdTree<T>; 2],
}

impl<T> Default for IdTree<T> {
    fn default() -> Self {
        IdTree(None)
    }
}

impl<T: Clone + Default> IdTree<T> {
    #[inline]
    pub fn get(&self, id: u32) -> Option<&T> {
        let (mut node, mut bits) = (self.0.as_deref()?, id);
        while node.id != id {
            node = node.children[bits as usize & 1].0.as_deref()?;
            bits >>= 1;
        }
        Some(&node.value)
    }

    pub fn insert(&mut self, id: u32, value: T) {
        let (mut tree, mut bits) = (self, id);
        loop {
            let new_node = || Arc::new(Node { id, value: T::default(), children: Default::default() });
            let node = Arc::make_mut(tree.0.get_or_insert_with(new_node));
            if node.id == id {
                node.value = value;
                return;
            }
            tree = &mut node.children[bits as usize & 1];
            bits >>= 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_does_not_see_later_changes() {
        let ids = || (0..300).chain((0..32).map(|bit| u32::MAX << bit));
        let mut tree = IdTree::default();
        ids().for_each(|id| tree.insert(id, id));
        let copy = tree.clone();
        ids().chain([300]).for_each(|id| tree.insert(id, !id));
        assert!(ids().all(|id| copy.get(id) == Some(&id) && tree.get(id) == Some(&!id)));
        assert_eq!((copy.get(300), tree.get(300)), (None, Some(&!300)));
    }
}
