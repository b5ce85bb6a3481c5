//! Small races of the channel, with its real locks, parking and allocation.

#[path = "../collections/support/executor.rs"]
mod executor;

use std::task::Poll;
use std::thread::spawn;
use std::time::Duration;

use executor::{block_on, poll_once};
use ghostlin_structures::channel::{
    Receiver, RecvError, SendError, Sender, TryRecvError, bounded, unbounded,
};

/// The messages are boxed, so that one that is lost is a leak and one that is doubled a double free.
type Ends = (Sender<Box<u8>>, Receiver<Box<u8>>);

/// Makes a test of each case for each of its channels.
macro_rules! on {
    ($($case:ident: $($name:ident = $ends:expr),+;)*) => {$(
        mod $case {
            use super::*;

            $(#[test]
            fn $name() {
                super::$case($ends);
            })+
        }
    )*};
}

on! {
    last_sender_wakes_receivers: zero = bounded(0), one = bounded(1);
    last_message_comes_before_the_end: zero = bounded(0), one = bounded(1), many = unbounded();
    last_receiver_wakes_a_sender: zero = bounded(0), one = bounded(1);
    sends_race_with_the_last_receiver: two = bounded(2), many = unbounded();
    dropped_receive_passes_its_wake_up_on: zero = bounded(0), one = bounded(1), many = unbounded();
    dropped_send_passes_its_wake_up_on: one = bounded(1);
    woken_future_that_is_robbed_waits_again: many = unbounded();
    timeouts_agree_on_the_message: zero = bounded(0);
    message_handed_to_a_dropped_future_is_kept: zero = bounded(0);
}

fn last_sender_wakes_receivers((sender, receiver): Ends) {
    let theirs = receiver.clone();
    let others = [spawn(move || theirs.recv()), spawn(move || block_on(receiver.recv_async()))];
    drop(sender);
    assert_eq!(others.map(|other| other.join().unwrap()), [Err(RecvError), Err(RecvError)]);
}

fn last_message_comes_before_the_end((sender, receiver): Ends) {
    let other = spawn(move || sender.send(Box::new(1)).unwrap());
    assert_eq!([receiver.recv(), receiver.recv()], [Ok(Box::new(1)), Err(RecvError)]);
    other.join().unwrap();
}

fn last_receiver_wakes_a_sender((sender, receiver): Ends) {
    _ = sender.try_send(Box::new(1));
    let other = spawn(move || sender.send(Box::new(2)));
    drop(receiver);
    assert_eq!(other.join().unwrap(), Err(SendError(Box::new(2))));
}

fn sends_race_with_the_last_receiver((sender, receiver): Ends) {
    let send = |sender: Sender<_>| spawn(move || _ = sender.send(Box::new(1)));
    let others = [sender.clone(), sender.clone()].map(send);
    drop(receiver);
    others.into_iter().for_each(|other| other.join().unwrap());
    assert_eq!((sender.len(), sender.send(Box::new(2)).is_ok()), (0, false));
}

/// The sender stays, so only the message can wake the other receiver.
fn dropped_receive_passes_its_wake_up_on((sender, receiver): Ends) {
    let (mut future, theirs) = (receiver.recv_async(), receiver.clone());
    assert!(poll_once(&mut future).is_pending());
    let receiving = spawn(move || theirs.recv());
    let sending = spawn(move || (sender.send(Box::new(1)), sender));
    drop(future);
    assert_eq!(receiving.join().unwrap(), Ok(Box::new(1)));
    assert_eq!(sending.join().unwrap().0, Ok(()));
}

fn dropped_send_passes_its_wake_up_on((sender, receiver): Ends) {
    sender.send(Box::new(1)).unwrap();
    let (mut future, theirs) = (sender.send_async(Box::new(2)), sender.clone());
    assert!(poll_once(&mut future).is_pending());
    let other = spawn(move || theirs.send(Box::new(3)).unwrap());
    assert_eq!(receiver.recv(), Ok(Box::new(1)));
    drop(future);
    assert_eq!(receiver.recv(), Ok(Box::new(3)));
    other.join().unwrap();
}

fn woken_future_that_is_robbed_waits_again((sender, receiver): Ends) {
    let theirs = receiver.clone();
    let other = spawn(move || block_on(theirs.recv_async()).unwrap());
    sender.send(Box::new(1)).unwrap();
    let robbed = receiver.try_recv().is_ok();
    if robbed {
        sender.send(Box::new(2)).unwrap();
    }
    assert_eq!(*other.join().unwrap(), 1 + u8::from(robbed));
}

fn timeouts_agree_on_the_message((sender, receiver): Ends) {
    let moment = Duration::from_micros(1);
    let other = spawn(move || sender.send_timeout(Box::new(1), moment).is_ok());
    assert_eq!(receiver.recv_timeout(moment).is_ok(), other.join().unwrap());
}

fn message_handed_to_a_dropped_future_is_kept((sender, receiver): Ends) {
    let mut future = receiver.recv_async();
    assert_eq!(poll_once(&mut future), Poll::Pending);
    let other = spawn(move || sender.try_send(Box::new(1)).is_ok());
    drop(future);
    let sent = other.join().unwrap().then(|| Box::new(1));
    assert_eq!(receiver.try_recv(), sent.ok_or(TryRecvError::Disconnected));
}
