//! Recording a structure on real threads.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use ghostlin_checker::{Options, check};

use super::threads::live::Live;
use super::threads::session::{Ended, Session};
use super::threads::streaming::{Progress, Stopped, Streamed, Streaming};
use super::whole::{CheckedObject, Recording};

/// A structure on the [`Instrumented`](crate::Instrumented) backend, so that the backend need not be named. For
/// anything else, such as your own type around one, use [`Recorded::with`].
pub trait Recordable: Sealed {}

pub trait Sealed {}

/// A structure whose operations are recorded, on whichever threads use it.
///
/// ```
/// use ghostlin::{Recorded, TreiberStack, Verdict};
///
/// let stack = Recorded::new(TreiberStack::with_backend);
/// std::thread::scope(|scope| {
///     scope.spawn(|| stack.push("job"));
///     scope.spawn(|| stack.pop());
/// });
/// let checked = stack.check()?;
/// assert_eq!(checked.verdict(), Verdict::Linearizable);
/// checked.history().write(std::io::stdout())?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// Elements appear in the history as numbers, in the order in which they were offered, and keys as
/// their `Debug` text: keys must print alike exactly if they are equal, and those that print as
/// integers must sort as those do.
///
/// Methods that take `&mut self` are not recorded, so even `create` must fill the structure through
/// `&self`. Operations made from a thread-local's destructor may not be recorded.
///
/// This keeps the whole run, at about 1 kB an operation. [`Recorded::streaming`] keeps only a window.
pub struct Recorded<S, Kind = ()> {
    pub(crate) structure: S,
    /// `()`, or [`Live`] for a run that is checked while it runs.
    kind: Kind,
    session: OpenSession,
}

/// Ends the session when dropped.
struct OpenSession(Arc<Session>);

impl OpenSession {
    fn end(&self) -> Result<Ended, RecordingError> {
        let recorded = self.0.finish().ok_or(RecordingError::StillRunning)?;
        if recorded.objects.is_empty() {
            Err(RecordingError::NothingRecorded)
        } else {
            Ok(recorded)
        }
    }
}

impl Drop for OpenSession {
    fn drop(&mut self) {
        self.0.finish();
    }
}

/// Why a recording could not be checked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RecordingError {
    /// Nothing was made on the instrumented backend.
    #[error(
        "nothing was recorded: make the structure with `with_backend`, on `ghostlin::Instrumented`"
    )]
    NothingRecorded,
    /// A thread is still inside an operation.
    #[error("an operation is still under way: join the threads before checking")]
    StillRunning,
    /// The checker refused a history.
    #[error(transparent)]
    History(#[from] ghostlin_checker::Error),
}

impl<S, Kind> Recorded<S, Kind> {
    fn in_session(session: Arc<Session>, kind: Kind, create: impl FnOnce() -> S) -> Self {
        let session = OpenSession(session);
        let structure = {
            let _recording = session.0.scope(None);
            create()
        };
        Self { structure, kind, session }
    }
}

impl<S> Recorded<S> {
    /// Records the structure that `create` makes.
    pub fn new(create: impl FnOnce() -> S) -> Self
    where
        S: Recordable,
    {
        Self::with(create)
    }

    /// Records every instrumented structure that `create` makes, whatever holds them.
    pub fn with(create: impl FnOnce() -> S) -> Self {
        Self::in_session(Session::new(0, None), (), create)
    }

    /// Drops the structure and checks its history, and those of the parts that it is built from.
    /// Gives the first that is not linearizable, or else the structure's own.
    ///
    /// # Errors
    ///
    /// If nothing was recorded, a thread that shares the structure is still using it, more than
    /// 1,024 threads have used it, or a comparison wrote to the structure that called it.
    pub fn check(self) -> Result<CheckedObject, RecordingError> {
        drop(self.structure);
        check_whole(&self.session.end()?.recording())
    }

    /// Records the structure that `create` makes, and checks it on another thread while it is
    /// used, in memory that does not grow. Threads wait between operations if the check falls behind.
    ///
    /// Once the check has stopped, at a violation or as unknown, whoever next reaches the structure
    /// through this panics with the report, unless it is to [keep going](Streaming::keep_going).
    ///
    /// ```
    /// use ghostlin::{MsQueue, Recorded, Streaming, Verdict};
    ///
    /// let queue = Recorded::streaming(&Streaming::new().delays(1), MsQueue::with_backend);
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| (0..1_000).for_each(|job| queue.push(job)));
    ///     scope.spawn(|| (0..1_000).for_each(|_| _ = queue.pop()));
    /// });
    /// let found = queue.finish()?;
    /// assert_eq!((found.verdict(), found.progress().verified), (Verdict::Linearizable, 2_000));
    /// # Ok::<(), ghostlin::RecordingError>(())
    /// ```
    pub fn streaming(streaming: &Streaming, create: impl FnOnce() -> S) -> Recorded<S, Live>
    where
        S: Recordable,
    {
        Self::streaming_with(streaming, create)
    }

    /// [`streaming`](Self::streaming), for every instrumented structure that `create` makes.
    pub fn streaming_with(streaming: &Streaming, create: impl FnOnce() -> S) -> Recorded<S, Live> {
        let session = Session::streaming(0, streaming);
        let live = Live::start(&session, streaming);
        Recorded::in_session(session, live, create)
    }
}

fn check_whole(recording: &Recording) -> Result<CheckedObject, RecordingError> {
    let mut checked = recording.check(&|history| check(history, &Options::default()))?;
    Ok(checked.objects.swap_remove(checked.worst()))
}

impl<S> Recorded<S, Live> {
    /// How far the check has got.
    pub fn progress(&self) -> Progress {
        self.kind.progress()
    }

    /// Whether the check has stopped, at a violation or as unknown. [`finish`](Self::finish) says why.
    pub fn has_stopped(&self) -> bool {
        self.kind.has_stopped()
    }

    /// Drops the structure, and checks what is left of its run.
    ///
    /// # Errors
    ///
    /// If nothing was recorded, a thread that shares the structure is still using it, or a
    /// comparison wrote to the structure that called it.
    pub fn finish(self) -> Result<Streamed, RecordingError> {
        drop(self.structure);
        let ended = self.session.end()?;
        let recording = ended.recording();
        let mut streamed = self.kind.finish();
        if let Some(Stopped::Invalid(error)) = streamed.stopped {
            return Err(error.into());
        }
        streamed.annotation_fault = recording.commit_fault().or(streamed.annotation_fault);
        streamed.whole =
            self.session.0.keeps_history.then(|| check_whole(&recording)).transpose()?;
        Ok(streamed)
    }
}

/// Only shared access: what `&mut` methods do is not recorded.
impl<S> Deref for Recorded<S> {
    type Target = S;

    fn deref(&self) -> &S {
        &self.structure
    }
}

impl<S> Deref for Recorded<S, Live> {
    type Target = S;

    /// # Panics
    ///
    /// With the report, once the check has stopped.
    #[inline]
    #[track_caller]
    fn deref(&self) -> &S {
        self.kind.panic_if_stopped();
        &self.structure
    }
}

impl<S: fmt::Debug, Kind> fmt::Debug for Recorded<S, Kind> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Recorded").field(&self.structure).finish()
    }
}
