//! The multicopy template: Patel, Krishna, Shasha and Wies, "Verifying Concurrent Multicopy Search
//! Structures" (2021).
//!
//! A log-structured merge structure in memory. Every write goes into the root, and compaction moves
//! copies down to larger nodes, so a key may have a copy in several. The edges that leave a node
//! share out the keys, which gives each key one path. The invariant is that its copies get older
//! along that path, and the first is the newest: see [`MulticopyMap::check_recency`].
//!
//! An upsert takes effect when it has the root's lock and room. A search takes effect in hindsight:
//! what it finds may have been overwritten since it left the root. Everything is under a lock, so
//! there is no ordering to choose, and no node ever leaves. Every operation is blocking.

use std::collections::BTreeMap;
// The map outlives every call, so no call drops a node, and these counts need no modelling.
use std::sync::Arc;

use ghostlin::harness::{Arg, Harness};
use ghostlin::model::sync::{Condvar, Mutex};
use ghostlin::model::{commit, invariant};

type Key = i64;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Version {
    /// `None` is a tombstone.
    value: Option<i64>,
    /// Ghost state: how many upserts of its key came before it.
    number: u64,
}

struct Contents {
    copies: BTreeMap<Key, Version>,
    /// The node is full with this many copies. Any but the root may get more before it is
    /// compacted.
    capacity: usize,
    /// For even keys and for odd ones.
    successors: Option<[Arc<Node>; 2]>,
}

impl Contents {
    fn is_full(&self) -> bool {
        self.copies.len() >= self.capacity
    }

    fn successor(&self, key: Key) -> Option<&Arc<Node>> {
        Some(&self.successors.as_ref()?[key.rem_euclid(2) as usize])
    }
}

struct Node {
    contents: Mutex<Contents>,
}

impl Node {
    fn new(capacity: usize, successors: Option<[Arc<Node>; 2]>) -> Arc<Self> {
        let contents = Contents { copies: BTreeMap::new(), capacity, successors };
        Arc::new(Node { contents: Mutex::new(contents) })
    }
}

/// What is added below a full node that has no successor.
#[derive(Clone, Copy)]
pub enum Shape {
    /// One node.
    Chain,
    /// A diamond: a node for the even keys and one for the odd, which both lead to a third.
    Dag,
}

impl Shape {
    fn successors(self, capacity: usize) -> [Arc<Node>; 2] {
        let for_every_key = |node: Arc<Node>| [Arc::clone(&node), node];
        match self {
            Self::Chain => for_every_key(Node::new(2 * capacity, None)),
            Self::Dag => {
                let below = for_every_key(Node::new(4 * capacity, None));
                [below.clone(), below].map(|below| Node::new(2 * capacity, Some(below)))
            }
        }
    }
}

pub struct MulticopyMap {
    root: Arc<Node>,
    /// Notified when the root has room again.
    room: Condvar,
    shape: Shape,
    /// Ghost state: the latest upsert of each key.
    newest: std::sync::Mutex<BTreeMap<Key, Version>>,
}

impl MulticopyMap {
    /// The root holds one copy, so that a few calls reach every level.
    pub fn new(shape: Shape) -> Self {
        Self { root: Node::new(1, None), room: Condvar::new(), shape, newest: Default::default() }
    }

    fn upsert(&self, key: Key, value: Option<i64>) {
        let mut root = self.root.contents.lock().unwrap();
        while root.is_full() {
            root = self.room.wait(root).unwrap();
        }
        commit();
        root.copies.insert(key, self.new_version(key, value));
        invariant(|| self.check_recency());
    }

    fn search(&self, key: Key) -> Option<i64> {
        let mut node = Arc::clone(&self.root);
        loop {
            node = {
                let contents = node.contents.lock().unwrap();
                if let Some(copy) = contents.copies.get(&key) {
                    return copy.value;
                }
                Arc::clone(contents.successor(key)?)
            };
        }
    }

    /// Goes down from the root for as long as it meets full nodes.
    fn compact(&self) {
        let mut node = Arc::clone(&self.root);
        while let Some(next) = self.merge_down(&node) {
            node = next;
        }
    }

    /// If `node` is full, moves down the copies that belong to one of its successors. Gives that
    /// successor if it is full in turn.
    fn merge_down(&self, node: &Arc<Node>) -> Option<Arc<Node>> {
        let mut upper = node.contents.lock().unwrap();
        if !upper.is_full() {
            return None;
        }
        if upper.successors.is_none() {
            upper.successors = Some(self.shape.successors(upper.capacity));
        }
        let next = Arc::clone(upper.successor(*upper.copies.keys().next()?)?);
        let mut lower = next.contents.lock().unwrap();
        for (key, copy) in std::mem::take(&mut upper.copies) {
            if !upper.successor(key).is_some_and(|successor| Arc::ptr_eq(successor, &next)) {
                upper.copies.insert(key, copy);
            } else if copy.value.is_none() && lower.successor(key).is_none() {
                // Nothing older lies below, so the tombstone has done its work.
                lower.copies.remove(&key);
            } else {
                lower.copies.insert(key, copy);
            }
        }
        invariant(|| self.check_recency());
        if Arc::ptr_eq(node, &self.root) {
            self.room.notify_all();
        }
        lower.is_full().then(|| Arc::clone(&next))
    }
}

/// Ghost code.
impl MulticopyMap {
    fn new_version(&self, key: Key, value: Option<i64>) -> Version {
        let mut newest = self.newest.lock().unwrap();
        let version = Version { value, number: newest.get(&key).map_or(0, |last| last.number + 1) };
        newest.insert(key, version);
        version
    }

    /// Along each key's path, a search meets the newest copy first, and then ever older ones. Only
    /// a key whose newest copy was a tombstone may have none.
    fn check_recency(&self) -> Result<(), String> {
        // SAFETY: no other thread runs during an invariant, and none stops in the middle of a
        // change.
        let contents = |node: &Node| unsafe { &*node.contents.data_ptr() };
        for (&key, &newest) in self.newest.lock().unwrap().iter() {
            let path = std::iter::successors(Some(contents(&self.root)), |above| {
                above.successor(key).map(|node| contents(node))
            });
            let met: Vec<_> = path.filter_map(|node| node.copies.get(&key)).collect();
            let starts_well = met.first().map_or(newest.value.is_none(), |&&it| it == newest);
            if !starts_well || !met.is_sorted_by(|upper, lower| upper.number > lower.number) {
                return Err(format!(
                    "a search for {key} meets {met:?}, but the newest is {newest:?}"
                ));
            }
        }
        Ok(())
    }
}

/// The built-in model calls an upsert `put` or `delete`, and a search `get`.
pub fn harness(create: impl Fn() -> MulticopyMap + Send + Sync + 'static) -> Harness {
    const KEY: Arg = Arg::Among(1..=24);
    Harness::of(create, "map")
        .call("compact", [], |map, ()| map.compact())
        .maintenance()
        .call("put", [KEY, Arg::Fresh], |map, (key, value)| map.upsert(key, Some(value)))
        .followed_by("compact")
        .call("delete", [KEY], |map, key| map.upsert(key, None))
        .followed_by("compact")
        .call("get", [KEY], MulticopyMap::search)
        .build()
}
