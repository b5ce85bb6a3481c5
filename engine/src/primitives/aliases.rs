//! Macros that name the primitives for one platform, so that every user offers the same ones.

#[doc(hidden)]
#[macro_export]
macro_rules! aliases {
    ($platform:ty, $($module:ident)::*: $($name:ident $(<$($parameter:tt),*>)? $doc:literal,)*) => {
        $crate::aliases!(@each $platform, ($($module)::*), $($name ($($($parameter),*)?) $doc,)*);
    };
    (@each $platform:ty, $module:tt, $($name:ident $parameters:tt $doc:literal,)*) => {
        $($crate::aliases!(@one $platform, $module, $name $parameters $doc);)*
    };
    (@one $platform:ty, ($($module:ident)::*), $name:ident ($($parameter:tt),*) $doc:literal) => {
        #[doc = $doc]
        pub type $name<$($parameter),*> = $crate::$($module)::*::$name<$($parameter,)* $platform>;
    };
}

/// Names the atomic types.
#[macro_export]
macro_rules! atomic_types {
    ($platform:ty) => {
        $crate::aliases! { $platform, primitives:
            AtomicBool "As in std.", AtomicPtr<T> "As in std.",
            AtomicU8 "As in std.", AtomicU16 "As in std.", AtomicU32 "As in std.",
            AtomicU64 "As in std.", AtomicUsize "As in std.",
            AtomicI8 "As in std.", AtomicI16 "As in std.", AtomicI32 "As in std.",
            AtomicI64 "As in std.", AtomicIsize "As in std.",
        }
    };
}

/// Names the pointers, the locks and the ways to initialise.
#[macro_export]
macro_rules! sync_types {
    ($platform:ty) => {
        pub use ::std::sync::{
            BarrierWaitResult, LockResult, PoisonError, TryLockError, TryLockResult,
        };

        pub use $crate::primitives::{OnceState, PerExecution, WaitTimeoutResult};

        /// As in std. Each execution calls the initialiser anew, so that must be `Fn`.
        pub type LazyLock<T, F = fn() -> T> = $crate::primitives::LazyLock<T, F, $platform>;

        $crate::aliases! { $platform, primitives:
            Arc<T> "Shared ownership. Each drop happens before the last one.",
            Weak<T> "A reference that does not keep its value alive.",
            Barrier "As in std.",
            Condvar "As in std. Under exploration, `notify_one` wakes each waiter in turn.",
            Mutex<T> "As in std, but never poisoned.",
            MutexGuard<'a, T> "Access to a [`Mutex`]'s data.",
            Notify "Parking and unparking, apart from any thread.",
            Once "As in std. It starts afresh in each execution.",
            OnceLock<T> "As in std. It is empty at the start of each execution.",
            RwLock<T> "As in std, but never poisoned. A waiting writer may keep new readers out.",
            RwLockReadGuard<'a, T> "Shared access to a [`RwLock`]'s data.",
            RwLockWriteGuard<'a, T> "Exclusive access to a [`RwLock`]'s data.",
        }
    };
}

/// Names the channel's ends, and defines `channel` and `sync_channel`.
#[macro_export]
macro_rules! channel_types {
    ($platform:ty) => {
        pub use ::std::sync::mpsc::{
            RecvError, RecvTimeoutError, SendError, TryRecvError, TrySendError,
        };

        $crate::aliases! { $platform, primitives::mpsc:
            Sender<T> "As in std.", SyncSender<T> "As in std.", Receiver<T> "As in std.",
            Iter<'a, T> "As in std.", TryIter<'a, T> "As in std.", IntoIter<T> "As in std.",
        }

        /// As in std.
        pub fn sync_channel<T>(bound: usize) -> (SyncSender<T>, Receiver<T>) {
            $crate::primitives::mpsc::sync_channel(bound)
        }

        /// As in std.
        pub fn channel<T>() -> (Sender<T>, Receiver<T>) {
            $crate::primitives::mpsc::channel()
        }
    };
}

/// Names the threads' types, and defines all their functions but `spawn`, `sleep` and `yield_now`.
#[macro_export]
macro_rules! thread_types {
    ($platform:ty) => {
        pub use $crate::primitives::thread::ThreadId;
        pub use $crate::primitives::{AccessError, LocalKey};

        $crate::aliases! { $platform, primitives::thread:
            Builder "As in std.",
            JoinHandle<T> "As in std. Under exploration, a thread that panics fails the execution.",
            Thread "As in std.",
        }
        $crate::aliases! { $platform, primitives:
            Scope<'scope, 'env> "As in std.",
            ScopedJoinHandle<'scope, T> "As in std.",
        }

        /// As in std.
        pub fn current() -> Thread {
            $crate::primitives::thread::current()
        }

        /// As in std.
        #[track_caller]
        pub fn park() {
            $crate::primitives::thread::park::<$platform>();
        }

        /// As in std.
        #[track_caller]
        pub fn park_timeout(timeout: ::std::time::Duration) {
            $crate::primitives::thread::park_timeout::<$platform>(timeout);
        }

        /// As in std.
        #[track_caller]
        pub fn scope<'env, F, T>(body: F) -> T
        where
            F: for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> T,
        {
            $crate::primitives::scope(body)
        }
    };
}

/// As [`std::thread_local!`], with a value for each modelled thread.
#[macro_export]
macro_rules! modelled_thread_local {
    () => {};
    ($(#[$meta:meta])* $vis:vis static $name:ident: $type:ty = const $init:block $(; $($rest:tt)*)?) => {
        $(#[$meta])*
        $vis static $name: $crate::primitives::LocalKey<$type> = $crate::primitives::LocalKey::new(|| $init);
        $($crate::modelled_thread_local!($($rest)*);)?
    };
    ($(#[$meta:meta])* $vis:vis static $name:ident: $type:ty = $init:expr $(; $($rest:tt)*)?) => {
        $(#[$meta])*
        $vis static $name: $crate::primitives::LocalKey<$type> = $crate::primitives::LocalKey::new(|| $init);
        $($crate::modelled_thread_local!($($rest)*);)?
    };
}

/// Declares lazy statics for a platform, which comes first, in brackets.
#[macro_export]
macro_rules! modelled_lazy_static {
    ([$platform:ty] $($(#[$meta:meta])* $vis:vis static ref $name:ident: $type:ty = $init:expr;)*) => {$(
        #[allow(missing_copy_implementations, missing_debug_implementations, missing_docs)]
        #[allow(non_camel_case_types, dead_code, clippy::upper_case_acronyms)]
        $(#[$meta])*
        $vis struct $name {
            _private: (),
        }

        #[doc(hidden)]
        $vis static $name: $name = $name { _private: () };

        impl ::core::ops::Deref for $name {
            type Target = $type;

            #[track_caller]
            fn deref(&self) -> &$type {
                static LAZY: $crate::primitives::Lazy<$type, $platform> = $crate::primitives::Lazy::new(|| $init);
                LAZY.get()
            }
        }
    )*};
}
