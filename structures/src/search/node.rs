//! A key, a value and a tower of links, in one allocation.

use std::alloc::Layout;
use std::marker::PhantomData;
use std::mem::{self, needs_drop, offset_of};
use std::ptr::{self, NonNull};

use super::link::{MarkedLink, MarkedPtr, Target};
use crate::backend::{Backend, Finalizer};
use crate::sync::{Atomic, Guard, Identity, Tracker};

/// The key lies next to the tower, so that a search step usually reads one cache line.
#[repr(C)]
pub(super) struct Node<K, V, B: Backend> {
    value: V,
    /// A skiplist's count of the claims on this node. The lists leave it alone.
    shares: Atomic<u32, B>,
    /// Set by whichever of its inserter and its remover is done first, if a skiplist has it on an
    /// upper level.
    baton: Atomic<bool, B>,
    height: u8,
    /// Whether a skiplist means to have it in its index.
    is_indexed: bool,
    /// Stands for the key, the value and the height.
    contents: Tracker<B>,
    identity: Identity<B>,
    key: K,
    tower: [Link<K, V, B>; 0],
}

/// One level of a node, or of the head.
pub(super) type Link<K, V, B> = MarkedLink<Node<K, V, B>, B>;
/// What a link held at one moment.
pub(super) type Edge<'g, K, V, B> = MarkedPtr<'g, Node<K, V, B>>;

impl<K, V, B: Backend> Target for Node<K, V, B> {
    #[cfg(target_arch = "x86_64")]
    const KEY_OFFSET: usize = offset_of!(Self, key);
}

impl<K, V, B: Backend> Node<K, V, B> {
    const TOWER_OFFSET: usize = offset_of!(Self, tower);

    #[inline(always)]
    fn layout(height: usize) -> Layout {
        let size = Self::TOWER_OFFSET + height * size_of::<Link<K, V, B>>();
        let layout = Layout::from_size_align(size, align_of::<Self>());
        layout.expect("a node fits in memory").pad_to_align()
    }

    /// Moves out the key and the value, and drops the rest.
    ///
    /// # Safety
    ///
    /// The caller owns the node, and does nothing more with it but free its block.
    #[inline(always)]
    unsafe fn dismantle(node: *mut Self) -> (K, V) {
        // SAFETY: the caller's promise. The tower has `height` links.
        unsafe {
            let links = (&raw mut (*node).tower).cast::<Link<K, V, B>>();
            ptr::slice_from_raw_parts_mut(links, (*node).height.into()).drop_in_place();
            let Self { key, value, .. } = node.read();
            (key, value)
        }
    }
}

/// A node that stays allocated for `'g`. Unlike a reference, it reaches the whole tower.
pub(super) struct NodeRef<'g, K, V, B: Backend>(
    NonNull<Node<K, V, B>>,
    PhantomData<&'g Node<K, V, B>>,
);

/// The links of a node or of the head, from level 0 up.
pub(super) struct Tower<'g, K, V, B: Backend>(NonNull<Link<K, V, B>>, PhantomData<&'g ()>);

macro_rules! pointer_traits {
    ($($pointer:ident),*) => {$(
        impl<K, V, B: Backend> Clone for $pointer<'_, K, V, B> {
            #[inline(always)]
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<K, V, B: Backend> Copy for $pointer<'_, K, V, B> {}

        impl<K, V, B: Backend> PartialEq for $pointer<'_, K, V, B> {
            #[inline(always)]
            fn eq(&self, other: &Self) -> bool {
                self.0 == other.0
            }
        }
    )*};
}

pointer_traits!(NodeRef, Tower);

impl<'g, K, V, B: Backend> Edge<'g, K, V, B> {
    /// An unmarked edge to `node`, or to the end of the level.
    #[inline(always)]
    pub fn to(node: Option<NodeRef<'g, K, V, B>>) -> Self {
        Self::new(node.map_or(ptr::null_mut(), NodeRef::as_ptr))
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
        NonNull::new(self.raw()).map(|node| unsafe { NodeRef::new(node) })
    }
}

impl<'g, K, V, B: Backend> Tower<'g, K, V, B> {
    #[inline(always)]
    pub fn of_head(links: &'g [Link<K, V, B>]) -> Self {
        Self(NonNull::from(links).cast(), PhantomData)
    }

    /// # Safety
    ///
    /// `level` is below the tower's height.
    #[inline(always)]
    pub unsafe fn link(self, level: usize) -> &'g Link<K, V, B> {
        // SAFETY: the caller's promise.
        unsafe { self.0.add(level).as_ref() }
    }

    /// # Safety
    ///
    /// The tower is not the head's.
    pub unsafe fn node(self) -> NodeRef<'g, K, V, B> {
        // SAFETY: the tower came from `NodeRef::tower`.
        unsafe { NodeRef::new(self.0.byte_sub(Node::<K, V, B>::TOWER_OFFSET).cast()) }
    }
}

/// Borrows one field. A reference to the whole node could cover links that lie in its padding.
macro_rules! field {
    ($node:ident.$field:ident) => {
        // SAFETY: the node is allocated, and only its atomics change (invariant 1).
        unsafe { &(*$node.as_ptr()).$field }
    };
}

impl<'g, K, V, B: Backend> NodeRef<'g, K, V, B> {
    /// # Safety
    ///
    /// The node came from [`Unpublished`], and stays allocated for `'g`.
    #[inline(always)]
    pub unsafe fn new(node: NonNull<Node<K, V, B>>) -> Self {
        Self(node, PhantomData)
    }

    /// # Safety
    ///
    /// The node stays allocated for `'h`.
    #[inline(always)]
    pub unsafe fn extend<'h>(self) -> NodeRef<'h, K, V, B> {
        NodeRef(self.0, PhantomData)
    }

    #[inline(always)]
    pub fn as_ptr(self) -> *mut Node<K, V, B> {
        self.0.as_ptr()
    }

    #[inline(always)]
    #[track_caller]
    pub fn key(self) -> &'g K {
        field!(self.contents).read();
        field!(self.key)
    }

    /// The key, for `inspect`, which looks at memory from outside any thread.
    pub fn key_unwatched(self) -> &'g K {
        field!(self.key)
    }

    #[inline(always)]
    #[track_caller]
    pub fn value(self) -> &'g V {
        field!(self.contents).read();
        field!(self.value)
    }

    #[inline(always)]
    pub fn height(self) -> usize {
        usize::from(*field!(self.height))
    }

    #[inline(always)]
    pub fn is_indexed(self) -> bool {
        *field!(self.is_indexed)
    }

    #[inline(always)]
    pub fn baton(self) -> &'g Atomic<bool, B> {
        field!(self.baton)
    }

    #[inline(always)]
    pub fn shares(self) -> &'g Atomic<u32, B> {
        field!(self.shares)
    }

    /// # Safety
    ///
    /// Nothing else uses the node meanwhile.
    pub unsafe fn shares_mut(self) -> &'g mut Atomic<u32, B> {
        // SAFETY: the caller's promise.
        unsafe { &mut (*self.as_ptr()).shares }
    }

    #[inline(always)]
    pub fn identity(self) -> &'g Identity<B> {
        field!(self.identity)
    }

    #[inline(always)]
    pub fn tower(self) -> Tower<'g, K, V, B> {
        // SAFETY: the tower is inside the node's block.
        Tower(unsafe { self.0.byte_add(Node::<K, V, B>::TOWER_OFFSET) }.cast(), PhantomData)
    }

    /// # Safety
    ///
    /// `level` is below the node's height, as it is if the node was found there (invariant 1).
    #[inline(always)]
    pub unsafe fn link(self, level: usize) -> &'g Link<K, V, B> {
        debug_assert!(level < self.height());
        // SAFETY: the caller's promise.
        unsafe { self.tower().link(level) }
    }

    /// # Safety
    ///
    /// As for [`Self::link`], and nothing else uses the link meanwhile.
    #[inline(always)]
    pub unsafe fn link_mut(self, level: usize) -> &'g mut Link<K, V, B> {
        // SAFETY: the caller's promise.
        unsafe { self.tower().0.add(level).as_mut() }
    }

    /// The link on level 0, whose mark says that the node has been removed.
    #[inline(always)]
    pub fn base(self) -> &'g Link<K, V, B> {
        // SAFETY: no height is zero.
        unsafe { self.link(0) }
    }

    /// Starts to fetch nodes further on, so that a scan waits for several at once.
    #[inline(always)]
    pub fn prefetch_ahead(self) {
        let top = self.height() - 1;
        for level in [top.min(1), top.min(2), top] {
            // SAFETY: the level is below the height.
            unsafe { self.link(level) }.prefetch();
        }
    }

    /// Drops and frees the node after a grace period.
    ///
    /// # Safety
    ///
    /// Invariant 5, and the node is retired once. Any thread may drop it, at any later time.
    #[inline]
    pub unsafe fn retire(self, guard: &Guard<B>) {
        unsafe fn finalize<K, V, B: Backend>(block: NonNull<u8>) {
            // SAFETY: the block holds a node whose grace period is over.
            drop(unsafe { Node::<K, V, B>::dismantle(block.as_ptr().cast()) });
        }
        let needed = needs_drop::<(Node<K, V, B>, Link<K, V, B>)>();
        let finalizer = needed.then_some(finalize::<K, V, B> as Finalizer);
        let layout = Node::<K, V, B>::layout(self.height());
        // SAFETY: the caller's promise.
        unsafe { guard.retire_block(self.0.cast(), layout, finalizer) }
    }

    /// Frees the node at once, and gives its key and value.
    ///
    /// # Safety
    ///
    /// Every other use of the node happens before now.
    #[inline]
    pub unsafe fn into_contents(self) -> (K, V) {
        field!(self.contents).write();
        let layout = Node::<K, V, B>::layout(self.height());
        // SAFETY: the caller's promise.
        unsafe {
            let contents = Node::dismantle(self.as_ptr());
            B::free(self.0.cast(), layout);
            contents
        }
    }
}

/// A node that no other thread has seen. If a comparison panics, dropping this frees it.
pub(super) struct Unpublished<K, V, B: Backend>(NonNull<Node<K, V, B>>);

impl<K, V, B: Backend> Unpublished<K, V, B> {
    /// A node whose link on each level holds what `edges` gives for it.
    #[inline(always)]
    pub fn new<'g>(
        (key, value): (K, V),
        identity: Identity<B>,
        shares: u32,
        (height, is_indexed): (usize, bool),
        mut edges: impl FnMut(usize) -> Edge<'g, K, V, B>,
    ) -> Self
    where
        K: 'g,
        V: 'g,
    {
        let layout = Node::<K, V, B>::layout(height);
        let node = B::allocate(layout, "Node").cast::<Node<K, V, B>>();
        let (shares, baton, contents) = (Atomic::new(shares), Atomic::new(false), Tracker::new());
        debug_assert!((1..=u8::MAX.into()).contains(&height));
        // SAFETY: the block is fresh, and has room for the node and `height` links.
        unsafe {
            let (height, tower) = (height as u8, []);
            node.write(Node {
                value,
                shares,
                baton,
                height,
                is_indexed,
                contents,
                identity,
                key,
                tower,
            });
            let tower = NodeRef::new(node).tower().0;
            (0..height.into()).for_each(|level| tower.add(level).write(Link::new(edges(level))));
        }
        Self(node)
    }

    #[inline(always)]
    pub fn node(&self) -> NodeRef<'_, K, V, B> {
        // SAFETY: `self` owns the node.
        unsafe { NodeRef::new(self.0) }
    }

    /// Makes `edge` the node's link on level 0.
    #[inline(always)]
    pub fn point_at(&mut self, edge: Edge<'_, K, V, B>) {
        // SAFETY: `self` owns the node, and no height is zero.
        unsafe { self.node().link_mut(0) }.write_mut(edge);
    }

    /// Gives up the node, which a link now leads to.
    #[inline(always)]
    pub fn published(self, _pinned: &Guard<B>) -> NodeRef<'_, K, V, B> {
        // SAFETY: the node was on level 0 after this thread pinned.
        unsafe { NodeRef::new(mem::ManuallyDrop::new(self).0) }
    }

    pub fn into_contents(self) -> (K, V) {
        // SAFETY: `self` owns the node, and is not dropped.
        unsafe { mem::ManuallyDrop::new(self).node().into_contents() }
    }
}

impl<K, V, B: Backend> Drop for Unpublished<K, V, B> {
    fn drop(&mut self) {
        // SAFETY: `self` owns the node.
        drop(unsafe { self.node().into_contents() });
    }
}

#[test]
fn a_native_node_has_eight_bytes_of_overhead_beside_its_links() {
    type Entry = Node<u64, u64, crate::Native>;
    let with_links =
        |links: usize| (24 + links * size_of::<usize>()).next_multiple_of(align_of::<u64>());
    assert_eq!([1, 3].map(|height| Entry::layout(height).size()), [1, 3].map(with_links));
}
