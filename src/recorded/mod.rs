//! Recording a structure on real threads.

mod recordable;

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use ghostlin_checker::{Options, check};

use crate::ghost::{CheckedObject, Recording};
use crate::recorder::session::Session;
use crate::{Instrumented, SpscConsumer, SpscProducer, SpscQueue};
pub use recordable::Recordable;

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
pub struct Recorded<S> {
    structure: S,
    session: OpenSession,
}

/// Ends the session when dropped: its threads' states keep it alive until then.
struct OpenSession(Arc<Session>);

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
        let session = OpenSession(Session::new(0, None));
        let structure = {
            let _recording = session.0.scope(None);
            create()
        };
        Self { structure, session }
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
        let (objects, journals) = self.session.0.finish().ok_or(RecordingError::StillRunning)?;
        if objects.is_empty() {
            return Err(RecordingError::NothingRecorded);
        }
        let recording = Recording::of_real_threads(&objects, &journals);
        let mut checked = recording.check(&|history| check(history, &Options::default()))?;
        Ok(checked.objects.swap_remove(checked.worst()))
    }
}

impl<T> Recorded<SpscQueue<T, Instrumented>> {
    /// Borrows the queue's two ends.
    ///
    /// ```
    /// let mut queue = ghostlin::Recorded::new(ghostlin::SpscQueue::with_backend);
    /// let (mut producer, mut consumer) = queue.split();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| producer.push_blocking('a'));
    ///     scope.spawn(|| consumer.pop_blocking());
    /// });
    /// assert_eq!(queue.check().unwrap().history().len(), 2);
    /// ```
    pub fn split(
        &mut self,
    ) -> (SpscProducer<'_, T, Instrumented>, SpscConsumer<'_, T, Instrumented>) {
        self.structure.split()
    }
}

/// Only shared access: what `&mut` methods do is not recorded.
impl<S> Deref for Recorded<S> {
    type Target = S;

    fn deref(&self) -> &S {
        &self.structure
    }
}

impl<S: fmt::Debug> fmt::Debug for Recorded<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Recorded").field(&self.structure).finish()
    }
}
