mod futures;

use std::thread;
use std::time::{Duration, Instant};

use ghostlin_structures::channel::{
    Receiver, RecvError, RecvTimeoutError, SendError, SendTimeoutError, Sender, TryRecvError,
    TrySendError, bounded, unbounded,
};

use crate::support::{Census, Temper, block_on, panics};

const MOMENT: Duration = Duration::from_millis(5);

fn channel<T>(capacity: Option<usize>) -> (Sender<T>, Receiver<T>) {
    capacity.map_or_else(unbounded, bounded)
}

#[test]
fn it_fills_and_empties_in_order_at_every_capacity() {
    for capacity in [1, 2, 3, 5, 64, 100] {
        let (sender, receiver) = bounded(capacity);
        for _lap in 0..3 {
            let sent = (0..).take_while(|&job| sender.try_send(job).is_ok()).count();
            assert_eq!((sent, sender.len(), receiver.is_full()), (capacity, capacity, true));
            assert!(receiver.try_iter().eq(0..capacity));
            assert!(sender.is_empty() && sender.capacity() == Some(capacity));
        }
    }
}

#[test]
fn messages_outlive_the_senders() {
    for capacity in [Some(200), None] {
        let (sender, receiver) = channel(capacity);
        let other = sender.clone();
        (0..200).for_each(|job| sender.send(job).unwrap());
        drop(sender);
        assert!(receiver.try_iter().take(199).eq(0..199));
        drop(other);
        assert_eq!([receiver.recv(), receiver.recv()], [Ok(199), Err(RecvError)]);
        assert_eq!(receiver.try_recv(), Err(TryRecvError::Disconnected));
        assert_eq!(receiver.recv_timeout(Duration::ZERO), Err(RecvTimeoutError::Disconnected));
    }
}

/// The front and the back are at every offset in a lap or a segment.
#[test]
fn the_last_receiver_drops_the_messages_and_refuses_more() {
    let census = Census::default();
    for capacity in [Some(70), Some(128), None] {
        for (passed, left) in (0..130).flat_map(|it| [0, 1, 62, 70].map(|left| (it, left))) {
            let (sender, receiver) = channel(capacity);
            (0..passed).for_each(|_| drop((sender.send(census.probe()), receiver.recv())));
            (0..left).for_each(|_| sender.send(census.probe()).unwrap());
            drop(receiver.clone());
            assert_eq!(census.alive(), left);
            drop(receiver);
            assert_eq!((census.alive(), sender.len(), sender.is_full()), (0, 0, false));
            assert!(sender.try_send(census.probe()).unwrap_err().is_disconnected());
            assert!(sender.send_timeout(census.probe(), MOMENT).unwrap_err().is_disconnected());
            assert!(sender.send(census.probe()).is_err());
        }
    }
}

/// A request holds the sender of its reply, so its client must not wait for a server that has gone.
#[test]
fn a_client_sees_its_server_go() {
    for capacity in [Some(0), Some(1), None] {
        for _ in 0..200 {
            let (requests, server) = channel::<Sender<()>>(capacity);
            let server = thread::spawn(move || drop(server));
            let (reply, answer) = bounded(1);
            drop(requests.send(reply));
            assert_eq!(answer.recv(), Err(RecvError));
            server.join().unwrap();
        }
    }
}

#[test]
fn a_message_may_hold_the_last_sender_of_its_own_channel() {
    struct Loop(#[expect(dead_code)] Sender<Loop>, #[expect(dead_code)] crate::support::Probe);
    let census = Census::default();
    for capacity in [Some(1), None] {
        let (sender, receiver) = channel(capacity);
        sender.send(Loop(sender.clone(), census.probe())).unwrap();
        drop((sender, receiver));
        assert_eq!(census.alive(), 0);
    }
}

#[test]
fn a_destructor_that_panics_leaks_the_later_messages() {
    let census = Census::default();
    let (sender, receiver) = bounded(3);
    for temper in [Temper::Calm, Temper::PanicsOnDrop, Temper::Calm] {
        sender.send(census.probe_that(temper)).unwrap();
    }
    assert!(panics(|| drop(receiver)));
    assert!(sender.send(census.probe()).is_err());
    drop(sender);
    assert_eq!(census.alive(), 1);
}

#[test]
fn timed_calls_wait_their_time_and_give_the_message_back() {
    for capacity in [0, 1] {
        let (sender, receiver) = bounded(capacity);
        let start = Instant::now();
        assert_eq!(receiver.recv_timeout(MOMENT), Err(RecvTimeoutError::Timeout));
        assert_eq!(sender.send_deadline(1, start).is_ok(), capacity == 1);
        assert_eq!(sender.send_timeout(2, MOMENT), Err(SendTimeoutError::Timeout(2)));
        assert!(start.elapsed() >= 2 * MOMENT);
        assert_eq!(sender.try_send(3), Err(TrySendError::Full(3)));
        assert_eq!(receiver.recv_deadline(start).ok(), (capacity == 1).then_some(1));
        drop(sender);
        assert_eq!(receiver.recv_timeout(Duration::MAX), Err(RecvTimeoutError::Disconnected));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn blocked_calls_sleep_until_they_are_served_or_disconnected() {
    use crate::support::check_sleeps;
    for capacity in [Some(0), Some(1), None] {
        let (sender, receiver) = channel(capacity);
        check_sleeps(|| assert_eq!(receiver.recv(), Ok(1)), || sender.try_send(1).unwrap());
        check_sleeps(|| assert_eq!(receiver.recv(), Err(RecvError)), || drop(sender));
    }
    for capacity in [0, 1] {
        let (sender, receiver) = bounded(capacity);
        _ = sender.try_send(1);
        check_sleeps(|| sender.send(1).unwrap(), || assert_eq!(receiver.try_recv(), Ok(1)));
        check_sleeps(|| assert_eq!(sender.send(2), Err(SendError(2))), || drop(receiver));
    }
}

/// Each thread has its own way to wait.
#[test]
fn every_message_arrives_once_and_in_its_senders_order() {
    /// A sender, and a number.
    type Job = (usize, usize);
    const EACH: usize = 2_000;
    let sends: [fn(&Sender<_>, Job); 3] = [
        |sender, job| sender.send(job).unwrap(),
        |sender, job| block_on(sender.send_async(job)).unwrap(),
        |sender, job| while sender.send_timeout(job, MOMENT / 500).is_err() {},
    ];
    let receives: [fn(&Receiver<_>) -> Option<Job>; 3] = [
        |receiver| receiver.recv().ok(),
        |receiver| block_on(receiver.recv_async()).ok(),
        |receiver| loop {
            match receiver.recv_timeout(MOMENT / 500) {
                Err(RecvTimeoutError::Timeout) => {}
                result => break result.ok(),
            }
        },
    ];
    for capacity in [Some(0), Some(1), Some(7), None] {
        let (sender, receiver) = channel(capacity);
        for (from, send) in sends.into_iter().enumerate() {
            let sender = sender.clone();
            thread::spawn(move || (0..EACH).for_each(|job| send(&sender, (from, job))));
        }
        drop(sender);
        let receivers = receives.map(|receive| {
            let receiver = receiver.clone();
            thread::spawn(move || Vec::from_iter(std::iter::from_fn(|| receive(&receiver))))
        });
        let received = receivers.map(|thread| thread.join().unwrap());
        for (jobs, from) in received.iter().flat_map(|jobs| [0, 1, 2].map(|from| (jobs, from))) {
            assert!(jobs.iter().filter(|job| job.0 == from).is_sorted());
        }
        let mut all = received.concat();
        all.sort_unstable();
        assert!(all.into_iter().eq((0..3).flat_map(|from| (0..EACH).map(move |job| (from, job)))));
    }
}

#[test]
fn ends_know_their_channel() {
    let [(sender, receiver), other] = [(); 2].map(|()| unbounded::<u8>());
    assert!(sender.same_channel(&sender.clone()) && !sender.same_channel(&other.0));
    assert!(receiver.same_channel(&receiver.clone()) && !receiver.same_channel(&other.1));
}

#[test]
fn errors_name_their_cause_and_not_the_message() {
    struct Secret;
    let full = TrySendError::Full(Secret);
    assert_eq!(format!("{full:?}: {full}"), "Full(..): the channel is full");
    let gone = SendTimeoutError::from(SendError(Secret));
    assert_eq!(format!("{gone:?}: {gone}"), "Disconnected(..): the channel has no receiver left");
    assert_eq!(TryRecvError::from(RecvError).to_string(), RecvError.to_string());
}
