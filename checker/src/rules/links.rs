//! The order that commit-with links claim.

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::buckets::Buckets;
use crate::{History, Link};

/// Equal links form a group, and the groups of one object form a chain.
pub(super) struct LinkOrder {
    /// By link.
    group_of: Vec<u32>,
    /// By group, how many of its links are not placed. An empty group precedes each chain.
    unplaced: Vec<u32>,
}

impl LinkOrder {
    pub fn new(history: &History) -> Self {
        let links = history.links();
        let mut numbers = FxHashMap::with_capacity_and_hasher(links.len().min(14), FxBuildHasher);
        let number = |link: &Link| {
            let fresh = numbers.len() as u32;
            *numbers.entry(link.object).or_insert(fresh)
        };
        // Holds the number of each link's object until it is given its group.
        let mut group_of: Vec<u32> = links.iter().map(number).collect();
        let objects = numbers.len() as u32;
        drop(numbers);
        let entries = group_of.iter().zip(links).zip(0u32..);
        let mut chains = Buckets::new(
            objects,
            entries
                .map(|((&object, link), index)| (object, (link.generation, link.is_read, index))),
        );

        let mut unplaced = Vec::with_capacity(links.len() + objects as usize);
        for object in 0..objects {
            let chain = chains.at_mut(object);
            // Each thread meets an object's generations in order, so this only merges a few runs.
            chain.sort();
            unplaced.push(0);
            for group in chain.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
                group
                    .iter()
                    .for_each(|&(.., link)| group_of[link as usize] = unplaced.len() as u32);
                unplaced.push(group.len() as u32);
            }
        }
        Self { group_of, unplaced }
    }

    /// Whether every other operation that is linked before `op` is placed.
    #[inline]
    pub fn allows(&self, history: &History, op: usize) -> bool {
        let groups = &self.group_of[history.link_range(op)];
        groups.iter().all(|&group| {
            let waiting = self.unplaced[group as usize - 1] as usize;
            waiting == 0 || waiting == groups.iter().filter(|&&own| own == group - 1).count()
        })
    }

    #[inline]
    pub fn place(&mut self, history: &History, op: usize) {
        for &group in &self.group_of[history.link_range(op)] {
            self.unplaced[group as usize] -= 1;
        }
    }
}
