//! Queues that share one limit on their memory, for state that every connection has.

use std::collections::VecDeque;
use std::ops::Deref;

/// Every queue may hold this many items, whatever the others have taken.
const FREE_ITEMS: usize = 4;

/// Counts the memory that a group of queues has beyond their first few items.
#[derive(Debug, Default)]
pub struct Budget<const MAX_BYTES: usize> {
    used_bytes: usize,
}

/// Grows while the budget lasts, up to `MAX_ITEMS`. It must be cleared before it is dropped.
#[derive(Debug)]
pub struct BoundedQueue<T, const MAX_ITEMS: usize> {
    items: VecDeque<T>,
}

impl<T, const MAX_ITEMS: usize> Default for BoundedQueue<T, MAX_ITEMS> {
    fn default() -> Self {
        Self { items: VecDeque::new() }
    }
}

impl<T, const MAX_ITEMS: usize> BoundedQueue<T, MAX_ITEMS> {
    /// Drops `item` if the queue is full.
    #[inline]
    pub fn push_if_room<const MAX_BYTES: usize>(&mut self, item: T, budget: &mut Budget<MAX_BYTES>) {
        if self.items.len() < self.items.capacity() || self.grow(budget) {
            self.items.push_back(item);
        }
    }

    /// Drops the oldest item if the queue is full.
    #[inline]
    pub fn push_over_oldest<const MAX_BYTES: usize>(&mut self, item: T, budget: &mut Budget<MAX_BYTES>) {
        if self.items.len() == self.items.capacity() && !self.grow(budget) {
            self.items.pop_front();
        }
        self.items.push_back(item);
    }

    #[inline]
    pub fn pop_front_if(&mut self, is_due: impl FnOnce(&mut T) -> bool) -> Option<T> {
        self.items.pop_front_if(is_due)
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.items.iter_mut()
    }

    /// Gives its memory back.
    pub fn clear<const MAX_BYTES: usize>(&mut self, budget: &mut Budget<MAX_BYTES>) {
        budget.used_bytes = budget.used_bytes.saturating_sub(Self::cost(self.items.capacity()));
        *self = Self::default();
    }

    /// It starts with room for one, which is all that most connections need.
    #[inline]
    fn grow<const MAX_BYTES: usize>(&mut self, budget: &mut Budget<MAX_BYTES>) -> bool {
        let capacity = (2 * self.items.capacity()).max(1);
        let used_bytes = budget.used_bytes + Self::cost(capacity) - Self::cost(self.items.capacity());
        let has_room = capacity <= MAX_ITEMS && used_bytes <= MAX_BYTES;
        if has_room {
            budget.used_bytes = used_bytes;
            self.items.reserve_exact(capacity - self.items.len());
        }
        has_room
    }

    fn cost(capacity: usize) -> usize {
        capacity.saturating_sub(FREE_ITEMS) * size_of::<T>()
    }
}

impl<T, const MAX_ITEMS: usize> Deref for BoundedQueue<T, MAX_ITEMS> {
    type Target = VecDeque<T>;

    fn deref(&self) -> &VecDeque<T> {
        &self.items
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn queues_share_the_budget_and_give_it_back() {
        let mut budget = Budget::<12>::default();
        let (mut first, mut second) = (BoundedQueue::<u8, 64>::default(), BoundedQueue::<u8, 8>::default());
        (0..100).for_each(|item| first.push_if_room(item, &mut budget));
        (0..100).for_each(|item| second.push_over_oldest(item, &mut budget));
        assert_eq!((first.len(), first[15]), (16, 15));
        assert_eq!(*second, [96, 97, 98, 99]);
        first.clear(&mut budget);
        (0..100).for_each(|item| second.push_over_oldest(item, &mut budget));
        assert_eq!(second.len(), 8);
    }
}
