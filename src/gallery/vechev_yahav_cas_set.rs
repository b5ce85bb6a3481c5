//! The CAS set: Vechev and Yahav, "Deriving Linearizable Fine-Grained Concurrent Objects" (2008),
//! figure 2.
//!
//! A sorted list between two sentinels. A node's mark shares a word with its link, and only freezes
//! that link: the set is the keys that can be reached from the head, marked or not. So walks ignore
//! marks, and nobody helps.
//!
//! An insert takes effect at its link, a removal at its unlink, and a lookup in hindsight. Those
//! two and a walk's loads are `SeqCst`, or two threads could each miss the other's update. Lookups
//! are wait-free. Updates take no lock but are blocking: one that must change a marked link waits
//! until that node is unlinked.

use ghostlin::model::cell::Cell;
use ghostlin::model::memory::{self, Guard};
use ghostlin::model::sync::atomic::Ordering::*;
use ghostlin::model::{Retry, commit};

use super::link::{Link, Linked, Ptr, Root};
use super::set::{Key, Set};

struct Node {
    key: Cell<Key>,
    next: Link<Node>,
}

impl Node {
    fn new(key: Key, next: Ptr<Self>) -> Ptr<Self> {
        Ptr::new(Node { key: Cell::new(key), next: Link::new(next) })
    }
}

impl Linked for Node {
    fn links(&self) -> impl IntoIterator<Item = &Link<Self>> {
        [&self.next]
    }
}

pub struct CasSet {
    head: Root<Node>,
}

impl CasSet {
    pub fn new() -> Self {
        Self { head: Root::new(Node::new(Key::MIN, Node::new(Key::MAX, Ptr::NULL))) }
    }

    /// The last node before `key`, and the one after it.
    fn locate<'g>(&'g self, key: Key, guard: &'g Guard) -> (Ptr<'g, Node>, Ptr<'g, Node>) {
        let mut pred = self.head.get(guard);
        loop {
            let curr = pred.next.load(SeqCst, guard).unmarked();
            if curr.key.get() >= key {
                return (pred, curr);
            }
            pred = curr;
        }
    }
}

impl Set for CasSet {
    fn insert(&self, key: Key) -> bool {
        let guard = &memory::pin();
        let new = Node::new(key, Ptr::NULL);
        let mut retry = Retry::waiting();
        loop {
            retry.round();
            let (pred, curr) = self.locate(key, guard);
            if curr.key.get() == key {
                // SAFETY: it was never published.
                unsafe { new.free() };
                return false;
            }
            new.next.store(curr, Relaxed);
            if pred.next.cas(curr, new, SeqCst) {
                commit();
                return true;
            }
        }
    }

    fn remove(&self, key: Key) -> bool {
        let guard = &memory::pin();
        let mut retry = Retry::waiting();
        loop {
            retry.round();
            let (pred, curr) = self.locate(key, guard);
            if curr.key.get() != key {
                return false;
            }
            // Acquire: pairs with the CAS that linked the successor, which the unlink publishes
            // again.
            let next = curr.next.load(Acquire, guard);
            let is_marked = next.is_marked() || curr.next.cas(next, next.marked(), Relaxed);
            if is_marked && pred.next.cas(curr, next.unmarked(), SeqCst) {
                commit();
                // SAFETY: it has just been unlinked.
                unsafe { curr.retire(guard) };
                return true;
            }
        }
    }

    fn contains(&self, key: Key) -> bool {
        let guard = &memory::pin();
        let (_, curr) = self.locate(key, guard);
        curr.key.get() == key
    }
}
