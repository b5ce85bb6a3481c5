//! The two careful descents: one that only reads, and one that unlinks and remembers its way.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::mem::MaybeUninit;

use super::{MAX_HEIGHT, Skiplist, claim};
use crate::backend::Backend;
use crate::search::node::{Edge, Link, NodeRef, Tower};
use crate::search::policy::Policy;
use crate::search::walk::{self, Restart, Window};
use crate::sync::{Guard, Retry};

/// Where one key belongs on each level. Only the levels in use are ever written.
///
/// This thread is pinned for `'g`.
pub(super) struct Path<'g, K, V, B: Backend> {
    windows: [MaybeUninit<Window<'g, K, V, B>>; MAX_HEIGHT],
    /// How many of `windows` are filled.
    levels: usize,
    head: Tower<'g, K, V, B>,
}

impl<'g, K, V, B: Backend> Path<'g, K, V, B> {
    /// A level that was not searched is taken to be empty: a CAS on it will tell.
    #[inline(always)]
    pub fn window(&self, level: usize) -> Window<'g, K, V, B> {
        let window = &self.windows[level];
        if level < self.levels {
            // SAFETY: the window is filled.
            unsafe { window.assume_init() }
        } else {
            Window { pred: self.head, succ: None }
        }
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

    /// Notes that the window now ends at `succ`, which is current on this level.
    #[inline(always)]
    pub fn widen(&mut self, level: usize, succ: Option<NodeRef<'g, K, V, B>>) {
        let pred = self.window(level).pred;
        self.windows[level].write(Window { pred, succ });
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
    pub(super) fn path<'g>(&'g self, _pinned: &'g Guard<B>) -> Path<'g, K, V, B> {
        let windows = [const { MaybeUninit::uninit() }; MAX_HEIGHT];
        Path { windows, levels: 0, head: self.head() }
    }

    /// Invariant 8, for a node that was just seen unmarked on an upper level.
    #[inline(always)]
    fn may_descend_from(node: NodeRef<'_, K, V, B>) -> bool {
        P::LINKS_UPWARD || claim::is_built(node)
    }

    /// Finds the node that holds `key`. It never writes, and descends at most twice.
    #[inline]
    pub(super) fn find<'g, Q>(&'g self, key: &Q, _: &'g Guard<B>) -> Option<NodeRef<'g, K, V, B>>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        let compare = |node: NodeRef<'g, K, V, B>| node.key().borrow().cmp(key);
        // SAFETY: we are pinned.
        let glided = unsafe { self.glide(|other| other.borrow().cmp(key).is_lt(), |_, _| ()) };
        if let Some((window, _)) = glided {
            return window.succ.filter(|&node| compare(node).is_eq());
        }
        let mut start = self.head();
        // SAFETY: we are pinned. `start` was unmarked on a higher level since then, so it is
        // current on level 0 (invariant 6), and on the others unless the order of marking lets
        // them go first (invariant 8). Every other node is reached from a current one.
        unsafe {
            for level in (1..self.levels()).rev() {
                let mut edge = start.link(level).load();
                if !P::MARKS_DOWNWARD && edge.is_marked() {
                    continue;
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
            }
            walk::find(start.link(0), compare)
        }
    }

    /// Fills `path` with the windows that follow every key that is `before` the place sought.
    #[inline]
    pub(super) fn search<'g>(&'g self, path: &mut Path<'g, K, V, B>, before: impl Fn(&K) -> bool) {
        path.levels = 0;
        let note = |level: usize, window| _ = path.windows[level].write(window);
        // SAFETY: we are pinned.
        if let Some((_, levels)) = unsafe { self.glide(&before, note) } {
            path.levels = levels;
            return;
        }
        let mut retry = Retry::<B>::new();
        'restart: loop {
            retry.round();
            let levels = self.levels();
            let mut start = path.head;
            for level in (0..levels).rev() {
                let from = start;
                let before = |node: NodeRef<'g, K, V, B>| {
                    let passed = before(node.key());
                    if passed && level > 0 && Self::may_descend_from(node) {
                        start = node.tower();
                        // SAFETY: the node is on a higher level.
                        unsafe { node.link(level - 1) }.prefetch();
                    }
                    passed
                };
                // SAFETY: the node has left the level, so that level's share is ours.
                let unlinked = |node| unsafe { self.unlinked(node, level) };
                // SAFETY: we are pinned. `from` has joined this level (invariant 8), and the walk
                // goes on only if it is unmarked there, and so current.
                match unsafe {
                    walk::window::<P::Traversal, _, _, _>(from, level, before, unlinked)
                } {
                    Ok(window) => _ = path.windows[level].write(window),
                    // If its remover has stalled, the next descent would end here again.
                    Err(Restart::StartMarked) if !P::MARKS_DOWNWARD => {
                        // SAFETY: the head is never marked.
                        self.mark_upper_levels(unsafe { from.node() });
                        continue 'restart;
                    }
                    Err(_) => continue 'restart,
                }
            }
            path.levels = levels;
            return;
        }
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
        self.search(path, |other| other.borrow().cmp(key).is_lt());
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
