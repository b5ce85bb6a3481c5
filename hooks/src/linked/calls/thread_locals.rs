//! Emulated thread-locals: the compiler calls a function for the address of each.
//!
//! Each variable gets a number when it is first used. Each real thread has a table of addresses by
//! number, and so has each guest thread.

use std::arch::{asm, naked_asm};
use std::mem::offset_of;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::linked::gate::{self, Context, Reply, SHARED, test_guest};
use crate::linked::memory::Purpose;
use crate::linked::run::{self, LOCALS};

/// What the compiler emits for a variable.
#[repr(C)]
struct Variable {
    size: usize,
    align: usize,
    /// 0 until it has one. That entry of every table stays null.
    number: AtomicUsize,
    /// Null if the variable starts as zeros.
    initial: *const u8,
}

impl Variable {
    fn number(&self) -> usize {
        static NEXT: AtomicUsize = AtomicUsize::new(1);
        if self.number.load(Relaxed) == 0 {
            let _ = self.number.compare_exchange(0, NEXT.fetch_add(1, Relaxed), Relaxed, Relaxed);
        }
        let number = self.number.load(Relaxed);
        assert!(number < LOCALS, "the program has more than {LOCALS} thread-locals");
        number
    }

    /// # Safety
    ///
    /// `address` is that of as many zeros as the variable has bytes.
    unsafe fn initialise(&self, address: usize) {
        if !self.initial.is_null() {
            // SAFETY: the compiler's copy has that size too.
            unsafe { self.initial.copy_to_nonoverlapping(address as *mut u8, self.size) };
        }
    }
}

#[unsafe(no_mangle)]
#[unsafe(naked)]
extern "C" fn __emutls_get_address(variable: &Variable) -> usize {
    naked_asm!(
        test_guest!(),
        "mov rcx, [rdi + {number}]",
        "jne 2f",
        "mov rax, fs:[r11 + 8]",
        "test rax, rax; jz {new_for_host}",
        "mov rax, [rax + rcx * 8]",
        "test rax, rax; jz {new_for_host}",
        "ret",
        "2: mov rax, [rip + {shared} + {locals}]",
        "mov rax, [rax + rcx * 8]",
        "xor ecx, ecx",
        "test rax, rax; jz 3f",
        "ret",
        "3: lea rax, [rip + {new_for_guest}]",
        "jmp {pass}",
        number = const offset_of!(Variable, number),
        locals = const offset_of!(Context, locals),
        shared = sym SHARED,
        new_for_host = sym new_for_host,
        new_for_guest = sym new_for_guest,
        pass = sym gate::pass,
    )
}

/// The host's thread-locals are never freed: a process has few real threads.
extern "C" fn new_for_host(variable: &Variable) -> usize {
    let mut table: *mut usize;
    // SAFETY: the second native word is this thread's table, of `LOCALS` entries, or null. The
    // variable's memory is fresh and zeroed.
    unsafe {
        asm!(test_guest!(), "mov {}, fs:[r11 + 8]", out(reg) table, out("r11") _);
        if table.is_null() {
            table = libc::calloc(LOCALS, size_of::<usize>()).cast();
            asm!(test_guest!(), "mov fs:[r11 + 8], {}", in(reg) table, out("r11") _);
        }
        let memory = libc::memalign(variable.align, variable.size);
        if table.is_null() || memory.is_null() {
            libc::abort();
        }
        memory.cast::<u8>().write_bytes(0, variable.size);
        variable.initialise(memory as usize);
        *table.add(variable.number()) = memory as usize;
        memory as usize
    }
}

extern "C" fn new_for_guest(variable: &Variable) -> Reply {
    let address = run::allocate(variable.size, variable.align, Purpose::ThreadLocal);
    // SAFETY: a new block is zeroed.
    unsafe { variable.initialise(address) };
    run::with(|run| run.thread().set_local(variable.number(), address));
    Reply::of(address)
}
