//! Ordered sets as lock-free linked lists.
//!
//! [`HarrisList`] follows Harris, "A Pragmatic Implementation of Non-Blocking Linked-Lists" (2001),
//! and [`MichaelList`] follows Michael, "High Performance Dynamic Lock-Free Hash Tables and
//! List-Based Sets" (2002). They differ only in how a search unlinks removed nodes, so both are
//! a [`List`].

// The invariants are the parent module's. An insert commits with the CAS that links its node, and
// a remove with its mark. Every other outcome is placed in hindsight. Whoever unlinks a node
// retires it, which is invariant 5 when there is one level.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::{fmt, slice};

use super::invariants;
use super::node::{Edge, Link, NodeRef, Tower, Unpublished};
use super::policy::{Eager, Lazy, Traversal};
use super::walk::{self, Position, Scan, Window};
use crate::backend::{Backend, DefaultBackend, Leftover, Records};
use crate::drain::{IntoIter, PopMut, drain_on_drop};
use crate::sync::{Guard, Identity, Log, Retry, const_unless_loom};

/// A [`List`] whose searches unlink a whole run of removed nodes with one CAS.
pub type HarrisList<K, B = DefaultBackend> = List<K, Lazy, B>;

/// A [`List`] whose searches unlink removed nodes one at a time.
pub type MichaelList<K, B = DefaultBackend> = List<K, Eager, B>;

/// An ordered set for a few dozen keys: every operation takes linear time. For more, use a
/// [`SkipSet`](crate::SkipSet).
///
/// | method | consistency | progress |
/// |---|---|---|
/// | `insert`, `remove`, `is_empty` | linearizable | lock-free |
/// | `contains` | linearizable | wait-free: it never writes or restarts, and takes at most one step for each smaller key |
/// | `iter`, `for_each` | weak: keys ascend, each was present at some moment of the iteration, and none that was present throughout is missed | as `contains` |
///
/// A removed key is dropped later, on any thread: see [`flush`](Self::flush).
///
/// ```
/// # use ghostlin_structures::HarrisList;
/// let list = HarrisList::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| list.insert(2));
///     scope.spawn(|| list.insert(1));
/// });
/// assert_eq!(list.iter().collect::<Vec<_>>(), [1, 2]);
/// ```
///
/// Threads share the keys, so those must be `Sync`:
///
/// ```compile_fail,E0277
/// fn shared(_: impl Sync) {}
/// shared(ghostlin_structures::MichaelList::<std::cell::Cell<u8>>::new());
/// ```
///
/// To be removed they must be `Send` and `'static`:
///
/// ```compile_fail,E0277
/// ghostlin_structures::HarrisList::<std::rc::Rc<u8>>::new().remove(&1);
/// ```
/// ```compile_fail,E0597
/// let text = String::new();
/// ghostlin_structures::HarrisList::from_iter([&text]).remove(&&text);
/// ```
pub struct List<K, T: Traversal, B: Backend = DefaultBackend> {
    head: Link<K, (), B>,
    log: Log<B>,
    owns: PhantomData<(K, T)>,
}

// SAFETY: the list owns its keys, and no reference to one outlives a borrow of the list.
unsafe impl<K: Send, T: Traversal, B: Backend> Send for List<K, T, B> {}
// SAFETY: any thread may compare a key, or drop it.
unsafe impl<K: Send + Sync, T: Traversal, B: Backend> Sync for List<K, T, B> {}

impl<K: UnwindSafe, T: Traversal, B: Backend> UnwindSafe for List<K, T, B> {}
impl<K: RefUnwindSafe, T: Traversal, B: Backend> RefUnwindSafe for List<K, T, B> {}

impl<K, T: Traversal> List<K, T> {
    const_unless_loom! {
        /// Creates an empty list.
        ///
        /// ```
        /// # use ghostlin_structures::MichaelList;
        /// static PORTS: MichaelList<u16> = MichaelList::new();
        /// assert!(PORTS.insert(443));
        /// ```
        pub fn new() -> Self {
            Self { head: Link::constant(), log: Log::constant(), owns: PhantomData }
        }
    }
}

impl<K, T: Traversal, B: Backend> List<K, T, B> {
    /// Creates an empty list on the backend `B`.
    ///
    /// ```
    /// # use ghostlin_structures::{HarrisList, Native};
    /// assert!(HarrisList::<u32, Native>::with_backend().is_empty());
    /// ```
    pub fn with_backend() -> Self {
        Self { head: Link::new(Edge::to(None)), log: Log::new("set"), owns: PhantomData }
    }

    /// Whether the list has no keys.
    ///
    /// ```
    /// # let list = ghostlin_structures::HarrisList::new();
    /// assert!(list.is_empty());
    /// list.insert(1);
    /// assert!(!list.is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        let _guard = Guard::<B>::pin();
        let op = self.log.call("is_empty");
        // SAFETY: we are pinned.
        let empty = unsafe { walk::is_empty(&self.head) };
        op.returns(|| empty);
        empty
    }

    /// Yields a clone of each key, in ascending order. While the iterator lives, no collection
    /// reclaims memory.
    ///
    /// ```
    /// let list: ghostlin_structures::HarrisList<_> = [3, 1, 2].into_iter().collect();
    /// assert!(list.iter().eq([1, 2, 3]));
    /// ```
    pub fn iter(&self) -> Iter<'_, K, B> {
        let guard = Guard::pin();
        // SAFETY: the iterator keeps the guard, and hands out no reference.
        Iter { scan: unsafe { Scan::from(self.head.load()) }, _guard: guard }
    }

    /// Shows each key to `visit`, in ascending order.
    ///
    /// ```
    /// let list: ghostlin_structures::HarrisList<_> = ["b", "a"].into_iter().collect();
    /// let mut text = String::new();
    /// list.for_each(|key| text += key);
    /// assert_eq!(text, "ab");
    /// ```
    pub fn for_each(&self, mut visit: impl FnMut(&K)) {
        self.iter().scan.by_ref().for_each(|node| visit(node.key()));
    }

    /// Drops the keys that this thread has removed, unless another thread is still in an operation
    /// or an iteration that began before.
    ///
    /// ```
    /// # let list = ghostlin_structures::HarrisList::new();
    /// let key = std::sync::Arc::new(1);
    /// list.insert(key.clone());
    /// list.remove(&key);
    /// list.flush();
    /// assert_eq!(std::sync::Arc::strong_count(&key), 1);
    /// ```
    pub fn flush(&self) {
        B::flush();
    }
}

impl<K: Ord, T: Traversal, B: Backend> List<K, T, B> {
    /// Adds a key, and says whether it was absent.
    ///
    /// ```
    /// # let list = ghostlin_structures::HarrisList::new();
    /// assert_eq!([list.insert(1), list.insert(1)], [true, false]);
    /// ```
    pub fn insert(&self, key: K) -> bool
    where
        B: Records<K>,
    {
        let guard = Guard::pin();
        let op = self.log.call("insert").with(|| B::describe(&key));
        let mut retry = Retry::<B>::leaving(Leftover::Node);
        retry.round();
        let (mut window, false) = self.search(&key, &guard) else {
            op.returns(|| false);
            return false;
        };
        let edge = |_| Edge::to(window.succ);
        let mut new = Unpublished::new((key, ()), Identity::new(|| 0), 0, (1, false), edge);
        while !retry.deciding(|| self.swing(window, Edge::to(Some(new.node())))) {
            retry.round();
            let present;
            (window, present) = self.search(new.node().key(), &guard);
            if present {
                op.returns(|| false);
                return false;
            }
            new.point_at(Edge::to(window.succ));
        }
        op.commit();
        new.published(&guard);
        self.inspect(window.succ, &guard);
        op.returns(|| true);
        true
    }

    /// Removes a key, and says whether it was present.
    ///
    /// ```
    /// # let list = ghostlin_structures::HarrisList::new();
    /// list.insert("a".to_owned());
    /// assert_eq!([list.remove("a"), list.remove("a")], [true, false]);
    /// ```
    pub fn remove<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q> + Send + 'static,
        B: Records<Q>,
    {
        let guard = Guard::pin();
        let op = self.log.call("remove").with(|| B::describe(key));
        let (window, present) = self.search(key, &guard);
        // If another remove marks the node first, the key was absent just after that.
        let Some(node) = window.succ.filter(|node| present && node.base().mark()) else {
            op.returns(|| false);
            return false;
        };
        op.commit();
        self.inspect(None, &guard);
        op.returns(|| true);
        let _upkeep = walk::upkeep(&self.log);
        if self.swing(window, node.base().load().unmarked()) {
            self.unlinked(node, &guard);
        } else {
            self.search(key, &guard);
        }
        true
    }

    /// Whether a key is present.
    ///
    /// ```
    /// # let list = ghostlin_structures::HarrisList::new();
    /// list.insert(1);
    /// assert!(list.contains(&1) && !list.contains(&2));
    /// ```
    pub fn contains<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
        B: Records<Q>,
    {
        let _guard = Guard::<B>::pin();
        let op = self.log.call("contains").with(|| B::describe(key));
        // SAFETY: we are pinned.
        let found = unsafe { walk::find(self.head.load(), |node| node.key().borrow().cmp(key)) };
        op.returns(|| found.is_some());
        found.is_some()
    }

    /// Where `key` belongs, and whether it is there.
    #[inline]
    fn search<'g, Q>(&'g self, key: &Q, guard: &'g Guard<B>) -> (Window<'g, K, (), B>, bool)
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let head = Tower::of_head(slice::from_ref(&self.head));
        let mut retry = Retry::<B>::new();
        loop {
            retry.round();
            let mut present = false;
            let place = |node: NodeRef<'g, K, (), B>| {
                let order = node.key().borrow().cmp(key);
                present = order.is_eq();
                // As in the papers, a window ends at an unmarked node.
                order.min(Ordering::Equal)
            };
            let unlinked = |node| self.unlinked(node, guard);
            // SAFETY: we are pinned, and start from the head.
            let window = unsafe {
                walk::window::<T, _, _, _>(Position::at(head, 0), &retry, place, unlinked)
            };
            if let Some(window) = window {
                return (window, present && window.succ.is_some());
            }
        }
    }

    /// Redirects the link across `window`, unless it has changed.
    #[inline(always)]
    fn swing(&self, window: Window<'_, K, (), B>, to: Edge<'_, K, (), B>) -> bool {
        // SAFETY: every tower has level 0.
        unsafe { window.pred.link(0) }.swing(Edge::to(window.succ), to)
    }

    fn unlinked(&self, node: NodeRef<'_, K, (), B>, guard: &Guard<B>) {
        self.inspect(Some(node), guard);
        // SAFETY: one thread unlinks a node, and it never comes back (invariant 4). Only `remove`
        // marks nodes, and it demands `K: Send + 'static`.
        unsafe { node.retire(guard) }
    }

    #[inline(always)]
    fn inspect(&self, displaced: Option<NodeRef<'_, K, (), B>>, _pinned: &Guard<B>) {
        // SAFETY: we are pinned, and a node that this operation has met is current.
        unsafe { invariants::inspect(slice::from_ref(&self.head), displaced) }
    }
}

impl<K, T: Traversal, B: Backend> PopMut for List<K, T, B> {
    type Item = K;

    fn pop_mut(&mut self) -> Option<K> {
        loop {
            // SAFETY: no operation is under way, so the list owns the nodes on its level.
            let (next, (key, ())) = unsafe {
                let node = self.head.read_mut().target()?;
                (node.link_mut(0).read_mut(), node.into_contents())
            };
            self.head.write_mut(next.unmarked());
            if !next.is_marked() {
                return Some(key);
            }
        }
    }
}

impl<K, T: Traversal, B: Backend> Drop for List<K, T, B> {
    fn drop(&mut self) {
        drain_on_drop(self);
    }
}

impl<K, T: Traversal> Default for List<K, T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K, T: Traversal, B: Backend> fmt::Debug for List<K, T, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if T::LAZY { "HarrisList { .. }" } else { "MichaelList { .. }" })
    }
}

impl<K: Ord, T: Traversal> FromIterator<K> for List<K, T> {
    fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
        let list = Self::new();
        for key in keys {
            list.insert(key);
        }
        list
    }
}

/// Of several equal keys, the first is kept.
impl<K: Ord, T: Traversal, B: Records<K>> Extend<K> for List<K, T, B> {
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        keys.into_iter().for_each(|key| _ = self.insert(key));
    }
}

impl<K, T: Traversal, B: Backend> IntoIterator for List<K, T, B> {
    type Item = K;
    type IntoIter = IntoIter<Self>;

    fn into_iter(self) -> IntoIter<Self> {
        IntoIter(self)
    }
}

impl<'a, K: Clone, T: Traversal, B: Backend> IntoIterator for &'a List<K, T, B> {
    type Item = K;
    type IntoIter = Iter<'a, K, B>;

    fn into_iter(self) -> Iter<'a, K, B> {
        self.iter()
    }
}

/// Yields clones of a [`List`]'s keys, in ascending order.
pub struct Iter<'a, K, B: Backend = DefaultBackend> {
    scan: Scan<'a, K, (), B>,
    _guard: Guard<B>,
}

impl<K: Clone, B: Backend> Iterator for Iter<'_, K, B> {
    type Item = K;

    fn next(&mut self) -> Option<K> {
        self.scan.next().map(|node| node.key().clone())
    }
}

impl<K, B: Backend> fmt::Debug for Iter<'_, K, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("Iter { .. }")
    }
}
