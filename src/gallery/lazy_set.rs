//! The lazy set: Heller, Herlihy, Luchangco, Moir, Scherer and Shavit, "A Lazy Concurrent
//! List-Based Set Algorithm" (2005).
//!
//! A sorted list between two sentinels, with a lock and a mark in each node. A walk takes no lock.
//! An update locks the two nodes where it ended, and starts again unless both are unmarked and
//! still adjacent. Every unmarked node can be reached from the head, and the set is their keys.
//!
//! An insert takes effect at its link, a removal at its mark, and a lookup in hindsight. Those two
//! stores and a lookup's loads are `SeqCst`, or two threads could each miss the other's update.
//! Lookups are wait-free, and updates blocking.

use ghostlin::model::cell::Cell;
use ghostlin::model::commit;
use ghostlin::model::memory::{self, Guard};
use ghostlin::model::sync::Mutex;
use ghostlin::model::sync::atomic::{AtomicBool, Ordering::*};

use super::link::{Link, Linked, Ptr, Root};
use super::set::{Key, Set};

struct Node {
    key: Cell<Key>,
    next: Link<Node>,
    marked: AtomicBool,
    lock: Mutex<()>,
}

impl Node {
    fn new(key: Key, next: Ptr<Self>) -> Ptr<Self> {
        Ptr::new(Node {
            key: Cell::new(key),
            next: Link::new(next),
            marked: AtomicBool::new(false),
            lock: Mutex::new(()),
        })
    }
}

impl Linked for Node {
    fn links(&self) -> impl IntoIterator<Item = &Link<Self>> {
        [&self.next]
    }
}

/// Both nodes are locked.
fn validate(pred: Ptr<Node>, curr: Ptr<Node>, guard: &Guard) -> bool {
    !pred.marked.load(Relaxed)
        && !curr.marked.load(Relaxed)
        && pred.next.load(Relaxed, guard) == curr
}

pub struct LazySet {
    head: Root<Node>,
}

impl LazySet {
    pub fn new() -> Self {
        Self { head: Root::new(Node::new(Key::MIN, Node::new(Key::MAX, Ptr::NULL))) }
    }

    /// The last node before `key`, and the one after it.
    fn locate<'g>(&'g self, key: Key, guard: &'g Guard) -> (Ptr<'g, Node>, Ptr<'g, Node>) {
        let mut pred = self.head.get(guard);
        loop {
            let curr = pred.next.load(SeqCst, guard);
            if curr.key.get() >= key {
                return (pred, curr);
            }
            pred = curr;
        }
    }
}

impl Set for LazySet {
    fn insert(&self, key: Key) -> bool {
        let guard = &memory::pin();
        loop {
            let (pred, curr) = self.locate(key, guard);
            let _locks = (pred.lock.lock(), curr.lock.lock());
            if !validate(pred, curr, guard) {
                continue;
            }
            if curr.key.get() == key {
                return false;
            }
            pred.next.store(Node::new(key, curr), SeqCst);
            commit();
            return true;
        }
    }

    fn remove(&self, key: Key) -> bool {
        let guard = &memory::pin();
        loop {
            let (pred, curr) = self.locate(key, guard);
            let _locks = (pred.lock.lock(), curr.lock.lock());
            if !validate(pred, curr, guard) {
                continue;
            }
            if curr.key.get() != key {
                return false;
            }
            curr.marked.store(true, SeqCst);
            commit();
            // Release: a walk may come to the successor by this link alone.
            pred.next.store(curr.next.load(Relaxed, guard), Release);
            // SAFETY: it has just been unlinked.
            unsafe { curr.retire(guard) };
            return true;
        }
    }

    fn contains(&self, key: Key) -> bool {
        let guard = &memory::pin();
        let (_, curr) = self.locate(key, guard);
        curr.key.get() == key && !curr.marked.load(SeqCst)
    }
}
