// Added to `alloc::alloc`. The engine must not allocate through a test's `#[global_allocator]`,
// whose state belongs to the execution.

unsafe extern "C" {
    fn __ghostlin_host_alloc(size: u64, align: u64) -> *mut u8;
    fn __ghostlin_host_alloc_zeroed(size: u64, align: u64) -> *mut u8;
    fn __ghostlin_host_realloc(old: u64, size: u64, align: u64, new_size: u64) -> *mut u8;
    fn __ghostlin_host_dealloc(old: u64, size: u64, align: u64);
}

macro routed($global:ident, $host:ident, $($argument:expr),* $(,)?) {
    match core::ghostlin::is_explored() {
        true => $global($($argument),*),
        false => $host($(core::ghostlin::bits($argument)),*),
    }
}
