//! Each drop-in has every auto trait that its peer has, whatever its elements lack.

use std::cell::Cell;
use std::marker::{PhantomData, PhantomPinned};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::rc::Rc;
use std::sync::MutexGuard;

use crossbeam_queue::{ArrayQueue, SegQueue};
use crossbeam_skiplist as skiplist;
use ghostlin_structures as ours;

/// An element with the auto traits of `T`, which can be a key.
struct Like<T>(PhantomData<T>);

impl<T> Ord for Like<T> {
    fn cmp(&self, _: &Self) -> std::cmp::Ordering {
        std::cmp::Ordering::Equal
    }
}

impl<T> PartialOrd for Like<T> {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Like<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T> Eq for Like<T> {}

/// Its inherent constants exist only where `T` has the trait, and then hide those of `Lacks`.
struct Has<T>(PhantomData<T>);

macro_rules! probes {
    ($($constant:ident: $trait:ident),*) => {
        trait Lacks {
            $(const $constant: bool = false;)*
        }

        impl<T> Lacks for Has<T> {}

        $(impl<T: $trait> Has<T> {
            const $constant: bool = true;
        })*

        macro_rules! traits_of {
            ($type:ty) => {
                [$((stringify!($trait), Has::<$type>::$constant)),*]
            };
        }
    };
}

probes!(SEND: Send, SYNC: Sync, UNPIN: Unpin, UNWIND: UnwindSafe, REF_UNWIND: RefUnwindSafe);

/// What the first type lacks and the second has, where `E` is each awkward element in turn.
macro_rules! lacking {
    ($($ours:ty => $peer:ty,)*) => {
        [$(lacking!(
            $ours, $peer;
            u8, Cell<u8>, Rc<u8>, PhantomPinned, &'static mut u8, MutexGuard<'static, u8>,
            Box<dyn Send + Sync>
        ),)*].concat()
    };
    ($ours:ty, $peer:ty; $($element:ty),*) => {
        [$({
            type E = Like<$element>;
            let lacked = std::iter::zip(traits_of!($ours), traits_of!($peer))
                .filter(|(ours, peer)| peer.1 && !ours.1);
            let name = format!("{} of {}", stringify!($ours), stringify!($element));
            lacked.map(|((lacked, _), _)| format!("{name}: {lacked}")).collect::<Vec<_>>()
        }),*].concat()
    };
}

type Owned<C> = <C as IntoIterator>::IntoIter;

#[test]
fn a_missing_trait_is_noticed() {
    let lacking = lacking!((E, PhantomPinned) => E,);
    assert!(lacking.contains(&"(E, PhantomPinned) of u8: Unpin".to_owned()), "{lacking:?}");
}

#[test]
fn queues() {
    let lacking = lacking! {
        ours::SegQueue<E> => SegQueue<E>,
        ours::MsQueue<E> => SegQueue<E>,
        ours::MpmcQueue<E> => ArrayQueue<E>,
        Owned<ours::SegQueue<E>> => Owned<SegQueue<E>>,
        Owned<ours::MsQueue<E>> => Owned<SegQueue<E>>,
        Owned<ours::MpmcQueue<E>> => Owned<ArrayQueue<E>>,
    };
    assert!(lacking.is_empty(), "{lacking:#?}");
}

#[test]
fn pointers_and_locks() {
    let lacking = lacking! {
        ours::Arc<E> => std::sync::Arc<E>,
        ours::Arc<[E]> => std::sync::Arc<[E]>,
        ours::Weak<E> => std::sync::Weak<E>,
        ours::SpinLock<E> => spin::Mutex<E>,
        ours::SpinLockGuard<'static, E> => spin::MutexGuard<'static, E>,
    };
    assert!(lacking.is_empty(), "{lacking:#?}");
}

#[test]
fn maps_and_sets() {
    use ours::{map, set};

    let lacking = lacking! {
        ours::SkipMap<E, u8> => skiplist::SkipMap<E, u8>,
        ours::SkipMap<u8, E> => skiplist::SkipMap<u8, E>,
        map::Entry<'static, E, E> => skiplist::map::Entry<'static, E, E>,
        map::Iter<'static, E, E> => skiplist::map::Iter<'static, E, E>,
        map::IntoIter<E, E> => skiplist::map::IntoIter<E, E>,
        ours::SkipSet<E> => skiplist::SkipSet<E>,
        set::Entry<'static, E> => skiplist::set::Entry<'static, E>,
        set::Iter<'static, E> => skiplist::set::Iter<'static, E>,
        set::IntoIter<E> => skiplist::set::IntoIter<E>,
    };
    assert!(lacking.is_empty(), "{lacking:#?}");
}

/// Crossbeam's ranges are `Send` and `Sync` whatever they hold, which is unsound.
#[test]
fn ranges() {
    use std::ops::{Range, RangeFull};

    use ours::{map, set};

    let mut lacking = lacking! {
        map::Range<'static, E, Range<E>, E, E> => skiplist::map::Range<'static, E, Range<E>, E, E>,
        map::Range<'static, E, RangeFull, E, E> => skiplist::map::Range<'static, E, RangeFull, E, E>,
        set::Range<'static, E, Range<E>, E> => skiplist::set::Range<'static, E, Range<E>, E>,
    };
    let is_unshareable = |line: &str| ["Cell", "Rc", "Guard"].iter().any(|it| line.contains(it));
    lacking.retain(|line| {
        !(is_unshareable(line) && (line.ends_with("Send") || line.ends_with("Sync")))
    });
    assert!(lacking.is_empty(), "{lacking:#?}");
}
