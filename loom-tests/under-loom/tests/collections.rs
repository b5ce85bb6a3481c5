//! A user's own `loom::model` sees inside the collections, with no change but `--cfg loom`.

#![cfg(loom)]

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use ghostlin_structures::{
    Exchanger, MpmcQueue, MsQueue, SegQueue, SkipSet, SpinLock, TreiberStack, channel,
};
use loom::cell::UnsafeCell;
use loom::thread;

/// Runs `left` and `right` on two threads, and collects what `left` returns.
fn outcomes<S: 'static, R: Ord + Send + 'static>(
    create: fn() -> S,
    left: fn(&S) -> R,
    right: fn(&S),
) -> BTreeSet<R> {
    let outcomes = Arc::new(Mutex::new(BTreeSet::new()));
    let found = Arc::clone(&outcomes);
    loom::model(move || {
        let shared = std::rc::Rc::new(create());
        let (a, b) = (shared.clone(), shared.clone());
        let (left, right) = (thread::spawn(move || left(&a)), thread::spawn(move || right(&b)));
        let outcome = left.join().unwrap();
        right.join().unwrap();
        found.lock().unwrap().insert(outcome);
    });
    std::mem::take(&mut outcomes.lock().unwrap())
}

macro_rules! two_pops_beside_two_pushes {
    ($create:expr) => {
        outcomes(
            $create,
            |c| [c.pop(), c.pop()].map(|value| value.unwrap_or(0)),
            |c| _ = (c.push(1), c.push(2)),
        )
    };
}

#[test]
fn the_stack_has_all_six_outcomes() {
    assert_eq!(
        two_pops_beside_two_pushes!(TreiberStack::new),
        [[0, 0], [0, 1], [0, 2], [1, 0], [1, 2], [2, 1]].into()
    );
}

#[test]
fn the_queues_have_all_four() {
    let expected = [[0, 0], [0, 1], [1, 0], [1, 2]].into();
    assert_eq!(two_pops_beside_two_pushes!(MsQueue::new), expected);
    assert_eq!(two_pops_beside_two_pushes!(SegQueue::new), expected);
    assert_eq!(two_pops_beside_two_pushes!(|| MpmcQueue::new(2)), expected);
}

#[test]
fn a_channel_delivers_and_then_disconnects() {
    for capacity in [Some(0), Some(1), None] {
        loom::model(move || {
            let (sender, receiver) = capacity.map_or_else(channel::unbounded, channel::bounded);
            let other = thread::spawn(move || sender.send(1).unwrap());
            assert_eq!([receiver.recv().ok(), receiver.recv().ok()], [Some(1), None]);
            other.join().unwrap();
        });
    }
}

#[test]
fn waiting_calls_end_in_every_way() {
    let create = || MpmcQueue::new(1);
    assert_eq!(
        outcomes(create, MpmcQueue::pop_blocking, |queue| queue.push_blocking(1)),
        [1].into()
    );
    let pop_briefly = |queue: &MpmcQueue<_>| queue.pop_timeout(std::time::Duration::from_secs(1));
    assert_eq!(
        outcomes(create, pop_briefly, |queue| queue.push_blocking(1)),
        [None, Some(1)].into()
    );
    let exchange = |it: &Exchanger<_>| it.exchange(1);
    assert_eq!(outcomes(Exchanger::new, exchange, |it| _ = it.exchange(2)), [2].into());
}

#[test]
fn a_removal_races_with_an_insertion() {
    assert_eq!(
        outcomes(SkipSet::new, |set| set.remove(&1).is_some(), |set| _ = set.insert(1)),
        [false, true].into()
    );
}

#[test]
fn the_lock_guards_a_cell() {
    fn increment(lock: &SpinLock<UnsafeCell<u32>>) -> u32 {
        // SAFETY: the lock is held.
        lock.lock().with_mut(|count| unsafe { count.replace(*count + 1) })
    }
    assert_eq!(
        outcomes(|| SpinLock::new(UnsafeCell::new(0)), increment, |lock| _ = increment(lock)),
        [0, 1].into()
    );
}

/// `is_empty` does not synchronise, and loom can tell.
#[test]
#[should_panic = "Causality violation"]
fn a_race_through_a_collection_is_found() {
    outcomes(
        || (TreiberStack::new(), UnsafeCell::new(())),
        |(stack, cell)| (!stack.is_empty()).then(|| cell.with(|_| ())),
        |(stack, cell)| (cell.with_mut(|_| ()), stack.push(1)).1,
    );
}

#[test]
#[should_panic = "outside the loom execution that made it"]
fn a_collection_that_outlives_its_execution_is_refused() {
    static STACK: std::sync::OnceLock<TreiberStack<u64>> = std::sync::OnceLock::new();
    loom::model(|| _ = STACK.get_or_init(TreiberStack::new));
    loom::model(|| {
        let _others = [0x1000; 2].map(loom::sync::atomic::AtomicU64::new);
        STACK.get().unwrap().pop();
    });
}
