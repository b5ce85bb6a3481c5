//! The small services of libc and the kernel: output, randomness, `errno`, and the like.

use std::ffi::CStr;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::panic::Location;

use super::{futex, spinning, threads, time};
use crate::linked::gate::{self, Reply, gated};
use crate::linked::memory::{Purpose, Verb};
use crate::linked::run::{self, Ending, Fault};

/// How many processors the guest sees, whatever the machine has. The patched std says the same.
const PROCESSORS: usize = 2;

/// Notes that the guest is running code whose accesses cannot be seen.
pub fn note_unseen(what: &'static str) {
    run::with(|run| {
        run.charge(run::cost::CHECKED_ACCESS);
        if !run.unseen.contains_key(what) {
            run.unseen.insert(what, run.place());
        }
    });
}

pub extern "C" fn enter_c_function() -> Reply {
    note_unseen("C code");
    Reply::default()
}

/// A hint to Miri, which crates call under `cfg(miri)`.
#[unsafe(no_mangle)]
fn miri_promise_symbolic_alignment(_: *const (), _: usize) {}

pub extern "C" fn succeed() -> Reply {
    Reply::default()
}

pub extern "C" fn abort() -> ! {
    let place = run::with(|run| run.place());
    run::stop(Ending::Fault(Fault::Crash { kind: "abort", reason: "aborts the process", place }))
}

pub extern "C" fn errno_location() -> Reply {
    let known = run::with(|run| run.thread().errno);
    let address = known.unwrap_or_else(|| run::allocate(4, 4, Purpose::ThreadLocal));
    run::with(|run| run.thread().errno = Some(address));
    Reply::of(address)
}

pub extern "C" fn yield_now() -> Reply {
    spinning::hint(Location::caller());
    Reply::default()
}

pub extern "C" fn write(file: i32, bytes: usize, size: usize) -> Reply {
    if !matches!(file, libc::STDOUT_FILENO | libc::STDERR_FILENO) {
        run::refuse("a call of `write`".to_owned());
    }
    run::checked(|run| {
        run.touch(bytes, size, Verb::Read)?;
        // SAFETY: the guest has asked for this, and a crash in it is reported as its own.
        run.print(unsafe { std::slice::from_raw_parts(bytes as *const u8, size) });
        Ok(Reply::of(size))
    })
}

/// Each thread has its own sequence, which is the same in every run.
pub extern "C" fn getrandom(buffer: usize, size: usize) -> Reply {
    let drawn = run::with(|run| {
        run.bounds.insert("random numbers are fixed");
        run.thread().changes += 1;
        run.thread().random_bytes += size as u64;
        run.thread().random_bytes
    });
    let seed = BuildHasherDefault::<DefaultHasher>::new().hash_one((gate::context().thread, drawn));
    let mut random = fastrand::Rng::with_seed(seed);
    (0..size).for_each(|index| run::put(buffer + index, random.u8(..)));
    Reply::of(size)
}

/// A function that is looked up at run time would not be diverted, so only one is found.
pub extern "C" fn dlsym(_library: usize, name: usize) -> Reply {
    gated!(diverted => getrandom);
    // SAFETY: the guest passes a C string, and a crash is reported as its own.
    let is_known = run::with(|_| unsafe { CStr::from_ptr(name as *const _) } == c"getrandom");
    Reply::of(if is_known { diverted as *const () as usize } else { 0 })
}

pub extern "C" fn sysconf(name: i32) -> Reply {
    Reply::of(match name {
        libc::_SC_NPROCESSORS_ONLN | libc::_SC_NPROCESSORS_CONF => PROCESSORS,
        // SAFETY: it takes any number.
        _ => unsafe { libc::sysconf(name) as usize },
    })
}

pub extern "C" fn sched_getaffinity(_process: i32, size: usize, set: usize) -> Reply {
    super::plain::fill(set, 0, size);
    run::put(set, (1_u8 << PROCESSORS) - 1);
    Reply::default()
}

pub extern "C" fn syscall(number: i64, a: usize, b: usize, c: usize, d: usize) -> Reply {
    match number {
        libc::SYS_futex => futex::futex(a, b as i32, c as u32, d).map_or_else(fail_with, Reply::of),
        libc::SYS_getrandom => getrandom(a, b),
        libc::SYS_gettid => threads::own_id(),
        libc::SYS_clock_gettime => time::clock_gettime(a as i32, b),
        libc::SYS_sched_yield => yield_now(),
        _ => run::refuse(format!("the system call {number}")),
    }
}

fn fail_with(errno: i32) -> Reply {
    run::put(errno_location().0 as usize, errno);
    Reply::of(usize::MAX)
}
