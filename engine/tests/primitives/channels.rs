//! `mpsc`.

use std::sync::mpsc::TryRecvError;
use std::time::Duration;

use ghostlin_engine::{FaultKind, Strategy};

use crate::support::*;

type Receive = fn(&mpsc::Receiver<u8>) -> bool;

const RECEIVES: [Receive; 3] = [
    |receiver| receiver.recv().is_ok(),
    |receiver| receiver.try_recv().is_ok(),
    |receiver| receiver.recv_timeout(Duration::MAX).is_ok(),
];

#[test]
fn a_message_carries_what_came_before_its_send() {
    for receive in RECEIVES {
        passes(move || {
            let (sender, receiver) = mpsc::channel();
            pair(
                |data| (data.write(), sender.send(1).ok()),
                |data| receive(&receiver).then(|| data.write()),
            );
        });
    }
}

/// Even where the receiver can only run after both sends.
#[test]
fn a_message_does_not_carry_a_later_send() {
    for receive in RECEIVES {
        let fault = fault(&options(Strategy::Schedules(0)), move || {
            let (sender, receiver) = mpsc::channel();
            pair(
                move |data| receive(&receiver).then(|| data.write()),
                |data| (sender.send(1).ok(), data.write(), sender.send(2).ok()),
            );
        });
        assert_eq!(fault.map(|it| it.kind), Some(FaultKind::DataRace));
    }
}

#[test]
fn each_end_hears_of_the_drop_of_the_other() {
    passes(|| {
        let (sender, receiver) = mpsc::channel::<()>();
        pair(
            |data| (data.write(), drop(sender)),
            |data| (receiver.recv().unwrap_err(), data.write()),
        );
    });
    passes(|| {
        let (sender, receiver) = mpsc::channel();
        pair(
            |data| (data.write(), drop(receiver)),
            |data| sender.send(()).unwrap_or_else(|_| data.write()),
        );
    });
}

#[test]
fn two_threads_that_send_and_then_look_do_not_both_miss() {
    let seen = outcomes(|| {
        let [(to_other, others), (to_own, own)] = [(); 2].map(|()| mpsc::channel());
        let to_own = &to_own;
        pair(
            move |_| (to_own.send(()), others.try_recv().is_ok()).1,
            |_| (to_other.send(()), own.try_recv().is_ok()).1,
        )
    });
    assert_eq!(seen, [(false, true), (true, false), (true, true)]);
}

#[test]
fn a_send_that_has_returned_is_not_hidden_by_one_under_way() {
    let first = outcomes(|| {
        let (sender, receiver) = mpsc::channel();
        pair(|_| sender.send(1), |_| (sender.send(2), receiver.try_recv().ok()).1).1
    });
    assert_eq!(first, [Some(1), Some(2)]);
}

#[test]
fn messages_come_before_the_end_and_are_dropped_with_the_receiver() {
    passes(|| {
        let ((sender, receiver), message) = (mpsc::channel(), Arc::new(()));
        (0..2).for_each(|_| sender.send(message.clone()).unwrap());
        let late = sender.clone();
        drop((sender, receiver.try_recv().unwrap(), receiver));
        assert!(late.send(message.clone()).is_err());
        assert_eq!(Arc::strong_count(&message), 1);

        let (sender, receiver) = mpsc::channel();
        assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));
        sender.send(1).unwrap();
        drop(sender);
        let gone = Err(TryRecvError::Disconnected);
        assert_eq!([(); 3].map(|()| receiver.try_recv()), [Ok(1), gone, gone]);
    });
}
