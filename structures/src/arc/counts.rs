//! The two counts in front of every shared value.
//!
//! Invariants:
//! 1. `strong` is the number of `Arc`s. The value is alive while it is above zero, and belongs to
//!    whoever takes it to zero.
//! 2. `weak` is the number of `Weak`s, plus one that the value's owners hold together. The block
//!    belongs to whoever gives up the last of these.
//! 3. `weak` is `LOCKED` only while there is no `Weak`, and none can be made until it is unlocked.
//! 4. Every write to `strong` but `restore`'s is an update, so an acquiring read synchronises with
//!    every earlier drop.
//!
//! An operation commits with its access to `strong`. Those that touch only `weak` have no commit
//! point, and the checker places them as late as it can: the two counts are relaxed, so threads may
//! disagree about the order of a change to one and a change to the other.
//!
//! `downgrade` waits for a concurrent `is_unique`, `upgrade` is lock-free, and the rest are
//! wait-free.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::backend::Backend;
use crate::sync::{Atomic, Log, Retry, Spin, Tracker};

/// Ends the process. Without `std`, a panic that cannot unwind does.
#[cold]
fn abort() -> ! {
    #[cfg(feature = "std")]
    std::process::abort();
    #[cfg(not(feature = "std"))]
    {
        extern "C" fn cannot_unwind() -> ! {
            panic!("a reference count has overflowed")
        }
        cannot_unwind()
    }
}

/// Past this the process aborts. The room above it is for threads that race to pass it.
const MOST: usize = isize::MAX as usize;
const LOCKED: usize = usize::MAX;

pub(super) struct Counts<B: Backend> {
    strong: Atomic<usize, B>,
    weak: Atomic<usize, B>,
    log: Log<B>,
    /// Stands for the value.
    pub(super) value: Tracker<B>,
}

#[inline(always)]
fn check_overflow(count: usize) {
    if count >= MOST {
        abort();
    }
}

impl<B: Backend> Counts<B> {
    /// Counts with no `Weak` and `strong` owners, which is 0 or 1.
    #[inline(always)]
    pub(super) fn new(strong: usize) -> Self {
        Self {
            strong: Atomic::new(strong),
            weak: Atomic::new(1),
            log: Log::with_parameters("arc", &[("strong", strong as i64)]),
            value: Tracker::new(),
        }
    }

    #[inline(always)]
    pub(super) fn clone_strong(&self) {
        let op = self.log.call("clone");
        // Relaxed: the caller's `Arc` already gives it the value.
        check_overflow(self.strong.fetch_add(1, Relaxed));
        op.commit();
        op.done();
    }

    /// Gives whether the value is now the caller's.
    #[inline(always)]
    pub(super) fn drop_strong(&self) -> bool {
        let op = self.log.call("drop");
        // Release: this owner's reads come before the value is dropped, moved or changed.
        let last = self.strong.fetch_sub(1, Release) == 1;
        op.commit();
        if last {
            // Acquire: pairs with every earlier drop (invariant 4).
            B::fence(Acquire);
        }
        op.returns(|| last);
        last
    }

    /// Drops the caller's `Arc` only if it is the last. Gives whether the value is now the caller's.
    #[inline(always)]
    pub(super) fn try_unwrap(&self) -> bool {
        let op = self.log.call("try_unwrap");
        // Acquire: pairs with every earlier drop (invariant 4).
        let last = self.strong.compare_exchange(1, 0, Acquire, Relaxed).is_ok();
        op.commit();
        op.returns(|| last);
        last
    }

    /// Turns the value's sole owner into its first `Arc`.
    #[inline(always)]
    pub(super) fn restore(&self) {
        let op = self.log.call("restore");
        // Release: publishes the value to `upgrade`. Kept: only `new_cyclic` needs it, which no
        // scenario can call; its own test fails without it.
        self.strong.store(1, Release);
        // Only a link: an operation that ends with this took effect when it took the value.
        op.link();
        op.done();
    }

    /// Adds an `Arc` unless there is none.
    #[inline]
    pub(super) fn upgrade(&self) -> bool {
        let op = self.log.call("upgrade");
        let mut retry = Retry::<B>::new();
        let count = loop {
            retry.round();
            // Relaxed: zero gives no access, and the CAS confirms anything else.
            let count = self.strong.load(Relaxed);
            check_overflow(count);
            // Acquire: pairs with `restore`, since a `Weak` can be older than its value.
            // Kept: as there.
            let add = || self.strong.compare_exchange(count, count + 1, Acquire, Relaxed);
            if count == 0 || retry.deciding(add).is_ok() {
                break count;
            }
        };
        op.commit();
        op.returns(|| count != 0);
        count != 0
    }

    #[inline(always)]
    pub(super) fn strong(&self) -> usize {
        let op = self.log.call("strong_count");
        let count = self.strong.load(Relaxed);
        op.commit();
        op.returns(|| count);
        count
    }

    /// Whether the caller's `Arc` is the only pointer of either kind.
    ///
    /// Without the lock, another thread could trade an `Arc` for a `Weak` between the two reads.
    #[inline]
    pub(super) fn is_unique(&self) -> bool {
        let op = self.log.call("get_mut");
        // Acquire: pairs with `leave_block`, so an `Arc` upgraded from that `Weak` is counted below.
        let mut unique = self.weak.compare_exchange(1, LOCKED, Acquire, Relaxed).is_ok();
        if unique {
            // Acquire: pairs with every earlier drop (invariant 4).
            unique = self.strong.load(Acquire) == 1;
            op.commit();
            // Release: pairs with `downgrade`, so the load above misses the drop that follows one.
            // Kept: `Relaxed` would do only for as long as that load acquires.
            self.weak.store(1, Release);
        }
        op.returns(|| unique);
        unique
    }

    #[inline]
    pub(super) fn downgrade(&self) {
        let op = self.log.call("downgrade");
        let mut spin = Spin::<B>::new();
        let mut retry = Retry::<B>::new();
        loop {
            retry.round();
            // Relaxed: the CAS confirms it.
            let count = self.weak.load(Relaxed);
            if count == LOCKED {
                spin.wait();
                continue;
            }
            check_overflow(count);
            // Acquire: pairs with the unlock in `is_unique`. Kept: as there.
            if retry
                .deciding(|| self.weak.compare_exchange(count, count + 1, Acquire, Relaxed))
                .is_ok()
            {
                return op.done();
            }
        }
    }

    #[inline(always)]
    pub(super) fn clone_weak(&self) {
        let op = self.log.call("clone_weak");
        // Relaxed: the caller's `Weak` keeps the block, and the count unlocked (invariant 3).
        check_overflow(self.weak.fetch_add(1, Relaxed));
        op.done();
    }

    /// Gives whether the block is now the caller's.
    #[inline(always)]
    pub(super) fn drop_weak(&self) -> bool {
        let op = self.log.call("drop_weak");
        let last = self.leave_block();
        op.done();
        last
    }

    /// Gives up one share of the weak count. Gives whether the block is now the caller's.
    #[inline(always)]
    pub(super) fn leave_block(&self) -> bool {
        // Release: this thread's use of the block comes before it is freed.
        let last = self.weak.fetch_sub(1, Release) == 1;
        if last {
            // Acquire: pairs with every earlier `leave_block`.
            B::fence(Acquire);
        }
        last
    }

    /// For the value's sole owner: whether no `Weak` is left. If so, none can appear.
    #[inline(always)]
    pub(super) fn is_unobserved(&self) -> bool {
        // Acquire: pairs with every earlier `leave_block`.
        self.weak.load(Acquire) == 1
    }

    /// The number of `Weak`s, if the value's owners still hold their share.
    #[inline(always)]
    pub(super) fn weak(&self) -> usize {
        match self.weak.load(Relaxed) {
            LOCKED => 0,
            count => count - 1,
        }
    }
}

#[cfg(all(test, unix, not(loom)))]
mod tests {
    use std::os::unix::process::ExitStatusExt;
    use std::process::Command;

    use super::*;
    use crate::Native;

    const SIGABRT: i32 = 6;

    /// Runs itself again in a child process for each way to add a pointer.
    #[test]
    fn a_count_that_overflows_aborts() {
        const WAY: &str = "GHOSTLIN_TEST_OVERFLOW";
        let ways: [fn(&Counts<Native>); 4] =
            [Counts::clone_strong, Counts::clone_weak, Counts::downgrade, |it| _ = it.upgrade()];
        if let Ok(way) = std::env::var(WAY) {
            let add = ways[way.parse::<usize>().unwrap()];
            let mut counts = Counts::new(MOST - 1);
            counts.weak.write_mut(MOST - 1);
            add(&counts);
            println!("reached the limit");
            return add(&counts);
        }
        for way in 0..ways.len() {
            let child = Command::new(std::env::current_exe().unwrap())
                .args(["a_count_that_overflows_aborts", "--nocapture"])
                .env(WAY, way.to_string())
                .output()
                .unwrap();
            assert!(String::from_utf8_lossy(&child.stdout).contains("reached the limit"));
            assert_eq!(child.status.signal(), Some(SIGABRT), "way {way}");
        }
    }
}
