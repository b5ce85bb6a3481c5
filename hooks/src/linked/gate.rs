//! Switches between guest and host.
//!
//! A guest thread has a stack of its own, at an address that depends only on its number. The gate
//! saves its registers there and runs the hook on the host's stack. On the way back it clears the
//! scratch registers. So nothing of the host's ever reaches a guest's stack, and that stack is the
//! thread's whole private state.

use std::arch::{global_asm, naked_asm};
use std::cell::Cell;
use std::mem::offset_of;
use std::sync::atomic::AtomicU64;

// Two native thread-local words: whether the guest is running, and the host's table of
// thread-locals. All others are emulated.
global_asm!(
    ".pushsection .tbss,\"awT\",@nobits",
    ".globl __ghostlin_is_explored",
    ".hidden __ghostlin_is_explored",
    ".type __ghostlin_is_explored, @object",
    ".balign 8",
    "__ghostlin_is_explored: .zero 16",
    ".popsection",
);

/// Assembly that clears the zero flag if the guest is running. It leaves the flag's offset in `r11`.
macro_rules! test_guest {
    () => {
        "mov r11, [rip + __ghostlin_is_explored@gottpoff]; cmp qword ptr fs:[r11], 0"
    };
}
pub(super) use test_guest;

macro_rules! set_guest {
    ($value:literal) => {
        concat!(
            "mov r11, [rip + __ghostlin_is_explored@gottpoff]; mov qword ptr fs:[r11], ",
            $value
        )
    };
}

/// Defines a function that only the guest calls, and that passes the gate to a handler.
macro_rules! gated {
    ($(#[$attribute:meta])* $name:ident => $handler:path) => {
        $(#[$attribute])*
        #[unsafe(naked)]
        extern "C" fn $name(_: usize, _: usize) {
            std::arch::naked_asm!(
                "lea rax, [rip + {}]",
                "jmp {}",
                sym $handler,
                sym $crate::linked::gate::pass,
            )
        }
    };
}
pub(super) use gated;

/// What a handler returns. It fills both result registers, so that neither keeps a host's value.
#[derive(Default)]
#[repr(C)]
pub struct Reply(pub u64, pub u64);

impl Reply {
    pub fn of(value: usize) -> Self {
        Self(value as u64, 0)
    }
}

/// What the gate leaves on a guest's stack.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Frame {
    pub saved: [usize; 5],
    pub frame_pointer: usize,
    pub return_address: usize,
}

/// What the assembly knows of the running guest thread.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Context {
    pub thread: usize,
    /// Where its handlers run.
    pub host_stack: usize,
    /// The address of its latest [`Frame`].
    pub frame: usize,
    /// The part of its stack whose accesses need no check.
    pub private_start: usize,
    pub private_length: usize,
    /// Its table of thread-locals.
    pub locals: usize,
    /// What `r10` held at the gate: the number of the imported function that was called.
    pub import: usize,
}

#[repr(C)]
pub struct Shared {
    pub context: Cell<Context>,
    /// How many accesses have needed no check.
    pub private_accesses: Cell<u64>,
}

// SAFETY: as for `Global`, only the thread that is exploring uses it.
unsafe impl Sync for Shared {}

pub static SHARED: Shared = Shared {
    context: Cell::new(Context {
        thread: 0,
        host_stack: 0,
        frame: 0,
        private_start: 0,
        private_length: 0,
        locals: 0,
        import: 0,
    }),
    private_accesses: Cell::new(0),
};

/// How often the gate has been passed.
pub static PASSAGES: AtomicU64 = AtomicU64::new(0);

#[inline(always)]
pub fn context() -> Context {
    SHARED.context.get()
}

#[inline(always)]
pub fn update_context(change: impl FnOnce(&mut Context)) {
    let mut context = context();
    change(&mut context);
    SHARED.context.set(context);
}

/// Runs something that may let other guest threads run before it returns.
#[inline(always)]
pub fn switching<R>(action: impl FnOnce() -> R) -> R {
    let own = context();
    let result = action();
    SHARED.context.set(own);
    result
}

/// The running thread is in no call of the guest's, so a report shows no stack for what it does.
pub fn forget_frame() {
    static NONE: Frame = Frame { saved: [0; 5], frame_pointer: 0, return_address: 0 };
    update_context(|context| context.frame = &raw const NONE as usize);
}

/// Whether the caller is the guest. Inline assembly would be reported as the guest's own.
#[unsafe(naked)]
pub extern "C" fn is_guest() -> bool {
    naked_asm!(test_guest!(), "setne al", "ret")
}

/// Makes this thread the host, and gives whether it was the guest.
#[unsafe(naked)]
pub extern "C" fn leave_guest() -> bool {
    naked_asm!(test_guest!(), "setne al", set_guest!(0), "ret")
}

/// Calls the handler in `rax` with the guest's arguments.
///
/// # Safety
///
/// Only jumped to, by the guest, in place of a function that it has called.
#[unsafe(naked)]
pub unsafe extern "C" fn pass() {
    naked_asm!(
        "push rbp; push rbx; push r12; push r13; push r14; push r15",
        "mov [rip + {shared} + {frame}], rsp",
        "mov [rip + {shared} + {import}], r10",
        "inc qword ptr [rip + {passages}]",
        "mov rbx, rsp",
        "mov rsp, [rip + {shared} + {host_stack}]",
        set_guest!(0),
        "call rax",
        set_guest!(1),
        "mov rsp, rbx",
        "pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp",
        "xor ecx, ecx; xor esi, esi; xor edi, edi; xor r8d, r8d; xor r9d, r9d; xor r10d, r10d",
        "ret",
        shared = sym SHARED,
        passages = sym PASSAGES,
        frame = const offset_of!(Context, frame),
        import = const offset_of!(Context, import),
        host_stack = const offset_of!(Context, host_stack),
    )
}

/// Calls `function` as the guest.
///
/// # Safety
///
/// The context is that of a thread whose stack ends at `top`, and is empty. `function` is a C
/// function that takes `argument`.
#[unsafe(naked)]
pub unsafe extern "C" fn enter(argument: usize, function: usize, top: usize) {
    naked_asm!(
        ".cfi_startproc",
        // Unwinders and debuggers stop here.
        ".cfi_undefined rip",
        "push rbp; push rbx; push r12; push r13; push r14; push r15; push rax",
        "mov [rip + {shared} + {host_stack}], rsp",
        "mov rax, rsi",
        "mov rsp, rdx",
        "xor ebp, ebp; xor ebx, ebx; xor r12d, r12d; xor r13d, r13d; xor r14d, r14d; xor r15d, r15d",
        "xor ecx, ecx; xor edx, edx; xor esi, esi; xor r8d, r8d; xor r9d, r9d; xor r10d, r10d",
        set_guest!(1),
        "call rax",
        set_guest!(0),
        "mov rsp, [rip + {shared} + {host_stack}]",
        "pop rax; pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp",
        "ret",
        ".cfi_endproc",
        shared = sym SHARED,
        host_stack = const offset_of!(Context, host_stack),
    )
}

/// Stops in the debugger, with the stack and the registers of the guest that left `frame`.
///
/// # Safety
///
/// `frame` is the address of a [`Frame`] that the gate has left, and a debugger is watching.
#[unsafe(naked)]
pub unsafe extern "C" fn stopped_by_ghostlin(frame: usize) {
    naked_asm!(
        ".cfi_startproc",
        "push rbp; push rbx; push r12; push r13; push r14; push r15",
        "mov rax, rsp",
        "mov rsp, rdi",
        "pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp",
        "int3",
        "mov rsp, rax",
        "pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp",
        "ret",
        ".cfi_endproc",
    )
}
