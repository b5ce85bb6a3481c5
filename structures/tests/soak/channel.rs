use std::time::Duration;

use ghostlin_structures::channel::{self, Receiver, Sender};

use crate::waves::{Ledger, THREADS, in_waves, push_and_pop};

#[test]
fn channel_unbounded() {
    let (sender, receiver) = channel::unbounded();
    push_and_pop(|value| sender.send(value).unwrap(), || receiver.try_recv().ok());
}

/// Even threads send and odd ones receive, through a channel so small that all of them block.
fn block_in_waves((sender, receiver): (Sender<Box<u64>>, Receiver<Box<u64>>)) {
    let ledger = Ledger::default();
    in_waves(|shift| {
        let (sender, receiver) = (sender.clone(), receiver.clone());
        for value in shift.values {
            let timeout = Duration::from_micros(value % 50);
            if shift.thread % 2 == 0 {
                ledger.put(value);
                let sent = sender.send_timeout(Box::new(value), timeout);
                sent.or_else(|error| sender.send(error.into_inner())).unwrap();
            } else {
                ledger.take(*receiver.recv_timeout(timeout).or_else(|_| receiver.recv()).unwrap());
            }
        }
    });
    ledger.assert_balanced();
}

#[test]
fn channel_bounded() {
    block_in_waves(channel::bounded(THREADS - 1));
}
