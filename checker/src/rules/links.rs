//! The order that commit-with links claim.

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
        let mut sorted: Vec<u32> = (0..links.len() as u32).collect();
        // Each thread meets an object's generations in order, and a merge sort uses those runs.
        sorted.sort_by_key(|&link| links[link as usize]);

        let mut group_of = vec![0; links.len()];
        let mut unplaced = Vec::with_capacity(2 * links.len());
        let mut previous: Option<Link> = None;
        for index in sorted {
            let link = links[index as usize];
            if previous.is_none_or(|previous| previous.object != link.object) {
                unplaced.push(0);
            }
            if previous.replace(link) != Some(link) {
                unplaced.push(0);
            }
            let group = unplaced.len() - 1;
            unplaced[group] += 1;
            group_of[index as usize] = group as u32;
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
