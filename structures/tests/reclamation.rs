//! When removed values are dropped, and where. These tests need a process in which no other thread
//! is pinned, so they have their own and take turns.

#![cfg(not(loom))]

use std::cell::{Cell, RefCell};
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Barrier, Mutex, PoisonError};
use std::thread;

use ghostlin_structures::{
    HarrisList, MsQueue, SkipMap, SkipSet, TreiberStack, VersionedSnapshot, flush,
};

static DROPS: AtomicUsize = AtomicUsize::new(0);

/// Counts its drop, and then calls its function with its number.
#[derive(Clone)]
struct Value(u32, fn(u32));

impl Drop for Value {
    fn drop(&mut self) {
        DROPS.fetch_add(1, Relaxed);
        self.1(self.0);
    }
}

/// Unlike the end of a scope, a join waits for the thread's destructors.
fn on_a_new_thread(body: impl FnOnce() + Send) {
    let thread = thread::Builder::new().stack_size(256 << 10);
    let result = thread::scope(|scope| thread.spawn_scoped(scope, body).unwrap().join());
    result.unwrap_or_else(|panic| resume_unwind(panic));
}

fn alone(test: impl FnOnce() + Send) {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    on_a_new_thread(|| {
        flush();
        DROPS.store(0, Relaxed);
        test();
    });
}

fn while_another_is_pinned(action: impl FnOnce()) {
    let step = &Barrier::new(2);
    thread::scope(|scope| {
        let pinned = scope.spawn(|| {
            let set = SkipSet::<()>::new();
            let _pinned = set.pin();
            _ = (step.wait(), step.wait());
        });
        step.wait();
        action();
        step.wait();
        pinned.join().unwrap();
    });
}

fn insert_and_remove(count: u32, on_drop: fn(u32)) {
    let map = SkipMap::new();
    for key in 0..count {
        map.insert(key, Value(key, on_drop));
        map.remove(&key);
    }
}

/// Leaves `count` values waiting to be dropped.
fn pile_up(count: u32, on_drop: fn(u32)) {
    while_another_is_pinned(|| insert_and_remove(count, on_drop));
}

#[test]
fn one_flush_drops_everything_unless_a_thread_is_pinned() {
    alone(|| {
        while_another_is_pinned(|| {
            insert_and_remove(30_000, drop);
            flush();
        });
        assert_eq!(DROPS.load(Relaxed), 0);
        flush();
        assert_eq!(DROPS.load(Relaxed), 30_000);
    });
}

#[test]
fn one_flush_gets_past_what_a_backlog_left() {
    fn only_pin() {
        let set = SkipSet::<()>::new();
        let start = std::time::Instant::now();
        while DROPS.load(Relaxed) < 400_000 {
            assert!(start.elapsed().as_secs() < 120, "pinning does not clear the backlog");
            drop(set.pin());
        }
    }
    for clear_backlog in [flush, only_pin] {
        alone(|| {
            pile_up(401_000, drop);
            clear_backlog();
            insert_and_remove(3, drop);
            flush();
            assert_eq!(DROPS.load(Relaxed), 401_003);
        });
    }
}

#[test]
fn one_flush_gets_past_what_exited_threads_left() {
    alone(|| {
        while_another_is_pinned(|| {
            (0..200).for_each(|_| on_a_new_thread(|| _ = MsQueue::<()>::new().pop()));
            on_a_new_thread(|| insert_and_remove(3, drop));
        });
        flush();
        assert_eq!(DROPS.load(Relaxed), 3);
    });
}

#[test]
fn one_flush_drops_what_destructors_remove() {
    fn remove_the_next(left: u32) {
        if left > 0 {
            VersionedSnapshot::new([Some(Value(left - 1, remove_the_next))]).write(0, None);
        }
    }
    alone(|| {
        remove_the_next(2_000);
        flush();
        assert_eq!(DROPS.load(Relaxed), 2_000);
        // Whole batches, so that none is left open.
        insert_and_remove(1, |_| insert_and_remove(256, drop));
        flush();
        assert_eq!(DROPS.load(Relaxed), 2_000 + 257);
    });
}

#[test]
fn destructors_never_nest() {
    static NESTED: AtomicUsize = AtomicUsize::new(0);
    fn remove_and_flush(number: u32) {
        thread_local!(static INSIDE: Cell<bool> = const { Cell::new(false) });
        NESTED.fetch_add(INSIDE.replace(true).into(), Relaxed);
        let list = HarrisList::new();
        assert!(list.insert(number) && list.remove(&number));
        if number.is_multiple_of(1_000) {
            flush();
        }
        INSIDE.set(false);
    }
    alone(|| {
        pile_up(30_000, remove_and_flush);
        flush();
        assert_eq!((DROPS.load(Relaxed), NESTED.load(Relaxed)), (30_000, 0));
    });
}

#[test]
fn a_panicking_destructor_costs_no_element_and_no_other_drop() {
    /// A payload that panics in its turn. Unlike `panic!`, neither prints anything.
    fn explode(number: u32) {
        struct Payload;
        impl Drop for Payload {
            fn drop(&mut self) {
                resume_unwind(Box::new(()));
            }
        }
        if number.is_multiple_of(100) {
            resume_unwind(Box::new(Payload));
        }
    }
    alone(|| {
        let (queue, stack, set) = (MsQueue::new(), TreiberStack::new(), SkipSet::new());
        (0..2_000).for_each(|value| _ = (queue.push(value), stack.push(value), set.insert(value)));
        pile_up(5_000, explode);
        for value in 0..2_000 {
            let front = set.pop_front().map(|entry| *entry);
            assert_eq!([queue.pop(), stack.pop(), front], [value, 1_999 - value, value].map(Some));
        }
        assert!(DROPS.load(Relaxed) > 4_000, "the pops ran the destructors");
        flush();
        assert_eq!(DROPS.load(Relaxed), 5_000);
    });
}

#[test]
fn another_crates_garbage_is_not_ours_to_drop() {
    alone(|| {
        let theirs = crossbeam_skiplist::SkipMap::new();
        theirs.insert(0, Value(0, drop));
        theirs.remove(&0);
        crossbeam_epoch::pin().flush();
        let _their_pin = crossbeam_epoch::pin();
        insert_and_remove(1_000, drop);
        flush();
        assert_eq!(DROPS.load(Relaxed), 1_000);
    });
}

#[test]
fn an_exiting_thread_hands_its_destructors_on() {
    thread_local!(static LAST_WORDS: RefCell<Option<Value>> = const { RefCell::new(None) });
    fn remove_and_flush(count: u32) {
        insert_and_remove(count, drop);
        flush();
    }
    alone(|| {
        pile_up(1_000, drop);
        // Thread-locals are dropped in reverse order. This one outlives the collections' own.
        on_a_new_thread(|| {
            LAST_WORDS.set(Some(Value(500, remove_and_flush)));
            insert_and_remove(1, drop);
        });
        // And this one does not, but makes few calls.
        on_a_new_thread(|| {
            insert_and_remove(1, drop);
            LAST_WORDS.set(Some(Value(10, |count| insert_and_remove(count, drop))));
        });
        assert_eq!(DROPS.load(Relaxed), 2, "only the thread-locals themselves");
        flush();
        assert_eq!(DROPS.load(Relaxed), 2 + 1_000 + 501 + 11);
    });
}

#[test]
fn readers_and_short_lived_threads_do_their_share() {
    alone(|| {
        on_a_new_thread(|| insert_and_remove(10, drop));
        let set = SkipSet::<u8>::new();
        assert!((0..1_000).all(|_| !set.contains(&0)));
        assert_eq!(DROPS.load(Relaxed), 10);
        (0..300).for_each(|_| on_a_new_thread(|| insert_and_remove(1, drop)));
        assert!(DROPS.load(Relaxed) > 150, "{DROPS:?}");
    });
}
