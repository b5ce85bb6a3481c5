//! The ways to walk along one level, which the lists and the skiplist share.
//!
//! Every function here starts from the head, or from a node that is current on the level.

use std::cmp::Ordering;

use super::node::{Edge, Link, NodeRef, Tower};
use super::policy::Traversal;
use crate::backend::Backend;
use crate::sync::{Log, Op};

/// Covers writes to links that belong to no event. A recorder follows happens-before only inside
/// an operation, and leaves out one that never returns.
#[inline(always)]
pub(super) fn upkeep<B: Backend>(log: &Log<B>) -> Op<B> {
    log.call("upkeep")
}

/// Where a key belongs. At one moment of the walk both ends were unmarked, and adjacent.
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

/// Why a search must start again. Either way another thread has made progress.
pub(super) enum Restart {
    /// The node to start from is marked on this level.
    StartMarked,
    /// A link changed under the walk.
    Interference,
}

/// Finds the first unmarked node that is not `before` the place sought, and unlinks the marked
/// nodes in front of it. Each is passed to `unlinked`, by exactly one thread.
///
/// # Safety
///
/// This thread is pinned for `'g`, and `start` is current on `level`.
#[inline(always)]
pub(super) unsafe fn window<'g, T: Traversal, K, V, B: Backend>(
    start: Tower<'g, K, V, B>,
    level: usize,
    before: impl FnMut(NodeRef<'g, K, V, B>) -> bool,
    unlinked: impl FnMut(NodeRef<'g, K, V, B>),
) -> Result<Window<'g, K, V, B>, Restart> {
    // SAFETY: the caller's promise.
    unsafe {
        let first = start.link(level).load();
        if first.is_marked() {
            Err(Restart::StartMarked)
        } else if T::LAZY {
            lazy(start, first, level, before, unlinked).ok_or(Restart::Interference)
        } else {
            eager(start, first, level, before, unlinked).ok_or(Restart::Interference)
        }
    }
}

/// Michael's walk: one CAS for each marked node.
#[inline(always)]
unsafe fn eager<'g, K, V, B: Backend>(
    mut pred: Tower<'g, K, V, B>,
    mut edge: Edge<'g, K, V, B>,
    level: usize,
    mut before: impl FnMut(NodeRef<'g, K, V, B>) -> bool,
    mut unlinked: impl FnMut(NodeRef<'g, K, V, B>),
) -> Option<Window<'g, K, V, B>> {
    // SAFETY: `edge` is unmarked, and each node is reached from a current one on `level`.
    unsafe {
        while let Some(node) = edge.unmarked_target() {
            let next = node.link(level).load();
            if next.is_marked() {
                pred.link(level).swing(edge, next.unmarked()).then(|| unlinked(node))?;
                edge = next.unmarked();
            } else if before(node) {
                (pred, edge) = (node.tower(), next);
            } else {
                return Some(Window { pred, succ: Some(node) });
            }
        }
    }
    Some(Window { pred, succ: None })
}

/// Harris's walk: one CAS for the whole run of marked nodes after `pred`.
#[inline(always)]
unsafe fn lazy<'g, K, V, B: Backend>(
    mut pred: Tower<'g, K, V, B>,
    mut run: Edge<'g, K, V, B>,
    level: usize,
    mut before: impl FnMut(NodeRef<'g, K, V, B>) -> bool,
    mut unlinked: impl FnMut(NodeRef<'g, K, V, B>),
) -> Option<Window<'g, K, V, B>> {
    // SAFETY: `edge` is unmarked, and each node is reached from a current one on `level`.
    unsafe {
        let mut edge = run;
        while let Some(node) = edge.unmarked_target() {
            let next = node.link(level).load();
            if next.is_marked() {
                edge = next.unmarked();
            } else if before(node) {
                (pred, run, edge) = (node.tower(), next, next);
            } else {
                break;
            }
        }
        let succ = edge.unmarked_target();
        if run != edge {
            pred.link(level).swing(run, edge).then_some(())?;
            // The run is as it was when we walked it (invariant 2).
            while let Some(node) = run.target().filter(|&node| Some(node) != succ) {
                run = node.link(level).load();
                unlinked(node);
            }
            if succ.is_some_and(|succ| succ.link(level).load().is_marked()) {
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
/// This thread is pinned for `'g`, and the holder of `start` is current on level 0.
#[inline(always)]
pub(super) unsafe fn find<'g, K, V, B: Backend>(
    start: &'g Link<K, V, B>,
    mut compare: impl FnMut(NodeRef<'g, K, V, B>) -> Ordering,
) -> Option<NodeRef<'g, K, V, B>> {
    let mut edge = start.load();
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
        Self(edge)
    }
}

impl<'g, K, V, B: Backend> Iterator for Scan<'g, K, V, B> {
    type Item = NodeRef<'g, K, V, B>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            // SAFETY: each node is reached from a current one.
            let node = unsafe { self.0.target() }?;
            self.0 = node.base().load();
            if !self.0.is_marked() {
                return Some(node);
            }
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
