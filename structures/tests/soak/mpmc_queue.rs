use std::time::Duration;

use ghostlin_structures::MpmcQueue;

use crate::waves::{Ledger, THREADS, in_waves, push_and_pop};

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
