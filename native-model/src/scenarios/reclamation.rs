//! The real structures, on the real batches and on crossbeam-epoch. A batch has two blocks.

use std::cell::Cell;
use std::rc::Rc;

use ghostlin_structures::__private::Primitives;
use ghostlin_structures::{MsQueue, SkipMap, TreiberStack, VersionedSnapshot};

use super::{Scenario, race, race_registered};
use crate::backend::Native;

/// One thread retires a batch and moves the epoch on, while the other may still read the first node.
const STACK: Scenario = Scenario(|| {
    let stack = Rc::new(TreiberStack::<u8, Native>::with_backend());
    (1..=3).for_each(|value| stack.push(value));
    let pop_twice_and_flush = |stack: &TreiberStack<_, _>| {
        let popped = [stack.pop(), stack.pop()];
        Native::flush();
        popped
    };
    let ([first, second], third) = race_registered(&stack, pop_twice_and_flush, TreiberStack::pop);
    assert_eq!([first, second, third].map(Option::unwrap).iter().sum::<u8>(), 6);
    Native::flush();
});

#[test]
fn a_popped_node_outlives_its_readers() {
    STACK.passes();
    STACK.catches("no grace period", "data race");
    STACK.catches("an exit forgets its batch", "never freed");
}

/// Each fills a batch, and so tries to move the epoch on and to expire an earlier one.
#[test]
fn two_threads_hand_batches_over() {
    Scenario(|| {
        let stacks = Rc::new([(); 2].map(|()| TreiberStack::<(), Native>::with_backend()));
        fn fill_batch(stack: &TreiberStack<(), Native>) {
            (0..2).for_each(|_| stack.push(()));
            (0..2).for_each(|_| stack.pop().unwrap());
        }
        fill_batch(&stacks[0]);
        race_registered(&stacks, |[ours, _]| fill_batch(ours), |[_, theirs]| fill_batch(theirs));
        Native::flush();
    })
    .passes();
}

/// A thread's whole life, from joining the collector to handing its batch on, beside a pin.
#[test]
fn a_thread_comes_and_goes() {
    Scenario(|| {
        let stack = Rc::new(TreiberStack::<u8, Native>::with_backend());
        stack.push(1);
        let (first, second) = race(&stack, TreiberStack::pop, TreiberStack::pop);
        assert_eq!(first.xor(second), Some(1));
        Native::flush();
    })
    .passes();
}

#[test]
fn a_queue_reuses_only_expired_nodes() {
    Scenario(|| {
        let queue = Rc::new(MsQueue::<u8, Native>::with_backend());
        (1..=3).for_each(|value| queue.push(value));
        queue.pop();
        let pop_and_reuse = |queue: &MsQueue<_, _>| {
            let popped = queue.pop();
            Native::flush();
            queue.push(4);
            popped
        };
        let (first, second) = race_registered(&queue, pop_and_reuse, MsQueue::pop);
        assert_eq!((first.unwrap() + second.unwrap(), queue.pop()), (5, Some(4)));
        Native::flush();
    })
    .passes();
}

thread_local!(static DROPPING: Cell<bool> = Cell::new(false));

/// A value whose destructor flushes, and so would run others inside it if it could.
struct Flusher {
    is_clone: bool,
}

impl Clone for Flusher {
    fn clone(&self) -> Self {
        Self { is_clone: true }
    }
}

impl Drop for Flusher {
    fn drop(&mut self) {
        if !self.is_clone {
            let was_dropping = DROPPING.try_with(|flag| flag.replace(true));
            assert_eq!(was_dropping, Ok(false), "it is nested, or its thread is exiting");
            Native::flush();
            DROPPING.set(false);
        }
    }
}

/// One thread expires a value that it has read, and the other may be the one to drop it.
const FINALIZERS: Scenario = Scenario(|| {
    type Slot = VersionedSnapshot<Option<Flusher>, Native>;
    let slot = Rc::new(Slot::with_backend([Some(Flusher { is_clone: false })]));
    let replace = |slot: &Slot| {
        slot.scan();
        slot.write(0, None);
        slot.flush();
    };
    let scan = |slot: &Slot| {
        // The flag is made after the backend's thread-local, and so goes before it.
        DROPPING.set(false);
        slot.scan();
    };
    race_registered(&slot, replace, scan);
    slot.flush();
});

#[test]
fn finalizers_pass_from_thread_to_thread() {
    FINALIZERS.passes();
    FINALIZERS.catches("finalizers do not acquire", "data race");
}

/// These are the real heights, which raise the list's as they go, and the real prefetching.
#[test]
fn a_skiplist_grows_taller_under_two_insertions() {
    Scenario(|| {
        // Integers would have an index in place of towers.
        type Map = SkipMap<(u8,), (), Native>;
        let map = Rc::new(Map::with_backend());
        race_registered(&map, |map| drop(map.insert((1,), ())), |map| drop(map.insert((2,), ())));
        assert!(map.pin().iter().eq([(&(1,), &()), (&(2,), &())]) && map.len() == 2);
        map.clear();
        Native::flush();
    })
    .passes();
}
