//! Harris's list (2001) and Michael's (2002) as their papers give them, to plant faults in. The
//! real ones share their search with the skiplists, and have no such lines to change.
//!
//! A removal takes effect when it marks its node's link. The lists differ only in how a search
//! unlinks marked nodes. Whoever unlinks a node retires it.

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

/// Two unmarked neighbours, of which the second is the first node with a key or a greater one.
type Window<'g> = (Ptr<'g, Node>, Ptr<'g, Node>);

/// One attempt to find the window, from the head.
type Search = for<'g> fn(Ptr<'g, Node>, Key, &'g Guard) -> Option<Window<'g>>;

/// Walks over marked nodes, and unlinks the last run of them with one CAS.
fn harris<'g>(mut pred: Ptr<'g, Node>, key: Key, guard: &'g Guard) -> Option<Window<'g>> {
    let mut run = pred.next.load(SeqCst, guard).unmarked();
    let mut curr = run;
    loop {
        let next = curr.next.load(SeqCst, guard);
        if next.is_marked() {
            curr = next.unmarked();
        } else if curr.key.get() < key {
            (pred, run, curr) = (curr, next, next);
        } else {
            break;
        }
    }
    if run != curr && !pred.next.cas(run, curr, SeqCst) {
        return None;
    }
    while run != curr {
        // SAFETY: it has just been unlinked.
        unsafe { run.retire(guard) };
        run = run.next.load(SeqCst, guard).unmarked();
    }
    Some((pred, curr))
}

/// Unlinks each marked node as it meets it.
fn michael<'g>(mut pred: Ptr<'g, Node>, key: Key, guard: &'g Guard) -> Option<Window<'g>> {
    let mut curr = pred.next.load(SeqCst, guard).unmarked();
    loop {
        let next = curr.next.load(SeqCst, guard);
        if next.is_marked() {
            if !pred.next.cas(curr, next.unmarked(), SeqCst) {
                return None;
            }
            // SAFETY: it has just been unlinked.
            unsafe { curr.retire(guard) };
        } else if curr.key.get() >= key {
            return Some((pred, curr));
        } else {
            pred = curr;
        }
        curr = next.unmarked();
    }
}

pub struct MarkedList {
    head: Root<Node>,
    search: Search,
}

impl MarkedList {
    pub fn harris() -> Self {
        Self::new(harris)
    }

    pub fn michael() -> Self {
        Self::new(michael)
    }

    fn new(search: Search) -> Self {
        Self { head: Root::new(Node::new(Key::MIN, Node::new(Key::MAX, Ptr::NULL))), search }
    }

    fn locate<'g>(&'g self, key: Key, guard: &'g Guard) -> Window<'g> {
        let mut retry = Retry::new();
        loop {
            retry.round();
            if let Some(window) = (self.search)(self.head.get(guard), key, guard) {
                return window;
            }
        }
    }
}

impl Set for MarkedList {
    fn insert(&self, key: Key) -> bool {
        let guard = &memory::pin();
        let new = Node::new(key, Ptr::NULL);
        let mut retry = Retry::new();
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
        let mut retry = Retry::new();
        loop {
            retry.round();
            let (pred, curr) = self.locate(key, guard);
            if curr.key.get() != key {
                return false;
            }
            let next = curr.next.load(SeqCst, guard).unmarked();
            if curr.next.cas(next, next.marked(), SeqCst) {
                commit();
                if pred.next.cas(curr, next, SeqCst) {
                    // SAFETY: it has just been unlinked.
                    unsafe { curr.retire(guard) };
                }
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
