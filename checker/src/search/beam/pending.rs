//! Pending operations, counted by class. Those of one class are alike, and are spent in call order.

use std::hash::Hash;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::History;

/// Operations that do the same, each with the time of its call, in call order.
pub(super) struct Class<T> {
    pub action: T,
    pub members: Vec<(u64, u32)>,
}

impl<T: Copy + Eq + Hash> Class<T> {
    pub fn group(history: &History, pending: impl Iterator<Item = (u32, T)>) -> Vec<Self> {
        let mut classes: IndexMap<T, Vec<(u64, u32)>, FxBuildHasher> = IndexMap::default();
        for (op, action) in pending {
            classes.entry(action).or_default().push((history.rows()[op as usize].call, op));
        }
        classes.values_mut().for_each(|members| members.sort_unstable());
        classes.into_iter().map(|(action, members)| Self { action, members }).collect()
    }

    /// How many have been called by `time`.
    pub fn called_by(&self, time: u64) -> u32 {
        self.members.partition_point(|&(call, _)| call <= time) as u32
    }
}

/// Names a count of the spent operations of each class. The default is none of any.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Spent(u32);

/// Every [`Spent`] so far.
pub(super) struct Ledger {
    counts: IndexSet<Box<[u32]>, FxBuildHasher>,
    successors: FxHashMap<(Spent, u32), Spent>,
}

impl Ledger {
    pub fn new(classes: usize) -> Self {
        let counts = [vec![0; classes].into()].into_iter().collect();
        Self { counts, successors: FxHashMap::default() }
    }

    #[inline]
    pub fn counts(&self, spent: Spent) -> &[u32] {
        &self.counts[spent.0 as usize]
    }

    /// `spent`, and one more of `class`.
    pub fn spend(&mut self, spent: Spent, class: usize) -> Spent {
        *self.successors.entry((spent, class as u32)).or_insert_with(|| {
            let mut counts = self.counts[spent.0 as usize].clone();
            counts[class] += 1;
            Spent(self.counts.insert_full(counts).0 as u32)
        })
    }

    /// Whether `less` has spent no more than `more` of any class.
    #[inline]
    pub fn within(&self, less: Spent, more: Spent) -> bool {
        less == more || self.counts(less).iter().zip(self.counts(more)).all(|(a, b)| a <= b)
    }

    pub fn bytes(&self) -> usize {
        self.counts.len() * (16 + 4 * self.counts[0].len())
            + self.counts.capacity() * 40
            + self.successors.capacity() * 24
    }
}
