//! The receiving end.

use std::time::{Duration, Instant};

use super::end::either_end;
use super::error::{RecvError, RecvTimeoutError, TryRecvError};
use super::future::RecvFut;
use super::shared::{End, Flavour};
use crate::backend::{Backend, DefaultBackend};
use crate::queue::{Effort, Refusal, deadline_after};

/// The receiving end of a [channel](super). Clone it, or share it by reference: each message goes
/// to one receive.
///
/// It can be sent or shared only if its messages can be sent:
///
/// ```compile_fail,E0277
/// fn share(_: impl Sync) {}
/// share(ghostlin_structures::channel::unbounded::<std::rc::Rc<u8>>().1);
/// ```
pub struct Receiver<T, B: Backend = DefaultBackend>(pub(super) End<T, B, false>);

either_end!(Receiver, 1);

impl<T, B: Backend> Receiver<T, B> {
    /// Takes the oldest message, if there is one.
    ///
    /// ```
    /// # use ghostlin_structures::channel::{TryRecvError, unbounded};
    /// let (sender, receiver) = unbounded();
    /// assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));
    /// sender.send(1).unwrap();
    /// drop(sender);
    /// assert_eq!([receiver.try_recv(), receiver.try_recv()], [Ok(1), Err(TryRecvError::Disconnected)]);
    /// ```
    #[inline]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        match &*self.0 {
            Flavour::Buffered(channel) => match channel.try_recv(Effort::Exact) {
                Ok(message) => Ok(message),
                Err(Refusal::Closed) => Err(TryRecvError::Disconnected),
                Err(_) => Err(TryRecvError::Empty),
            },
            Flavour::Rendezvous(channel) => channel.try_recv(),
        }
    }

    /// Takes the oldest message, after waiting for one.
    ///
    /// ```
    /// # use ghostlin_structures::channel::{RecvError, unbounded};
    /// let (sender, receiver) = unbounded();
    /// std::thread::spawn(move || sender.send(1));
    /// assert_eq!([receiver.recv(), receiver.recv()], [Ok(1), Err(RecvError)]);
    /// ```
    #[inline]
    pub fn recv(&self) -> Result<T, RecvError> {
        self.recv_until(|| None).map_err(|_| RecvError)
    }

    /// Takes the oldest message, after waiting for one for at most `timeout`.
    ///
    /// ```
    /// # use ghostlin_structures::channel::{RecvTimeoutError, unbounded};
    /// let (_sender, receiver) = unbounded::<u32>();
    /// let moment = std::time::Duration::from_millis(1);
    /// assert_eq!(receiver.recv_timeout(moment), Err(RecvTimeoutError::Timeout));
    /// ```
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        self.recv_until(|| deadline_after(timeout))
    }

    /// Takes the oldest message, after waiting for one until `deadline`. If there is one, it
    /// succeeds even after that.
    ///
    /// ```
    /// let (sender, receiver) = ghostlin_structures::channel::unbounded();
    /// let now = std::time::Instant::now();
    /// sender.send(1).unwrap();
    /// assert_eq!([(); 2].map(|()| receiver.recv_deadline(now).ok()), [Some(1), None]);
    /// ```
    pub fn recv_deadline(&self, deadline: Instant) -> Result<T, RecvTimeoutError> {
        self.recv_until(|| Some(deadline))
    }

    /// [`recv`](Self::recv), as a [future](super#futures).
    ///
    /// ```
    /// async fn print_all(receiver: ghostlin_structures::channel::Receiver<String>) {
    ///     while let Ok(line) = receiver.recv_async().await {
    ///         println!("{line}");
    ///     }
    /// }
    /// ```
    #[inline]
    pub fn recv_async(&self) -> RecvFut<'_, T, B> {
        RecvFut::new(&self.0)
    }

    /// The clock is read only if the receive has to wait.
    #[inline(always)]
    fn recv_until(
        &self,
        deadline: impl FnOnce() -> Option<Instant>,
    ) -> Result<T, RecvTimeoutError> {
        match &*self.0 {
            Flavour::Buffered(channel) => {
                channel.try_recv(Effort::Glance).or_else(|_| channel.wait_to_recv(deadline()))
            }
            Flavour::Rendezvous(channel) => channel.recv(deadline()),
        }
    }
}
