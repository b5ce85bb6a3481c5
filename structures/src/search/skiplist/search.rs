//! The two searches: one that only reads, and one that unlinks and remembers its way.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::mem::MaybeUninit;

use super::{MAX_HEIGHT, Skiplist, claim};
use crate::backend::Backend;
use crate::search::index::Expect;
use crate::search::node::{Edge, Link, NodeRef, Tower};
use crate::search::policy::Policy;
use crate::search::walk::{self, Position, Window};
use crate::sync::{Guard, Retry};

/// Where one key belongs on each level. Only the levels in use are ever written.
///
/// This thread is pinned for `'g`.
pub(super) struct Path<'g, K, V, B: Backend> {
    windows: [MaybeUninit<Window<'g, K, V, B>>; MAX_HEIGHT],
    /// How many of `windows` are filled.
    levels: usize,
    head: Tower<'g, K, V, B>,
    /// How many nodes the search compared on level 0.
    pub visits: usize,
    pub guard: &'g Guard<B>,
}

impl<'g, K, V, B: Backend> Path<'g, K, V, B> {
    /// A level that was not searched is taken to be empty: a CAS on it will tell.
    #[inline(always)]
    pub fn window(&self, level: usize) -> Window<'g, K, V, B> {
        let window = &self.windows[level];
        if self.covers(level) {
            // SAFETY: the window is filled.
            unsafe { window.assume_init() }
        } else {
            Window { pred: self.head, succ: None }
        }
    }

    #[inline(always)]
    pub fn covers(&self, level: usize) -> bool {
        level < self.levels
    }

    /// The link that crosses the window.
    #[inline(always)]
    pub fn link(&self, level: usize) -> &'g Link<K, V, B> {
        // SAFETY: `pred` is the head, or was found on this level or above.
        unsafe { self.window(level).pred.link(level) }
    }

    /// What [`Self::link`] held.
    #[inline(always)]
    pub fn edge(&self, level: usize) -> Edge<'g, K, V, B> {
        Edge::to(self.window(level).succ)
    }

    /// Notes a newer window, whose ends are current on this level.
    #[inline(always)]
    pub fn update(&mut self, level: usize, window: Window<'g, K, V, B>) {
        self.windows[level].write(window);
    }

    /// The node in front of the window.
    #[inline(always)]
    pub fn pred(&self, level: usize) -> Option<NodeRef<'g, K, V, B>> {
        let pred = self.window(level).pred;
        // SAFETY: it is not the head.
        (pred != self.head).then(|| unsafe { pred.node() })
    }
}

impl<K: Ord, V, B: Backend, P: Policy> Skiplist<K, V, B, P> {
    /// A path that has not been searched yet.
    #[inline(always)]
    pub(super) fn path<'g>(&'g self, guard: &'g Guard<B>) -> Path<'g, K, V, B> {
        let windows = [const { MaybeUninit::uninit() }; MAX_HEIGHT];
        Path { windows, levels: 0, head: self.head(), visits: 0, guard }
    }

    /// Invariant 8, for a node that was just seen unmarked on an upper level.
    #[inline(always)]
    pub(super) fn may_descend_from(node: NodeRef<'_, K, V, B>) -> bool {
        P::LINKS_UPWARD || claim::is_built(node)
    }

    /// Finds the node that holds `key`. It never writes or restarts.
    #[inline]
    pub(super) fn find<'g, Q>(&'g self, key: &Q, _: &'g Guard<B>) -> Option<NodeRef<'g, K, V, B>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let compare = |node: NodeRef<'g, K, V, B>| node.key().borrow().cmp(key);
        if self.is_indexed() {
            // SAFETY: we are pinned, and the edge is unmarked.
            unsafe {
                let at = self.enter(Expect::Anywhere, |other| other.borrow().cmp(key).is_le());
                let start = (at.pred != self.head()).then(|| at.pred.node());
                let found = start.filter(|&node| compare(node).is_eq());
                return found.or_else(|| walk::find(at.edge, compare));
            }
        }
        // SAFETY: we are pinned. `start` was unmarked on a higher level since then, so it is
        // current on level 0 (invariant 6), and on the others unless the order of marking lets
        // them go first (invariant 8). Every other node is reached from a current one.
        unsafe {
            let Position { pred: mut start, level: top, mut edge } =
                self.glide(self.levels(), |other| other.borrow().cmp(key), |_, _| ());
            for level in (1..top + 1).rev() {
                if !P::MARKS_DOWNWARD && edge.is_marked() {
                    edge = Edge::to(None);
                }
                start.link(level - 1).prefetch();
                while let Some(node) = edge.target() {
                    match compare(node) {
                        Ordering::Less => edge = node.link(level).load(),
                        Ordering::Equal if !node.base().load().is_marked() => return Some(node),
                        _ => break,
                    }
                    node.link(level - 1).prefetch();
                    if !edge.is_marked() && Self::may_descend_from(node) {
                        start = node.tower();
                    }
                }
                edge = start.link(level - 1).load();
            }
            walk::find(edge, compare)
        }
    }

    /// Fills `path` with the windows that follow every key that `place` calls less on their level.
    #[inline]
    pub(super) fn search<'g>(
        &'g self,
        path: &mut Path<'g, K, V, B>,
        place: impl Fn(&K, usize) -> Ordering,
    ) {
        let mut retry = Retry::<B>::new();
        'restart: loop {
            retry.round();
            path.levels = 0;
            // SAFETY: we are pinned.
            let (levels, mut at) = unsafe {
                if self.is_indexed() {
                    (1, self.enter(Expect::OftenLast, |key| place(key, 1).is_lt()))
                } else {
                    let (levels, note) =
                        (self.levels(), |level, window| path.update(level, window));
                    (levels, self.glide(levels, |key| place(key, 1), note))
                }
            };
            while !at.edge.is_marked() {
                let (start, level, mut visits) = (at.pred, at.level, 0);
                let place = |key: &K| {
                    visits += 1;
                    place(key, level)
                };
                // SAFETY: we are pinned, and `start` has joined this level (invariant 8).
                let walked = unsafe { self.walk(at, &retry, place) };
                let Some(window) = walked else { continue 'restart };
                path.update(level, window);
                if level == 0 {
                    (path.levels, path.visits) = (levels, visits);
                    return;
                }
                // SAFETY: a window starts at `start` or at a node, and both are on a higher level.
                at = unsafe {
                    let moves = P::LINKS_UPWARD
                        || window.pred != start && Self::may_descend_from(window.pred.node());
                    Position::at(if moves { window.pred } else { start }, level - 1)
                };
            }
            // If its remover has stalled, the next descent would end here again.
            if !P::MARKS_DOWNWARD {
                // SAFETY: the head is never marked.
                self.mark_upper_levels(unsafe { at.pred.node() });
            }
        }
    }

    /// [`walk::window`], with its shares.
    ///
    /// # Safety
    ///
    /// As there.
    #[inline(always)]
    pub(super) unsafe fn walk<'g>(
        &'g self,
        from: Position<'g, K, V, B>,
        retry: &Retry<B>,
        mut place: impl FnMut(&K) -> Ordering,
    ) -> Option<Window<'g, K, V, B>> {
        let level = from.level;
        let place = |node: NodeRef<'g, K, V, B>| {
            let order = place(node.key());
            if order.is_lt() && level > 0 {
                // SAFETY: the node is on a higher level.
                unsafe { node.link(level - 1) }.prefetch();
            }
            order
        };
        // SAFETY: the node has left the level, so that level's share is ours.
        let unlinked = |node| unsafe { self.unlinked(node, level) };
        // SAFETY: the caller's promise.
        unsafe { walk::window::<P::Traversal, _, _, _>(from, retry, place, unlinked) }
    }

    /// Fills `path` for `key`, and gives the node that holds it.
    #[inline]
    pub(super) fn search_for<'g, Q>(
        &'g self,
        path: &mut Path<'g, K, V, B>,
        key: &Q,
    ) -> Option<NodeRef<'g, K, V, B>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        self.search(path, |other, _| other.borrow().cmp(key));
        path.window(0).succ.filter(|node| node.key().borrow().cmp(key).is_eq())
    }

    /// # Safety
    ///
    /// This thread is pinned, and has just unlinked the node from this level.
    #[cold]
    unsafe fn unlinked(&self, node: NodeRef<'_, K, V, B>, level: usize) {
        self.inspect((level == 0).then_some(node));
        // SAFETY: the level's share is ours (invariant 7).
        unsafe { claim::release(node, 1) }
    }
}
