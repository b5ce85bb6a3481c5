//! The lock-coupling set: Herlihy and Shavit, "The Art of Multiprocessor Programming", section 9.5.
//!
//! A sorted list between two sentinels, with a lock in each node. A walk takes the next lock before
//! it gives up the last, so no walk overtakes another. A link is used only under its node's lock,
//! and needs no ordering of its own.
//!
//! An update takes effect at its store. Every operation is blocking.

use ghostlin::model::cell::Cell;
use ghostlin::model::commit;
use ghostlin::model::memory::{self, Guard};
use ghostlin::model::sync::atomic::Ordering::Relaxed;
use ghostlin::model::sync::{Mutex, MutexGuard};

use super::link::{Link, Linked, Ptr, Root};
use super::set::{Key, Set};

struct Node {
    key: Cell<Key>,
    next: Link<Node>,
    lock: Mutex<()>,
}

impl Node {
    fn new(key: Key, next: Ptr<Self>) -> Ptr<Self> {
        Ptr::new(Node { key: Cell::new(key), next: Link::new(next), lock: Mutex::new(()) })
    }
}

impl Linked for Node {
    fn links(&self) -> impl IntoIterator<Item = &Link<Self>> {
        [&self.next]
    }
}

pub struct LockCouplingSet {
    head: Root<Node>,
}

impl LockCouplingSet {
    pub fn new() -> Self {
        Self { head: Root::new(Node::new(Key::MIN, Node::new(Key::MAX, Ptr::NULL))) }
    }

    /// The last node before `key`, the one after it, and the locks of both.
    fn locate<'g>(
        &'g self,
        key: Key,
        guard: &'g Guard,
    ) -> (Ptr<'g, Node>, Ptr<'g, Node>, [MutexGuard<'g, ()>; 2]) {
        let mut pred = self.head.get(guard);
        let mut pred_lock = pred.node().lock.lock().unwrap();
        loop {
            let curr = pred.next.load(Relaxed, guard);
            let curr_lock = curr.node().lock.lock().unwrap();
            if curr.key.get() >= key {
                return (pred, curr, [pred_lock, curr_lock]);
            }
            (pred, pred_lock) = (curr, curr_lock);
        }
    }
}

impl Set for LockCouplingSet {
    fn insert(&self, key: Key) -> bool {
        let guard = &memory::pin();
        let (pred, curr, _locks) = self.locate(key, guard);
        if curr.key.get() == key {
            return false;
        }
        pred.next.store(Node::new(key, curr), Relaxed);
        commit();
        true
    }

    fn remove(&self, key: Key) -> bool {
        let guard = &memory::pin();
        let (pred, curr, _locks) = self.locate(key, guard);
        if curr.key.get() != key {
            return false;
        }
        pred.next.store(curr.next.load(Relaxed, guard), Relaxed);
        commit();
        // SAFETY: it has just been unlinked.
        unsafe { curr.retire(guard) };
        true
    }

    fn contains(&self, key: Key) -> bool {
        let guard = &memory::pin();
        let (_, curr, _locks) = self.locate(key, guard);
        curr.key.get() == key
    }
}
