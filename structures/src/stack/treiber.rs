//! Treiber's stack (1986), with the orderings of Park et al., "A Proof Recipe for Linearizability
//! in Relaxed Memory Separation Logic" (PLDI 2024), figure 5.
//!
//! Invariants:
//! 1. A node never changes once `head` has pointed to it.
//! 2. Only the pop that moves `head` off a node takes its value and retires it.
//! 3. Every write to `head` is a CAS, so all of them continue each push's release sequence.
//!
//! A push or pop commits with its CAS, and an empty pop with its load. All are lock-free.

use std::fmt;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::backend::{Backend, DefaultBackend, Leftover};
use crate::drain::{PopMut, drain_on_drop, owning_iterator};
use crate::sync::{
    Atomic, Backoff, Guard, Identity, Log, Retry, UnsafeCell, allocate, const_unless_loom, destroy,
};

struct Node<T, B: Backend> {
    /// An address, not a pointer: a push does not pin, so the node that it saw on top may be freed
    /// and another put in its place before the CAS. That is harmless, but changes the provenance.
    next: UnsafeCell<usize, B>,
    value: UnsafeCell<MaybeUninit<T>, B>,
    identity: Identity<B>,
}

/// An unbounded, lock-free stack.
///
/// ```
/// # use ghostlin_structures::TreiberStack;
/// let stack = TreiberStack::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| stack.push(1));
///     scope.spawn(|| stack.push(2));
/// });
/// assert_eq!(stack.into_iter().sum::<i32>(), 3);
/// ```
///
/// It can be shared only if its values can be sent:
///
/// ```compile_fail,E0277
/// fn share(_: impl Sync) {}
/// share(ghostlin_structures::TreiberStack::<std::rc::Rc<()>>::new());
/// ```
///
/// ```compile_fail,E0277
/// fn send(_: impl Send) {}
/// send(ghostlin_structures::TreiberStack::<std::rc::Rc<()>>::new());
/// ```
pub struct TreiberStack<T, B: Backend = DefaultBackend> {
    head: Atomic<*mut Node<T, B>, B>,
    log: Log<B>,
    owns: PhantomData<T>,
}

// SAFETY: values move between threads whole, and no reference to one is handed out.
unsafe impl<T: Send, B: Backend> Send for TreiberStack<T, B> {}
// SAFETY: as above.
unsafe impl<T: Send, B: Backend> Sync for TreiberStack<T, B> {}

impl<T, B: Backend> UnwindSafe for TreiberStack<T, B> {}
impl<T, B: Backend> RefUnwindSafe for TreiberStack<T, B> {}

impl<T> TreiberStack<T> {
    const_unless_loom! {
        /// Creates an empty stack.
        ///
        /// ```
        /// # use ghostlin_structures::TreiberStack;
        /// static FREE_IDS: TreiberStack<u32> = TreiberStack::new();
        /// assert!(FREE_IDS.is_empty());
        /// ```
        pub fn new() -> Self {
            Self { head: Atomic::constant(ptr::null_mut()), log: Log::constant(), owns: PhantomData }
        }
    }
}

impl<T, B: Backend> TreiberStack<T, B> {
    /// Creates an empty stack on the backend `B`.
    ///
    /// ```
    /// # use ghostlin_structures::{Native, TreiberStack};
    /// assert!(TreiberStack::<u32, Native>::with_backend().is_empty());
    /// ```
    pub fn with_backend() -> Self {
        Self { head: Atomic::new(ptr::null_mut()), log: Log::new("stack"), owns: PhantomData }
    }

    /// Puts a value on top.
    ///
    /// ```
    /// # let stack = ghostlin_structures::TreiberStack::new();
    /// stack.push('a');
    /// assert_eq!(stack.pop(), Some('a'));
    /// ```
    #[inline]
    pub fn push(&self, value: T) {
        let mut backoff = Backoff::<B>::new();
        self.push_or::<false>(value, |value| {
            backoff.pause();
            Some(value)
        });
    }

    /// Pushes, but after each lost race offers the value to `divert`, which may keep it.
    /// Gives whether the value went on the stack.
    #[inline(always)]
    pub(crate) fn push_or<const DIVERTS: bool>(
        &self,
        value: T,
        mut divert: impl FnMut(T) -> Option<T>,
    ) -> bool {
        let op = self.log.call("push");
        let node = Self::new_node(value, op.new_element());
        // SAFETY: the node is ours until the CAS succeeds.
        let (next, slot) = unsafe { (&raw const (*node).next, &raw const (*node).value) };
        let mut retry = Retry::<B>::leaving(Leftover::UndoneWrite);
        loop {
            retry.round();
            // Relaxed: the old top is never followed here.
            let top = self.head.load(Relaxed);
            // SAFETY: as above.
            unsafe { (*next).writing().write(top.addr()) };
            // Release: publishes the node to the load in `pop_or`.
            let swing = || self.head.compare_exchange(top, node, Release, Relaxed);
            let swung = if DIVERTS { swing() } else { retry.deciding(swing) };
            if swung.is_ok() {
                op.commit();
                op.done();
                return true;
            }
            // SAFETY: as above. The slot is full, and is filled again before the next CAS.
            unsafe {
                let Some(value) = divert((*slot).reading().read().assume_init()) else {
                    destroy::<_, B>(node);
                    return false;
                };
                (*slot).writing().write(MaybeUninit::new(value));
            }
        }
    }

    /// Takes the top value, or gives `None` if the stack is empty.
    ///
    /// ```
    /// # let stack = ghostlin_structures::TreiberStack::new();
    /// stack.push(1);
    /// stack.push(2);
    /// assert_eq!([stack.pop(), stack.pop(), stack.pop()], [Some(2), Some(1), None]);
    /// ```
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let mut backoff = Backoff::<B>::new();
        self.pop_or::<false>(|| {
            backoff.pause();
            None
        })
    }

    /// Pops, but after each lost race asks `divert`, which may supply a value instead.
    #[inline(always)]
    pub(crate) fn pop_or<const DIVERTS: bool>(
        &self,
        mut divert: impl FnMut() -> Option<T>,
    ) -> Option<T> {
        let guard = Guard::<B>::pin();
        let op = self.log.call("pop");
        let mut retry = Retry::<B>::leaving(Leftover::UndoneWrite);
        loop {
            retry.round();
            // Acquire: pairs with the CAS that pushed this node (invariant 3).
            let top = self.head.load(Acquire);
            // SAFETY: the node was reachable after we pinned.
            let Some(node) = (unsafe { top.as_ref() }) else {
                op.commit();
                op.done();
                return None;
            };
            // SAFETY: invariant 1.
            let next = ptr::with_exposed_provenance_mut(unsafe { *node.next.reading() });
            // Relaxed: the load acquired the node, and the pin rules out ABA.
            let swing = || self.head.compare_exchange(top, next, Relaxed, Relaxed);
            let swung = if DIVERTS { swing() } else { retry.deciding(swing) };
            if swung.is_ok() {
                op.commit();
                op.returns(|| &node.identity);
                // SAFETY: invariant 2. Dropping the node leaves its value alone.
                unsafe {
                    let value = node.value.reading().read().assume_init();
                    guard.retire(top);
                    return Some(value);
                }
            }
            if let Some(value) = divert() {
                return Some(value);
            }
        }
    }

    /// Whether the stack is empty.
    ///
    /// ```
    /// # let stack = ghostlin_structures::TreiberStack::new();
    /// assert!(stack.is_empty());
    /// stack.push(1);
    /// assert!(!stack.is_empty());
    /// ```
    #[inline]
    pub fn is_empty(&self) -> bool {
        let op = self.log.call("is_empty");
        let empty = self.head.load(Relaxed).is_null();
        op.commit();
        op.returns(|| empty);
        empty
    }

    /// Pushes without synchronising.
    ///
    /// ```
    /// # let mut stack = ghostlin_structures::TreiberStack::new();
    /// stack.push_mut(1);
    /// assert_eq!(stack.pop(), Some(1));
    /// ```
    pub fn push_mut(&mut self, value: T) {
        let node = Self::new_node(value, Identity::new(B::new_identity));
        // SAFETY: the node is ours.
        unsafe { *(*node).next.get_mut() = self.head.read_mut().addr() };
        self.head.write_mut(node);
    }

    /// Pops without synchronising.
    ///
    /// ```
    /// # let mut stack = ghostlin_structures::TreiberStack::new();
    /// stack.push(1);
    /// assert_eq!([stack.pop_mut(), stack.pop_mut()], [Some(1), None]);
    /// ```
    pub fn pop_mut(&mut self) -> Option<T> {
        let top = self.head.read_mut();
        // SAFETY: no operation is under way, so the stack owns the nodes that `head` reaches.
        unsafe {
            let node = top.as_mut()?;
            self.head.write_mut(ptr::with_exposed_provenance_mut(*node.next.get_mut()));
            let value = node.value.get_mut().assume_init_read();
            destroy::<_, B>(top);
            Some(value)
        }
    }

    #[inline(always)]
    fn new_node(value: T, identity: Identity<B>) -> *mut Node<T, B> {
        let (next, value) = (UnsafeCell::new(0), UnsafeCell::new(MaybeUninit::new(value)));
        let node = allocate::<_, B>(Node { next, value, identity });
        node.expose_provenance();
        node
    }
}

impl<T, B: Backend> PopMut for TreiberStack<T, B> {
    type Item = T;

    fn pop_mut(&mut self) -> Option<T> {
        self.pop_mut()
    }
}

impl<T, B: Backend> Drop for TreiberStack<T, B> {
    fn drop(&mut self) {
        drain_on_drop(self);
    }
}

impl<T> Default for TreiberStack<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, B: Backend> fmt::Debug for TreiberStack<T, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("TreiberStack { .. }")
    }
}

owning_iterator!(TreiberStack, push);
