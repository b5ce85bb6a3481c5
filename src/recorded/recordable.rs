//! The structures whose backend [`Recorded::new`](super::Recorded::new) infers.

use crate::Instrumented;

/// A structure on the [`Instrumented`] backend, so that the backend need not be named. For
/// anything else, such as your own type around one, use [`Recorded::with`](super::Recorded::with).
pub trait Recordable: Sealed {}

pub trait Sealed {}

macro_rules! recordable {
    ($($structure:ident<$($parameter:ident),*>),* $(,)?) => {$(
        impl<$($parameter),*> Sealed for crate::$structure<$($parameter,)* Instrumented> {}
        impl<$($parameter),*> Recordable for crate::$structure<$($parameter,)* Instrumented> {}
    )*};
}

recordable! {
    TreiberStack<T>, EliminationStack<T>, Exchanger<T>,
    MsQueue<T>, SegQueue<T>, MpmcQueue<T>, SpscQueue<T>, TurnSequencer<>,
    HarrisList<K>, MichaelList<K>, SkipMap<K, V>, SkipSet<K>,
    Snapshot<T>, VersionedSnapshot<T>, Arc<T>, SpinLock<T>,
}
