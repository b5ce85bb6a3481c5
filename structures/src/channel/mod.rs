//! Channels for many senders and receivers, under crossbeam-channel's names, for threads and tasks.
//!
//! ```
//! use ghostlin_structures::channel;
//!
//! let (jobs, inbox) = channel::bounded(16);
//! let worker = std::thread::spawn(move || inbox.iter().sum::<u32>());
//! (1..=100).for_each(|job| jobs.send(job).unwrap());
//! drop(jobs); // This ends the worker's iterator.
//! assert_eq!(worker.join().unwrap(), 5050);
//! ```
//!
//! | to send | to receive | if the channel is full, or empty |
//! |---|---|---|
//! | [`try_send`](Sender::try_send) | [`try_recv`](Receiver::try_recv) | fails |
//! | [`send`](Sender::send) | [`recv`](Receiver::recv) | spins briefly, and then sleeps |
//! | [`send_timeout`](Sender::send_timeout), [`send_deadline`](Sender::send_deadline) | [`recv_timeout`](Receiver::recv_timeout), [`recv_deadline`](Receiver::recv_deadline) | the same, for a time |
//! | [`send_async`](Sender::send_async) | [`recv_async`](Receiver::recv_async) | is pending, on any executor |
//!
//! They can be mixed freely, and all are linearizable, as are `len` and the dropping of an end. A
//! channel is **not lock-free**: like the queue that it is built on, it waits for a peer that is
//! halfway through a slot. Waiting calls are woken in order, but a new call may get in ahead of them.
//!
//! # Disconnection
//!
//! When the last sender is dropped, receivers get the messages that are left, and then an error.
//! When the last receiver is dropped, the messages that are left are dropped there and then, and
//! every send fails and gives its message back. If one of those destructors panics, the rest leak.
//!
//! # Futures
//!
//! A future takes effect in the poll that finds it ready. So dropping a [`RecvFut`] loses no message,
//! and dropping a [`SendFut`] drops only its own, unsent. If it had been woken, the next in line is
//! woken instead. A woken future that is kept but not polled holds on to that one wake-up.
//! [Capacity 0](#capacity-0) has an exception for each kind of future.
//!
//! # Capacity 0
//!
//! A send succeeds only when a receive takes its message. There are two things to know:
//!
//! - A receiver can take the message of a pending [`SendFut`], which may then be dropped unpolled.
//! - `try_send` cannot wait for a poll, so it counts a pending [`RecvFut`] as having received. If
//!   that future is dropped, the message goes to the next receive. It may then come after later
//!   messages, or after another receive has reported the disconnection, and it is lost if no receive
//!   follows. Where receives are cancelled, as by a timeout, prefer `send` or a capacity of 1.
//!
//! # Where it is not a drop-in
//!
//! - There is no `select`, nor the channels that exist for it: `after`, `at`, `tick` and `never`.
//! - Crossbeam's bounded channel keeps its messages until the last sender has gone too.
//! - The errors print in other words.

mod buffered;
mod end;
mod error;
mod future;
mod iter;
mod receiver;
mod rendezvous;
mod sender;
mod shared;
mod waiters;

pub use error::{
    RecvError, RecvTimeoutError, SendError, SendTimeoutError, TryRecvError, TrySendError,
};
pub use future::{RecvFut, SendFut};
pub use iter::{IntoIter, Iter, TryIter};
pub use receiver::Receiver;
pub use sender::Sender;

use crate::backend::Backend;

/// Creates a channel with room for `capacity` messages, which it allocates at once.
///
/// # Panics
///
/// If the capacity is too large.
///
/// ```
/// let (sender, _receiver) = ghostlin_structures::channel::bounded(1);
/// assert!(sender.try_send('a').is_ok());
/// assert!(sender.try_send('b').unwrap_err().is_full());
/// ```
#[track_caller]
pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    with_backend(Some(capacity))
}

/// Creates a channel in which a send never waits for room.
///
/// ```
/// let (sender, receiver) = ghostlin_structures::channel::unbounded();
/// (0..1000).for_each(|job| sender.send(job).unwrap());
/// assert_eq!(receiver.len(), 1000);
/// ```
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    with_backend(None)
}

/// [`bounded`], or without a capacity [`unbounded`], on the backend `B`.
///
/// ```
/// # use ghostlin_structures::{Native, channel};
/// let (sender, _receiver) = channel::with_backend::<u32, Native>(Some(8));
/// assert_eq!(sender.capacity(), Some(8));
/// ```
#[track_caller]
pub fn with_backend<T, B: Backend>(capacity: Option<usize>) -> (Sender<T, B>, Receiver<T, B>) {
    let (sending, receiving) = shared::open(capacity);
    (Sender(sending), Receiver(receiving))
}
