//! Adding a large value to a vector, on the path of every step.

/// `push`, but the value is made in its place. `push` makes it on the stack first, in case growing
/// the vector panics, and the copy then waits for the stores that have just made it.
#[inline(always)]
pub(crate) fn push_with<T>(all: &mut Vec<T>, make: impl FnOnce() -> T) {
    all.reserve(1);
    all.spare_capacity_mut()[0].write(make());
    // SAFETY: the next element has just been written.
    unsafe { all.set_len(all.len() + 1) };
}
