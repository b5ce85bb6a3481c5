use std::sync::Mutex;

use ghostlin_structures::SpscQueue;

use crate::waves::{Ledger, in_waves};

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
