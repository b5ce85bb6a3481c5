//! The ORVYY set: O'Hearn, Rinetzky, Vechev, Yahav and Yorsh, "Verifying Linearizability with
//! Hindsight" (2010).
//!
//! A sorted list between two sentinels, with a mark in each node. An update walks without a lock,
//! and then checks and changes the list in one atomic section. Outside such a section a node is
//! marked just if it has been unlinked, so walks and lookups ignore marks.
//!
//! An insert takes effect at its link, a removal at its unlink, and a lookup in hindsight: it may
//! end on a node that has left, but that node was in the list at some moment of the call.
//!
//! A lock stands in for the atomic sections. It puts all updates in one order, so it is enough that
//! their stores release and a walk's loads acquire. Lookups are wait-free, and updates blocking.

use ghostlin::model::cell::Cell;
use ghostlin::model::commit;
use ghostlin::model::memory::{self, Guard};
use ghostlin::model::sync::Mutex;
use ghostlin::model::sync::atomic::Ordering::*;

use super::link::{Link, Linked, Ptr, Root};
use super::set::{Key, Set};

struct Node {
    key: Cell<Key>,
    next: Link<Node>,
    /// Used only in atomic sections.
    marked: Cell<bool>,
}

impl Node {
    fn new(key: Key, next: Ptr<Self>) -> Ptr<Self> {
        Ptr::new(Node { key: Cell::new(key), next: Link::new(next), marked: Cell::new(false) })
    }
}

impl Linked for Node {
    fn links(&self) -> impl IntoIterator<Item = &Link<Self>> {
        [&self.next]
    }
}

pub struct OrvyySet {
    head: Root<Node>,
    /// Held for an atomic section.
    writers: Mutex<()>,
}

impl OrvyySet {
    pub fn new() -> Self {
        let head = Root::new(Node::new(Key::MIN, Node::new(Key::MAX, Ptr::NULL)));
        Self { head, writers: Mutex::new(()) }
    }

    /// The last node before `key`, and the one after it.
    fn locate<'g>(&'g self, key: Key, guard: &'g Guard) -> (Ptr<'g, Node>, Ptr<'g, Node>) {
        let mut pred = self.head.get(guard);
        loop {
            let curr = pred.next.load(Acquire, guard);
            if curr.key.get() >= key {
                return (pred, curr);
            }
            pred = curr;
        }
    }
}

impl Set for OrvyySet {
    fn insert(&self, key: Key) -> bool {
        let guard = &memory::pin();
        let new = Node::new(key, Ptr::NULL);
        loop {
            let (pred, curr) = self.locate(key, guard);
            if curr.key.get() == key {
                // SAFETY: it was never published.
                unsafe { new.free() };
                return false;
            }
            new.next.store(curr, Relaxed);
            let _atomic = self.writers.lock();
            if !pred.marked.get() && pred.next.load(Relaxed, guard) == curr {
                pred.next.store(new, Release);
                commit();
                return true;
            }
        }
    }

    fn remove(&self, key: Key) -> bool {
        let guard = &memory::pin();
        loop {
            let (pred, curr) = self.locate(key, guard);
            if curr.key.get() != key {
                return false;
            }
            let _atomic = self.writers.lock();
            if !pred.marked.get() && !curr.marked.get() && pred.next.load(Relaxed, guard) == curr {
                curr.marked.set(true);
                pred.next.store(curr.next.load(Relaxed, guard), Release);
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
