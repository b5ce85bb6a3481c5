//! `sync_channel`.

use std::sync::mpsc::{RecvTimeoutError, SendError, TrySendError};
use std::time::Duration;

use ghostlin_engine::FaultKind;

use crate::support::mpsc::sync_channel;
use crate::support::*;

#[test]
fn a_send_beyond_the_capacity_waits() {
    for capacity in 0..3 {
        fails(FaultKind::Deadlock, move || {
            let (sender, _receiver) = sync_channel(capacity);
            (0..=capacity).for_each(|message| sender.send(message).unwrap());
        });
        passes(move || {
            let (sender, _receiver) = sync_channel(capacity);
            (0..capacity).for_each(|message| sender.send(message).unwrap());
            assert_eq!(sender.try_send(9), Err(TrySendError::Full(9)));
        });
    }
}

#[test]
fn every_message_arrives_in_its_senders_order() {
    for capacity in 0..3 {
        let orders = outcomes_of(&exhaustive(), move || {
            let (sender, receiver) = sync_channel(capacity);
            let other = sender.clone();
            thread::spawn(move || [1, 2].map(|message| sender.send(message).unwrap()));
            thread::spawn(move || other.send(3).unwrap());
            Vec::from_iter(receiver)
        });
        assert_eq!(orders, [[1, 2, 3], [1, 3, 2], [3, 1, 2]]);
    }
}

/// The receiver writes before its `nth` call, and the sender after its last of `sends`.
fn write_on_both_sides(capacity: usize, nth: usize, sends: usize) {
    let (sender, receiver) = sync_channel(capacity);
    pair(
        move |data| {
            for call in 1..=sends {
                (call == nth).then(|| data.write());
                receiver.recv().unwrap();
            }
        },
        |data| ((0..sends).for_each(|_| sender.send(()).unwrap()), data.write()),
    );
}

#[test]
fn a_send_hears_of_the_recv_that_made_its_room_and_of_no_later_one() {
    for capacity in 0..3 {
        passes(move || write_on_both_sides(capacity, 1, capacity + 1));
    }
    races(|| write_on_both_sides(1, 1, 1));
    races(|| write_on_both_sides(2, 2, 3));
}

#[test]
fn a_message_carries_what_came_before_its_send() {
    for capacity in 0..2 {
        passes(move || {
            let (sender, receiver) = sync_channel(capacity);
            pair(
                |data| (data.write(), sender.send(()).ok()),
                |data| (receiver.recv().ok(), data.write()),
            );
        });
    }
}

#[test]
fn the_drop_of_the_receiver_ends_a_send_that_waits() {
    for capacity in 0..2 {
        passes(move || {
            let (sender, receiver) = sync_channel(capacity);
            (0..capacity).for_each(|message| sender.send(message).unwrap());
            assert_eq!(pair(|_| drop(receiver), |_| sender.send(9)).1, Err(SendError(9)));
            assert_eq!(sender.try_send(9), Err(TrySendError::Disconnected(9)));
        });
    }
}

#[test]
fn two_threads_that_make_room_and_then_try_to_send_do_not_both_fail() {
    let sent = outcomes(|| {
        let [(to_other, others), (to_own, own)] = [(); 2].map(|()| sync_channel(1));
        to_other.send(()).and(to_own.send(())).unwrap();
        let (first, second) = pair(
            |_| {
                let others = others;
                (others.recv(), to_own.try_send(()).is_ok(), others)
            },
            |_| (own.recv(), to_other.try_send(()).is_ok()),
        );
        (first.1, second.1)
    });
    assert_eq!(sent, [(false, true), (true, false), (true, true)]);
}

#[test]
fn without_capacity_a_try_succeeds_only_against_a_call_that_waits() {
    let tried = outcomes(|| {
        let (sender, receiver) = sync_channel(0);
        pair(|_| sender.try_send(1).is_ok(), |_| receiver.try_iter().next())
    });
    assert_eq!(tried, [(false, None)]);
    let timed = outcomes(|| {
        let (sender, receiver) = sync_channel(0);
        let receive = |_: &_| {
            receiver.recv_timeout(Duration::MAX).map_err(|it| it == RecvTimeoutError::Timeout)
        };
        pair(|_| sender.try_send(1).is_ok(), receive)
    });
    assert_eq!(timed, [(false, Err(true)), (true, Ok(1))]);
}
