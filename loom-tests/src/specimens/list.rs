//! A linked map with removal marks, and three ways to get it wrong.

use std::collections::BTreeMap;
use std::ptr;
use std::sync::Mutex;

use ghostlin::harness::{Arg, Harness, Sequential};
use ghostlin::model::memory;
use ghostlin::model::sync::atomic::{AtomicPtr, Ordering::SeqCst};

/// The fault to plant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// The corrected twin.
    None,
    /// Replacing a value removes the old node and then inserts the new one, so the key is absent
    /// in between (crossbeam issue 1023).
    ReplaceRemovesFirst,
    /// A removal reports success even if another one marked the node (crossbeam PR 1143).
    LoserSucceeds,
    /// A removal unlinks its node without marking it, and loses what is inserted behind it.
    UnlinkWithoutMark,
}

struct Node {
    key: i64,
    value: i64,
    next: AtomicPtr<Node>,
}

fn is_marked(edge: *mut Node) -> bool {
    edge.addr() & 1 == 1
}

fn with_mark(edge: *mut Node, mark: bool) -> *mut Node {
    edge.map_addr(|address| address & !1 | usize::from(mark))
}

fn swing(link: &AtomicPtr<Node>, from: *mut Node, to: *mut Node) -> bool {
    link.compare_exchange(from, to, SeqCst, SeqCst).is_ok()
}

/// Where a key belongs: `link` led to `at`.
struct Window<'a> {
    link: &'a AtomicPtr<Node>,
    at: *mut Node,
    /// The node at `at` and its successor, if that node has the key.
    found: Option<(&'a Node, *mut Node)>,
}

struct SortedList {
    head: AtomicPtr<Node>,
    flaw: Flaw,
    /// Every node lives as long as the list, as the papers' garbage collector would arrange.
    nodes: Mutex<Vec<usize>>,
}

impl SortedList {
    fn search(&self, key: i64) -> Window<'_> {
        'restart: loop {
            let mut link = &self.head;
            let mut at = link.load(SeqCst);
            // SAFETY: nodes live as long as the list.
            while let Some(node) = unsafe { at.as_ref() } {
                let next = node.next.load(SeqCst);
                if is_marked(next) {
                    if !swing(link, at, with_mark(next, false)) {
                        continue 'restart;
                    }
                } else if node.key < key {
                    link = &node.next;
                } else {
                    return Window { link, at, found: (node.key == key).then_some((node, next)) };
                }
                at = with_mark(next, false);
            }
            return Window { link, at, found: None };
        }
    }

    fn get(&self, key: i64) -> Option<i64> {
        self.search(key).found.map(|(node, _)| node.value)
    }

    /// Gives whether the key was absent. A present key keeps its value unless `replace` is set.
    fn insert(&self, key: i64, value: i64, replace: bool) -> bool {
        loop {
            let Window { link, at, found } = self.search(key);
            let (link, next, mark) = match found {
                None => (link, at, false),
                Some(_) if !replace => return false,
                Some((old, next)) if self.flaw == Flaw::ReplaceRemovesFirst => {
                    swing(&old.next, next, with_mark(next, true));
                    continue;
                }
                // One step marks the old node and puts the new one behind it.
                Some((old, next)) => (&old.next, next, true),
            };
            let new = memory::allocate(Node { key, value, next: AtomicPtr::new(next) });
            self.nodes.lock().unwrap().push(new.expose_provenance());
            if swing(link, next, with_mark(new, mark)) {
                return found.is_none();
            }
        }
    }

    fn remove(&self, key: i64) -> bool {
        loop {
            let Window { link, at, found: Some((node, next)) } = self.search(key) else {
                return false;
            };
            let removed = match self.flaw {
                Flaw::UnlinkWithoutMark => swing(link, at, next),
                Flaw::LoserSucceeds => {
                    swing(&node.next, next, with_mark(next, true))
                        || is_marked(node.next.load(SeqCst))
                }
                _ => swing(&node.next, next, with_mark(next, true)),
            };
            if removed {
                return true;
            }
        }
    }
}

impl Drop for SortedList {
    fn drop(&mut self) {
        for address in self.nodes.get_mut().unwrap().drain(..) {
            // SAFETY: each node is listed once, and no operation is under way.
            unsafe { memory::free(ptr::with_exposed_provenance_mut::<Node>(address)) };
        }
    }
}

const KEY: Arg = Arg::Among(1..=3);

fn create(flaw: Flaw) -> impl Fn() -> SortedList {
    move || SortedList { head: AtomicPtr::new(ptr::null_mut()), flaw, nodes: Mutex::default() }
}

/// The list as a set: `insert K`, `remove K` and `contains K`.
pub fn as_set(flaw: Flaw) -> Harness {
    Harness::of(create(flaw), "set")
        .call("insert", [KEY], |list, key| list.insert(key, 0, false))
        .call("remove", [KEY], |list, key| list.remove(key))
        .call("contains", [KEY], |list, key| list.get(key).is_some())
        .build()
}

/// The list as a map: `put K V`, `get K` and `remove K`.
pub fn as_map(flaw: Flaw) -> Harness {
    let map = Sequential::new(BTreeMap::<i64, i64>::new())
        .call("put", |map, (key, value)| _ = map.insert(key, value))
        .call("get", |map, key| map.get(&key).copied())
        .call("remove", |map, key| map.remove(&key).is_some());
    Harness::of(create(flaw), map)
        .call("put", [KEY, Arg::Fresh], |list, (key, value)| _ = list.insert(key, value, true))
        .call("get", [KEY], |list, key| list.get(key))
        .call("remove", [KEY], |list, key| list.remove(key))
        .build()
}
