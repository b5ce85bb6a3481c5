//! What becomes of each function that the test binary imports.

use super::imports::Treatment;
use super::{allocator, plain, system, threads, time};

/// These have no effect that another thread or a later run could see, and never block.
const HARMLESS: &[&str] = &[
    "__cyg_profile_func_exit",
    "__tls_get_addr",
    "__xpg_strerror_r",
    "getauxval",
    "getcwd",
    "getenv",
    "getpid",
    "gnu_get_libc_version",
];

/// So do mathematics and the unwinder.
const HARMLESS_LIBRARIES: &[&str] = &["/libm.so", "/libm-", "/libgcc_s.so"];

/// `library` is the path of the one that defines the function.
pub fn treatment(name: &str, library: &str) -> Treatment {
    let handler = match name {
        "malloc" => allocator::malloc as *const (),
        "calloc" => allocator::calloc as _,
        "realloc" => allocator::realloc as _,
        "free" => allocator::free as _,
        "memalign" | "aligned_alloc" => allocator::memalign as _,
        "posix_memalign" => allocator::posix_memalign as _,
        "memcpy" | "memmove" => plain::copy as _,
        "memset" => plain::fill as _,
        "memcmp" | "bcmp" => plain::compare as _,
        "memchr" => plain::find as _,
        "memrchr" => plain::find_last as _,
        "strlen" => plain::length as _,
        "pthread_create" => threads::create as _,
        "pthread_join" => threads::join as _,
        "pthread_self" | "gettid" => threads::own_id as _,
        "__cxa_thread_atexit_impl" => threads::at_exit as _,
        "nanosleep" => time::nanosleep as _,
        "clock_nanosleep" => time::clock_nanosleep as _,
        "clock_gettime" => time::clock_gettime as _,
        "sched_yield" => system::yield_now as _,
        "sched_getaffinity" => system::sched_getaffinity as _,
        "sysconf" => system::sysconf as _,
        "syscall" => system::syscall as _,
        "getrandom" => system::getrandom as _,
        "dlsym" => system::dlsym as _,
        "write" => system::write as _,
        "abort" => system::abort as _,
        "__errno_location" => system::errno_location as _,
        "__cyg_profile_func_enter" => system::enter_c_function as _,
        "pthread_attr_init"
        | "pthread_attr_setstacksize"
        | "pthread_attr_destroy"
        | "pthread_detach"
        | "pthread_setname_np"
        | "pthread_atfork"
        | "__register_atfork"
        | "sched_getcpu"
        | "isatty" => system::succeed as _,
        _ if HARMLESS.contains(&name) => return Treatment::Real,
        _ if HARMLESS_LIBRARIES.iter().any(|it| library.contains(it)) => return Treatment::Real,
        _ => return Treatment::Refused,
    };
    Treatment::Handled(handler as usize)
}
