//! The ways to walk along one level, which the lists and the skiplist share.
//!
//! Every function here starts from the head, or from a node that is current on the level.

use std::cmp::Ordering;

use super::node::{Edge, Link, NodeRef, Tower};
use super::policy::Traversal;
use crate::backend::Backend;
use crate::sync::{Log, Op, Retry};

/// Covers writes to links that belong to no event. A recorder follows happens-before only inside
/// an operation, and leaves out one that never returns.
#[inline(always)]
pub(super) fn upkeep<B: Backend>(log: &Log<B>) -> Op<B> {
    log.call("upkeep")
}

/// Where a key belongs. At one moment of the walk the ends were adjacent, and `pred` was unmarked.
/// So was `succ`, if it was called equal.
pub(super) struct Window<'g, K, V, B: Backend> {
    pub pred: Tower<'g, K, V, B>,
    pub succ: Option<NodeRef<'g, K, V, B>>,
}

impl<K, V, B: Backend> Clone for Window<'_, K, V, B> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V, B: Backend> Copy for Window<'_, K, V, B> {}

/// Where a walk stands: `edge` is what the link of `pred` on `level` held.
pub(super) struct Position<'g, K, V, B: Backend> {
    pub pred: Tower<'g, K, V, B>,
    pub level: usize,
    pub edge: Edge<'g, K, V, B>,
}

impl<'g, K, V, B: Backend> Position<'g, K, V, B> {
    /// # Safety
    ///
    /// `level` is below the tower's height.
    #[inline(always)]
    pub unsafe fn at(pred: Tower<'g, K, V, B>, level: usize) -> Self {
        // SAFETY: the caller's promise.
        Self { pred, level, edge: unsafe { pred.link(level) }.load() }
    }
}

/// Finds the first node that `place` calls greater, or that it calls equal and is unmarked. The
/// marked nodes in front of it are unlinked, and each is passed to `unlinked` by exactly one thread.
///
/// A greater node's link is not read: whether it is marked changes nothing in front of it.
///
/// `None` means that a link changed under the walk, and the caller starts a round of `retry`.
///
/// # Safety
///
/// This thread is pinned for `'g`, and `from` has an unmarked edge of a node that has joined the
/// level, or of the head.
#[inline(always)]
pub(super) unsafe fn window<'g, T: Traversal, K, V, B: Backend>(
    from: Position<'g, K, V, B>,
    retry: &Retry<B>,
    place: impl FnMut(NodeRef<'g, K, V, B>) -> Ordering,
    unlinked: impl FnMut(NodeRef<'g, K, V, B>),
) -> Option<Window<'g, K, V, B>> {
    // SAFETY: the caller's promise.
    unsafe {
        if T::LAZY {
            lazy(from, retry, place, unlinked)
        } else {
            eager(from, retry, place, unlinked)
        }
    }
}

/// Michael's walk: one CAS for each marked node.
#[inline(always)]
unsafe fn eager<'g, K, V, B: Backend>(
    Position { mut pred, level, mut edge }: Position<'g, K, V, B>,
    retry: &Retry<B>,
    mut place: impl FnMut(NodeRef<'g, K, V, B>) -> Ordering,
    mut unlinked: impl FnMut(NodeRef<'g, K, V, B>),
) -> Option<Window<'g, K, V, B>> {
    // SAFETY: `edge` is unmarked, and each node is reached from a current one on `level`.
    unsafe {
        while let Some(node) = edge.unmarked_target() {
            let order = place(node);
            if order.is_gt() {
                break;
            }
            let next = node.link(level).load();
            if next.is_marked() {
                let unlink = || pred.link(level).swing(edge, next.unmarked());
                retry.deciding(unlink).then(|| unlinked(node))?;
                edge = next.unmarked();
            } else if order.is_lt() {
                (pred, edge) = (node.tower(), next);
            } else {
                break;
            }
        }
        Some(Window { pred, succ: edge.unmarked_target() })
    }
}

/// Harris's walk: one CAS for the whole run of marked nodes after `pred`.
#[inline(always)]
unsafe fn lazy<'g, K, V, B: Backend>(
    Position { mut pred, level, edge: mut run }: Position<'g, K, V, B>,
    retry: &Retry<B>,
    mut place: impl FnMut(NodeRef<'g, K, V, B>) -> Ordering,
    mut unlinked: impl FnMut(NodeRef<'g, K, V, B>),
) -> Option<Window<'g, K, V, B>> {
    // SAFETY: `edge` is unmarked, and each node is reached from a current one on `level`.
    unsafe {
        let (mut edge, mut equal) = (run, None);
        while let Some(node) = edge.unmarked_target() {
            let order = place(node);
            if order.is_gt() {
                break;
            }
            let next = node.link(level).load();
            if next.is_marked() {
                edge = next.unmarked();
            } else if order.is_lt() {
                (pred, run, edge) = (node.tower(), next, next);
            } else {
                equal = Some(node);
                break;
            }
        }
        let succ = edge.unmarked_target();
        if run != edge {
            retry.deciding(|| pred.link(level).swing(run, edge)).then_some(())?;
            // The run is as it was when we walked it (invariant 2).
            while let Some(node) = run.target().filter(|&node| Some(node) != succ) {
                run = node.link(level).load();
                unlinked(node);
            }
            if equal.is_some_and(|succ| succ.link(level).load().is_marked()) {
                return None;
            }
        }
        Some(Window { pred, succ })
    }
}

/// Finds the unmarked node on level 0 that `compare` calls equal. It never writes or restarts.
///
/// If there is none, the last edge followed skipped the key, and did so on the level at some
/// moment of the walk.
///
/// # Safety
///
/// This thread is pinned for `'g`, and `edge` comes from a node that is current on level 0.
#[inline(always)]
pub(super) unsafe fn find<'g, K, V, B: Backend>(
    mut edge: Edge<'g, K, V, B>,
    mut compare: impl FnMut(NodeRef<'g, K, V, B>) -> Ordering,
) -> Option<NodeRef<'g, K, V, B>> {
    loop {
        // SAFETY: each node is reached from a current one.
        let node = unsafe { edge.target() }?;
        let order = compare(node);
        if order.is_gt() {
            return None;
        }
        edge = node.base().load();
        // A marked node may have its replacement behind it (invariant 3).
        if order.is_eq() && !edge.is_marked() {
            return Some(node);
        }
    }
}

/// Yields the unmarked nodes of level 0, in order. It never writes or restarts.
///
/// A node's mark and successor are read together, so the scan never meets the replacement of a
/// node that it has yielded.
pub(super) struct Scan<'g, K, V, B: Backend>(Edge<'g, K, V, B>);

impl<'g, K, V, B: Backend> Scan<'g, K, V, B> {
    /// # Safety
    ///
    /// This thread is pinned while the scan and its nodes are used, and `edge` leads to a node
    /// that is current on level 0, or to the end.
    #[inline(always)]
    pub unsafe fn from(edge: Edge<'g, K, V, B>) -> Self {
        Self(edge.unmarked())
    }
}

impl<'g, K, V, B: Backend> Iterator for Scan<'g, K, V, B> {
    type Item = NodeRef<'g, K, V, B>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            // SAFETY: each node is reached from a current one, and the edge is kept unmarked.
            let node = unsafe { self.0.unmarked_target() }?;
            self.0 = node.base().load();
            if !self.0.is_marked() {
                return Some(node);
            }
            // Only here, so that a usual step waits for nothing but its load.
            crate::compat::cold_path();
            self.0 = self.0.unmarked();
        }
    }
}

/// Whether level 0 has no unmarked node. It never writes.
///
/// # Safety
///
/// This thread is pinned, and `head` is the head's link on level 0.
pub(super) unsafe fn is_empty<K, V, B: Backend>(head: &Link<K, V, B>) -> bool {
    let mut first = head.load();
    while first.address() != 0 {
        // SAFETY: the caller's promise.
        if unsafe { Scan::from(first) }.next().is_some() {
            return false;
        }
        // The whole run is marked and so frozen, but a node may have gone in front of it before
        // the last mark was set.
        let again = head.load();
        if again == first {
            break;
        }
        first = again;
    }
    true
}
