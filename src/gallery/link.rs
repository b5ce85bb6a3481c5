//! Pointers to nodes, in place of the papers' garbage collector. They are shaped like
//! crossbeam-epoch's, on top of [`memory`].
//!
//! A structure must keep one rule: a node is published with a release, and is retired only once it
//! is unlinked. Then whatever a pinned thread reaches is alive, so a [`Ptr`] can be followed in
//! safe code. An exploration checks the rule at each access to a node's atomics and cells. That is
//! why a node's key is in a cell, although it never changes.

use std::marker::PhantomData;
use std::ops::Deref;
use std::ptr;

use ghostlin::model::memory::{self, Guard};
use ghostlin::model::sync::atomic::{AtomicPtr, Ordering};

const MARK: usize = 1;

/// A pointer that is good while a guard lives. It may be null, and may carry a mark.
pub struct Ptr<'g, N>(*mut N, PhantomData<&'g N>);

impl<'g, N> Ptr<'g, N> {
    pub const NULL: Self = Self(ptr::null_mut(), PhantomData);

    pub fn new(node: N) -> Self {
        const { assert!(align_of::<N>() > MARK) };
        Self(memory::allocate(node), PhantomData)
    }

    pub fn is_null(self) -> bool {
        self.unmarked().0.is_null()
    }

    pub fn is_marked(self) -> bool {
        self.0.addr() & MARK != 0
    }

    pub fn marked(self) -> Self {
        Self(self.0.map_addr(|address| address | MARK), PhantomData)
    }

    pub fn unmarked(self) -> Self {
        Self(self.0.map_addr(|address| address & !MARK), PhantomData)
    }

    /// The node, for longer than `Deref` can lend it.
    #[track_caller]
    pub fn node(self) -> &'g N {
        // SAFETY: the module's rule.
        unsafe { self.unmarked().0.as_ref() }.expect("a null link was followed")
    }

    /// # Safety
    ///
    /// This thread has unlinked the node.
    #[track_caller]
    pub unsafe fn retire(self, guard: &Guard) {
        // SAFETY: the caller's promise.
        unsafe { guard.retire(self.unmarked().0) }
    }

    /// # Safety
    ///
    /// No other thread can reach the node, and this one is done with it.
    #[track_caller]
    pub unsafe fn free(self) {
        // SAFETY: the caller's promise.
        unsafe { memory::free(self.unmarked().0) }
    }
}

impl<N> Deref for Ptr<'_, N> {
    type Target = N;

    #[track_caller]
    fn deref(&self) -> &N {
        self.node()
    }
}

impl<N> Clone for Ptr<'_, N> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<N> Copy for Ptr<'_, N> {}

/// The mark counts.
impl<N> PartialEq for Ptr<'_, N> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

/// An atomic [`Ptr`]. With `track_caller`, reports and audits name the structure's lines.
pub struct Link<N>(AtomicPtr<N>);

impl<N> Link<N> {
    #[track_caller]
    pub fn new(to: Ptr<N>) -> Self {
        Self(AtomicPtr::new(to.0))
    }

    #[track_caller]
    pub fn load<'g>(&self, order: Ordering, _: &'g Guard) -> Ptr<'g, N> {
        Ptr(self.0.load(order), PhantomData)
    }

    #[track_caller]
    pub fn store(&self, to: Ptr<N>, order: Ordering) {
        self.0.store(to.0, order);
    }

    /// A strong compare-and-swap, which is `Relaxed` if it fails.
    #[track_caller]
    pub fn cas(&self, from: Ptr<N>, to: Ptr<N>, order: Ordering) -> bool {
        self.0.compare_exchange(from.0, to.0, order, Ordering::Relaxed).is_ok()
    }
}

pub trait Linked: Sized {
    fn links(&self) -> impl IntoIterator<Item = &Link<Self>>;
}

/// A structure's first node. Dropping it frees every node that is still linked.
pub struct Root<N: Linked>(*mut N);

// SAFETY: threads share only a node's atomics, its locks, and cells that are not written once the
// node is published or are used under a lock. An exploration checks the cells.
unsafe impl<N: Linked + Send> Sync for Root<N> {}
// SAFETY: it owns its nodes.
unsafe impl<N: Linked + Send> Send for Root<N> {}

impl<N: Linked> Root<N> {
    pub fn new(first: Ptr<N>) -> Self {
        Self(first.0)
    }

    pub fn get<'g>(&'g self, _: &'g Guard) -> Ptr<'g, N> {
        Ptr(self.0, PhantomData)
    }
}

impl<N: Linked> Drop for Root<N> {
    fn drop(&mut self) {
        let mut linked = vec![Ptr(self.0, PhantomData)];
        while let Some(node) = linked.pop() {
            // SAFETY: every operation has ended, and one link leads to each node.
            unsafe {
                let next = node.links().into_iter().map(|it| Ptr(it.0.unsync_load(), PhantomData));
                linked.extend(next.filter(|next| !next.is_null()));
                node.free();
            }
        }
    }
}
