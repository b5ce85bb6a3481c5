// Added to `alloc::sync`: changes of a count, whose order the search need not try.

#[inline]
#[track_caller]
fn share(count: &Atomic<usize>) -> usize {
    match core::ghostlin::is_explored() {
        true => core::ghostlin::request(core::ghostlin::Operation::Share, count.as_ptr(), 0).0,
        false => count.fetch_add(1, Relaxed),
    }
}

#[inline]
#[track_caller]
fn leave(count: &Atomic<usize>) -> usize {
    match core::ghostlin::is_explored() {
        true => core::ghostlin::request(core::ghostlin::Operation::Leave, count.as_ptr(), 0).0,
        false => count.fetch_sub(1, Release),
    }
}
