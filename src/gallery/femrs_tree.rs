//! The FEMRS tree: Feldman, Enea, Morrison, Rinetzky and Shoham, "Order out of Chaos: Proving
//! Linearizability Using Local Views" (2018), after the contention-friendly tree of Crain, Gramoli
//! and Raynal.
//!
//! A search tree with a lock and two flags in each node. *Deleted* says that the key is absent, and
//! *removed* that the node has left the tree. Updates only flip *deleted* or hang a leaf; unlinking
//! and rotating are maintenance. A removed node never changes again, and its links lead back into
//! the tree, so a walk takes no lock and never starts again.
//!
//! An update takes effect at its store, and a lookup in hindsight. Those stores and a lookup's
//! loads are `SeqCst`, or two threads could each miss the other's update. Maintenance changes no
//! key's presence, and only releases its links to the walks. Lookups are wait-free without
//! maintenance, and lock-free with it, as each unlinking can send one back up. All else is
//! blocking.

use ghostlin::harness::Harness;
use ghostlin::model::cell::Cell;
use ghostlin::model::commit;
use ghostlin::model::memory::{self, Guard};
use ghostlin::model::sync::atomic::{AtomicBool, Ordering::*};
use ghostlin::model::sync::{Mutex, MutexGuard};

use super::link::{Link, Linked, Ptr, Root};
use super::set::{self, KEY, Key, Set};

/// The sides of a node.
const LEFT: usize = 0;
const RIGHT: usize = 1;

struct Node {
    key: Cell<Key>,
    left: Link<Node>,
    right: Link<Node>,
    deleted: AtomicBool,
    /// Used only under the lock.
    removed: Cell<bool>,
    lock: Mutex<()>,
}

impl Node {
    fn new(key: Key, deleted: bool, children: [Ptr<Self>; 2]) -> Ptr<Self> {
        Ptr::new(Node {
            key: Cell::new(key),
            left: Link::new(children[LEFT]),
            right: Link::new(children[RIGHT]),
            deleted: AtomicBool::new(deleted),
            removed: Cell::new(false),
            lock: Mutex::new(()),
        })
    }

    fn child(&self, side: usize) -> &Link<Self> {
        if side == LEFT { &self.left } else { &self.right }
    }

    fn towards(&self, key: Key) -> &Link<Self> {
        if key < self.key.get() { &self.left } else { &self.right }
    }

    /// The node is locked.
    fn children<'g>(&self, guard: &'g Guard) -> [Ptr<'g, Self>; 2] {
        [self.left.load(Relaxed, guard), self.right.load(Relaxed, guard)]
    }
}

impl Linked for Node {
    fn links(&self) -> impl IntoIterator<Item = &Link<Self>> {
        [&self.left, &self.right]
    }
}

pub struct FemrsTree {
    /// A sentinel, with the tree to its right.
    root: Root<Node>,
}

impl FemrsTree {
    pub fn new() -> Self {
        Self { root: Root::new(Node::new(Key::MIN, false, [Ptr::NULL; 2])) }
    }

    /// The last node on the way to `key`, and then the node with that key, or null.
    fn locate<'g>(&'g self, key: Key, guard: &'g Guard) -> (Ptr<'g, Node>, Ptr<'g, Node>) {
        let mut parent = self.root.get(guard);
        loop {
            let node = parent.towards(key).load(SeqCst, guard);
            if node.is_null() || node.key.get() == key {
                return (parent, node);
            }
            parent = node;
        }
    }
}

impl Set for FemrsTree {
    fn insert(&self, key: Key) -> bool {
        let guard = &memory::pin();
        loop {
            let (parent, node) = self.locate(key, guard);
            if node.is_null() {
                let _lock = parent.lock.lock();
                if !parent.removed.get() && parent.towards(key).load(Relaxed, guard).is_null() {
                    parent.towards(key).store(Node::new(key, false, [Ptr::NULL; 2]), SeqCst);
                    commit();
                    return true;
                }
            } else {
                let _lock = node.lock.lock();
                if !node.removed.get() {
                    let was_deleted = node.deleted.load(Relaxed);
                    if was_deleted {
                        node.deleted.store(false, SeqCst);
                        commit();
                    }
                    return was_deleted;
                }
            }
        }
    }

    fn remove(&self, key: Key) -> bool {
        let guard = &memory::pin();
        loop {
            let (_, node) = self.locate(key, guard);
            if node.is_null() {
                return false;
            }
            let _lock = node.lock.lock();
            if !node.removed.get() {
                let was_present = !node.deleted.load(Relaxed);
                if was_present {
                    node.deleted.store(true, SeqCst);
                    commit();
                }
                return was_present;
            }
        }
    }

    fn contains(&self, key: Key) -> bool {
        let guard = &memory::pin();
        let (_, node) = self.locate(key, guard);
        !node.is_null() && !node.deleted.load(SeqCst)
    }
}

/// A parent, its child, and the locks of both.
type LockedEdge<'g> = (Ptr<'g, Node>, Ptr<'g, Node>, [MutexGuard<'g, ()>; 2]);

/// Maintenance. It gives up if it finds nothing to do, or the tree has changed.
impl FemrsTree {
    /// Locks the node with `key` and its parent.
    fn lock_edge<'g>(&'g self, key: Key, guard: &'g Guard) -> Option<LockedEdge<'g>> {
        let (parent, node) = self.locate(key, guard);
        if node.is_null() {
            return None;
        }
        let parent_lock = parent.node().lock.lock().unwrap();
        if parent.removed.get() || parent.towards(key).load(Relaxed, guard) != node {
            return None;
        }
        Some((parent, node, [parent_lock, node.node().lock.lock().unwrap()]))
    }

    /// Takes the node with `key` out, if it is deleted and has at most one child.
    fn unlink(&self, key: Key) {
        let guard = &memory::pin();
        let Some((parent, node, _locks)) = self.lock_edge(key, guard) else { return };
        let [left, right] = node.children(guard);
        if !node.deleted.load(Relaxed) || !left.is_null() && !right.is_null() {
            return;
        }
        parent.towards(key).store(if left.is_null() { right } else { left }, Release);
        for link in node.links() {
            // Release, and after that store: a walk that is sent back must find the node gone.
            link.store(parent, Release);
        }
        node.removed.set(true);
        // SAFETY: it has just been unlinked.
        unsafe { node.retire(guard) };
    }

    /// Moves the node with `key` down to the side `down`, and its child on the other side up.
    ///
    /// What moves down is a copy. The original keeps its links, for the walks that stand on it.
    fn rotate(&self, key: Key, down: usize) {
        let (guard, up) = (&memory::pin(), 1 - down);
        let Some((parent, node, _locks)) = self.lock_edge(key, guard) else { return };
        let mut children = node.children(guard);
        let riser = children[up];
        if riser.is_null() {
            return;
        }
        let _lock = riser.lock.lock();
        children[up] = riser.child(down).load(Relaxed, guard);
        let copy = Node::new(key, node.deleted.load(Relaxed), children);
        riser.child(down).store(copy, Release);
        parent.towards(key).store(riser, Release);
        node.removed.set(true);
        // SAFETY: it has just been unlinked.
        unsafe { node.retire(guard) };
    }
}

pub fn harness(create: impl Fn() -> FemrsTree + Send + Sync + 'static) -> Harness {
    set::harness(create)
        .call("unlink", [KEY], FemrsTree::unlink)
        .maintenance()
        .call("rotate_left", [KEY], |tree, key| tree.rotate(key, LEFT))
        .maintenance()
        .call("rotate_right", [KEY], |tree, key| tree.rotate(key, RIGHT))
        .maintenance()
        .build()
}
