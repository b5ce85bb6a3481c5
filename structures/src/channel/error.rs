//! Why a call on a channel failed. A send's error has the message in it.

use std::error::Error;
use std::fmt;

use crate::sync::Datum;

/// The result of an event that finds the other side closed.
pub(super) const DISCONNECTED: fn() -> Datum = || Datum::Text("disconnected".to_owned());

const NO_RECEIVER: &str = "the channel has no receiver left";
const NO_SENDER: &str = "the channel is empty and has no sender left";

/// Every receiver has been dropped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SendError<T>(pub T);

/// Why [`try_send`](super::Sender::try_send) failed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TrySendError<T> {
    /// There is no room, or at capacity 0 no receive is waiting.
    Full(T),
    /// Every receiver has been dropped.
    Disconnected(T),
}

/// Why a timed send failed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SendTimeoutError<T> {
    /// The channel was still full when the time was up.
    Timeout(T),
    /// Every receiver has been dropped.
    Disconnected(T),
}

/// The channel is empty, and every sender has been dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecvError;

/// Why [`try_recv`](super::Receiver::try_recv) failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TryRecvError {
    /// There is no message, or at capacity 0 no send is waiting.
    Empty,
    /// The channel is empty, and every sender has been dropped.
    Disconnected,
}

/// Why a timed receive failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecvTimeoutError {
    /// The channel was still empty when the time was up.
    Timeout,
    /// The channel is empty, and every sender has been dropped.
    Disconnected,
}

impl<T> SendError<T> {
    /// The message that was not sent.
    pub fn into_inner(self) -> T {
        self.0
    }
}

impl<T> fmt::Debug for SendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("SendError(..)")
    }
}

impl<T> fmt::Display for SendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(NO_RECEIVER)
    }
}

impl<T> Error for SendError<T> {}

impl fmt::Display for RecvError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(NO_SENDER)
    }
}

impl Error for RecvError {}

/// For an error that is either `$waiting` or `Disconnected`.
macro_rules! two_causes {
    ($error:ident $(<$message:ident>)?, $waiting:ident, $is_waiting:ident, $text:expr, $closed:expr) => {
        impl$(<$message>)? $error$(<$message>)? {
            #[doc = concat!("Whether it is [`Self::", stringify!($waiting), "`].")]
            pub fn $is_waiting(&self) -> bool {
                matches!(self, Self::$waiting { .. })
            }

            /// Whether it is [`Self::Disconnected`].
            pub fn is_disconnected(&self) -> bool {
                matches!(self, Self::Disconnected { .. })
            }
        }

        impl$(<$message>)? fmt::Display for $error$(<$message>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(if self.is_disconnected() { $closed } else { $text })
            }
        }

        impl$(<$message>)? Error for $error$(<$message>)? {}
    };
}

macro_rules! send_error {
    ($error:ident, $waiting:ident, $is_waiting:ident, $text:literal) => {
        two_causes!($error<T>, $waiting, $is_waiting, $text, NO_RECEIVER);

        impl<T> $error<T> {
            /// The message that was not sent.
            pub fn into_inner(self) -> T {
                let (Self::$waiting(message) | Self::Disconnected(message)) = self;
                message
            }
        }

        impl<T> From<SendError<T>> for $error<T> {
            fn from(SendError(message): SendError<T>) -> Self {
                Self::Disconnected(message)
            }
        }

        impl<T> fmt::Debug for $error<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let waiting = concat!(stringify!($waiting), "(..)");
                f.pad(if self.is_disconnected() { "Disconnected(..)" } else { waiting })
            }
        }
    };
}

macro_rules! recv_error {
    ($error:ident, $waiting:ident, $is_waiting:ident, $text:literal) => {
        two_causes!($error, $waiting, $is_waiting, $text, NO_SENDER);

        impl From<RecvError> for $error {
            fn from(_: RecvError) -> Self {
                Self::Disconnected
            }
        }
    };
}

send_error!(TrySendError, Full, is_full, "the channel is full");
send_error!(SendTimeoutError, Timeout, is_timeout, "the channel was still full at the deadline");
recv_error!(TryRecvError, Empty, is_empty, "the channel is empty");
recv_error!(RecvTimeoutError, Timeout, is_timeout, "the channel was still empty at the deadline");
