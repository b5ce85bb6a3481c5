// Added to `core::arch`. The standard library is not built with this cfg.

/// Inline assembly, which first tells the hooks that they are about to miss something.
#[stable(feature = "asm", since = "1.59.0")]
#[allow_internal_unstable(core_intrinsics)]
pub macro asm($($argument:tt)*) {{
    #[cfg(ghostlin)]
    $crate::ghostlin::note_assembly();
    $crate::arch::builtin_asm!($($argument)*)
}}
