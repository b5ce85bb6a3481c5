//! The changes that make the standard library call the hooks.
//!
//! Nearly all put one statement at the start of a function that is found by name, and leave the
//! rest for the engine, which runs on the same library.

use Edit::{Add, Append, Divert, Prefix, Replace};

/// The first Rust that the patch fits, and the last that it has been tried on.
pub const RUST_VERSIONS: [&str; 2] = ["1.95", "1.96"];

#[derive(Clone, Copy, Hash)]
pub enum Edit {
    /// A new file.
    Add(&'static str),
    Append(&'static str),
    /// Puts a statement first in each function of this name.
    Prefix(&'static str, &'static str),
    /// The same, for a statement that only explored code runs. It can name the hooks' items.
    Divert(&'static str, &'static str),
    /// Replaces each occurrence of a text.
    Replace(&'static str, &'static str),
}

macro_rules! update {
    ($function:literal, $operation:literal) => {
        Divert(
            $function,
            concat!("return step(", $operation, ", dst, (bits(val), 0), (order, order)).0;"),
        )
    };
}

macro_rules! exchange {
    ($function:literal, $operation:literal) => {
        Divert(
            $function,
            concat!(
                "if !matches!(failure, Release | AcqRel) { return match step(",
                $operation,
                ", dst, (bits(old), bits(new)), (success, failure)) ",
                "{ (found, true) => Ok(found), (found, false) => Err(found) }; }"
            ),
        )
    };
}

macro_rules! allocator {
    ($name:literal) => {
        [
            Replace(
                concat!(" __rust_", $name, "("),
                concat!(" routed!(__rust_", $name, ", __ghostlin_host_", $name, ", "),
            ),
            // That has also changed the declaration.
            Replace(
                concat!("fn routed!(__rust_", $name, ", __ghostlin_host_", $name, ", "),
                concat!("fn __rust_", $name, "("),
            ),
        ]
    };
}

/// An ordering that makes no sense goes on to the function's own panic.
const ATOMICS: &[Edit] = &[
    Replace("#[cfg_attr(miri, track_caller)]", "#[track_caller]"),
    Divert(
        "atomic_load",
        "if !matches!(order, Release | AcqRel) { return step(Load, dst, (0, 0), (order, order)).0; }",
    ),
    Divert(
        "atomic_store",
        "if !matches!(order, Acquire | AcqRel) { step(Store, dst, (bits(val), 0), (order, order)); return; }",
    ),
    Divert(
        "fence",
        "if !matches!(order, Relaxed) { step(Fence, 0 as *const u8, (0, 0), (order, order)); return; }",
    ),
    update!("atomic_swap", "Swap"),
    update!("atomic_add", "Add"),
    update!("atomic_sub", "Sub"),
    update!("atomic_and", "And"),
    update!("atomic_nand", "Nand"),
    update!("atomic_or", "Or"),
    update!("atomic_xor", "Xor"),
    update!("atomic_max", "Max"),
    update!("atomic_min", "Min"),
    update!("atomic_umax", "UnsignedMax"),
    update!("atomic_umin", "UnsignedMin"),
    exchange!("atomic_compare_exchange", "Exchange"),
    exchange!("atomic_compare_exchange_weak", "WeakExchange"),
];

/// A loop that only retries gains nothing from a spurious failure.
const STRONG_EXCHANGE: Edit = Replace("compare_exchange_weak", "compare_exchange");

const UNSHARED: Edit = Replace("#[inline(never)]", "");

/// By file, below the `library` folder.
pub const PATCH: &[(&str, &[Edit])] = &[
    // What the hooks must see.
    ("core/src/lib.rs", &[Append("pub mod ghostlin;")]),
    ("core/src/ghostlin/mod.rs", &[Add(include_str!("additions/core.rs"))]),
    ("core/src/ghostlin/operation.rs", &[Add(ghostlin_hooks::OPERATION_SOURCE)]),
    ("core/src/sync/atomic.rs", ATOMICS),
    (
        "core/src/hint.rs",
        &[
            Divert("spin_loop", "signal(SpinHint); return;"),
            Replace("pub fn spin_loop(", "#[track_caller] pub fn spin_loop("),
        ],
    ),
    (
        "core/src/arch.rs",
        &[
            Replace("]\npub macro asm(", "(asm)]\npub macro builtin_asm("),
            Append(include_str!("additions/asm.rs")),
        ],
    ),
    ("alloc/src/alloc.rs", &allocator!("alloc")),
    ("alloc/src/alloc.rs", &allocator!("alloc_zeroed")),
    ("alloc/src/alloc.rs", &allocator!("realloc")),
    ("alloc/src/alloc.rs", &allocator!("dealloc")),
    ("alloc/src/alloc.rs", &[Append(include_str!("additions/alloc.rs"))]),
    ("std/Cargo.toml", &[Replace("\"dylib\", ", "")]),
    ("std/src/lib.rs", &[Append("pub mod ghostlin;")]),
    ("std/src/ghostlin.rs", &[Add(include_str!("additions/std.rs"))]),
    ("std/src/thread/mod.rs", &[Append(include_str!("additions/thread.rs"))]),
    (
        "std/src/io/stdio.rs",
        &[Divert("print_to_buffer_if_capture_used", "crate::ghostlin::print(args); return true;")],
    ),
    (
        "std/src/panicking.rs",
        &[
            Divert("default_hook", "return crate::ghostlin::note_panic(info);"),
            Divert("count_is_zero", "return is_zero_slow_path();"),
        ],
    ),
    (
        "std/src/sys/thread/unix.rs",
        &[
            Divert("available_parallelism", "return Ok(NonZero::new(2).unwrap());"),
            Divert("min_stack_size", "return 0;"),
        ],
    ),
    // The hooks run the cleanup that this would register.
    ("std/src/sys/thread_local/guard/key.rs", &[Divert("enable", "return;")]),
    (
        "test/src/lib.rs",
        &[
            Prefix("test_main_static", "explore_if_asked(tests);"),
            Append(include_str!("additions/test.rs")),
        ],
    ),
    // The compiler shares these generic functions between crates, so tested code could be given
    // the engine's copy, which is not instrumented.
    ("alloc/src/raw_vec/mod.rs", &[UNSHARED]),
    ("alloc/src/collections/vec_deque/mod.rs", &[UNSHARED]),
    ("alloc/src/rc.rs", &[UNSHARED]),
    ("alloc/src/sync.rs", &[UNSHARED]),
    // What only makes the search smaller.
    (
        "alloc/src/sync.rs",
        &[
            Replace("self.inner().strong.fetch_add(1, Relaxed)", "share(&self.inner().strong)"),
            Replace("self.inner().strong.fetch_sub(1, Release)", "leave(&self.inner().strong)"),
            Replace("inner.weak.fetch_sub(1, Release)", "leave(inner.weak)"),
            Append(include_str!("additions/arc.rs")),
        ],
    ),
    (
        "std/src/thread/scoped.rs",
        &[
            Replace("struct ScopeData {", "struct ScopeData { is_over: Atomic<u32>,"),
            Replace(
                "num_running_threads: AtomicUsize::new(0)",
                "is_over: 0.into(), num_running_threads: usize::from(is_explored()).into()",
            ),
            Divert(
                "increment_num_running_threads",
                "request(Share, self.num_running_threads.as_ptr(), 0); return;",
            ),
            Replace("while scope.data.", "while !scope.data.has_waited() && scope.data."),
            Append(include_str!("additions/scope.rs")),
        ],
    ),
    (
        "std/src/thread/lifecycle.rs",
        &[Replace(
            "scope.decrement_num_running_threads(",
            "ScopeData::end_thread(&mut self.scope, ",
        )],
    ),
    (
        "std/src/sys/sync/mutex/futex.rs",
        &[
            Divert("lock", "request(Lock, self.futex.as_ptr(), 0); return;"),
            Divert("try_lock", "return request(TryLock, self.futex.as_ptr(), 0).1;"),
            Divert("unlock", "request(Unlock, self.futex.as_ptr(), 0); return;"),
        ],
    ),
    (
        "std/src/sys/sync/thread_parking/futex.rs",
        &[
            Divert("park", "request(Park, self.state.as_ptr(), 0); return;"),
            Divert(
                "park_timeout",
                "request(ParkTimeout, self.state.as_ptr(), timeout.as_nanos().min(u64::MAX as u128) as u64); return;",
            ),
            Divert("unpark", "request(Unpark, self.state.as_ptr(), 0); return;"),
        ],
    ),
    (
        "std/src/sys/sync/rwlock/futex.rs",
        &[Divert("spin_until", "return self.state.load(Relaxed);"), STRONG_EXCHANGE],
    ),
    ("std/src/sys/sync/once/futex.rs", &[STRONG_EXCHANGE]),
    (
        "std/src/thread/id.rs",
        &[Divert("new", "return ThreadId(NonZero::new(signal(NewThreadId)).unwrap());")],
    ),
    // Each thread would take one global lock here, which orders them.
    (
        "std/src/sys/pal/unix/stack_overflow.rs",
        &[Divert("make_handler", "return Handler::null();"), Divert("drop_handler", "return;")],
    ),
];

impl Edit {
    /// Gives the new text, or says what is missing. No line moves, so reports name the real ones.
    pub fn apply(self, path: &str, text: &str) -> Result<String, String> {
        match self {
            Add(new) => Ok(new.to_owned()),
            Append(more) => Ok(format!("{text}\n{more}")),
            Prefix(function, statement) => prefix(text, function, statement),
            Divert(function, statement) => {
                let core = if path.starts_with("core/") { "crate" } else { "core" };
                let imports = format!("use {core}::ghostlin::{{*, Operation::*}};");
                let diversion = format!("{{ {imports} if is_explored() {{ {statement} }} }}");
                prefix(text, function, &diversion)
            }
            Replace(old, new) if text.contains(old) => Ok(text.replace(old, new)),
            Replace(old, _) => Err(format!("`{}`", old.trim())),
        }
    }
}

fn prefix(text: &str, function: &str, statement: &str) -> Result<String, String> {
    let heads = [format!("fn {function}("), format!("fn {function}<")];
    let (mut patched, mut is_in_signature) = (String::new(), false);
    for line in text.lines() {
        let code = line.split("//").next().unwrap_or_default().trim_end();
        is_in_signature |= heads.iter().any(|head| code.contains(head));
        if is_in_signature && code.ends_with('{') {
            patched += &format!("{code} {statement}\n");
        } else {
            patched += &format!("{line}\n");
        }
        is_in_signature &= !code.ends_with(['{', '}', ';']);
    }
    if patched.contains(statement) { Ok(patched) } else { Err(format!("`fn {function}`")) }
}
