//! Counting the shares in a node (invariant 7).

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use crate::backend::Backend;
use crate::search::node::NodeRef;
use crate::sync::{Guard, Retry};

/// Set beside the count once a node has joined all its levels, if it may join them out of order.
const BUILT: u32 = 1 << 31;
const MOST_SHARES: u32 = BUILT / 2;

/// Shares that keep a node allocated without a pin. The list is borrowed for `'a`.
///
/// A claim may hold several, so that an operation gives up all that it has gathered in one step.
pub(in crate::search) struct Claim<'a, K, V, B: Backend> {
    node: NodeRef<'a, K, V, B>,
    shares: u32,
}

// SAFETY: a claim gives shared access to a key and a value, and may be the one to retire them.
unsafe impl<K: Send + Sync, V: Send + Sync, B: Backend> Send for Claim<'_, K, V, B> {}
// SAFETY: as above.
unsafe impl<K: Send + Sync, V: Send + Sync, B: Backend> Sync for Claim<'_, K, V, B> {}

impl<K: RefUnwindSafe, V: RefUnwindSafe, B: Backend> UnwindSafe for Claim<'_, K, V, B> {}
impl<K: RefUnwindSafe, V: RefUnwindSafe, B: Backend> RefUnwindSafe for Claim<'_, K, V, B> {}

impl<'a, K, V, B: Backend> Claim<'a, K, V, B> {
    /// Takes over shares that are already counted.
    ///
    /// # Safety
    ///
    /// The caller owns them, there is at least one, and the node's list is borrowed for `'a`.
    #[inline(always)]
    pub(super) unsafe fn adopt(node: NodeRef<'_, K, V, B>, shares: u32) -> Self {
        // SAFETY: `node` lends the node out only while the shares are held.
        Self { node: unsafe { node.extend() }, shares }
    }

    /// Adds new shares, unless the node has lost its last.
    ///
    /// # Safety
    ///
    /// `shares` is 1 or 2, and the node's list is borrowed for `'a`.
    #[inline(always)]
    pub(super) unsafe fn acquire(node: NodeRef<'_, K, V, B>, shares: u32) -> Option<Self> {
        let mut retry = Retry::<B>::new();
        loop {
            retry.round();
            // Acquire: pairs with `release`, so that the search that follows a count of zero sees
            // the node's marks. Otherwise it could find the node again for ever.
            let count = node.shares().load(Acquire);
            if count & !BUILT == 0 {
                return None;
            }
            assert!(count & !BUILT < MOST_SHARES, "too many references to one skiplist entry");
            // Relaxed: the search has acquired the node.
            let add = || node.shares().compare_exchange(count, count + shares, Relaxed, Relaxed);
            if retry.deciding(add).is_ok() {
                // SAFETY: we have just added the shares.
                return Some(unsafe { Self::adopt(node, shares) });
            }
        }
    }

    #[inline(always)]
    pub fn node(&self) -> NodeRef<'_, K, V, B> {
        self.node
    }

    /// # Safety
    ///
    /// The caller owns a share in this node, which it hereby gives up.
    #[inline(always)]
    pub(super) unsafe fn absorb_share(&mut self) {
        self.shares += 1;
    }

    /// Leaves one share to a level that the node has joined.
    #[inline(always)]
    pub(super) fn cede_share(&mut self) {
        assert!(self.shares > 1, "a claim keeps a share");
        self.shares -= 1;
    }

    /// A second claim, which costs nothing if this one has a share to spare.
    #[inline(always)]
    pub fn split(&mut self) -> Self {
        if self.shares == 1 {
            return self.clone();
        }
        self.shares -= 1;
        Self { node: self.node, shares: 1 }
    }
}

impl<K, V, B: Backend> Clone for Claim<'_, K, V, B> {
    #[inline]
    fn clone(&self) -> Self {
        // SAFETY: the new claim borrows the list for as long as this one.
        unsafe { Self::acquire(self.node, 1) }.expect("a claimed node has shares")
    }
}

impl<K, V, B: Backend> Drop for Claim<'_, K, V, B> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the shares are ours.
        unsafe { release(self.node, self.shares) }
    }
}

/// # Safety
///
/// The caller owns these shares, and unless it is pinned does not use the node again.
#[inline(always)]
pub(super) unsafe fn release<K, V, B: Backend>(node: NodeRef<'_, K, V, B>, shares: u32) {
    #[inline(never)]
    unsafe fn retire<K, V, B: Backend>(node: NodeRef<'_, K, V, B>) {
        // SAFETY: invariants 7 and 9.
        unsafe { node.retire(&Guard::pin()) }
    }

    // AcqRel: pairs with itself, so every unlinking and every use under a claim happens before
    // the retirement. A claim is used without a pin, so no grace period covers that use.
    if node.shares().fetch_sub(shares as usize, AcqRel) & !BUILT == shares {
        // SAFETY: that was the last share.
        unsafe { retire(node) }
    }
}

/// Gives up one share, and says whether it was the last.
///
/// # Safety
///
/// The caller owns the share, and every other use of the node happens before now.
pub(super) unsafe fn release_unshared<K, V, B: Backend>(node: NodeRef<'_, K, V, B>) -> bool {
    // SAFETY: the caller's promise.
    let shares = unsafe { node.shares_mut() };
    let left = shares.read_mut() - 1;
    shares.write_mut(left);
    left & !BUILT == 0
}

pub(super) fn set_built<K, V, B: Backend>(node: NodeRef<'_, K, V, B>) {
    // Release: publishes the node's links to `is_built`. Kept: it puts the linking of every level
    // before a descent from the node (invariant 8), which `SeqCst` on the links alone does not.
    node.shares().fetch_or(BUILT as usize, Release);
}

#[inline(always)]
pub(super) fn is_built<K, V, B: Backend>(node: NodeRef<'_, K, V, B>) -> bool {
    // Acquire: pairs with `set_built`. Kept: for the reason given there.
    node.shares().load(Acquire) & BUILT != 0
}
