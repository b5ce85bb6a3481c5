//! What a search has seen. Entries are compared in full: no verdict rests on a hash.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::lanes::NONE;

/// The pending operations used on the current path, and every such set before it, as a tree.
pub(super) struct Spent {
    nodes: Vec<Node>,
    current: u32,
    /// By class, the nodes on the current path.
    path: Vec<Vec<u32>>,
}

/// Its parent's set, and one more operation: number `index` of `class`.
#[derive(Clone, Copy)]
struct Node {
    parent: u32,
    class: u32,
    index: u32,
}

impl Spent {
    pub fn new(classes: usize) -> Self {
        Self { nodes: Vec::new(), current: NONE, path: vec![Vec::new(); classes] }
    }

    #[inline]
    pub fn count(&self, class: usize) -> usize {
        self.path[class].len()
    }

    pub fn spend(&mut self, class: usize) {
        self.nodes.push(Node {
            parent: self.current,
            class: class as u32,
            index: self.count(class) as u32,
        });
        self.current = self.nodes.len() as u32 - 1;
        self.path[class].push(self.current);
    }

    pub fn refund(&mut self) {
        let node = self.nodes[self.current as usize];
        self.path[node.class as usize].pop();
        self.current = node.parent;
    }

    /// Whether the current set includes the one that ends at `id`.
    #[inline]
    fn includes(&self, mut id: u32) -> bool {
        while let Some(node) = self.nodes.get(id as usize) {
            match self.path[node.class as usize].get(node.index as usize) {
                None => return false,
                Some(&on_path) if on_path == id => return true,
                Some(_) => id = node.parent,
            }
        }
        true
    }

    pub fn bytes(&self) -> usize {
        self.nodes.capacity() * size_of::<Node>()
    }
}

/// The configurations visited: a state, a position in each lane, and the pending operations spent.
#[derive(Default)]
pub(super) struct Visited {
    /// From the hash of a state and positions to the latest entry that has it.
    latest: FxHashMap<u64, u32>,
    /// Entries of one width: the previous entry with that hash, spent set, state, positions.
    entries: Vec<u32>,
    /// Entries compared so far.
    pub probes: u64,
}

impl Visited {
    /// Records a configuration, unless one was visited that differs only by having spent no more.
    #[inline]
    pub fn insert(&mut self, state: u32, heads: &[u32], spent: &Spent) -> bool {
        let width = 3 + heads.len();
        let latest = self.latest.entry(FxBuildHasher.hash_one((state, heads))).or_insert(NONE);
        let mut id = *latest;
        while id != NONE {
            self.probes += 1;
            let entry = &self.entries[id as usize * width..][..width];
            if spent.includes(entry[1]) && entry[2] == state && entry[3..] == *heads {
                return false;
            }
            id = entry[0];
        }
        let previous = std::mem::replace(latest, (self.entries.len() / width) as u32);
        self.entries.extend_from_slice(&[previous, spent.current, state]);
        self.entries.extend_from_slice(heads);
        true
    }

    pub fn bytes(&self) -> usize {
        self.latest.capacity() * 20 + self.entries.capacity() * 4
    }
}
