//! The segmented queue, and the turn sequencer with the two queues that are built on it.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use ghostlin_structures::{MpmcQueue, SegQueue, SpscQueue, TurnSequencer};

use crate::soak::{Ledger, THREADS, in_waves, push_and_pop};

#[test]
fn seg_queue() {
    let queue = SegQueue::new();
    push_and_pop(|value| queue.push(value), || queue.pop());
}

#[test]
fn mpmc_queue() {
    let queue = MpmcQueue::with_stride(100, 7);
    push_and_pop(|value| queue.push(value).expect("the threads hold few values"), || queue.pop());
}

/// Even threads push and odd ones pop, through a ring so small that all of them block.
#[test]
fn mpmc_queue_blocking() {
    let (queue, ledger) = (MpmcQueue::new(THREADS - 1), Ledger::default());
    in_waves(|shift| {
        for value in shift.values {
            let timeout = Duration::from_micros(value % 50);
            if shift.thread.is_multiple_of(2) {
                ledger.put(value);
                let refused = queue.push_timeout(Box::new(value), timeout).err();
                refused.into_iter().for_each(|value| queue.push_blocking(value));
            } else {
                ledger.take(*queue.pop_timeout(timeout).unwrap_or_else(|| queue.pop_blocking()));
            }
        }
    });
    ledger.assert_balanced();
}

/// The ends pass from thread to thread.
#[test]
fn spsc_queue() {
    let (mut queue, ledger) = (SpscQueue::new(), Ledger::default());
    let (producer, consumer) = queue.split();
    let (producer, consumer) = (Mutex::new(producer), Mutex::new(consumer));
    in_waves(|shift| {
        for value in shift.values.step_by(2) {
            ledger.put(value);
            producer.lock().unwrap().push_blocking(Box::new(value));
            ledger.take(*consumer.lock().unwrap().pop_blocking());
        }
    });
    ledger.assert_balanced();
}

/// A ticket lock.
#[test]
fn turn_sequencer() {
    let (turns, tickets, served) = (TurnSequencer::new(), AtomicUsize::new(0), AtomicUsize::new(0));
    in_waves(|shift| {
        for _ in 0..shift.operations / 2 {
            let turn = tickets.fetch_add(1, Relaxed);
            turns.wait_for_turn(turn);
            let earlier = served.fetch_add(1, Relaxed);
            turns.complete_turn(turn);
            assert_eq!(earlier, turn);
        }
    });
    assert_eq!(turns.current_turn(), tickets.into_inner());
}
