//! Batches, finalizers and crossbeam-epoch, under the structures that retire nodes.

use std::cell::Cell;
use std::sync::Arc;

use ghostlin_structures::__private::Primitives;
use ghostlin_structures::{MsQueue, Native, SkipMap, TreiberStack, VersionedSnapshot};

use crate::race;

/// One thread retires a batch and moves the epoch on, while the other may still read the first node.
#[test]
fn a_popped_node_outlives_its_readers() {
    let stack = Arc::new(TreiberStack::from_iter(1..=3));
    let pop_twice_and_flush = |stack: &TreiberStack<u8>| {
        let popped = [stack.pop(), stack.pop()];
        Native::flush();
        popped
    };
    let ([first, second], third) = race(&stack, pop_twice_and_flush, TreiberStack::pop);
    assert_eq!([first, second, third].map(Option::unwrap).iter().sum::<u8>(), 6);
}

/// The collector may learn that the reader's first pin has ended only from its second.
#[test]
fn a_second_pin_vouches_for_the_first() {
    let stack = Arc::new(TreiberStack::from_iter(1..=3));
    let pop_and_flush = |stack: &TreiberStack<u8>| (stack.pop(), Native::flush()).0;
    let (first, others) = race(&stack, pop_and_flush, |stack| [stack.pop(), stack.pop()]);
    assert_eq!(others.into_iter().chain([first]).flatten().sum::<u8>(), 6);
}

/// Each fills a batch, and so tries to move the epoch on and to expire an earlier one.
#[test]
fn two_threads_hand_batches_over() {
    fn fill_batch(stack: &TreiberStack<u8>) {
        (0..2).for_each(|value| stack.push(value));
        assert_eq!([stack.pop(), stack.pop()], [Some(1), Some(0)]);
    }
    let stacks = Arc::new([(); 2].map(|()| TreiberStack::new()));
    fill_batch(&stacks[0]);
    race(&stacks, |[ours, _]| fill_batch(ours), |[_, theirs]| fill_batch(theirs));
    Native::flush();
}

/// A thread's whole life, from joining the collector to handing its batch on, beside a pin.
#[test]
fn a_thread_comes_and_goes() {
    let stack = Arc::new(TreiberStack::from_iter([1]));
    let (first, second) = race(&stack, TreiberStack::pop, TreiberStack::pop);
    assert_eq!(first.xor(second), Some(1));
    Native::flush();
}

#[test]
fn a_queue_reuses_only_expired_nodes() {
    let queue = Arc::new(MsQueue::from_iter(1..=3));
    queue.pop();
    let pop_and_reuse = |queue: &MsQueue<u8>| {
        let popped = queue.pop();
        Native::flush();
        queue.push(4);
        popped
    };
    let (first, second) = race(&queue, pop_and_reuse, MsQueue::pop);
    assert_eq!((first.unwrap() + second.unwrap(), queue.pop()), (5, Some(4)));
}

thread_local!(static IS_DROPPING: Cell<bool> = const { Cell::new(false) });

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
            assert!(!IS_DROPPING.replace(true), "destructors are nested");
            Native::flush();
            IS_DROPPING.set(false);
        }
    }
}

/// One thread expires a value that it has read, and the other may be the one to drop it.
#[test]
fn finalizers_pass_from_thread_to_thread() {
    type Slot = VersionedSnapshot<Option<Flusher>>;
    let slot = Arc::new(Slot::new([Some(Flusher { is_clone: false })]));
    let replace = |slot: &Slot| {
        slot.scan();
        slot.write(0, None);
        slot.flush();
    };
    race(&slot, replace, |slot| slot.scan().len());
    slot.flush();
    assert!(slot.scan()[0].is_none());
}

/// These are the real heights, which raise the list's as they go, and the real prefetching.
#[test]
fn a_skiplist_grows_taller_under_two_insertions() {
    // Integers would have an index in place of towers.
    let map = Arc::new(SkipMap::from_iter([((0,), ()), ((3,), ())]));
    race(&map, |map| drop(map.insert((1,), ())), |map| drop(map.insert((2,), ())));
    assert!(map.iter().map(|entry| entry.key().0).eq(0..4) && map.len() == 4);
    map.clear();
    Native::flush();
}
