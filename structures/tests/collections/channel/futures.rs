//! Futures, polled by hand.

use std::pin::Pin;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::task::Poll::{Pending, Ready};
use std::task::{Context, Poll, Wake, Waker};

use ghostlin_structures::channel::{RecvError, RecvFut, SendError, TryRecvError, bounded};

use super::channel;
use crate::support::{Census, poll_once};

const CAPACITIES: [Option<usize>; 3] = [Some(0), Some(1), None];

/// Counts its wake-ups.
#[derive(Default)]
struct Task(AtomicUsize);

impl Wake for Task {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, Relaxed);
    }
}

fn poll<F: Future + Unpin>(
    future: &mut F,
    task: &Arc<impl Wake + Send + Sync + 'static>,
) -> Poll<F::Output> {
    Pin::new(future).poll(&mut Context::from_waker(&Waker::from(Arc::clone(task))))
}

fn tasks<const N: usize>() -> [Arc<Task>; N] {
    [(); N].map(|()| Arc::default())
}

fn wake_ups<const N: usize>(tasks: &[Arc<Task>; N]) -> [usize; N] {
    tasks.each_ref().map(|task| task.0.load(Relaxed))
}

#[test]
fn only_the_latest_waker_is_woken() {
    for capacity in CAPACITIES {
        let ((sender, receiver), tasks) = (channel(capacity), tasks::<2>());
        let mut future = receiver.recv_async();
        assert_eq!(tasks.each_ref().map(|task| poll(&mut future, task)), [Pending; 2]);
        sender.try_send(1).unwrap();
        assert_eq!((wake_ups(&tasks), poll_once(&mut future)), ([0, 1], Ready(Ok(1))));
        assert!(tasks.iter().all(|task| Arc::strong_count(task) == 1));
    }
}

#[test]
fn a_dropped_receive_loses_neither_its_message_nor_its_wake_up() {
    for capacity in CAPACITIES {
        let ((sender, receiver), tasks) = (channel(capacity), tasks::<3>());
        let [first, second, mut third] = tasks.each_ref().map(|task| {
            let mut future = receiver.recv_async();
            assert_eq!(poll(&mut future, task), Pending);
            future
        });
        sender.try_send(1).unwrap();
        drop(second);
        assert_eq!(wake_ups(&tasks), [1, 0, 0]);
        drop(first);
        assert_eq!((wake_ups(&tasks), poll_once(&mut third)), ([1, 0, 1], Ready(Ok(1))));
    }
}

#[test]
fn a_dropped_send_drops_its_message_and_passes_its_wake_up_on() {
    let ((sender, receiver), tasks, census) = (bounded(1), tasks::<2>(), Census::default());
    sender.send(census.item(0)).unwrap();
    let [first, mut second] = [1, 2].map(|number| {
        let mut future = sender.send_async(census.item(number));
        assert!(poll(&mut future, &tasks[number as usize - 1]).is_pending());
        future
    });
    assert_eq!((receiver.recv().unwrap().number, wake_ups(&tasks)), (0, [1, 0]));
    drop(first);
    assert_eq!((census.alive(), wake_ups(&tasks)), (1, [1, 1]));
    assert!(matches!(poll_once(&mut second), Ready(Ok(()))));
    assert_eq!(receiver.recv().unwrap().number, 2);
}

#[test]
fn at_capacity_0_a_send_lasts_until_a_future_has_returned_its_message() {
    let ((sender, receiver), tasks) = (bounded(0), tasks::<2>());
    let (mut receiving, mut sending) = (receiver.recv_async(), sender.send_async(1));
    assert!(poll(&mut receiving, &tasks[0]).is_pending());
    assert_eq!((poll(&mut sending, &tasks[1]), wake_ups(&tasks)), (Pending, [1, 0]));
    drop(receiving);
    assert_eq!(poll(&mut sending, &tasks[1]), Pending);
    assert_eq!((receiver.try_recv(), wake_ups(&tasks)), (Ok(1), [1, 1]));
    assert_eq!(poll_once(&mut sending), Ready(Ok(())));

    assert_eq!(poll_once(&mut sender.send_async(2)), Pending);
    assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));
}

#[test]
fn disconnection_wakes_every_future() {
    for capacity in [0, 1] {
        let ((sender, receiver), tasks) = (bounded::<u8>(capacity), tasks::<2>());
        let mut futures = [(); 2].map(|()| receiver.recv_async());
        assert!(futures.iter_mut().zip(&tasks).all(|(it, task)| poll(it, task).is_pending()));
        drop(sender);
        assert_eq!(futures.each_mut().map(poll_once), [Ready(Err(RecvError)); 2]);

        let (sender, receiver) = bounded(capacity);
        _ = sender.try_send(0);
        let mut futures = [1, 2].map(|job| sender.send_async(job));
        assert!(futures.iter_mut().zip(&tasks).all(|(it, task)| poll(it, task).is_pending()));
        drop(receiver);
        assert_eq!(futures.each_mut().map(poll_once), [1, 2].map(|job| Ready(Err(SendError(job)))));
        assert_eq!(wake_ups(&tasks), [2, 2]);
    }
}

/// An executor that is shutting down drops a task when it is woken, or with its last waker.
#[test]
fn a_waker_may_drop_futures_of_the_same_channel() {
    struct Doomed(Mutex<Vec<RecvFut<'static, u8>>>);

    impl Wake for Doomed {
        fn wake(self: Arc<Self>) {
            let futures = std::mem::take(&mut *self.0.lock().unwrap());
            drop(futures);
        }
    }

    static RECEIVERS: Mutex<Vec<&ghostlin_structures::channel::Receiver<u8>>> = Mutex::new(vec![]);
    for capacity in CAPACITIES {
        let (sender, receiver) = channel(capacity);
        let (receiver, task) =
            (&*Box::leak(Box::new(receiver)), Arc::new(Doomed(Mutex::default())));
        // A leak checker sees it there.
        RECEIVERS.lock().unwrap().push(receiver);
        for _ in 0..3 {
            let mut future = receiver.recv_async();
            assert_eq!(poll(&mut future, &task), Pending);
            task.0.lock().unwrap().push(future);
        }
        drop(sender);
        assert_eq!(Arc::strong_count(&task), 1);
    }
}

#[test]
fn futures_can_move_between_threads() {
    fn is_portable(_: impl Send + Sync + Unpin) {}
    let (sender, receiver) = bounded::<Box<u8>>(1);
    is_portable((sender.send_async(Box::new(1)), receiver.recv_async()));
    assert!(receiver.is_empty(), "a future that is never polled sends nothing");
}

#[test]
fn at_capacity_0_a_dropped_receive_gives_its_message_back_late() {
    let (sender, receiver) = bounded(0);
    let [mut first, mut second] = [(); 2].map(|()| receiver.recv_async());
    assert_eq!([poll_once(&mut first), poll_once(&mut second)], [Pending, Pending]);
    assert_eq!([sender.try_send(1), sender.try_send(2)], [Ok(()), Ok(())]);
    drop(sender);
    assert_eq!(poll_once(&mut second), Ready(Ok(2)));
    assert_eq!(receiver.try_recv(), Err(TryRecvError::Disconnected));
    drop(first);
    assert_eq!(receiver.try_recv(), Ok(1));
}
