//! A pointer to the next node, with the mark of the node that holds it.
//!
//! Every access to a shared link is `SeqCst`. With 2 present, `insert 1; contains 3 | insert 3;
//! contains 1` is store buffering across two links, and acquire and release would let both lookups
//! miss. It also means that the papers' proofs, which assume one order of all steps, apply.

use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::node::{Node, NodeRef};
use crate::backend::{Backend, DefaultBackend};
use crate::sync::{Atomic, const_unless_loom};

const MARK: usize = 1;

/// What a link held at one moment.
pub(super) struct Edge<'g, K, V, B: Backend>(*mut Node<K, V, B>, PhantomData<&'g Node<K, V, B>>);

impl<K, V, B: Backend> Clone for Edge<'_, K, V, B> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V, B: Backend> Copy for Edge<'_, K, V, B> {}

impl<K, V, B: Backend> PartialEq for Edge<'_, K, V, B> {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<'g, K, V, B: Backend> Edge<'g, K, V, B> {
    /// An unmarked edge to `node`, or to the end of the level.
    #[inline(always)]
    pub fn to(node: Option<NodeRef<'g, K, V, B>>) -> Self {
        Self(node.map_or(ptr::null_mut(), NodeRef::as_ptr), PhantomData)
    }

    #[inline(always)]
    pub fn is_marked(self) -> bool {
        self.0.addr() & MARK != 0
    }

    #[inline(always)]
    pub fn if_unmarked(self) -> Option<Self> {
        (!self.is_marked()).then_some(self)
    }

    #[inline(always)]
    pub fn marked(self) -> Self {
        Self(self.0.map_addr(|address| address | MARK), PhantomData)
    }

    #[inline(always)]
    pub fn unmarked(self) -> Self {
        Self(self.0.map_addr(|address| address & !MARK), PhantomData)
    }

    /// Starts to fetch the key that it leads to into the cache.
    #[inline(always)]
    pub fn prefetch(self) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a prefetch accesses nothing, so any address will do.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T0>(
                self.0.wrapping_byte_add(Node::<K, V, B>::KEY_OFFSET).cast(),
            );
        }
    }

    /// The address that it leads to, or 0 at the end of the level.
    #[inline(always)]
    pub fn address(self) -> usize {
        self.unmarked().0.addr()
    }

    /// The node that it leads to.
    ///
    /// # Safety
    ///
    /// That node stays allocated for `'g`, as it does if the edge came from a current node.
    #[inline(always)]
    pub unsafe fn target(self) -> Option<NodeRef<'g, K, V, B>> {
        // SAFETY: the caller's promise.
        unsafe { self.unmarked().unmarked_target() }
    }

    /// [`Self::target`], with one instruction fewer between a search's loads.
    ///
    /// # Safety
    ///
    /// As for `target`, and the edge is unmarked.
    #[inline(always)]
    pub unsafe fn unmarked_target(self) -> Option<NodeRef<'g, K, V, B>> {
        // SAFETY: the caller's promise.
        NonNull::new(self.0).map(|node| unsafe { NodeRef::new(node) })
    }
}

/// One level of a node, or of the head.
#[repr(transparent)]
pub(super) struct Link<K, V, B: Backend>(Atomic<*mut Node<K, V, B>, B>);

impl<K, V> Link<K, V, DefaultBackend> {
    const_unless_loom! {
        /// An empty level, for `const` constructors.
        pub fn constant() -> Self {
            Self(Atomic::constant(ptr::null_mut()))
        }
    }
}

impl<K, V, B: Backend> Link<K, V, B> {
    #[inline(always)]
    pub fn new(edge: Edge<'_, K, V, B>) -> Self {
        Self(Atomic::new(edge.0))
    }

    #[inline(always)]
    pub fn load(&self) -> Edge<'_, K, V, B> {
        // SeqCst: see above. It acquires the node from the `swing` that put it here.
        Edge(self.0.load(SeqCst), PhantomData)
    }

    /// Changes the link if it holds `from`, and says whether it did.
    #[inline(always)]
    pub fn swing(&self, from: Edge<'_, K, V, B>, to: Edge<'_, K, V, B>) -> bool {
        // SeqCst: see above. It releases the node to `load`. A failure's value is not used.
        self.0.compare_exchange(from.0, to.0, SeqCst, Relaxed).is_ok()
    }

    /// Marks the link, and says whether this call was the first to.
    #[inline(always)]
    pub fn mark(&self) -> bool {
        // SeqCst: its partner is `load`. Kept: the unlinking that follows hides a weaker mark from
        // every scenario tried, but a removal commits here, and the proofs need that in one order.
        self.0.fetch_or(MARK, SeqCst).addr() & MARK == 0
    }

    /// [`Edge::prefetch`] on what the link holds. It decides nothing, so engines skip it.
    #[inline(always)]
    pub fn prefetch(&self) {
        if cfg!(target_arch = "x86_64") && !B::exploring() {
            Edge(self.0.load(Relaxed), PhantomData).prefetch();
        }
    }

    #[inline(always)]
    pub fn read_mut<'g>(&mut self) -> Edge<'g, K, V, B> {
        Edge(self.0.read_mut(), PhantomData)
    }

    #[inline(always)]
    pub fn write_mut(&mut self, edge: Edge<'_, K, V, B>) {
        self.0.write_mut(edge.0);
    }

    /// Inside `inspect`: everything that the link has held, oldest first.
    pub fn history(&self) -> impl Iterator<Item = Edge<'_, K, V, B>> {
        self.0.past_values().into_iter().map(|value| Edge(value, PhantomData))
    }
}
