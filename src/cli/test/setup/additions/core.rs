//! Added to `core` as `core::ghostlin`: the calls of the hooks.
//!
//! They are inline assembly because `compiler_builtins`, which uses atomics, may call no function.

#![unstable(feature = "core_intrinsics", issue = "none")]

mod operation;

pub use operation::Operation;

use crate::arch::builtin_asm;
use crate::mem::transmute_copy;
use crate::panic::Location;
use crate::sync::atomic::Ordering::{self, Relaxed};

/// Whether the caller is the code under test, and not the engine or the test runner.
#[inline(always)]
pub fn is_explored() -> bool {
    let flag: usize;
    // SAFETY: it reads a thread-local word that the hooks define.
    unsafe {
        builtin_asm!(
            "mov {0}, [rip + __ghostlin_is_explored@gottpoff]",
            "mov {0}, fs:[{0}]",
            out(reg) flag,
            options(nostack, readonly, preserves_flags),
        );
    }
    flag != 0
}

/// The bits of an integer or a pointer.
#[inline(always)]
pub fn bits<T: Copy>(value: T) -> u64 {
    // SAFETY: no more is read than the value has.
    unsafe {
        match size_of::<T>() {
            1 => transmute_copy::<T, u8>(&value) as u64,
            2 => transmute_copy::<T, u16>(&value) as u64,
            4 => transmute_copy::<T, u32>(&value) as u64,
            _ => transmute_copy::<T, u64>(&value),
        }
    }
}

/// Gives the value that the operation found, and whether it wrote.
#[inline(always)]
#[track_caller]
pub fn step<T: Copy>(
    operation: Operation,
    address: *const T,
    operands: (u64, u64),
    orders: (Ordering, Ordering),
) -> (T, bool) {
    let size = size_of::<T>() as u32;
    let code = operation as u32 | size << 8 | (orders.0 as u32) << 16 | (orders.1 as u32) << 24;
    let (found, wrote): (u64, u64);
    // SAFETY: the hook follows the C convention, checks the address, and gives a value that the
    // location has held. It does not return for a value of more than eight bytes.
    unsafe {
        builtin_asm!(
            "call __ghostlin_step",
            in("rdi") address,
            in("rsi") code as u64,
            inlateout("rdx") operands.0 => wrote,
            in("rcx") operands.1,
            in("r8") Location::caller() as *const Location<'_>,
            lateout("rax") found,
            clobber_abi("C"),
        );
        (transmute_copy(&found), wrote != 0)
    }
}

/// A step that has no ordering of its caller's.
#[inline(always)]
#[track_caller]
pub fn request<T: Copy>(operation: Operation, address: *const T, operand: u64) -> (T, bool) {
    step(operation, address, (operand, 0), (Relaxed, Relaxed))
}

/// A step that has no address either.
#[inline(always)]
#[track_caller]
pub fn signal(operation: Operation) -> u64 {
    request(operation, 0 as *const u64, 0).0
}

#[inline(always)]
#[track_caller]
pub fn note_assembly() {
    if is_explored() {
        signal(Operation::Assembly);
    }
}
