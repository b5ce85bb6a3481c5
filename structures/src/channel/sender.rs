//! The sending end.

use std::time::{Duration, Instant};

use super::end::either_end;
use super::error::{SendError, SendTimeoutError, TrySendError};
use super::future::SendFut;
use super::shared::{End, Flavour};
use crate::backend::{Backend, DefaultBackend};
use crate::queue::{Effort, Refusal, deadline_after};

/// The sending end of a [channel](super). Clone it, or share it by reference.
///
/// It can be sent or shared only if its messages can be sent:
///
/// ```compile_fail,E0277
/// fn send(_: impl Send) {}
/// send(ghostlin_structures::channel::unbounded::<std::rc::Rc<u8>>().0);
/// ```
pub struct Sender<T, B: Backend = DefaultBackend>(pub(super) End<T, B, true>);

either_end!(Sender, 0);

impl<T, B: Backend> Sender<T, B> {
    /// Sends a message if that needs no waiting for a receive.
    ///
    /// ```
    /// # use ghostlin_structures::channel::{TrySendError, bounded};
    /// let (sender, receiver) = bounded(1);
    /// assert_eq!([sender.try_send(1), sender.try_send(2)], [Ok(()), Err(TrySendError::Full(2))]);
    /// drop(receiver);
    /// assert_eq!(sender.try_send(3), Err(TrySendError::Disconnected(3)));
    /// ```
    #[inline]
    pub fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        match &*self.0 {
            Flavour::Buffered(channel) => match channel.try_send(message, Effort::Exact) {
                Ok(()) => Ok(()),
                Err((message, Refusal::Closed)) => Err(TrySendError::Disconnected(message)),
                Err((message, _)) => Err(TrySendError::Full(message)),
            },
            Flavour::Rendezvous(channel) => channel.try_send(message),
        }
    }

    /// Sends a message, after waiting for room.
    ///
    /// ```
    /// # use ghostlin_structures::channel::{SendError, bounded};
    /// let (sender, receiver) = bounded(0);
    /// std::thread::spawn(move || receiver.recv());
    /// assert_eq!([sender.send(1), sender.send(2)], [Ok(()), Err(SendError(2))]);
    /// ```
    #[inline]
    pub fn send(&self, message: T) -> Result<(), SendError<T>> {
        self.send_until(message, || None).map_err(|error| SendError(error.into_inner()))
    }

    /// Sends a message, after waiting for room for at most `timeout`.
    ///
    /// ```
    /// # use ghostlin_structures::channel::{SendTimeoutError, bounded};
    /// let (sender, _receiver) = bounded(0);
    /// let moment = std::time::Duration::from_millis(1);
    /// assert_eq!(sender.send_timeout(1, moment), Err(SendTimeoutError::Timeout(1)));
    /// ```
    pub fn send_timeout(&self, message: T, timeout: Duration) -> Result<(), SendTimeoutError<T>> {
        self.send_until(message, || deadline_after(timeout))
    }

    /// Sends a message, after waiting for room until `deadline`. If there is room, it succeeds even
    /// after that.
    ///
    /// ```
    /// let (sender, _receiver) = ghostlin_structures::channel::bounded(1);
    /// let now = std::time::Instant::now();
    /// assert_eq!([1, 2].map(|job| sender.send_deadline(job, now).is_ok()), [true, false]);
    /// ```
    pub fn send_deadline(&self, message: T, deadline: Instant) -> Result<(), SendTimeoutError<T>> {
        self.send_until(message, || Some(deadline))
    }

    /// [`send`](Self::send), as a [future](super#futures).
    ///
    /// ```
    /// # use ghostlin_structures::channel::{SendError, Sender};
    /// async fn count_down(sender: Sender<u32>) -> Result<(), SendError<u32>> {
    ///     for number in (0..10).rev() {
    ///         sender.send_async(number).await?;
    ///     }
    ///     Ok(())
    /// }
    /// ```
    #[inline]
    pub fn send_async(&self, message: T) -> SendFut<'_, T, B> {
        SendFut::new(&self.0, message)
    }

    /// The clock is read only if the send has to wait.
    #[inline(always)]
    fn send_until(
        &self,
        message: T,
        deadline: impl FnOnce() -> Option<Instant>,
    ) -> Result<(), SendTimeoutError<T>> {
        match &*self.0 {
            Flavour::Buffered(channel) => match channel.try_send(message, Effort::Glance) {
                Ok(()) => Ok(()),
                Err((message, Refusal::Closed)) => Err(SendTimeoutError::Disconnected(message)),
                Err((message, _)) => channel.wait_to_send(message, deadline()),
            },
            Flavour::Rendezvous(channel) => channel.send(message, deadline()),
        }
    }
}
