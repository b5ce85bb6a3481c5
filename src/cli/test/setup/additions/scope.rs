// Added to `std::thread::scoped`. Std's own wait polls the count of running threads, which makes the
// search try every order of its changes, and then every thread as the one that frees the scope. Here
// the owner has a share of that count, and the last to leave wakes it.

use core::ghostlin::{Operation, is_explored, request};

impl ScopeData {
    /// Gives up a share, and says whether it was the last. After any other, `this` may be freed.
    unsafe fn leave(this: *const Self) -> bool {
        request(Operation::Leave, unsafe { &raw const (*this).num_running_threads }.cast::<usize>(), 0).0 == 1
    }

    /// A thread's result has been dropped.
    pub(super) fn end_thread(scope: &mut Option<Arc<Self>>, has_panicked: bool) {
        let Some(scope) = scope.take() else { return };
        if !is_explored() {
            return scope.decrement_num_running_threads(has_panicked);
        }
        if has_panicked {
            scope.a_thread_panicked.store(true, Ordering::Relaxed);
        }
        let (this, is_over) = (Arc::as_ptr(&scope), scope.is_over.as_ptr());
        drop(scope);
        // SAFETY: the owner keeps the data until every thread has left, and the last has woken it.
        if unsafe { Self::leave(this) } {
            request(Operation::Unpark, is_over, 0);
        }
    }

    /// Waits for the threads, if the caller is explored, and says whether it is.
    fn has_waited(&self) -> bool {
        // SAFETY: the caller is the owner.
        if is_explored() && !unsafe { Self::leave(self) } {
            while !request(Operation::Park, self.is_over.as_ptr(), 0).1 {}
            // Std's own wait would have used up the owner's park token.
            self.main_thread.unpark();
            // SAFETY: it is the caller's own handle.
            unsafe { self.main_thread.park() };
        }
        is_explored()
    }
}
