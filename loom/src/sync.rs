//! Shared ownership, locks, channels and atomics.

ghostlin_engine::sync_types!(ghostlin_engine::primitives::Explored);

/// Channels, as in std.
pub mod mpsc {
    ghostlin_engine::channel_types!(ghostlin_engine::primitives::Explored);
}

/// Atomic types, as in std.
pub mod atomic {
    pub use std::sync::atomic::{Ordering, compiler_fence};

    use ghostlin_engine::{Role, runtime, site};

    ghostlin_engine::atomic_types!(ghostlin_engine::primitives::Explored);

    /// As in std.
    #[track_caller]
    pub fn fence(order: Ordering) {
        site::validate(Role::Fence, order);
        match runtime::is_exploring() {
            true => runtime::fence(order, std::panic::Location::caller()),
            false => std::sync::atomic::fence(order),
        }
    }

    /// The same as [`yield_now`](crate::thread::yield_now).
    #[track_caller]
    pub fn spin_loop_hint() {
        crate::thread::yield_now();
    }
}
