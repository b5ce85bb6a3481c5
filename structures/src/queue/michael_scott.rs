//! Michael and Scott's queue (PODC 1996), with orderings after Park et al. (PLDI 2024), section 6.2.
//!
//! `head` points to a sentinel, the node popped last. Null stands for the first sentinel, whose
//! link is the queue's own `first`, so that an empty queue allocates nothing.
//!
//! Invariants:
//! 1. A link is written once, from null. The rest of a linked node never changes.
//! 2. `head` never passes `tail`: a pop moves `tail` off a node before it retires that node.
//! 3. Only the pop that moves `head` onto a node takes its value.
//!
//! A push commits with its CAS on a link, a pop with its CAS on `head`, and an empty pop with its
//! load of a link. That load may miss a push that came before this thread's own earlier pop, which
//! then belongs in the middle of the order (the paper's figure 12). All operations are lock-free.

use std::fmt;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use crate::backend::{Backend, DefaultBackend};
use crate::drain::{PopMut, drain_on_drop, owning_iterator};
use crate::sync::{
    Atomic, Backoff, Guard, Identity, Log, Retry, UnsafeCell, allocate, const_unless_loom, destroy,
};

/// The ghost sequence of pushes.
const PUSHES: u32 = 0;

type Link<T, B> = Atomic<*mut Node<T, B>, B>;

struct Node<T, B: Backend> {
    next: Link<T, B>,
    /// How many pushes there have been, this one included. It wraps.
    number: UnsafeCell<usize, B>,
    value: UnsafeCell<MaybeUninit<T>, B>,
    identity: Identity<B>,
}

/// An unbounded, lock-free queue of linked nodes; a drop-in for `crossbeam_queue::SegQueue`.
///
/// ```
/// # use ghostlin_structures::MsQueue;
/// let queue = MsQueue::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| (1..=3).for_each(|job| queue.push(job)));
/// });
/// assert!(queue.into_iter().eq([1, 2, 3]));
/// ```
///
/// It can be shared only if its values can be sent:
///
/// ```compile_fail,E0277
/// fn share(_: impl Sync) {}
/// share(ghostlin_structures::MsQueue::<std::rc::Rc<()>>::new());
/// ```
///
/// ```compile_fail,E0277
/// fn send(_: impl Send) {}
/// send(ghostlin_structures::MsQueue::<std::rc::Rc<()>>::new());
/// ```
///
/// # Where it is not a drop-in
///
/// - Its owning iterator is [`IntoIter<MsQueue<T>>`](crate::IntoIter), and `Debug` prints its own name.
/// - It allocates for each value, and frees through [epochs](crate::flush). Memory grows while a thread
///   is stalled in any collection, and a `pop` may end by dropping what was removed from a map.
/// - Under `--cfg loom`, `new` is not `const`.
pub struct MsQueue<T, B: Backend = DefaultBackend> {
    head: CachePadded<Link<T, B>>,
    tail: CachePadded<Tail<T, B>>,
    log: Log<B>,
    owns: PhantomData<T>,
}

struct Tail<T, B: Backend> {
    last: Link<T, B>,
    first: Link<T, B>,
}

// SAFETY: values move between threads whole, and no reference to one is handed out.
unsafe impl<T: Send, B: Backend> Send for MsQueue<T, B> {}
// SAFETY: as above.
unsafe impl<T: Send, B: Backend> Sync for MsQueue<T, B> {}

impl<T, B: Backend> UnwindSafe for MsQueue<T, B> {}
impl<T, B: Backend> RefUnwindSafe for MsQueue<T, B> {}

impl<T> MsQueue<T> {
    const_unless_loom! {
        /// Creates an empty queue.
        ///
        /// ```
        /// # use ghostlin_structures::MsQueue;
        /// static JOBS: MsQueue<String> = MsQueue::new();
        /// assert!(JOBS.is_empty());
        /// ```
        pub fn new() -> Self {
            let null = ptr::null_mut();
            let tail = Tail { last: Atomic::constant(null), first: Atomic::constant(null) };
            Self {
                head: CachePadded::new(Atomic::constant(null)),
                tail: CachePadded::new(tail),
                log: Log::constant(),
                owns: PhantomData,
            }
        }
    }
}

impl<T, B: Backend> MsQueue<T, B> {
    /// Creates an empty queue on the backend `B`.
    ///
    /// ```
    /// # use ghostlin_structures::{MsQueue, Native};
    /// assert!(MsQueue::<u32, Native>::with_backend().is_empty());
    /// ```
    pub fn with_backend() -> Self {
        let null = || Atomic::new(ptr::null_mut());
        Self {
            head: CachePadded::new(null()),
            tail: CachePadded::new(Tail { last: null(), first: null() }),
            log: Log::new("queue"),
            owns: PhantomData,
        }
    }

    /// Adds a value at the back.
    ///
    /// ```
    /// # let queue = ghostlin_structures::MsQueue::new();
    /// queue.push('a');
    /// assert_eq!(queue.pop(), Some('a'));
    /// ```
    #[inline]
    pub fn push(&self, value: T) {
        let _guard = Guard::<B>::pin();
        let op = self.log.call("push");
        let node = Self::new_node(value, op.new_element());
        let mut backoff = Backoff::<B>::new();
        let mut retry = Retry::<B>::new();
        loop {
            retry.round();
            // Acquire: pairs with `advance_tail`, so that the node is seen initialised.
            let last = self.tail.last.load(Acquire);
            // SAFETY: `last` was not retired when we pinned (invariant 2); `node` is still ours.
            let (link, number) = unsafe {
                let number = Self::number(last).wrapping_add(1);
                (*node).number.writing().write(number);
                (self.link(last), number)
            };
            // Release: publishes the node to whoever loads this link. Acquire on failure: we pass
            // the winner's node on through `tail`.
            match link.compare_exchange(ptr::null_mut(), node, Release, Acquire) {
                Ok(_) => {
                    op.commit();
                    op.writes(PUSHES, number as u64);
                    self.advance_tail(last, node);
                    return op.done();
                }
                Err(winner) => self.advance_tail(last, winner),
            }
            backoff.pause();
        }
    }

    /// Takes the front value, or gives `None` if the queue is empty.
    ///
    /// ```
    /// # let queue = ghostlin_structures::MsQueue::new();
    /// queue.push(1);
    /// queue.push(2);
    /// assert_eq!([queue.pop(), queue.pop(), queue.pop()], [Some(1), Some(2), None]);
    /// ```
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let guard = Guard::<B>::pin();
        let op = self.log.call("pop");
        let mut backoff = Backoff::<B>::new();
        let mut retry = Retry::<B>::new();
        loop {
            retry.round();
            let (sentinel, front) = self.front(&guard);
            // SAFETY: a node is retired after its predecessor, which was live when we pinned.
            let Some(node) = (unsafe { front.as_ref() }) else {
                op.commit();
                op.done();
                return None;
            };
            // Invariant 2. A node gets a successor only once `tail` has reached it, so a long
            // queue's consumers never touch the producers' cache line.
            // Acquire: pairs with that successor's push, which saw `tail` here.
            if node.next.load(Acquire).is_null() && self.tail.last.load(Relaxed) == sentinel {
                self.advance_tail(sentinel, front);
            }
            // Release: passes the new sentinel on to the next load of `head`.
            if retry
                .deciding(|| self.head.compare_exchange(sentinel, front, Release, Relaxed))
                .is_ok()
            {
                op.commit();
                op.returns(|| &node.identity);
                // SAFETY: invariants 2 and 3. Dropping a node leaves its value alone.
                unsafe {
                    let value = node.value.reading().read().assume_init();
                    if !sentinel.is_null() {
                        guard.retire(sentinel);
                    }
                    return Some(value);
                }
            }
            backoff.pause();
        }
    }

    /// Whether the queue is empty.
    ///
    /// ```
    /// # let queue = ghostlin_structures::MsQueue::new();
    /// assert!(queue.is_empty());
    /// queue.push(1);
    /// assert!(!queue.is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        let guard = Guard::<B>::pin();
        let op = self.log.call("is_empty");
        let empty = self.front(&guard).1.is_null();
        if empty {
            op.commit();
        }
        op.returns(|| empty);
        empty
    }

    /// The number of values, in constant time. It is not linearizable: a push or pop that is
    /// under way may or may not be counted.
    ///
    /// ```
    /// # let queue = ghostlin_structures::MsQueue::new();
    /// queue.push('a');
    /// queue.push('b');
    /// assert_eq!(queue.len(), 2);
    /// ```
    pub fn len(&self) -> usize {
        let _guard = Guard::<B>::pin();
        // Acquire: pairs with the CAS in `pop`. Then `tail` cannot seem to be behind `head`.
        let sentinel = self.head.load(Acquire);
        // Acquire: pairs with `advance_tail`.
        let last = self.tail.last.load(Acquire);
        // SAFETY: neither node was retired when we pinned.
        unsafe { Self::number(last).wrapping_sub(Self::number(sentinel)) }
    }

    /// Pushes without synchronising.
    ///
    /// ```
    /// # let mut queue = ghostlin_structures::MsQueue::new();
    /// queue.push_mut(1);
    /// assert_eq!(queue.pop(), Some(1));
    /// ```
    pub fn push_mut(&mut self, value: T) {
        let node = Self::new_node(value, Identity::new(B::new_identity));
        let last = self.tail.last.read_mut();
        // SAFETY: no operation is under way, so `last` is the last node and the queue owns it.
        unsafe {
            *(*node).number.get_mut() = Self::number(last).wrapping_add(1);
            self.link_mut(last).write_mut(node);
        }
        self.tail.last.write_mut(node);
    }

    /// Pops without synchronising.
    ///
    /// ```
    /// # let mut queue = ghostlin_structures::MsQueue::new();
    /// queue.push(1);
    /// assert_eq!([queue.pop_mut(), queue.pop_mut()], [Some(1), None]);
    /// ```
    pub fn pop_mut(&mut self) -> Option<T> {
        let sentinel = self.head.read_mut();
        // SAFETY: no operation is under way, so the queue owns the nodes that `head` reaches, and
        // `tail` is at the last of them.
        unsafe {
            let front = self.link_mut(sentinel).read_mut();
            let value = front.as_mut()?.value.get_mut().assume_init_read();
            self.head.write_mut(front);
            if !sentinel.is_null() {
                destroy::<_, B>(sentinel);
            }
            Some(value)
        }
    }

    /// The sentinel and its successor.
    #[inline(always)]
    fn front(&self, _pinned: &Guard<B>) -> (*mut Node<T, B>, *mut Node<T, B>) {
        // Acquire: pairs with the CAS in `pop`, so that the sentinel is seen initialised.
        let sentinel = self.head.load(Acquire);
        // SAFETY: the sentinel was not retired when we pinned.
        let link = unsafe { self.link(sentinel) };
        // Acquire: pairs with the CAS in `push`.
        (sentinel, link.load(Acquire))
    }

    /// Losing means that another thread has already done it.
    #[inline(always)]
    fn advance_tail(&self, from: *mut Node<T, B>, to: *mut Node<T, B>) {
        // Release: pairs with the loads of `tail` that follow the pointer.
        let _ = self.tail.last.compare_exchange(from, to, Release, Relaxed);
    }

    /// # Safety
    ///
    /// `node` is null, or stays live for as long as the result is used.
    #[inline(always)]
    unsafe fn link(&self, node: *mut Node<T, B>) -> &Link<T, B> {
        // SAFETY: the caller's promise.
        unsafe { node.as_ref() }.map_or(&self.tail.first, |node| &node.next)
    }

    /// # Safety
    ///
    /// `node` is null or one of this queue's live nodes.
    unsafe fn link_mut(&mut self, node: *mut Node<T, B>) -> &mut Link<T, B> {
        // SAFETY: the caller's promise.
        unsafe { node.as_mut() }.map_or(&mut self.tail.first, |node| &mut node.next)
    }

    /// # Safety
    ///
    /// `node` is null, or linked and live.
    #[inline(always)]
    unsafe fn number(node: *mut Node<T, B>) -> usize {
        // SAFETY: the caller's promise, and invariant 1.
        unsafe { node.as_ref().map_or(0, |node| *node.number.reading()) }
    }

    #[inline(always)]
    fn new_node(value: T, identity: Identity<B>) -> *mut Node<T, B> {
        allocate::<_, B>(Node {
            next: Atomic::new(ptr::null_mut()),
            number: UnsafeCell::new(0),
            value: UnsafeCell::new(MaybeUninit::new(value)),
            identity,
        })
    }
}

impl<T, B: Backend> PopMut for MsQueue<T, B> {
    type Item = T;

    fn pop_mut(&mut self) -> Option<T> {
        self.pop_mut()
    }
}

impl<T, B: Backend> Drop for MsQueue<T, B> {
    fn drop(&mut self) {
        /// Frees the last sentinel, even if an element's destructor panics.
        struct Emptied<'a, T, B: Backend>(&'a mut MsQueue<T, B>);

        impl<T, B: Backend> Drop for Emptied<'_, T, B> {
            fn drop(&mut self) {
                let sentinel = self.0.head.read_mut();
                if !sentinel.is_null() {
                    // SAFETY: the queue owns its sentinel, and is not used again.
                    unsafe { destroy::<_, B>(sentinel) };
                }
            }
        }

        drain_on_drop(Emptied(self).0);
    }
}

impl<T> Default for MsQueue<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, B: Backend> fmt::Debug for MsQueue<T, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("MsQueue { .. }")
    }
}

owning_iterator!(MsQueue, push);
