//! The heaviest items of a stream, in fixed memory.
//!
//! When the table is full, its lighter half goes. An item that comes in after that may have been seen and dropped
//! before, with at most the weight of the heaviest that went: that is its doubt.

use std::cmp::Reverse;
use std::ops::Range;

use foldhash::HashMap;

pub struct Entry<T> {
    /// What it has had at least.
    pub weight: u64,
    /// What it may have had besides.
    pub doubt: u64,
    pub owner: T,
    id: u64,
    name: Range<u32>,
}

pub struct Sketch<T> {
    entries: Vec<Entry<T>>,
    indexes: HashMap<u64, u32>,
    /// End to end, so that a new item allocates nothing.
    names: Vec<u8>,
    capacity: usize,
    doubt: u64,
}

impl<T> Sketch<T> {
    pub fn new(capacity: usize) -> Self {
        Sketch { entries: Vec::new(), indexes: HashMap::default(), names: Vec::new(), capacity, doubt: 0 }
    }

    /// `id` is a hash that stands for the item.
    #[inline]
    pub fn add(&mut self, id: u64, weight: u64, name: &[u8], owner: impl FnOnce() -> T) {
        let next = self.entries.len() as u32;
        let index = *self.indexes.entry(id).or_insert(next);
        if let Some(entry) = self.entries.get_mut(index as usize) {
            entry.weight += weight;
            return;
        }
        let start = self.names.len() as u32;
        self.names.extend_from_slice(name);
        self.entries.push(Entry {
            weight,
            doubt: self.doubt,
            owner: owner(),
            id,
            name: start..self.names.len() as u32,
        });
        if self.entries.len() > self.capacity {
            self.drop_lighter_half();
        }
    }

    #[cold]
    fn drop_lighter_half(&mut self) {
        let mut bounds: Vec<_> = self.entries.iter().map(|entry| entry.weight + entry.doubt).collect();
        self.doubt = *bounds.select_nth_unstable(self.capacity / 2).1;
        self.entries.retain(|entry| entry.weight + entry.doubt > self.doubt);
        self.indexes.clear();
        let mut end = 0;
        for (index, entry) in self.entries.iter_mut().enumerate() {
            self.indexes.insert(entry.id, index as u32);
            self.names.copy_within(entry.name.start as usize..entry.name.end as usize, end as usize);
            entry.name = end..end + entry.name.len() as u32;
            end = entry.name.end;
        }
        self.names.truncate(end as usize);
    }

    pub fn heaviest(&self, count: usize) -> impl Iterator<Item = (&Entry<T>, &[u8])> {
        let mut entries: Vec<_> = self.entries.iter().collect();
        entries.sort_by_key(|entry| Reverse(entry.weight));
        entries.into_iter().take(count).map(|it| (it, &self.names[it.name.start as usize..it.name.end as usize]))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), cases: 64, ..Config::default() })]

        #[test]
        fn the_true_weight_lies_within_the_doubt(items in prop::collection::vec((prop_oneof![0..3u8, any::<u8>()], 1..9u64), 0..2000)) {
            let (mut sketch, mut weights) = (Sketch::new(32), [0; 256]);
            for &(item, weight) in &items {
                sketch.add(item.into(), weight, &vec![item; 1 + usize::from(item % 5)], || ());
                weights[usize::from(item)] += weight;
            }
            for (entry, name) in sketch.heaviest(usize::MAX) {
                prop_assert_eq!(name, vec![entry.id as u8; 1 + entry.id as usize % 5]);
                let weight = std::mem::take(&mut weights[entry.id as usize]);
                prop_assert!((entry.weight..=entry.weight + entry.doubt).contains(&weight));
            }
            let total: u64 = items.iter().map(|(_, weight)| weight).sum();
            prop_assert!(weights.iter().all(|&dropped| dropped <= total / 16));
        }
    }
}
