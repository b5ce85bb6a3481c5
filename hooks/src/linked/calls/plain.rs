//! Plain accesses. The instrumentation calls one of these before each, and the rest in place of
//! libc's functions on bytes.

use std::arch::naked_asm;
use std::mem::offset_of;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::linked::gate::{self, Context, Reply, SHARED, Shared, test_guest};
use crate::linked::memory::Verb;
use crate::linked::run;

/// Libc's own `memmove`, which the guest reaches without another check.
static MEMMOVE: AtomicUsize = AtomicUsize::new(0);

pub fn install() {
    // SAFETY: the name is a C string. Libc follows the program in the order of the search.
    MEMMOVE.store(unsafe { libc::dlsym(libc::RTLD_NEXT, c"memmove".as_ptr()) } as usize, Relaxed);
}

/// Assembly that jumps to `3` unless the `$size` bytes at `$address` are in the private part of the
/// running thread's stack.
macro_rules! require_private {
    ($address:literal, $size:literal) => {
        concat!(
            "mov rax, ",
            $address,
            "; sub rax, [rip + {shared} + {start}]; jb 3f;",
            "add rax, ",
            $size,
            "; jc 3f; cmp rax, [rip + {shared} + {length}]; ja 3f",
        )
    };
}

/// Defines a hook, whose lines can name the fields of the context, and which jumps to `3` to call
/// its handler.
macro_rules! hook {
    ($name:ident => $handler:path, [$($line:expr),*], $before_handler:expr $(, $operand:ident = $symbol:path)*) => {
        #[unsafe(no_mangle)]
        #[unsafe(naked)]
        extern "C" fn $name() {
            naked_asm!(
                test_guest!(),
                $($line,)*
                "3:",
                $before_handler,
                "lea rax, [rip + {handler}]",
                "jmp {pass}",
                handler = sym $handler,
                pass = sym gate::pass,
                shared = sym SHARED,
                start = const offset_of!(Context, private_start),
                length = const offset_of!(Context, private_length),
                count = const offset_of!(Shared, private_accesses),
                $($operand = sym $symbol,)*
            )
        }
    };
}

macro_rules! accesses {
    ($($size:literal: $load:ident $store:ident),*) => {$(
        accesses!($size, $load => load);
        accesses!($size, $store => store);
    )*};
    ($size:literal, $name:ident => $handler:path) => {
        hook!(
            $name => $handler,
            ["je 2f", require_private!("rdi", $size), "inc qword ptr [rip + {shared} + {count}]", "2: ret"],
            concat!("mov rsi, ", $size)
        );
    };
}

accesses!(
    "1": __ghostlin_load1 __ghostlin_store1,
    "2": __ghostlin_load2 __ghostlin_store2,
    "4": __ghostlin_load4 __ghostlin_store4,
    "8": __ghostlin_load8 __ghostlin_store8,
    "16": __ghostlin_load16 __ghostlin_store16,
    "rsi": __ghostlin_loadN __ghostlin_storeN
);

macro_rules! copies {
    ($($name:ident),*) => {$(
        hook!(
            $name => copy,
            [
                "jne 2f; jmp [rip + memmove@GOTPCREL]; 2:",
                require_private!("rdi", "rdx"),
                require_private!("rsi", "rdx"),
                "mov rax, rdx; shr rax, 7; add rax, 2; add [rip + {shared} + {count}], rax",
                "jmp [rip + {memmove}]"
            ],
            "",
            memmove = MEMMOVE
        );
    )*};
}

copies!(__ghostlin_memcpy, __ghostlin_memmove);

#[unsafe(no_mangle)]
#[unsafe(naked)]
extern "C" fn __ghostlin_memset() {
    // The guest's call is diverted there.
    naked_asm!("jmp [rip + memset@GOTPCREL]")
}

/// The instrumentation calls this before a function that never returns.
#[unsafe(no_mangle)]
#[unsafe(naked)]
extern "C" fn __asan_handle_no_return() {
    naked_asm!("ret")
}

extern "C" fn load(address: usize, size: usize) -> Reply {
    run::touch(address, size, Verb::Read);
    Reply::default()
}

extern "C" fn store(address: usize, size: usize) -> Reply {
    run::touch(address, size, Verb::Write);
    Reply::default()
}

pub extern "C" fn copy(to: usize, from: usize, size: usize) -> Reply {
    run::checked(|run| {
        run.touch(from, size, Verb::Read)?;
        run.touch(to, size, Verb::Write)?;
        // SAFETY: the guest has asked for this, and a crash in it is reported as its own.
        unsafe { libc::memmove(to as *mut _, from as *const _, size) };
        Ok(Reply::of(to))
    })
}

pub extern "C" fn fill(to: usize, byte: i32, size: usize) -> Reply {
    run::checked(|run| {
        run.touch(to, size, Verb::Write)?;
        // SAFETY: as in `copy`.
        unsafe { libc::memset(to as *mut _, byte, size) };
        Ok(Reply::of(to))
    })
}

pub extern "C" fn compare(left: usize, right: usize, size: usize) -> Reply {
    run::checked(|run| {
        run.touch(left, size, Verb::Read)?;
        run.touch(right, size, Verb::Read)?;
        // SAFETY: as in `copy`.
        Ok(Reply::of(unsafe { libc::memcmp(left as *const _, right as *const _, size) } as usize))
    })
}

/// Lets `search` read the guest's memory, and checks the bytes that it says it has needed.
fn scan(search: impl FnOnce() -> (usize, Range<usize>)) -> Reply {
    run::checked(|run| {
        let (result, needed) = search();
        run.touch(needed.start, needed.len(), Verb::Read)?;
        Ok(Reply::of(result))
    })
}

pub extern "C" fn find(start: usize, byte: i32, size: usize) -> Reply {
    scan(|| {
        // SAFETY: as in `copy`.
        let found = unsafe { libc::memchr(start as *const _, byte, size) } as usize;
        (found, start..if found == 0 { start + size } else { found + 1 })
    })
}

pub extern "C" fn find_last(start: usize, byte: i32, size: usize) -> Reply {
    scan(|| {
        // SAFETY: as in `copy`.
        let found = unsafe { libc::memrchr(start as *const _, byte, size) } as usize;
        (found, start.max(found)..start + size)
    })
}

pub extern "C" fn length(start: usize) -> Reply {
    scan(|| {
        // SAFETY: as in `copy`.
        let length = unsafe { libc::strlen(start as *const _) };
        (length, start..start + length + 1)
    })
}
