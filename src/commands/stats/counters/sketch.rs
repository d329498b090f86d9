//! The heaviest items of a stream, in fixed memory.
//!
//! An item has `N` weights, such as its requests and its bytes. When the table is full, it keeps the items that are
//! heaviest by any one weight, which fill half of it at most, and drops the others. An item that comes in after that
//! may have been seen and dropped before, with at most the weight of the heaviest that was dropped. That is its
//! `doubts`: its true weight lies between what was counted, and that plus the doubt.

use std::cmp::Reverse;
use std::ops::Range;

use foldhash::HashMap;

#[derive(Clone)]
pub struct Entry<T, const N: usize> {
    /// What it has had since it came in.
    pub weights: [u64; N],
    /// What it may have had before.
    pub doubts: [u64; N],
    pub item: T,
    id: u64,
    name: Range<u32>,
}

impl<T, const N: usize> Entry<T, N> {
    pub fn at_most(&self, weight: usize) -> u64 {
        self.weights[weight] + self.doubts[weight]
    }
}

#[derive(Clone)]
pub struct Sketch<T, const N: usize> {
    entries: Vec<Entry<T, N>>,
    indexes: HashMap<u64, u32>,
    /// End to end, so that a new item allocates nothing.
    names: Vec<u8>,
    capacity: usize,
    doubts: [u64; N],
}

impl<T, const N: usize> Sketch<T, N> {
    pub fn new(capacity: usize) -> Self {
        Sketch { entries: Vec::new(), indexes: HashMap::default(), names: Vec::new(), capacity, doubts: [0; N] }
    }

    /// The entry of the item for which the hash `id` stands. `on_drop` is given those that have to make room.
    #[inline]
    pub fn entry(
        &mut self,
        id: u64,
        name: &[u8],
        new_item: impl FnOnce() -> T,
        on_drop: impl FnMut(&Entry<T, N>, &[u8]),
    ) -> &mut Entry<T, N> {
        if self.entries.len() > self.capacity {
            self.drop_light_entries(on_drop);
        }
        let next = self.entries.len() as u32;
        let index = *self.indexes.entry(id).or_insert(next);
        if index == next {
            let start = self.names.len() as u32;
            self.names.extend_from_slice(name);
            let name = start..self.names.len() as u32;
            self.entries.push(Entry { weights: [0; N], doubts: self.doubts, item: new_item(), id, name });
        }
        &mut self.entries[index as usize]
    }

    #[cold]
    fn drop_light_entries(&mut self, mut on_drop: impl FnMut(&Entry<T, N>, &[u8])) {
        let kept_by_each_weight = self.capacity / (2 * N);
        for weight in 0..N {
            let mut bounds: Vec<_> = self.entries.iter().map(|entry| Reverse(entry.at_most(weight))).collect();
            let Reverse(heaviest_dropped) = *bounds.select_nth_unstable(kept_by_each_weight).1;
            self.doubts[weight] = self.doubts[weight].max(heaviest_dropped);
        }
        let mut names_end = 0;
        self.entries.retain_mut(|entry| {
            let name = entry.name.start as usize..entry.name.end as usize;
            if (0..N).all(|weight| entry.at_most(weight) <= self.doubts[weight]) {
                on_drop(entry, &self.names[name]);
                return false;
            }
            self.names.copy_within(name.clone(), names_end as usize);
            entry.name = names_end..names_end + name.len() as u32;
            names_end = entry.name.end;
            true
        });
        self.names.truncate(names_end as usize);
        self.indexes.clear();
        self.indexes.extend(self.entries.iter().zip(0..).map(|(entry, index)| (entry.id, index)));
    }

    /// With their names, in the order in which they came in.
    pub fn entries(&self) -> impl Iterator<Item = (&Entry<T, N>, &[u8])> {
        self.entries.iter().map(|entry| (entry, &self.names[entry.name.start as usize..entry.name.end as usize]))
    }

    /// Those that have this weight at all, the heaviest first.
    pub fn heaviest(&self, weight: usize) -> impl Iterator<Item = (&Entry<T, N>, &[u8])> {
        let mut entries: Vec<_> = self.entries().filter(|(entry, _)| entry.weights[weight] > 0).collect();
        entries.sort_by_key(|(entry, _)| Reverse(entry.weights[weight]));
        entries.into_iter()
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
        fn each_true_weight_lies_within_its_doubt(
            items in prop::collection::vec((prop_oneof![0..3u8, any::<u8>()], 1..90u64), 0..2000),
        ) {
            let name_of = |item: u8| vec![item; 1 + usize::from(item % 5)];
            let (mut sketch, mut truth, mut dropped) = (Sketch::<u8, 2>::new(64), [[0; 256]; 2], 0);
            for &(item, bytes) in &items {
                let entry = sketch.entry(item.into(), &name_of(item), || item, |entry, _| dropped += entry.weights[0]);
                for (weight, amount) in [1, bytes].into_iter().enumerate() {
                    entry.weights[weight] += amount;
                    truth[weight][usize::from(item)] += amount;
                }
            }
            let kept: u64 = sketch.entries().map(|(entry, _)| entry.weights[0]).sum();
            prop_assert_eq!(kept + dropped, items.len() as u64);
            for (weight, mut truth) in truth.into_iter().enumerate() {
                let total: u64 = truth.iter().sum();
                for (entry, name) in sketch.heaviest(weight) {
                    prop_assert_eq!(name, name_of(entry.item));
                    let true_weight = std::mem::take(&mut truth[usize::from(entry.item)]);
                    prop_assert!((entry.weights[weight]..=entry.at_most(weight)).contains(&true_weight));
                }
                prop_assert!(truth.iter().all(|&of_dropped_item| of_dropped_item <= total / 16));
            }
        }
    }
}
