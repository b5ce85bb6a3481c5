//! The skiplist template of Patel, Shasha and Wies, "Verifying Lock-free Search Structure
//! Templates", as a map, and without a garbage collector.
//!
//! Level 0 decides everything, and each write commits with one step there:
//!
//! | write | step |
//! |---|---|
//! | insert | a CAS links the new node |
//! | remove | a mark on the old node |
//! | replace | one CAS marks the old node's link and points it at the new node |
//!
//! Every other outcome is placed in hindsight. The upper levels are only shortcuts. They are
//! towers, kept up in the order that the [`Policy`] gives, or for integer keys one [`Index`]. All
//! operations are lock-free.
//!
//! Invariants, after the parent module's five:
//!
//! 6. A node joins level 0 first, and is marked there last.
//! 7. A node has one *share* for each level that it is on or may yet join, the index included,
//!    one while it is unmarked on level 0, and those of its [`Claim`]s. Whoever gives up the last
//!    share retires it. So invariant 5 holds even if `Ord` lies or panics, and a search misses a
//!    node.
//! 8. A search descends only from a node that has joined all its lower levels, and follows that
//!    node's lower links only if it is current there.
//! 9. Only methods that demand `K: Send + 'static` and `V: Send + 'static` mark nodes.

mod claim;
mod glide;
mod indexed;
mod length;
mod odds;
mod read;
mod search;
mod tower;
mod upkeep;
mod write;

use std::marker::PhantomData;
use std::ops::RangeInclusive;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::Ordering::Relaxed;

pub(super) use claim::Claim;
use length::Length;
pub(super) use read::{Side, reaches};
pub(super) use write::{Put, Refused, Value};

use super::index::Index;
use super::invariants;
use super::node::{Edge, Link, Node, NodeRef, Tower};
use super::policy::Policy;
use crate::backend::Backend;
use crate::drain::{PopMut, drain_on_drop};
use crate::sync::{Atomic, Ghost, Log};

/// A level has about a third of the nodes of the one below, so this is enough for 10<sup>10</sup>.
/// The head, the height and the index then fill three cache lines.
const MAX_HEIGHT: usize = 22;

/// Two upper levels are the fewest that can be worked on in different orders.
const MAX_EXPLORED_HEIGHT: usize = 3;

/// What a check asks of the upper levels.
struct Shape {
    /// The heights that an engine tries for each new node. With an index, 2 means a place in it.
    heights: RangeInclusive<usize>,
    /// Whether even keys that suit an index get towers, as all others do.
    has_towers: bool,
}

pub(super) struct Skiplist<K, V, B: Backend, P: Policy> {
    head: [Link<K, V, B>; MAX_HEIGHT],
    /// No published node is taller. It never falls while the list is shared.
    height: Atomic<usize, B>,
    length: Length<B>,
    /// Empty, unless the list has it in place of towers.
    index: Index<K, Node<K, V, B>, B>,
    shape: Ghost<Shape, B>,
    log: Log<B>,
    owns: PhantomData<(K, V, P)>,
}

// SAFETY: any thread may read a key or a value, or drop it.
unsafe impl<K: Send + Sync, V: Send + Sync, B: Backend, P: Policy> Send for Skiplist<K, V, B, P> {}
// SAFETY: as above.
unsafe impl<K: Send + Sync, V: Send + Sync, B: Backend, P: Policy> Sync for Skiplist<K, V, B, P> {}

// Keys and values are on the heap, and are never pinned.
impl<K, V, B: Backend, P: Policy> Unpin for Skiplist<K, V, B, P> {}

impl<K: UnwindSafe, V: UnwindSafe, B: Backend, P: Policy> UnwindSafe for Skiplist<K, V, B, P> {}
impl<K: RefUnwindSafe, V: RefUnwindSafe, B: Backend, P: Policy> RefUnwindSafe
    for Skiplist<K, V, B, P>
{
}

impl<K, V, B: Backend, P: Policy> Skiplist<K, V, B, P> {
    pub fn new() -> Self {
        Self::exploring(1..=2, None)
    }

    /// An engine tries each of `heights` for a new node. Given `levels`, a list that keeps ghosts
    /// has towers whatever its keys, and an engine starts with so many levels in use.
    pub fn exploring(heights: RangeInclusive<usize>, levels: Option<usize>) -> Self {
        let (has_towers, levels) = (levels.is_some(), levels.unwrap_or(2));
        let (&lowest, &highest) = (heights.start(), heights.end());
        assert!(
            1 <= lowest && lowest <= highest && highest <= MAX_EXPLORED_HEIGHT,
            "the heights to explore must lie within 1..={MAX_EXPLORED_HEIGHT}, unlike {heights:?}"
        );
        Self {
            head: std::array::from_fn(|_| Link::new(Edge::to(None))),
            height: Atomic::new(if B::exploring() { levels.clamp(1, highest) } else { 1 }),
            length: Length::new(),
            index: Index::new(),
            shape: Ghost::new(|| Shape { heights, has_towers }),
            log: Log::new("ordered-map"),
            owns: PhantomData,
        }
    }

    pub fn len(&self) -> usize {
        self.length.get()
    }

    /// How many levels to search.
    #[inline(always)]
    fn levels(&self) -> usize {
        // Relaxed: any number gives right answers. Unlinking a node needs its height, which was
        // written here before the node was published.
        self.height.load(Relaxed).min(MAX_HEIGHT)
    }

    #[inline(always)]
    fn head(&self) -> Tower<'_, K, V, B> {
        Tower::of_head(&self.head)
    }

    /// Follows each write to a link. `displaced` is what a link on level 0 led to until then.
    #[inline(always)]
    fn inspect(&self, displaced: Option<NodeRef<'_, K, V, B>>)
    where
        K: Ord,
    {
        // SAFETY: writers are pinned, and found `displaced` on level 0.
        unsafe { invariants::inspect(&self.head[..MAX_EXPLORED_HEIGHT], displaced) }
    }
}

impl<K, V, B: Backend, P: Policy> PopMut for Skiplist<K, V, B, P> {
    type Item = (K, V);

    /// Takes the levels apart from the top, because a removed node may be on an upper one alone.
    fn pop_mut(&mut self) -> Option<(K, V)> {
        // Each write has brought the index up to date, so its nodes are on level 0.
        self.index.clear();
        loop {
            let level = self.height.read_mut() - 1;
            // SAFETY: no operation or claim is left, so the list owns the nodes on its levels.
            let Some(node) = (unsafe { self.head[level].read_mut().target() }) else {
                if level == 0 {
                    return None;
                }
                self.height.write_mut(level);
                continue;
            };
            // SAFETY: as above, and the node was found on this level.
            let next = unsafe { node.link_mut(level) }.read_mut();
            self.head[level].write_mut(next.unmarked());
            // SAFETY: as above. The node has left the level, whose share goes with it. On level 0
            // only the shares of the index and of leaked claims can be left.
            unsafe {
                if level == 0 || claim::release_unshared(node) {
                    let contents = node.into_contents();
                    if !next.is_marked() {
                        return Some(contents);
                    }
                }
            }
        }
    }
}

impl<K, V, B: Backend, P: Policy> Drop for Skiplist<K, V, B, P> {
    fn drop(&mut self) {
        drain_on_drop(self);
    }
}
