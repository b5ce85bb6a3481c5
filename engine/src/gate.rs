//! The way from explored code into the engine, which lets a thread's state be read off its stack.
//!
//! The gate pushes the callee-saved registers, so that the stack above it holds all of the thread's
//! variables. It then runs the engine well below, and clears the scratch registers on the way back.
//! Otherwise the engine's leftovers would lie in the padding of the program's next frames, and no
//! two rounds of a loop would leave the same bytes.

use std::mem::{ManuallyDrop, MaybeUninit};
use std::ops::Range;

/// The room between the program's frames and the engine's.
const GAP: usize = 8 << 10;

/// Where the program's frames ended when it called the engine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Top(usize);

impl Top {
    /// Its address, if it lies in `stack`. It does not on a processor that has no gate.
    pub fn address_in(self, stack: &Range<usize>) -> Option<usize> {
        stack.contains(&self.0).then_some(self.0)
    }

    /// How many bytes of `stack` are left below it.
    pub fn room(self, stack: &Range<usize>) -> usize {
        self.0.saturating_sub(stack.start)
    }

    /// The words of `stack` from `below` bytes under the top to its base. Gives `None` on a
    /// processor that has no gate, and if the program has moved to a stack of its own.
    ///
    /// # Safety
    ///
    /// `stack` is mapped for as long as the iterator is used.
    #[inline]
    pub unsafe fn words(
        self,
        stack: &Range<usize>,
        below: usize,
    ) -> Option<impl Iterator<Item = usize> + use<>> {
        const WORD: usize = size_of::<usize>();
        let is_inside = below <= GAP && stack.start + GAP <= self.0 && self.0 <= stack.end;
        let start = is_inside.then(|| self.0 - below)?;
        // SAFETY: the address is aligned, and inside the stack.
        let load = move |index| unsafe { processor::load(start + index * WORD) };
        Some((0..(stack.end - start) / WORD).map(load))
    }
}

/// Runs `call` behind the gate.
#[inline(always)]
pub(crate) fn enter<R, F: FnOnce(Top) -> R>(call: F) -> R {
    unsafe extern "C-unwind" fn run<R, F: FnOnce(Top) -> R>(slots: *mut (), top: usize) {
        // SAFETY: `enter` passes its slots, which hold a closure that nobody else takes.
        let (call, result) = unsafe { &mut *slots.cast::<(ManuallyDrop<F>, MaybeUninit<R>)>() };
        // SAFETY: as above.
        result.write(unsafe { ManuallyDrop::take(call) }(Top(top)));
    }

    let mut slots = (ManuallyDrop::new(call), MaybeUninit::<R>::uninit());
    // SAFETY: `run` gets the slots that it expects, and has filled the second if it returns.
    unsafe {
        processor::pass((&raw mut slots).cast(), run::<R, F>);
        slots.1.assume_init()
    }
}

type Callee = unsafe extern "C-unwind" fn(*mut (), usize);

// Each `pass` calls `callee(slots, top)`. It touches every page of the gap, so that it cannot jump
// over a guard page. Each `load` is assembly because padding has no value that Rust may read.

#[cfg(all(unix, target_arch = "x86_64", target_pointer_width = "64"))]
mod processor {
    use std::arch::{asm, naked_asm};

    #[unsafe(naked)]
    pub unsafe extern "C-unwind" fn pass(slots: *mut (), callee: super::Callee) {
        naked_asm!(
            ".cfi_startproc",
            "push rbp",
            ".cfi_def_cfa_offset 16",
            ".cfi_offset rbp, -16",
            "mov rbp, rsp",
            ".cfi_def_cfa_register rbp",
            "push rbx; push r12; push r13; push r14; push r15",
            "mov rax, rsi",
            "mov rsi, rsp",
            "sub rsp, {half}; test [rsp], eax",
            "sub rsp, {half}; push rax",
            "call rax",
            "xor eax, eax; xor ecx, ecx; xor edx, edx; xor esi, esi; xor edi, edi",
            "xor r8d, r8d; xor r9d, r9d; xor r10d, r10d; xor r11d, r11d",
            "leave",
            ".cfi_def_cfa rsp, 8",
            "ret",
            ".cfi_endproc",
            half = const super::GAP / 2 - 16,
        )
    }

    #[inline(always)]
    pub unsafe fn load(address: usize) -> usize {
        let word;
        // SAFETY: the caller's promise.
        unsafe {
            asm!("mov {}, [{}]", lateout(reg) word, in(reg) address, options(nostack, readonly))
        };
        word
    }
}

#[cfg(all(unix, target_arch = "aarch64", target_pointer_width = "64"))]
mod processor {
    use std::arch::{asm, naked_asm};

    #[unsafe(naked)]
    pub unsafe extern "C-unwind" fn pass(slots: *mut (), callee: super::Callee) {
        naked_asm!(
            ".cfi_startproc",
            "stp x29, x30, [sp, #-16]!",
            "mov x29, sp",
            ".cfi_def_cfa x29, 16",
            ".cfi_offset x30, -8",
            ".cfi_offset x29, -16",
            ".irp pair, \"x19, x20\", \"x21, x22\", \"x23, x24\", \"x25, x26\", \"x27, x28\"",
            "stp \\pair, [sp, #-16]!",
            ".endr",
            ".irp pair, \"d8, d9\", \"d10, d11\", \"d12, d13\", \"d14, d15\"",
            "stp \\pair, [sp, #-16]!",
            ".endr",
            "mov x2, x1",
            "mov x1, sp",
            ".rept 2",
            "sub sp, sp, #{half}",
            "ldr xzr, [sp]",
            ".endr",
            "blr x2",
            ".irp number, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17",
            "mov x\\number, xzr",
            ".endr",
            "mov sp, x29",
            "ldp x29, x30, [sp], #16",
            ".cfi_def_cfa sp, 0",
            ".cfi_restore x30",
            ".cfi_restore x29",
            "ret",
            ".cfi_endproc",
            half = const super::GAP / 2,
        )
    }

    #[inline(always)]
    pub unsafe fn load(address: usize) -> usize {
        let word;
        // SAFETY: the caller's promise.
        unsafe {
            asm!("ldr {}, [{}]", lateout(reg) word, in(reg) address, options(nostack, readonly))
        };
        word
    }
}

#[cfg(not(all(
    unix,
    any(target_arch = "x86_64", target_arch = "aarch64"),
    target_pointer_width = "64"
)))]
mod processor {
    pub unsafe fn pass(slots: *mut (), callee: super::Callee) {
        // SAFETY: the caller's promise.
        unsafe { callee(slots, 0) }
    }

    pub unsafe fn load(_: usize) -> usize {
        unreachable!("a top of 0 is inside no stack")
    }
}
