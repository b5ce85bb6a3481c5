//! The DCAS set: Vechev and Yahav, "Deriving Linearizable Fine-Grained Concurrent Objects" (2008),
//! figures 8 and 9.
//!
//! A sorted list between two sentinels, with no marks. One double CAS swings a link past a node and
//! sets that node's own link to null, so no update can succeed behind a node that has left. The set
//! is the keys that can be reached from the head.
//!
//! An insert takes effect at its link, a removal at its swing, and a lookup in hindsight.
//!
//! A lock stands in for the double CAS, which makes updates blocking. It puts them in one order, so
//! it is enough that their stores release and a walk's loads acquire. Lookups are lock-free but not
//! wait-free, as each removal can send one back to the head.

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

pub struct DcasSet {
    head: Root<Node>,
    /// Makes a CAS or a double CAS atomic among the writers. Walks see the stores one at a time.
    writers: Mutex<()>,
}

impl DcasSet {
    pub fn new() -> Self {
        let head = Root::new(Node::new(Key::MIN, Node::new(Key::MAX, Ptr::NULL)));
        Self { head, writers: Mutex::new(()) }
    }

    /// The last node before `key`, and the one after it.
    fn locate<'g>(&'g self, key: Key, guard: &'g Guard) -> (Ptr<'g, Node>, Ptr<'g, Node>) {
        let mut pred = self.head.get(guard);
        loop {
            let curr = pred.next.load(Acquire, guard);
            if curr.is_null() {
                pred = self.head.get(guard);
            } else if curr.key.get() >= key {
                return (pred, curr);
            } else {
                pred = curr;
            }
        }
    }
}

impl Set for DcasSet {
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
            let _cas = self.writers.lock();
            if pred.next.load(Relaxed, guard) == curr {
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
            let next = curr.next.load(Relaxed, guard);
            let _dcas = self.writers.lock();
            if pred.next.load(Relaxed, guard) == curr && curr.next.load(Relaxed, guard) == next {
                pred.next.store(next, Release);
                commit();
                // Release, and after the swing: a walk that meets the null must find the node gone
                // when it starts again. Otherwise it would wait for this thread.
                curr.next.store(Ptr::NULL, Release);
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
